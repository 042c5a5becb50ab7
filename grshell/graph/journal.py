"""What has been touched since some moment, for whoever keeps a copy of the graph. It has no effect on any search."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from grshell.graph.kernels.columns import JOURNAL, JOURNAL_ROOM, JOURNAL_SIZE, WATCHED
from grshell.graph.slots import Slots


class Journal:
    """Once it is full it turns itself off, so a long run pays nothing for it."""

    def __init__(self, store: Slots) -> None:
        self.on_tick: Callable[[], None] | None = None
        """Called now and then during a run, between rewrites. It may only read the graph."""
        self._store = store
        self._slots = store.kernel[JOURNAL]
        self._values: dict[Any, None] = {}

    @property
    def is_on(self) -> bool:
        return self._slots[JOURNAL_ROOM] > 0

    def start(self, limit: int) -> None:
        """Empty it, and note up to so many changes."""
        self.stop()
        self._store.state[WATCHED] += 1
        self._slots[JOURNAL_ROOM], self._slots[JOURNAL_SIZE], self._values = min(limit + 1, 2**30), JOURNAL_SIZE + 1, {}

    def stop(self) -> None:
        self._store.state[WATCHED] -= self.is_on
        self._slots[JOURNAL_ROOM] = 0

    def take(self) -> tuple[Sequence[int], list[Any]] | None:
        """The slots, in any subgraph and perhaps repeated, and the objects and subgraphs; None if it missed some."""
        return (self._slots[JOURNAL_SIZE + 1 : self._slots[JOURNAL_SIZE]], list(self._values)) if self.is_on else None

    def note_value(self, value: Any) -> None:
        if self.is_on:
            self._values[value] = None
            if self._slots[JOURNAL_ROOM] == 1:
                self.stop()
            else:
                self._slots[JOURNAL_ROOM] -= 1
