"""Sorting versions of a GP graph into classes of isomorphic ones, at a cost that goes by how much they differ."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Hashable
from typing import NamedTuple

from grshell import ir
from grshell.graph.equality.isomorphism import Shape
from grshell.graph.equality.labelled import LabelledGraph
from grshell.graph.equality.refinement import Links, refine
from grshell.statespace.invariants import HUB, WHOLE, Colouring, link, reached, weight
from grshell.statespace.versions import Fact, Version, differences, fact_in

_NEAR = 64  # nodes
_FAR = 200  # differences
_KEPT_SYMMETRIES = 16


class _Region(NamedTuple):
    nodes: dict[int, Fact]
    edges: list[Fact]


class _Symmetry(NamedTuple):
    """An isomorphism between two versions. It keeps the nodes that `image` lacks."""

    source: Version
    target: Version
    image: dict[int, int]

    def maps(self, one: Version, other: Version) -> bool:
        """It does if it maps what became of its source to what became of its target."""
        balance = Counter[Fact]()
        for number, old, new in differences(self.source, one):
            for sign, fact in ((-1, old), (1, new)):
                if fact:
                    balance[*fact[:2], *(self.image.get(node, node) for node in fact[2:] or [number])] += sign
        for number, old, new in differences(self.target, other):
            for sign, fact in ((1, old), (-1, new)):
                if fact:
                    balance[*fact[:2], *(fact[2:] or [number])] += sign
        return not any(balance.values())


class IsomorphismClasses:
    """A class is a number. Invariants of growing reach are worked out only for versions that agree in all before."""

    def __init__(self, program: ir.Program, first: Version) -> None:
        self.examples = [first]
        """By class."""
        self._program = program
        types = program.model.types.values()
        self._undirected = frozenset(type.id for type in types if not type.is_node and type.kind != "directed")
        self._latest: dict[Hashable, int] = {(0,): 0}
        """By invariants up to some level: the last class that was met with them."""
        self._refined: set[Hashable] = set()
        """The invariants whose classes are filed under the next level too."""
        self._alike: dict[Hashable, list[int]] = {}
        """By all invariants, where a second version has had them."""
        self._colouring = self._examples_colouring = self._new_colouring()
        self._symmetries = deque[_Symmetry](maxlen=_KEPT_SYMMETRIES)
        """Those that took long to find. The mirror images in a large graph are mostly due to the same few."""

    def classify(self, version: Version, census: int) -> int:
        """`census` sums up the types and labels, and is 0 for the first version."""
        key: tuple[int, ...] = (census,)
        passed, number = [], len(self.examples)
        while (known := self._latest.get(key)) is not None:
            passed.append(key)
            level = len(key) - 1
            if level > WHOLE:
                alike = self._alike.setdefault(key, [known])
                number = next((n for n in alike if self._is_isomorphic(version, self.examples[n])), number)
                alike += [number] if number == len(self.examples) else []
                break
            if level == WHOLE and self._is_plainly(version, self.examples[known]):
                return known
            if key not in self._refined:
                self._refined.add(key)
                self._latest[*key, self._colouring_for(known, version).invariant(level)] = known
            self._colouring.show(version)
            key += (self._colouring.invariant(level),)
        self._latest.update(dict.fromkeys([*passed, key], number))
        if number == len(self.examples):
            self.examples.append(version)
        return number

    def _new_colouring(self) -> Colouring:
        steps = ir.walk([rule.pattern.rewrite for rule in self._program.rules.values()])
        return Colouring(self._undirected, not any(isinstance(step, ir.Assign) for step in steps))

    def _colouring_for(self, known: int, current: Version) -> Colouring:
        """Examples that lie far from the search's path get a colouring of their own, which stays among them."""
        example = self.examples[known]
        if self._examples_colouring is self._colouring and len(list(differences(example, current))) > _FAR:
            self._examples_colouring = self._new_colouring()
        self._examples_colouring.show(example)
        return self._examples_colouring

    def _is_plainly(self, one: Version, other: Version) -> bool:
        """Whether a known isomorphism fits, or one that moves only nodes close to the differences."""
        for at, symmetry in enumerate(self._symmetries):
            if symmetry.maps(one, other):
                del self._symmetries[at]
                self._symmetries.appendleft(symmetry._replace(source=one, target=other))
                return True
        self._colouring.show(one)
        links, (nodes, edges) = self._colouring.links, _differing(one, other)
        nodes.update(end for end in _ends(edges, one, other) if len(links.get(end, ())) <= HUB)
        near = reached(links, nodes, _NEAR)
        if len(nodes) < len(near) // 2 and self._agree(one, other, set(nodes), edges):
            return True
        return self._agree(one, other, set(near), edges)

    def _is_isomorphic(self, one: Version, other: Version) -> bool:
        """The components that both have cancel out."""
        self._colouring.show(one)
        nodes, edges = _differing(one, other)
        nodes.update(_ends(edges, one, other))
        return self._agree(one, other, set(reached(self._colouring.links, nodes)), edges)

    def _agree(self, one: Version, other: Version, free: set[int], edges: set[int]) -> bool:
        """Whether an isomorphism moves `free` nodes alone. `one` is on show, and `edges` are those that differ."""
        links = self._colouring.links
        edges = edges.union(max(end, ~end) for node in free for end in links.get(node, ()))
        mine, theirs = _region(one, free, edges), _region(other, free, edges)
        if Counter(mine.nodes.values()) != Counter(theirs.nodes.values()):
            return False
        (summary, colours), (their_summary, their_colours) = self._coloured(mine), self._coloured(theirs)
        if summary != their_summary:
            return False
        image = dict(zip(*(sorted(each, key=each.__getitem__) for each in (colours, their_colours)), strict=True))
        moved = Counter((kind, label, image[source], image[target]) for kind, label, source, target in mine.edges)
        if moved == Counter(theirs.edges) and all(theirs.nodes[image[n]] == fact for n, fact in mine.nodes.items()):
            if len(free) > 2 * _NEAR:
                self._symmetries.appendleft(_Symmetry(other, one, {new: old for old, new in image.items()}))
                self._symmetries.appendleft(_Symmetry(one, other, image))
            return True
        return self._shape(mine, colours) == self._shape(theirs, their_colours)

    def _coloured(self, part: _Region) -> tuple[int, dict[int, int]]:
        links: Links = {node: {} for node in part.nodes}
        for number, edge in enumerate(part.edges):
            link(links, number, edge, self._undirected)
        colours = {node: weight(*fact) for node, fact in part.nodes.items()}
        return refine(colours, links), colours

    def _shape(self, part: _Region, colours: dict[int, int]) -> Shape:
        number = {node: number for number, node in enumerate(part.nodes)}
        edges = [
            (number[a], number[b], (kind, label), kind not in self._undirected) for kind, label, a, b in part.edges
        ]
        return Shape(LabelledGraph([(fact, colours[node]) for node, fact in part.nodes.items()], list(edges)))


def _differing(one: Version, other: Version) -> tuple[set[int], set[int]]:
    nodes, edges = set[int](), set[int]()
    for number, mine, theirs in differences(one, other):
        (edges if len(mine or theirs) > 2 else nodes).add(number)
    return nodes, edges


def _ends(edges: set[int], *versions: Version) -> set[int]:
    return {end for version in versions for edge in edges for end in fact_in(version, edge)[2:]}


def _region(version: Version, free: set[int], edges: set[int]) -> _Region:
    """A node that is not free gets a fact that no other has, which pins it."""
    facts = [fact for edge in edges if (fact := fact_in(version, edge))]
    nodes: dict[int, Fact] = {end: (0, end) for fact in facts for end in fact[2:] if end not in free}
    nodes.update((node, fact) for node in sorted(free) if (fact := fact_in(version, node)))
    return _Region(nodes, facts)
