"""The `%%grshell` cell magic."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from grshell.api.graph import Graph
from grshell.api.internals import Internals
from grshell.errors import GraphError, Source
from grshell.shell import interpreter
from grshell.shell.history import History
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
        if isinstance(given := ipython.user_ns.get(name), Graph) and given is not session.workspace.current:
            session.workspace.add(given)
            session.history = None  # Or `undo` would put another graph into the variable.
        session.console.out, session.console.errors = sys.stdout, sys.stderr
        with _undoable(session), suppress(Quit):
            interpreter.run(session, Source(CELL_NAME, line if cell is None else cell))
        if name and session.workspace.current is not None:
            ipython.user_ns[name] = session.workspace.current
        return None

    ipython.register_magic_function(grshell, "line_cell")


@contextmanager
def _undoable(session: Session) -> Iterator[None]:
    """Run a cell. A database that Python has opened is not the session's, and is told here of an `undo`."""
    history = session.history = session.history or History(session.workspace, keeps_half_done=True)
    history.resume()
    try:
        yield
    finally:
        history.pause()
        for graph in session.workspace.graphs.values():
            if persistence := Internals(graph).persistence:
                persistence.commit()


def _display(bundle: dict[str, str]) -> None:
    from IPython.display import publish_display_data

    publish_display_data(bundle)  # type: ignore[no-untyped-call]
