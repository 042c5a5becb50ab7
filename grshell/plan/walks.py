"""The order of a survey's nodes, chosen by short random walks through the lists of neighbours."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from grshell import ir
from grshell.plan.survey import Link, Outline

_WALKS = 48
_STARTS = 8
_CLOSING, _EQUAL, _OTHER_TEST = 0.05, 0.1, 0.5  # the shares of candidates that are taken to pass


class Sampling(NamedTuple):
    """What the planner can ask of the lists. Nodes are known by their numbers there."""

    candidates: Callable[[ir.Element], Sequence[int]]
    neighbours: Callable[[int, int], Sequence[int]]
    """On a side, those of a node."""
    ends: Callable[[int], Sequence[int]]
    """The far ends of all entries of a side."""


def best_order(outline: Outline, sampling: Sampling, is_counting: bool) -> tuple[tuple[ir.Element, ...], float]:
    """The order in which to find the nodes that are not given, and its cost as some random walks estimate it.

    A walk starts at an edge, so it meets a hub as often as the search will.
    """
    searched = [node for node in outline.nodes if node not in outline.given]
    firsts = [link for link in outline.links if link.edge and link.source is not link.target]
    starts = [(node, link) for link in firsts for node in link[:2] if node in searched and link.other(node) in searched]
    starts.sort(key=lambda start: len(sampling.ends(start[1].side_at(start[0]))))
    starts = starts[:_STARTS] if starts and not outline.given else []
    walks = [_Walks(outline, sampling, is_counting).start(*start) for start in starts]
    best = min(walks or [_Walks(outline, sampling, is_counting)], key=_Walks.finish)
    return tuple(best.order[len(outline.given) :]), best.cost


class _Walks:
    def __init__(self, outline: Outline, sampling: Sampling, is_counting: bool) -> None:
        self._outline, self._sampling, self._is_counting = outline, sampling, is_counting
        self.order = list(outline.given)
        self.cost = 0.0
        self._walks = [(1 / _WALKS, {node: sampling.candidates(node)[0] for node in outline.given})] * _WALKS
        """The nodes of each, and the number of partial matches that it stands for."""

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

    def finish(self) -> float:
        outline = self._outline
        while rest := [node for node in outline.nodes if node not in self.order]:
            lists = {node: [self._shortest(node, nodes) for _, nodes in self._walks] for node in rest}
            tries = {n: sum(w * len(each) for (w, _), each in zip(self._walks, lists[n], strict=True)) for n in rest}
            node = min(rest, key=lambda n: (not self._links(n), tries[n] * self._passing(n)))
            is_at_once = self._is_counting and outline.is_counted_at_once(node, self.order)
            self.cost += 3 * sum(weight for weight, _ in self._walks) + (0 if is_at_once else tries[node])
            share, pairs = self._passing(node), enumerate(zip(self._walks, lists[node], strict=True))
            self._walks = [
                (w * len(each) * share, nodes | {node: _pick(each, n)}) for n, ((w, nodes), each) in pairs if each
            ]
            self.order.append(node)
        return self.cost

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
    """Evenly spread, and the same on every run."""
    return items[int((number + 0.5) * 0.6180339887 % 1 * len(items))]
