"""Checking a graph against its model's connection assertions."""

from __future__ import annotations

from collections.abc import Iterator

from grshell.graph.store import Store
from grshell.model import Assertion, ElementType


def violations(store: Store, strict: bool = False, only_specified: bool = False) -> list[str]:
    """With `strict`, each edge must also fall under an assertion; with `only_specified`, only if its type has any."""
    found: list[str] = []
    covered: set[int] = set()
    for type in store.model.any_edge.subtypes:
        for assertion in type.assertions:
            for at_source in (True, False):
                found += _miscounted(store, type, assertion, at_source, covered)
    for edge in store.slots(store.model.any_edge) if strict else ():
        type = store.type_of(edge)
        if edge not in covered and (type.assertions or not only_specified):
            source, target = (_described(store, ends[edge]) for ends in (store.source, store.target))
            found.append(f"{source} -- {_described(store, edge)} {_arrow(type)} {target} not specified")
    return found


def _miscounted(
    store: Store, type: ElementType, assertion: Assertion, at_source: bool, covered: set[int]
) -> Iterator[str]:
    near, far = (assertion.source, assertion.target) if at_source else (assertion.target, assertion.source)
    lowest, highest = assertion.source_bounds if at_source else assertion.target_bounds
    rings = [(store.outgoing, store.target), (store.incoming, store.source)][:: 1 if at_source else -1]
    for node in store.slots(near):
        edges = [
            edge
            for ring, far_ends in rings[: 2 if assertion.both_ways else 1]
            for edge in ring(node)
            if store.type_of(edge).is_a(type) and store.type_of(far_ends[edge]).is_a(far)
        ]
        covered.update(edges)
        if len(edges) < lowest or (highest is not None and len(edges) > highest):
            bound = f"[{len(edges)}<{lowest}]" if len(edges) < lowest else f"[{len(edges)}>{highest}]"
            names = ",".join(f'"{store.names.of(edge)}"' for edge in edges)
            ends = [f"{_described(store, node)} {bound}", far.name][:: 1 if at_source else -1]
            yield f"{ends[0]} -- {f'{type} {names}'.strip()} {_arrow(type)} {ends[1]}"


def _described(store: Store, slot: int) -> str:
    return f'{store.type_of(slot)} "{store.names.of(slot)}"'


def _arrow(type: ElementType) -> str:
    return "-->" if type.kind == "directed" else "--"
