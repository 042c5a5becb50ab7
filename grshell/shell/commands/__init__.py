"""Importing this declares every command. A command imports what is heavy only when it runs."""

from importlib import import_module

_MODULES = (
    "helping",
    "queries",
    "declarations",
    "actions",
    "control",
    "debugging",
    "elements",
    "externals",
    "graph_files",
    "storage",
    "styles",
    "matches",
    "gp",
    "graphs",
    "undo",
    "reload",
    "showing",
    "viewing",
    "editing",
)
"""In the order of `help`."""

for _name in _MODULES:
    import_module(f"{__name__}.{_name}")
