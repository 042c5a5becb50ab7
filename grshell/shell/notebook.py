"""The `%%grshell` cell magic."""

from __future__ import annotations

import sys
from contextlib import suppress
from typing import Any

from grshell.api.graph import Graph
from grshell.errors import GraphError, Source
from grshell.shell import interpreter
from grshell.shell.session import CELL_NAME, Quit, Session

_CELL_SIZE = (200, 205)  # A table is cut to so many columns and lines.


def register(ipython: Any) -> None:
    session = Session()
    session.console.read_line = lambda question: None
    session.console.screen = lambda: _CELL_SIZE
    session.display = _display
    session.outlives_interrupt = True

    def grshell(line: str, cell: str | None = None) -> Graph | None:
        """Run shell commands. `%%grshell NAME` works on the graph in that Python variable, and leaves the shell's
        current graph there. `%grshell COMMAND` runs one command; `%grshell` alone gives the current graph."""
        name = line.strip() if cell is not None else ""
        if cell is None and not line.strip():
            return session.graph
        if name and not name.isidentifier():
            raise GraphError(f"'{name}' is not the name of a Python variable")
        if isinstance(given := ipython.user_ns.get(name), Graph):
            session.workspace.add(given)
        session.console.out, session.console.errors = sys.stdout, sys.stderr
        with suppress(Quit):
            interpreter.run(session, Source(CELL_NAME, line if cell is None else cell))
        if name and session.workspace.current is not None:
            ipython.user_ns[name] = session.workspace.current
        return None

    ipython.register_magic_function(grshell, "line_cell")


def _display(bundle: dict[str, str]) -> None:
    from IPython.display import publish_display_data

    publish_display_data(bundle)  # type: ignore[no-untyped-call]
