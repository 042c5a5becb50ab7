"""A text that two labelled graphs share exactly if they are isomorphic, by refinement and individualisation."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

from grshell.graph.equality.labelled import LabelledGraph
from grshell.graph.equality.refinement import Links, mixed, refine

Colours = dict[int, int]


def canonical_text(graph: LabelledGraph, pace: Callable[[], None]) -> str:
    """`pace` is called now and then, and may raise an exception, as symmetric graphs can take long."""
    labels = list(map(ascii, graph.nodes))
    edges: list[list[tuple[str, int]]] = [[] for _ in labels]
    for source, target, label, is_directed in graph.edges:
        edges[source].append((ascii(label) + (">" if is_directed else "-"), target))
        edges[target].append((ascii(label) + ("<" if is_directed else "-"), source))
    texts, seen = [], set()
    for start in range(len(labels)):
        if start not in seen:
            seen.add(start)
            component = [start]
            for node in component:  # The list grows meanwhile.
                fresh = list(dict.fromkeys(far for _, far in edges[node] if far not in seen))
                seen.update(fresh)
                component += fresh
            texts.append(_Component(component, labels, edges, pace).text())
    return " | ".join([*sorted(texts), *map(ascii, graph.objects)])


class _Component:
    def __init__(
        self, nodes: list[int], labels: list[str], edges: list[list[tuple[str, int]]], pace: Callable[[], None]
    ) -> None:
        self._labels, self._edges, self._pace = labels, edges, pace
        used = {labels[node] for node in nodes}.union(label for node in nodes for label, _ in edges[node])
        number = {label: mixed(rank) for rank, label in enumerate(sorted(used))}
        self._colours = {node: number[labels[node]] for node in nodes}
        self._links: Links = {n: dict(enumerate((number[label], far) for label, far in edges[n])) for n in nodes}

    def text(self) -> str:
        return self._least(self._colours)[0]

    def _least(self, colours: Colours) -> tuple[str, Colours]:
        """The least text over all ways to tell alike nodes apart, with its numbering of the nodes."""
        while True:
            self._pace()
            refine(colours, self._links)
            shared = [colour for colour, size in Counter(colours.values()).items() if size > 1]
            if not shared:
                return self._spelled(colours)
            classes: dict[int, list[int]] = {colour: [] for colour in sorted(shared)}
            for node, colour in colours.items():
                classes.get(colour, []).append(node)
            twins = [alike for alike in classes.values() if len({tuple(sorted(self._edges[n])) for n in alike}) == 1]
            if not twins:
                return self._branch(colours, next(iter(classes.values())))
            for alike in twins:  # Twins have the same neighbours, so any order gives the same text.
                colours.update({node: mixed(colours[node], place) for place, node in enumerate(alike)})

    def _branch(self, colours: Colours, alike: list[int]) -> tuple[str, Colours]:
        found: dict[str, Colours] = {}
        orbits = {node: {node} for node in colours}
        tried: set[int] = set()
        for chosen in alike:
            if orbits[chosen].isdisjoint(tried):
                tried.add(chosen)
                text, numbers = self._least(colours | {chosen: mixed(colours[chosen], -len(alike))})
                earlier = {number: node for node, number in found.setdefault(text, numbers).items()}
                for node, number in numbers.items():  # Equal texts show a symmetry, whose other cases need no try.
                    if orbits[node] is not orbits[earlier[number]]:
                        united = orbits[node] | orbits[earlier[number]]
                        orbits.update(dict.fromkeys(united, united))
        return min(found.items(), key=lambda entry: entry[0])

    def _spelled(self, colours: Colours) -> tuple[str, Colours]:
        numbers = {node: number for number, node in enumerate(sorted(colours, key=colours.__getitem__))}
        rows = (
            [self._labels[n], *sorted(f"{label}{numbers[far]}" for label, far in self._edges[n] if label[-1] != "<")]
            for n in numbers
        )
        return ";".join(map(" ".join, rows)), numbers
