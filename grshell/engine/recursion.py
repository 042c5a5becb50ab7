"""Room for deep recursion in CPython, for one thread alone: `sys.setrecursionlimit` would change it for all."""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

_WORDS_TO_SEARCH = 32


def widen(frames: int) -> Callable[[], None]:
    """Let this thread nest so many more calls, if its state has a known layout. The result takes that back."""
    if (at := _offset()) is None:
        return lambda: None
    words = _thread_state()
    words[at] += frames

    def narrow() -> None:
        words[at] -= frames

    return narrow


def _thread_state() -> Any:
    address = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThreadState_Get", ctypes.pythonapi))()
    return (ctypes.c_int32 * _WORDS_TO_SEARCH).from_address(address)


@cache
def _offset() -> int | None:
    """Where a thread's state counts the calls that are left, which is right before its limit."""
    if sys.implementation.name != "cpython":
        return None
    words = _thread_state()

    def read(depth: int) -> list[int]:
        return read(depth - 1) if depth else list(words)

    outer, inner = read(0), read(3)
    return next(
        (
            at
            for at in range(len(outer) - 1)
            if outer[at] - inner[at] == 3 and 0 < outer[at] < outer[at + 1] == inner[at + 1]
        ),
        None,
    )
