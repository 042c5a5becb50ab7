"""The lock on a session's graphs. The browser's threads get it only while the shell waits for the user."""

from __future__ import annotations

from _thread import allocate_lock, get_ident  # Importing `threading` would slow down every start.
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from grshell.errors import Error
from grshell.tuples import NamedTuple

T = TypeVar("T")


class Busy(Error):
    """The shell is running a command."""


class Job(NamedTuple):
    """Work that another thread wants done on the shell's thread."""

    run: Callable[[], None]
    prints: bool


class SessionLock:
    """A reentrant lock with a queue of jobs, since the line editor reads the graph without holding the lock."""

    def __init__(self) -> None:
        self.jobs: deque[Job] = deque()
        self.wake: Callable[[], None] | None = None
        """While the line editor waits for keys, any thread can call this to make it run the queued jobs."""
        self._lock = allocate_lock()
        self._owner = 0

    @contextmanager
    def held(self, timeout: float = -1) -> Iterator[None]:
        """Raises Busy if another thread keeps the lock for more than `timeout` seconds."""
        if self._owner == get_ident():
            yield
            return
        self._acquire(timeout)
        try:
            yield
        finally:
            self._release()

    @contextmanager
    def released(self) -> Iterator[None]:
        """Let other threads have the lock while a command waits for the user."""
        was_mine = self._release()
        try:
            yield
        finally:
            if was_mine:
                self._acquire(-1)

    def call(self, function: Callable[[], T], prints: bool = False, timeout: float = 1) -> T:
        """Call a function under the lock. While the line editor waits, the call is made on the shell's thread."""
        from concurrent.futures import Future

        outcome: Future[T] = Future()

        def run() -> None:
            try:
                with self.held():
                    outcome.set_result(function())
            except KeyboardInterrupt:
                outcome.set_exception(Error("interrupted"))
            except Exception as error:
                outcome.set_exception(error)

        with self.held(timeout):
            if not (wake := self.wake):
                return function()
            self.jobs.append(Job(run, prints))
            wake()
        return outcome.result()

    def _acquire(self, timeout: float) -> None:
        if not self._lock.acquire(timeout=timeout):
            raise Busy("the shell is busy")
        self._owner = get_ident()

    def _release(self) -> bool:
        is_mine = self._owner == get_ident()
        if is_mine:
            self._owner = 0
            self._lock.release()
        return is_mine
