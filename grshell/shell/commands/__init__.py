"""Importing this package declares every command. A command imports what is heavy only when it runs."""

# `help` lists the commands in the order of these imports.
# ruff: noqa: F401, I001
from grshell.shell.commands import help
from grshell.shell.commands.rules import queries, declarations, actions
from grshell.shell.commands import control
from grshell.shell.commands.rules import debug
from grshell.shell.commands.graph import elements
from grshell.shell.commands.rules import externals
from grshell.shell.commands.graph import graph_files, storage
from grshell.shell.commands.view import styles
from grshell.shell.commands.rules import matches, gp
from grshell.shell.commands.graph import graphs
from grshell.shell.commands import undo
from grshell.shell.commands.rules import reload
from grshell.shell.commands.graph import show
from grshell.shell.commands.view import viewer, editor
