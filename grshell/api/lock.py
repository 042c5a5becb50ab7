"""A graph's lock. Machine code runs without the interpreter's lock, so a second thread could crash it."""

from __future__ import annotations

from _thread import get_ident

from grshell.errors import GraphError

_BUSY = "another thread is running rules on this graph or changing it; wait for it, or call interrupt()"


class GraphLock:
    """A lock that one thread can take repeatedly, and that raises rather than waits."""

    __slots__ = ("_depth", "holder")

    def __init__(self) -> None:
        self.holder: dict[None, int] = {}  # The holder is in a dictionary because `setdefault` is atomic.
        self._depth = 0

    def __enter__(self) -> None:
        thread = get_ident()
        if self.holder.setdefault(None, thread) != thread:
            raise GraphError(_BUSY)
        self._depth += 1

    def __exit__(self, *_: object) -> None:
        self._depth -= 1
        if not self._depth:
            self.holder.clear()

    def check(self) -> None:
        """Raise GraphError if another thread holds the lock. Readers call this, since many may read at once."""
        if self.holder and self.holder.get(None) not in (None, get_ident()):
            raise GraphError(_BUSY)
