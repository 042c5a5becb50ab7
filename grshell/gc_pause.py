"""Sparing Python's collector of cycles some useless work, where the program around us cannot tell."""

from __future__ import annotations

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def without_collections() -> Iterator[None]:
    """Around making many objects that stay, which each collection would visit again.

    The switch belongs to the whole process, so it is left alone if there is another thread.
    """
    is_ours = gc.isenabled() and len(sys._current_frames()) == 1
    try:
        if is_ours:
            gc.disable()
        yield
    finally:
        if is_ours:
            gc.enable()
