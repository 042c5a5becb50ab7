"""The order of a survey's nodes, chosen by short random walks through the lists of neighbours."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from math import inf

from grshell import ir
from grshell.plan.survey import Link, Outline
from grshell.tuples import NamedTuple

_WALKS = 48
_STARTS = 8
_SEARCH = 4  # the cost of a search by halving
_CLOSING, _EQUAL, _OTHER_TEST = 0.05, 0.1, 0.5  # the shares of candidates that are taken to pass


class Sampling(NamedTuple):
    """What the planner can ask of the lists. Nodes are known by their numbers there."""

    candidates: Callable[[ir.Element], Sequence[int]]
    neighbours: Callable[[int, int], Sequence[int]]
    """Gives the neighbours of a node on one side of a relation."""
    ends: Callable[[int], Sequence[int]]
    """The far ends of all entries of a side."""


def best_order(outline: Outline, sampling: Sampling) -> tuple[tuple[ir.Element, ...], float]:
    """The order in which to find the nodes that are not given, and its cost as some random walks estimate it.

    A walk starts at an edge, so it meets a hub as often as the search will.
    """
    searched = [node for node in outline.nodes if node not in outline.given]
    firsts = [link for link in outline.links if link.edge and link.source is not link.target]
    starts = [(node, link) for link in firsts for node in link[:2] if node in searched and link.other(node) in searched]
    starts.sort(key=lambda start: len(sampling.ends(start[1].side_at(start[0]))))
    starts = starts[:_STARTS] if starts and not outline.given else []
    walks = [_Walks(outline, sampling).start(*start) for start in starts]
    best = min((each.finished() for each in walks or [_Walks(outline, sampling)]), key=lambda each: each.cost)
    return tuple(best.order[len(outline.given) :]), best.cost


class _Walks:
    def __init__(self, outline: Outline, sampling: Sampling) -> None:
        self._outline, self._sampling = outline, sampling
        self.order = list(outline.given)
        self.cost = 0.0
        self._walks = [(1 / _WALKS, {node: sampling.candidates(node)[0] for node in outline.given})] * _WALKS
        """For each random walk, the number of partial matches that it stands for, and its nodes."""

    def start(self, node: ir.Element, link: Link) -> _Walks:
        other, side = link.other(node), link.side_at(node)
        ends = self._sampling.ends(side ^ 1)
        firsts = [_pick(ends, number) for number in range(_WALKS)] if ends else []
        seconds = [_pick(self._sampling.neighbours(side, first), number) for number, first in enumerate(firsts)]
        self.cost = len(self._sampling.candidates(node)) + len(ends) * self._passing(node)
        share = self._passing(node)
        self.order.append(node)
        weight = len(ends) / _WALKS * share * self._passing(other)
        self._walks = [(weight, {node: first, other: second}) for first, second in zip(firsts, seconds, strict=True)]
        self.order.append(other)
        return self

    def finished(self) -> _Walks:
        """Complete the order greedily. Both orders of the last two nodes are tried, as one may be counted at once."""
        rest = [node for node in self._outline.nodes if node not in self.order]
        options = [copy(self)._take(node) for node in [node for node in rest if self._links(node)] or rest]
        if len(rest) == 2:
            return min((option.finished() for option in options), key=lambda option: option.cost)
        return min(options, key=lambda option: option._matches()).finished() if options else self

    def _matches(self) -> float:
        return sum(weight for weight, _ in self._walks)

    def _take(self, node: ir.Element) -> _Walks:
        lists = [(weight, nodes, self._shortest(node, nodes)) for weight, nodes in self._walks]
        links, share = self._links(node), self._passing(node)
        tries = sum(weight * len(each) for weight, _, each in lists)
        if self._outline.is_counted_at_once(node, self.order):
            tries = 0 if len(links) == 1 else min(_SEARCH * tries, self._all_paths(node, links))
        self.cost += 3 * self._matches() + tries
        picks = (
            (w * len(each) * share, nodes | {node: _pick(each, n)}) for n, (w, nodes, each) in enumerate(lists) if each
        )
        self._walks, self.order = list(picks), [*self.order, node]
        return self

    def _all_paths(self, node: ir.Element, links: list[Link]) -> float:
        """The cost of counting the ways from the first node over this one, once for each candidate of the first."""
        first, second = sorted(links, key=lambda link: self.order.index(link.other(node)))
        ends = self._sampling.ends(first.side_at(first.other(node)))
        if first.other(node) is not self.order[0] or not ends:
            return inf
        lists = (self._sampling.neighbours(second.side_at(node), _pick(ends, number)) for number in range(_WALKS))
        return len(ends) * sum(map(len, lists)) / _WALKS

    def _links(self, node: ir.Element) -> list[Link]:
        return [link for link in self._outline.links_to(node, self.order) if link.edge and link.other(node) is not node]

    def _shortest(self, node: ir.Element, nodes: dict[ir.Element, int]) -> Sequence[int]:
        known = [(link, link.other(node)) for link in self._links(node)]
        lists = [self._sampling.neighbours(link.side_at(other), nodes[other]) for link, other in known]
        return min(lists, key=len) if lists else self._sampling.candidates(node)

    def _passing(self, node: ir.Element) -> float:
        share, known = _CLOSING ** max(len(self._links(node)) - 1, 0), {node, *self.order}
        for test, elements in self._outline.tests:
            if node in elements and all(element in known or not element.type.is_node for element in elements):  # type: ignore[attr-defined]
                share *= _EQUAL if isinstance(test, ir.Call) and test.overload.name == "==" else _OTHER_TEST
        return share


def _pick(items: Sequence[int], number: int) -> int:
    """Pick an item. The picks are evenly spread, and the same on every run."""
    return items[int((number + 0.5) * 0.6180339887 % 1 * len(items))]
