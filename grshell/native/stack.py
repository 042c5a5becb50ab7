"""Recursive machine code runs on a thread with a large stack, of which only the part in use costs memory."""

from __future__ import annotations

import _thread
from array import array
from collections.abc import Callable
from typing import Any

_SIZES = (2 << 30, 256 << 20, 16 << 20)
_RESERVE = 4 << 20  # for callbacks into Python from the deepest frame


class LargeStack:
    def __init__(self) -> None:
        self.bounds = array("q", [0, 0])
        """The lowest address that machine code may use, which it works out itself, and the room that it has."""
        self._thread: int | None = None

    def wrap(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            return function(*arguments) if self._thread == _thread.get_ident() else self._run(function, arguments)

        return call

    def _run(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        results: list[Any] = []
        errors: list[BaseException] = []
        done = _thread.allocate_lock()

        def work() -> None:
            self._thread = _thread.get_ident()
            try:
                results.append(function(*arguments))
            except BaseException as error:
                errors.append(error)
            self._thread = None
            done.release()

        done.acquire()
        self._start(work)
        while True:
            try:
                if done.acquire(timeout=0.1):
                    break
            except BaseException as error:  # from a signal handler; the graph is the thread's until it ends
                errors.append(error)
        if errors:
            raise errors.pop()
        return results[0]

    def _start(self, work: Callable[[], None]) -> None:
        for size in _SIZES:
            usual = _thread.stack_size()
            try:
                _thread.stack_size(size)
                self.bounds[0], self.bounds[1] = 0, size - _RESERVE
                _thread.start_new_thread(work, ())
                return
            except (RuntimeError, ValueError):
                continue
            finally:
                _thread.stack_size(usual)
        raise MemoryError
