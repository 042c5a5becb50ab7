"""A large stack for recursive machine code, on the caller's own thread. Only the part in use costs memory.

A recursive function first compares the stack pointer with FLOOR. If it is lower, the function switches to the large
stack at TOP, or if TOP is 0 calls `LargeStack.go_deeper`. FLOOR starts as NO_ROOM, so the outermost call switches.
"""

from __future__ import annotations

import ctypes
import mmap
import sys
from array import array
from collections.abc import Callable
from typing import Any

from grshell.errors import is_from_system

# The words of the column `unit.STACK`
FLOOR = 0
TOP = 1  # where the large stack starts, or 0 if there is none or it is in use
LARGE_FLOOR = 2  # the value of FLOOR while the large stack is in use
REACHED = 3  # where the stack stood when Python was last called

NO_ROOM = 2**63 - 1
_SIZES = (2 << 30, 256 << 20, 16 << 20)
_RESERVE = 4 << 20  # for calls of Python from the deepest frame
_OWN_ROOM = 192 << 10  # what every thread's own stack can spare
_KEPT = 1 << 20  # bytes of a spare stack that stay in memory
_MAP_NORESERVE = 0x4000 if sys.platform == "linux" else 0

# Windows checks a stack against the thread's record of it, and Python 3.14.0 mistakes a switch for an overflow.
CAN_SWITCH = sys.platform != "win32" and sys.version_info[:3] != (3, 14, 0)

_spare: list[mmap.mmap] = []


class LargeStack:
    def __init__(self, words: array[int]) -> None:
        self._words = words
        self._memory: mmap.mmap | None = None
        self._is_on_own_stack = False

    def go_deeper(self, natively: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
        """Repeat a call that found no room: on a large stack, on the thread's own, or as a last resort in CPython."""
        words = self._words
        if self._is_on_own_stack or self._memory is not None:
            return otherwise()
        if CAN_SWITCH and (memory := _take()):
            self._memory, start = memory, ctypes.addressof(ctypes.c_char.from_buffer(memory))
            words[TOP], words[LARGE_FLOOR] = start + len(memory) - 4096, start + _RESERVE
            return natively()
        self._is_on_own_stack, words[FLOOR] = True, words[REACHED] - _OWN_ROOM
        try:
            return natively()
        finally:
            self._is_on_own_stack, words[FLOOR] = False, NO_ROOM

    def give_back(self) -> None:
        """Keep the stack as a spare, without most of its pages. No machine code may be running."""
        if (memory := self._memory) is not None:
            self._memory, self._words[TOP] = None, 0
            if not _spare:
                if any(memory[-_KEPT - 4096 : -_KEPT]):
                    memory.madvise(mmap.MADV_DONTNEED, 0, len(memory) - _KEPT)
                _spare.append(memory)


def _take() -> mmap.mmap | None:
    try:
        return _spare.pop()
    except IndexError:
        pass
    for size in _SIZES:
        try:
            return mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE | _MAP_NORESERVE)
        except OSError as error:
            if not is_from_system(error):
                raise
    return None
