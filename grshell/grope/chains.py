"""The orders behind the system sets, which a reader follows one step at a time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Protocol

from grshell.api.elements import Edge, Node, handle, slot_in
from grshell.api.graph import Graph
from grshell.api.internals import Internals
from grshell.graph.kernels import iteration
from grshell.graph.kernels.iteration import INCOMING, OUTGOING


class Order(Protocol):
    def __contains__(self, link: Any) -> bool: ...

    def after(self, link: Any) -> Any:
        """None stands before the first link and behind the last."""


class Chain:
    """Nodes in the order in which they joined."""

    def __init__(self) -> None:
        self._after: dict[Node | None, Node | None] = {None: None}
        self._before = dict(self._after)

    def __contains__(self, link: Node) -> bool:
        return link in self._after

    def __iter__(self) -> Iterator[Node]:
        return (link for link in self._after if link is not None)

    def after(self, link: Node | None) -> Node | None:
        return self._after[link]

    def add(self, link: Node) -> None:
        if link not in self._after:
            last = self._before[None]
            self._after[last], self._after[link] = link, None
            self._before[link], self._before[None] = last, link

    def discard(self, link: Node) -> None:
        if link in self._after:
            before, after = self._before.pop(link), self._after.pop(link)
            self._after[before], self._before[after] = after, before


class Ring:
    """The edges that leave a node, or those that end at it."""

    def __init__(self, graph: Graph, node: Node, is_outgoing: bool) -> None:
        self._graph, self._node, self._is_outgoing = graph, node, is_outgoing

    def __contains__(self, link: Edge) -> bool:
        return link in self._graph and self._graph.ends(link)[not self._is_outgoing] == self._node

    def after(self, link: Edge | None) -> Edge | None:
        graph, store = self._graph, Internals(self._graph).store
        if self._node not in graph:
            return None
        node = slot_in(graph, self._node)
        first = next(iter((store.outgoing if self._is_outgoing else store.incoming)(node, 1)), 0)
        slot = first
        if link is not None:
            # The kernel's walk starts behind the first edge, and ends with it.
            way, sign = (OUTGOING, 1) if self._is_outgoing else (INCOMING, -1)
            at = 0 if slot_in(graph, link) == first else sign * slot_in(graph, link)
            slot = abs(
                store.kernel[iteration.next_incident](at, node, way, store.model.any_edge.id, store.model.node.id)
            )
        edge: Edge | None = handle(graph, slot) if slot and (link is None or slot != first) else None
        return edge
