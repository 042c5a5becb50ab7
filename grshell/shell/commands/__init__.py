"""Importing this declares every command. A command imports what is heavy only when it runs."""

from grshell.shell.commands import (
    actions,
    control,
    debugging,
    editing,
    exchange,
    explaining,
    gp,
    graphs,
    revising,
    showing,
    viewing,
)

__all__ = [
    "actions",
    "control",
    "debugging",
    "editing",
    "exchange",
    "explaining",
    "gp",
    "graphs",
    "revising",
    "showing",
    "viewing",
]
