"""Setting up the declared indices and those on expressions. One costs nothing until generated code asks for it."""

from __future__ import annotations

from array import array
from collections.abc import Hashable, Iterator
from itertools import product

from grshell.arrays import empty
from grshell.graph.kernels import barrier, expression_indices, sorting, treaps
from grshell.graph.kernels.columns import QUEUES
from grshell.graph.kernels.expression_indices import AT_NODE, GROUP_TABLES, MEMBER_TABLES, UNSORTED
from grshell.graph.kernels.iteration import WAYS
from grshell.graph.kernels.treaps import ENTRIES, ENTRY_OF, ENTRY_TEXTS
from grshell.graph.queues import Queues, Watch, field_of
from grshell.graph.slots import Slots
from grshell.model import Attribute, ElementType, Index
from grshell.tuples import NamedTuple


class Read(NamedTuple):
    """What the expressions of an index read."""

    attributes: list[Attribute]
    edges: list[tuple[str, ElementType]]
    """For a node, the directions and types of its edges."""
    ends: list[tuple[ElementType, list[Attribute]]]
    """For an edge, the types and attributes of its ends."""


class Indices:
    def __init__(self, store: Slots, queues: Queues) -> None:
        self._store, self._queues = store, queues
        self._numbers: dict[Hashable, int] = {}
        self._by_shape: dict[Hashable, int] = {}
        store.kernel.link(treaps)

    def number(self, index: Index) -> int:
        """The number by which `treaps.current_index` knows a declared index."""
        watches = tuple(self._declared_watches(index))
        if (index, watches) not in self._numbers:  # The watches differ once the model has gained subtypes.
            model = self._store.model
            field = field_of(index.attribute) if index.attribute else -1
            counted = WAYS[index.direction], (index.edge_type or model.any_edge).id, (index.far_type or model.node).id
            for twin in (0, 1):
                words = 0, 2 * len(self._numbers) + twin, index.type.id, field, *counted
                queue = self._queues.add(watches, _padded(*words))
            self._numbers[index, watches] = queue - treaps.INDEX_SIZE
            self._widen()
        return self._numbers[index, watches]

    def on_expressions(self, shape: Hashable, type: ElementType, read: Read) -> int:
        """The number of an index of `graph.kernels.expression_indices`. Searches that name one `shape` share it."""
        watches = tuple(dict.fromkeys([*self._watches(type, read.attributes), *_watches_around(read)]))
        if (shape, watches) not in self._by_shape:
            kernel = self._store.kernel
            kernel.link(sorting, expression_indices)
            for _twin in (0, 1):
                queue = self._queues.add(watches, _padded(0, len(kernel[GROUP_TABLES]), type.id))
                for tables in (GROUP_TABLES, MEMBER_TABLES, UNSORTED):
                    kernel[tables].append(None)
            self._by_shape[shape, watches] = queue - treaps.INDEX_SIZE
        return self._by_shape[shape, watches]

    def release(self, number: int) -> None:
        """Free the memory of an index on expressions, while no search is under way."""
        for queue in (number, number + treaps.INDEX_SIZE):
            self._store.kernel[expression_indices.release_index](queue)

    def release_dropped(self) -> None:
        """Free the indices on expressions that were left unread for so many changes that their queues were dropped."""
        kernel = self._store.kernel
        for queue in (first + twin for first in self._by_shape.values() for twin in (0, treaps.INDEX_SIZE)):
            if kernel[QUEUES][queue + expression_indices.GROUP_BITS] and not kernel[QUEUES][queue + barrier.IS_LIVE]:
                kernel[expression_indices.release_index](queue)

    def forget(self) -> None:
        """Have each index filled again when it is next read. That never shows in a result."""
        store = self._store
        for first in self._numbers.values():
            for queue in (first, first + treaps.INDEX_SIZE):
                store.kernel[barrier.drop_queue](queue)
                store.kernel[QUEUES][queue + treaps.ROOT_ENTRY] = 0
        for first in self._by_shape.values():
            for queue in (first, first + treaps.INDEX_SIZE):
                store.kernel[expression_indices.forget_groups](queue)
        empty(store.kernel[ENTRY_OF])
        store.kernel[ENTRY_TEXTS].clear()
        entries = store.kernel[ENTRIES]
        entries[treaps.FREE_ENTRY] = entries[treaps.ENTRY_TOP] = entries[treaps.ENTRY_COUNT] = 0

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

    def _watches(self, indexed: ElementType, attributes: list[Attribute]) -> Iterator[Watch]:
        for type in indexed.subtypes:
            yield from (Watch(type.id, barrier.MADE), Watch(type.id, barrier.GONE))
            yield from () if type.is_node else [Watch(type.id, barrier.MADE, barrier.CARRIED)]
            yield from (Watch(type.id, barrier.ASSIGNED, field_of(attribute)) for attribute in attributes)
        if indexed.is_node and self._store.model.is_gp:  # Only GP's rules change the type of a node in place.
            yield from (Watch(type.id, barrier.RECAST_NODE) for type in self._store.model.node.subtypes)

    def _declared_watches(self, index: Index) -> Iterator[Watch]:
        yield from self._watches(index.type, [index.attribute] if index.attribute else [])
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


def _padded(*words: int) -> list[int]:
    return [*words, *[0] * (treaps.INDEX_SIZE - barrier.QUEUE_SIZE - len(words))]


def _watches_around(read: Read) -> Iterator[Watch]:
    ends = {"outgoing": [barrier.AT_SOURCE], "incoming": [barrier.AT_TARGET]}
    for direction, edge in read.edges:
        for type, end in product(edge.subtypes, ends.get(direction, [barrier.AT_SOURCE, barrier.AT_TARGET])):
            yield from (Watch(type.id, event, end=end) for event in (barrier.MADE, barrier.GONE))
            yield Watch(type.id, barrier.MADE, barrier.CARRIED, end)
    for node, attributes in read.ends:
        for type in node.subtypes:
            yield Watch(type.id, barrier.RECAST_NODE, seed=AT_NODE)
            yield from (Watch(type.id, barrier.ASSIGNED, field_of(each), seed=AT_NODE) for each in attributes)
