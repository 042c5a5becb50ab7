"""Which edge types join which node types in a graph."""

from __future__ import annotations

from collections import Counter

from grshell.graph.store import Store
from grshell.model import ElementType


def joins(store: Store, type: ElementType) -> dict[tuple[ElementType, ElementType], int]:
    """Count the edges of exactly this type by the types of their ends, the most frequent first."""
    edges = list(store.slots(type, only=True))
    sides = [map(store.type.__getitem__, map(ends.__getitem__, edges)) for ends in (store.source, store.target)]
    counts: Counter[tuple[int, ...]] = Counter()
    for pair, count in sorted(Counter(zip(*sides, strict=True)).items()):
        counts[tuple(sorted(pair)) if type.kind == "undirected" else pair] += count
    return {(store.types[source], store.types[target]): count for (source, target), count in counts.most_common()}
