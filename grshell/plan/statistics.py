"""What the planner knows of a graph: exact counts, and degrees from a small sample of each type."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import islice

from grshell import ir
from grshell.graph.kernels.columns import GRAPHS, IN_DEGREE, OUT_DEGREE, SLOTS
from grshell.graph.store import Store
from grshell.ir.analysis import candidate_types
from grshell.model import Attribute
from grshell.tuples import NamedTuple

_FROM_EACH_RING = 6
_ACROSS_THE_GRAPH = 150
_NEAR = 1024  # slots
_DENSE = 3


class _End(NamedTuple):
    """A sampled node, or an end of a sampled edge, which stands for `weight` of them."""

    type: int
    outgoing: int
    incoming: int
    weight: float


class Sample(NamedTuple):
    """How many nodes or ends of edges there are of some kind, and their mean and highest degrees."""

    number: float
    outgoing: float
    incoming: float
    highest: int


class Statistics:
    """The sample is taken at fixed places, so the same graph always gives the same plans."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._counts = store.counts.tolist()
        self._types: dict[ir.Element, frozenset[int]] = {}
        self._ends: dict[tuple[int, str], list[_End]] = {}
        self._summaries: dict[object, Sample] = {}
        self._spread: dict[int, list[int]] = {}
        size = 0 if store.state[GRAPHS] else store.state[SLOTS]
        for number in range(min(size, _ACROSS_THE_GRAPH)):
            slot = number if size <= _ACROSS_THE_GRAPH else int(number * 0.6180339887 % 1 * size)
            self._spread.setdefault(store.type[slot], []).append(slot)
        self.edge_types = frozenset(type.id for type in store.model.any_edge.subtypes if self._counts[type.id])

    def types(self, element: ir.Element) -> frozenset[int]:
        if element not in self._types:
            self._types[element] = frozenset(type.id for type in candidate_types(element))
        return self._types[element]

    def is_scattered(self, elements: Sequence[ir.Element]) -> bool:
        """Whether the candidates are mostly edges, and most of those join nodes that lie far apart in memory."""
        store, types = self._store, frozenset[int]().union(*map(self.types, elements))
        edges = [edge for type in types & self.edge_types for edge in self._spread.get(type, ())]
        far = sum(abs(store.source[edge] - store.target[edge]) > _NEAR for edge in edges)
        return self.count(types) > _DENSE * self.count(types - self.edge_types) and 2 * far > len(edges)

    def count(self, types: frozenset[int]) -> int:
        return sum(self._counts[type] for type in types)

    def ends(self, edges: frozenset[int] | None, sides: tuple[str, ...], nodes: frozenset[int]) -> Sample:
        """The nodes of some types: all of them, or once for each of certain edges that has them at one of `sides`."""
        if (edges, sides, nodes) not in self._summaries:
            types = [type for type in sorted(nodes if edges is None else edges) if self._counts[type]]
            ends = [end for type in types for side in sides for end in self._sample(type, side) if end.type in nodes]
            number = sum(end.weight for end in ends)
            outgoing = sum(end.weight * end.outgoing for end in ends) / number if ends else 1.0
            incoming = sum(end.weight * end.incoming for end in ends) / number if ends else 1.0
            highest = max((end.outgoing + end.incoming for end in ends), default=0)
            self._summaries[edges, sides, nodes] = Sample(number, outgoing, incoming, highest)
        return self._summaries[edges, sides, nodes]

    def nodes(self, types: frozenset[int]) -> Sample:
        """The nodes of some types. Their mean degrees come from the edges, since a sample of nodes misses the hubs."""
        sample = self.ends(None, ("",), types)
        outgoing, incoming = (self.ends(self.edge_types, (side,), types).number for side in ("source", "target"))
        count = max(sample.number, 1)
        return sample._replace(
            outgoing=max(sample.outgoing, outgoing / count), incoming=max(sample.incoming, incoming / count)
        )

    def values_alike(self, element: ir.Element, attribute: Attribute) -> float:
        """How many elements are expected to have the same value as a given one."""
        store, types = self._store, self.types(element)
        slots = [slot for type in sorted(types) for slot in self._slots(type)]
        values = Counter(repr(store.get(slot, attribute)) for slot in slots)
        equal_pairs = sum(count * (count - 1) for count in values.values())
        return 1 + self.count(types) * equal_pairs / max(len(slots) * (len(slots) - 1), 1)

    def _slots(self, type: int) -> list[int]:
        store, slots = self._store, self._spread.get(type, [])
        if len(slots) < 2 * _FROM_EACH_RING:
            rings = (store.slots(store.types[type], True), store.oldest_first(store.types[type], True))
            slots = sorted({*slots, *(slot for ring in rings for slot in islice(ring, _FROM_EACH_RING))})
        return slots

    def _sample(self, type: int, side: str) -> list[_End]:
        if (type, side) not in self._ends:
            store, slots = self._store, self._slots(type)
            nodes = [(store.source if side == "source" else store.target)[slot] for slot in slots] if side else slots
            outgoing, incoming = store.kernel[OUT_DEGREE], store.kernel[IN_DEGREE]
            weight = self._counts[type] / len(slots)
            self._ends[type, side] = [_End(store.type[n], outgoing[n], incoming[n], weight) for n in nodes]
        return self._ends[type, side]
