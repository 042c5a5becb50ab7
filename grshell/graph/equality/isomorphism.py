"""Comparing graphs up to the names and the order of their elements."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from typing import Any

from grshell.graph.store import Store
from grshell.model import ContainerType, ElementType, Type

_ROUNDS = 6

Freezer = Callable[[Any, Type], Hashable | None]


class Shape:
    """A graph frozen for comparison. Equal shapes are isomorphic graphs, so shapes can be kept in a set.

    Of an attribute that refers to elements, only whether it is null counts, or how large the container is.
    """

    def __init__(self, store: Store, attributes: bool = True, frozen: Freezer | None = None) -> None:
        """`frozen` is asked first what stands for an attribute's value."""

        def stand_in(value: Any, type: Type) -> Hashable:
            given = frozen(value, type) if frozen else None
            return _frozen(value, type) if given is None else given

        def label(slot: int) -> Hashable:
            type = store.type_of(slot)
            values = (stand_in(store.get(slot, a), a.type) for a in type.attributes.values() if attributes)
            return type.name, frozenset(zip(type.attributes, values, strict=False))

        index = {slot: number for number, slot in enumerate(store.slots(store.model.node))}
        self.labels = list(map(label, index))
        self.links: list[dict[int, dict[Hashable, int]]] = [{} for _ in index]
        for edge in store.slots(store.model.any_edge):
            source, target, kind = index[store.source[edge]], index[store.target[edge]], label(edge)
            way = int(store.type_of(edge).kind == "directed")
            for near, far, key in ((source, target, (way, kind)), (target, source, (2 * way, kind))):
                bundle = self.links[near].setdefault(far, {})
                bundle[key] = bundle.get(key, 0) + 1
        self.colours = self._refined()
        self._hash = hash(tuple(sorted(self.colours)))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Shape) or self._hash != other._hash:
            return False
        theirs: dict[Hashable, list[list[int]]] = {}
        for component in other._components():
            theirs.setdefault(other._key(component), []).append(component)
        for component in self._components():
            candidates = theirs.get(self._key(component), [])
            fitting = next(
                (n for n in reversed(range(len(candidates))) if self._maps(component, other, candidates[n])), None
            )
            if fitting is None:
                return False
            del candidates[fitting]
        return len(self.labels) == len(other.labels)

    def _refined(self) -> list[int]:
        """A few rounds of colour refinement, which tell most nodes apart."""
        colours = list(map(hash, self.labels))
        bundles = [[(far, hash(frozenset(bundle.items()))) for far, bundle in links.items()] for links in self.links]
        for _ in range(_ROUNDS):
            finer = [
                hash((colours[n], *sorted([hash((colours[far], h)) for far, h in around])))
                for n, around in enumerate(bundles)
            ]
            is_stable, colours = len(set(finer)) == len(set(colours)), finer
            if is_stable:
                break
        return colours

    def _key(self, component: list[int]) -> Hashable:
        return tuple(sorted(self.colours[node] for node in component))

    def _components(self) -> Iterator[list[int]]:
        """Each starts at a node of a rare colour, and every further node has a neighbour before it."""
        frequency, seen = Counter(self.colours), set()
        for start in sorted(range(len(self.colours)), key=lambda node: frequency[self.colours[node]]):
            if start not in seen:
                seen.add(start)
                component = [start]
                for node in component:
                    fresh = [far for far in self.links[node] if far not in seen]
                    seen.update(fresh)
                    component += fresh
                yield component

    def _maps(self, component: list[int], other: Shape, theirs: list[int]) -> bool:
        image: dict[int, int] = {}
        used: set[int] = set()

        def candidates(node: int) -> Iterator[int]:
            known = [far for far in self.links[node] if far in image and far != node]
            anchor = min(known, key=lambda far: len(self.links[far]), default=None)
            for candidate in theirs if anchor is None else other.links[image[anchor]]:
                if candidate in used or other.colours[candidate] != self.colours[node]:
                    continue
                links = other.links[candidate]
                if (
                    other.labels[candidate] == self.labels[node]
                    and len(links) == len(self.links[node])
                    and links.get(candidate) == self.links[node].get(node)
                    and all(links.get(image[far]) == self.links[node][far] for far in known)
                ):
                    yield candidate

        choices = [candidates(component[0])]
        while choices:
            node = component[len(choices) - 1]
            used.discard(image.pop(node, -1))
            chosen = next(choices[-1], None)
            if chosen is None:
                choices.pop()
                continue
            image[node] = chosen
            used.add(chosen)
            if len(choices) == len(component):
                return True
            choices.append(candidates(component[len(choices)]))
        return False


def _frozen(value: Any, type: Type) -> Hashable:
    if isinstance(type, ContainerType):
        if isinstance(type.item, ElementType) or isinstance(type.value, ElementType):
            return len(value)
        return frozenset(value.items()) if isinstance(value, dict) else tuple(value)
    if isinstance(type, ElementType):
        return bool(value)
    return repr(value) if type.is_boxed or value != value else value
