"""Importing this declares every command. A command imports what is heavy only when it runs."""

from grshell.shell.commands import actions, control, editing, exchange, gp, graphs, showing

__all__ = ["actions", "control", "editing", "exchange", "gp", "graphs", "showing"]
