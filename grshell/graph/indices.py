"""Setting up ordered indices. One costs nothing until generated code asks for it."""

from __future__ import annotations

from array import array
from collections.abc import Iterator

from grshell.arrays import empty
from grshell.graph.kernels import barrier, treaps
from grshell.graph.kernels.columns import QUEUES
from grshell.graph.kernels.iteration import WAYS
from grshell.graph.kernels.treaps import ENTRIES, ENTRY_OF, ENTRY_TEXTS
from grshell.graph.queues import Queues, Watch, field_of
from grshell.graph.slots import Slots
from grshell.model import Index


class Indices:
    def __init__(self, store: Slots, queues: Queues) -> None:
        self._store, self._queues = store, queues
        self._numbers: dict[Index, int] = {}
        store.kernel.link(treaps)

    def number(self, index: Index) -> int:
        """The number by which `treaps.current_index` knows an index. One without a name only finds equal values."""
        if index not in self._numbers:
            model = self._store.model
            field = field_of(index.attribute) if index.attribute else -1
            counted = WAYS[index.direction], (index.edge_type or model.any_edge).id, (index.far_type or model.node).id
            for twin in (0, 1):
                words = 0, 2 * len(self._numbers) + twin, index.type.id, field, *counted, bool(index.name)
                queue = self._queues.add(list(self._watches(index)), words)
            self._numbers[index] = queue - treaps.INDEX_SIZE
            self._widen()
        return self._numbers[index]

    def forget(self) -> None:
        """Have each index filled again when it is next read. That never shows in a result."""
        store = self._store
        for first in self._numbers.values():
            for queue in (first, first + treaps.INDEX_SIZE):
                store.kernel[barrier.drop_queue](queue)
                store.kernel[QUEUES][queue + treaps.ROOT_ENTRY] = 0
        empty(store.kernel[ENTRY_OF])
        store.kernel[ENTRY_TEXTS].clear()
        entries = store.kernel[ENTRIES]
        entries[treaps.FREE_ENTRY] = entries[treaps.ENTRY_TOP] = 0

    def _widen(self) -> None:
        """Give each slot a cell in ENTRY_OF for each index. A walk through another may be under way."""
        cells, entries = self._store.kernel[ENTRY_OF], self._store.kernel[ENTRIES]
        old, new = entries[treaps.INDEX_COUNT], 2 * len(self._numbers)
        wider = array("i", [0]) * (-(-len(cells) // max(old, 1)) * new)
        for number in range(old):
            part = cells[number::old]
            wider[number : len(part) * new : new] = part
        self._store.lengthen(cells, len(wider))
        cells[:], entries[treaps.INDEX_COUNT] = wider, new

    def _watches(self, index: Index) -> Iterator[Watch]:
        for type in index.type.subtypes:
            yield from (Watch(type.id, barrier.MADE), Watch(type.id, barrier.GONE))
            if index.attribute:
                yield Watch(type.id, barrier.ASSIGNED, field_of(index.attribute))
        for type in self._store.model.node.subtypes if index.type.is_node else ():
            if self._store.model.is_gp:  # only GP's programs recast
                yield Watch(type.id, barrier.RECAST_NODE)
        ends = {
            "outgoing": [barrier.COUNT_SOURCE],
            "incoming": [barrier.COUNT_TARGET],
            "both": [barrier.COUNT_SOURCE, barrier.COUNT_OTHER_TARGET],
        }[index.direction]
        far = (index.far_type or self._store.model.node).id
        for type in () if index.attribute else (index.edge_type or self._store.model.any_edge).subtypes:
            for end in ends:
                yield Watch(type.id, barrier.MADE, far, end, treaps.COUNT_UP)
                yield Watch(type.id, barrier.GONE, far, end, treaps.COUNT_DOWN)
