"""Setting up the queues of `graph.kernels.barrier`, and bounding their memory."""

from __future__ import annotations

from array import array
from collections.abc import Sequence

from grshell.arrays import empty
from grshell.graph.kernels import barrier
from grshell.graph.kernels.columns import (
    GRAPHS,
    HAS_IDS,
    JOURNAL_ROOM,
    NOTES,
    QUEUES,
    WATCH_LISTS,
    WATCHED,
    WATCHES,
    make_note_room,
)
from grshell.graph.slots import Slots
from grshell.model import Attribute
from grshell.tuples import NamedTuple

_SPARE_NOTES = 1 << 16  # beyond one for each element
_FIELDS = {"int": barrier.INT_FIELD, "float": barrier.FLOAT_FIELD, "object": barrier.OBJECT_FIELD}


class Watch(NamedTuple):
    """One kind of change that a queue is told of; see `graph.kernels.barrier`."""

    type: int
    event: int
    field: int = 0
    end: int = 0
    seed: int = 0


class Saved(NamedTuple):
    columns: list[array[int]]
    notes: array[int] | None


def field_of(attribute: Attribute) -> int:
    return attribute.offset * barrier.FIELD_KINDS + _FIELDS[attribute.type.storage]


class Queues:
    """A queue stays where it is for good, so generated code can name it by a number."""

    def __init__(self, store: Slots) -> None:
        self._store = store
        self._starts: list[int] = []
        self._fields: dict[int, dict[int, None]] = {}
        self._queues, self._watches, self._lists, self._notes = (
            store.kernel[each] for each in (QUEUES, WATCHES, WATCH_LISTS, NOTES)
        )
        self._fresh = [self._queues[:], self._watches[:], self._lists[:]]
        """These columns as they are while no queue has ever been live."""
        store.kernel[make_note_room] = self._make_room

    def add(self, watches: Sequence[Watch], words: Sequence[int]) -> int:
        """A queue that is not live yet, followed by some words for its owner."""
        queue, first = len(self._queues), len(self._watches)
        cells = [cell for w in watches for cell in (-1, w.type * barrier.EVENTS + w.event, queue, *w[2:])]
        head = [0] * barrier.QUEUE_SIZE
        head[barrier.FIRST_WATCH], head[barrier.WATCHES_END] = first, first + len(cells)
        additions = [*head, *words], cells
        for column, fresh, added in zip((self._queues, self._watches), self._fresh, additions, strict=False):
            self._store.overwrite(column, len(fresh), array(column.typecode, added))
            fresh.extend(added)
        self._starts.append(queue)
        for watch in watches:
            if watch.event == barrier.ASSIGNED:
                self._fields.setdefault(watch.field, {})[queue] = None
        return queue

    def drop_all(self) -> None:
        """Drop every queue, before a change that the write barrier will not announce."""
        for queue in self._starts:
            self._store.kernel[barrier.drop_queue](queue)

    def drop_readers_of(self, graph: int) -> None:
        """Drop the queues of a graph whose elements move, and those whose searches read other graphs than their own."""
        for queue in self._starts:
            if self._queues[queue + barrier.ITS_GRAPH] == graph or self._queues[queue + barrier.READS_OTHER_GRAPHS]:
                self._store.kernel[barrier.drop_queue](queue)

    def drop_watchers(self, field: int) -> None:
        """Drop the queues that watch a field, before assignments that the write barrier will not announce."""
        for queue in self._fields.get(field, ()):
            self._store.kernel[barrier.drop_queue](queue)

    def save(self) -> Saved | None:
        if not self._starts:
            return None
        has_notes = any(self._queues[queue + barrier.NOTE_COUNT] for queue in self._starts)
        return Saved([self._queues[:], self._watches[:], self._lists[:]], self._notes[:] if has_notes else None)

    def restore(self, saved: Saved | None) -> None:
        """Bring back the queues that `save` gave with a snapshot. Without them, no queue is live."""
        if self._starts:
            for number, column in enumerate((self._queues, self._watches, self._lists)):
                old = saved.columns[number] if saved else self._fresh[number]
                column[:] = old + self._fresh[number][len(old) :]
            notes = saved and saved.notes or array("q", [0, 0])
            empty(self._notes)
            self._store.lengthen(self._notes, len(notes))
            self._notes[:] = notes
        linked = sum(link >= 0 for link in self._watches[1 :: barrier.WATCH_SIZE])
        self._store.state[WATCHED] = linked + sum(
            bool(self._store.state[word]) for word in (GRAPHS, JOURNAL_ROOM, HAS_IDS)
        )

    def _make_room(self) -> None:
        """All queues together hold about one note for each element. Beyond that, the longest is dropped."""
        size, most = len(self._notes), 2 * (self._store.size() + _SPARE_NOTES)
        if size < most:
            try:
                self._store.lengthen(self._notes, size + max(size // 8 * 2, 2048))
            except MemoryError:
                return
            self._notes[0], self._notes[size + 1] = size, barrier.UNUSED
        else:
            self._store.kernel[barrier.drop_queue](
                max(self._starts, key=lambda queue: self._queues[queue + barrier.NOTE_COUNT])
            )
