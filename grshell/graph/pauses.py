"""Keeping what a pause does to a container that its transaction has changed too.

The undo log takes a container back by refilling it from a copy. So the pause's changes are made in the copies too.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from itertools import takewhile
from typing import Any

from grshell.graph.kernels.columns import PAUSE_COPIES
from grshell.graph.slots import Slots
from grshell.model.values import is_identical, refill


class Pauses:
    def __init__(self, store: Slots) -> None:
        self._state = store.state
        self._changing: dict[int, tuple[Any, Any, list[Any]]] = {}
        """By its address: a container, its contents before the pause changed it, and the log's copies of it."""

    def before_change(self, container: Any, copies_of: Callable[[Any], list[Any]]) -> None:
        """The log is paused, and a container that it may have copies of is about to change."""
        if id(container) not in self._changing:
            copies = copies_of(container)
            self.note(container, container.copy() if copies else None, copies)

    def note(self, container: Any, before: Any, copies: list[Any]) -> None:
        """Note what a container held before the pause changed it."""
        self._changing[id(container)] = container, before, copies
        self._state[PAUSE_COPIES] = 1

    def keep_changes(self) -> None:
        for container, before, copies in self._changing.values():
            for copy in copies:
                (_change_entries if isinstance(container, dict) else _change_items)(copy, before, container)
        self._changing.clear()
        self._state[PAUSE_COPIES] = 0


def _change_entries(copy: dict[Any, Any], before: dict[Any, Any], after: dict[Any, Any]) -> None:
    for key in before.keys() - after.keys():
        copy.pop(key, None)
    copy.update({k: v for k, v in after.items() if k not in before or not is_identical(before[k], v)})


def _change_items(copy: list[Any] | deque[Any], before: list[Any] | deque[Any], after: list[Any] | deque[Any]) -> None:
    """What was appended is appended, and any other change is made at the same indices."""
    items, old, new = list(copy), list(before), list(after)
    start = len(list(takewhile(bool, map(is_identical, old, new))))
    if start == len(old):
        items += new[start:]
    elif len(old) == len(new):
        for at in range(start, min(len(items), len(old))):
            items[at] = items[at] if is_identical(old[at], new[at]) else new[at]
    else:
        tail = len(list(takewhile(bool, map(is_identical, old[start:][::-1], new[start:][::-1]))))
        items[start : len(old) - tail] = new[start : len(new) - tail]
    refill(copy, items)
