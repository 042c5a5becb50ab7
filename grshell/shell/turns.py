"""Who may use a session's graphs: one thread at a time, and another than the shell's only while that waits."""

from __future__ import annotations

from _thread import allocate_lock, get_ident  # `threading` would slow down every start
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from grshell.errors import Error

T = TypeVar("T")


class Busy(Error):
    """The shell is running something."""


class Errand(NamedTuple):
    run: Callable[[], None]
    prints: bool


class Turns:
    def __init__(self) -> None:
        self.errands: deque[Errand] = deque()
        """What other threads have left for the prompt to do."""
        self.wake: Callable[[], None] | None = None
        """Set while a line editor waits, which reads the graph too. From any thread, has it look at `errands`."""
        self._lock = allocate_lock()
        self._owner = 0

    @contextmanager
    def taken(self, patience: float = -1) -> Iterator[None]:
        """Raises Busy after `patience` seconds."""
        if self._owner == get_ident():
            yield
            return
        self._take(patience)
        try:
            yield
        finally:
            self._give()

    @contextmanager
    def lent(self) -> Iterator[None]:
        """Around waiting for the user in the middle of a command."""
        was_mine = self._give()
        try:
            yield
        finally:
            if was_mine:
                self._take(-1)

    def call(self, job: Callable[[], T], prints: bool = False, patience: float = 1) -> T:
        """For another thread: do a job while the shell waits, and on the shell's thread if that is at the prompt."""
        from concurrent.futures import Future

        outcome: Future[T] = Future()

        def run() -> None:
            try:
                with self.taken():
                    outcome.set_result(job())
            except KeyboardInterrupt:
                outcome.set_exception(Error("interrupted"))
            except Exception as error:
                outcome.set_exception(error)

        with self.taken(patience):
            if not (wake := self.wake):
                return job()
            self.errands.append(Errand(run, prints))
            wake()
        return outcome.result()

    def _take(self, patience: float) -> None:
        if not self._lock.acquire(timeout=patience):
            raise Busy("the shell is busy")
        self._owner = get_ident()

    def _give(self) -> bool:
        is_mine = self._owner == get_ident()
        if is_mine:
            self._owner = 0
            self._lock.release()
        return is_mine
