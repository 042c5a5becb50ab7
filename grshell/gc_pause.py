"""Pausing Python's garbage collector, where that saves time and the host program cannot notice."""

from __future__ import annotations

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def without_collections() -> Iterator[None]:
    """Pause the collector while many long-lived objects are made, since each collection would visit them again.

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
