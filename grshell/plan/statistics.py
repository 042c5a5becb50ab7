"""What the planner knows of a graph: exact counts, and degrees from a small sample of each type."""

from __future__ import annotations

from itertools import islice
from typing import NamedTuple

from grshell import ir
from grshell.graph.columns import SLOTS
from grshell.graph.store import Store
from grshell.ir.analysis import candidate_types

_FROM_EACH_RING = 6
_ACROSS_THE_GRAPH = 150


class End(NamedTuple):
    """A sampled node, or an end of a sampled edge, which stands for `weight` of them."""

    type: int
    outgoing: int
    incoming: int
    weight: float


class Statistics:
    """The sample is taken at fixed places, so the same graph always gives the same plans."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._counts = store.column("COUNT").tolist()
        self._types: dict[ir.Element, frozenset[int]] = {}
        self._ends: dict[tuple[int, str], list[End]] = {}
        self._spread: dict[int, list[int]] = {}
        size = store.state[SLOTS]
        for number in range(min(size, _ACROSS_THE_GRAPH)):
            slot = number if size <= _ACROSS_THE_GRAPH else int(number * 0.6180339887 % 1 * size)
            self._spread.setdefault(store.type[slot], []).append(slot)
        self.edge_types = frozenset(type.id for type in store.model.any_edge.subtypes if self._counts[type.id])

    def types(self, element: ir.Element) -> frozenset[int]:
        if element not in self._types:
            self._types[element] = frozenset(type.id for type in candidate_types(element))
        return self._types[element]

    def count(self, types: frozenset[int]) -> int:
        return sum(self._counts[type] for type in types)

    def ends(self, types: frozenset[int], side: str) -> list[End]:
        """A sample of nodes: those of these types if `side` is empty, else those at that side of such edges."""
        return [end for type in sorted(types) if self._counts[type] for end in self._sample(type, side)]

    def _sample(self, type: int, side: str) -> list[End]:
        if (type, side) not in self._ends:
            store = self._store
            slots = self._spread.get(type, [])
            if len(slots) < 2 * _FROM_EACH_RING:
                rings = (store.slots(store.types[type], True), store.oldest_first(store.types[type], True))
                slots = sorted({*slots, *(slot for ring in rings for slot in islice(ring, _FROM_EACH_RING))})
            nodes = [store.column(side.upper())[slot] for slot in slots] if side else slots
            outgoing, incoming = store.column("OUT_DEGREE"), store.column("IN_DEGREE")
            weight = self._counts[type] / len(slots)
            self._ends[type, side] = [End(store.type[n], outgoing[n], incoming[n], weight) for n in nodes]
        return self._ends[type, side]
