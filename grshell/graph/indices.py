"""Setting up ordered indices. One costs nothing until generated code asks for it."""

from __future__ import annotations

from array import array
from collections.abc import Iterator

from grshell.arrays import empty
from grshell.graph import noting, ordering
from grshell.graph.queues import Watch, field_of
from grshell.graph.store import Store
from grshell.graph.walking import WAYS
from grshell.model import Index
from grshell.subset import link


class Indices:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._numbers: dict[Index, int] = {}
        link(ordering, store.kernel)

    def number(self, index: Index) -> int:
        """What `ordering.current_index` takes. An index without a name serves only to look for equal values."""
        if index not in self._numbers:
            store, model = self._store, self._store.model
            field = field_of(index.attribute) if index.attribute else -1
            counted = WAYS[index.direction], (index.edge_type or model.any_edge).id, (index.far_type or model.node).id
            for twin in (0, 1):
                words = 0, 2 * len(self._numbers) + twin, index.type.id, field, *counted, bool(index.name)
                queue = store.queues.add(list(self._watches(index)), words)
            self._numbers[index] = queue - ordering.INDEX_SIZE
            self._widen()
        return self._numbers[index]

    def forget(self) -> None:
        """Have each index filled again when it is next read. That never shows in a result."""
        store = self._store
        for first in self._numbers.values():
            for queue in (first, first + ordering.INDEX_SIZE):
                store.ops.drop_queue(queue)
                store.column("QUEUES")[queue + ordering.ROOT_ENTRY] = 0
        empty(store.column("ENTRY_OF"))
        store.kernel["ENTRY_TEXTS"].clear()
        entries = store.column("ENTRIES")
        entries[ordering.FREE_ENTRY] = entries[ordering.ENTRY_TOP] = 0

    def _widen(self) -> None:
        """Give each slot a cell in ENTRY_OF for each index. A walk through another may be under way."""
        cells, entries = self._store.column("ENTRY_OF"), self._store.column("ENTRIES")
        old, new = entries[ordering.INDEX_COUNT], 2 * len(self._numbers)
        wider = array("i", [0]) * (-(-len(cells) // max(old, 1)) * new)
        for number in range(old):
            part = cells[number::old]
            wider[number : len(part) * new : new] = part
        self._store.lengthen(cells, len(wider))
        cells[:], entries[ordering.INDEX_COUNT] = wider, new

    def _watches(self, index: Index) -> Iterator[Watch]:
        for type in index.type.subtypes:
            yield from (Watch(type.id, noting.MADE), Watch(type.id, noting.GONE))
            if index.attribute:
                yield Watch(type.id, noting.ASSIGNED, field_of(index.attribute))
        for type in self._store.model.node.subtypes if index.type.is_node else ():
            if self._store.model.label_reader:  # only GP's programs recast
                yield Watch(type.id, noting.RECAST_NODE)
        ends = {
            "outgoing": [noting.COUNT_SOURCE],
            "incoming": [noting.COUNT_TARGET],
            "both": [noting.COUNT_SOURCE, noting.COUNT_OTHER_TARGET],
        }[index.direction]
        far = (index.far_type or self._store.model.node).id
        for type in () if index.attribute else (index.edge_type or self._store.model.any_edge).subtypes:
            for end in ends:
                yield Watch(type.id, noting.MADE, far, end, ordering.COUNT_UP)
                yield Watch(type.id, noting.GONE, far, end, ordering.COUNT_DOWN)
