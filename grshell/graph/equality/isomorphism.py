"""Deciding whether two labelled graphs are isomorphic."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator

from grshell.graph.equality.labelled import LabelledGraph
from grshell.graph.equality.refinement import Links, mixed, refine


class Shape:
    """Equal shapes are isomorphic graphs, so shapes can be kept in a set."""

    def __init__(self, graph: LabelledGraph) -> None:
        self.labels, self._objects = graph.nodes, graph.objects
        self.links: list[dict[int, dict[Hashable, int]]] = [{} for _ in graph.nodes]
        """By node and neighbour, how many edges of each direction and label join the two."""
        ends: Links = {node: {} for node in range(len(graph.nodes))}
        for number, (source, target, label, is_directed) in enumerate(graph.edges):
            for near, far, end, way in (
                (source, target, number, is_directed),
                (target, source, ~number, 2 if is_directed else 0),
            ):
                bundle = self.links[near].setdefault(far, {})
                bundle[way, label] = bundle.get((way, label), 0) + 1
                ends[near][end] = mixed(way, hash(label)), far
        self.colours = {node: mixed(hash(label)) for node, label in enumerate(graph.nodes)}
        self._hash = hash((refine(self.colours, ends), graph.objects))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Shape) or self._hash != other._hash or self._objects != other._objects:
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

    def _key(self, component: list[int]) -> Hashable:
        return tuple(sorted(self.colours[node] for node in component))

    def _components(self) -> Iterator[list[int]]:
        """Each starts at a node of a rare colour, and every further node has a neighbour before it."""
        frequency, seen = Counter(self.colours.values()), set()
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
