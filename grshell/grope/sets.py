"""The system sets as live views, and their readers."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Collection, Iterator
from typing import Any

from grshell.api.elements import Edge, Element, Node
from grshell.errors import GraphError
from grshell.grope.chains import Order, Ring
from grshell.grope.structures import detarc, detgraph, detnode, frnode, graph, tonode
from grshell.grope.world import World, current_world, key_of, world_of


class SystemSet(Collection[Any]):
    """A live view of a set of graphs, nodes or arcs. A loop over it is a reader.

    The members are the structures of `type` that `holds` is true of. `listed` gives them all, perhaps among others,
    and `order` gives them one at a time. `detach` takes one out of the set.
    """

    def __init__(
        self,
        world: World,
        type: str,
        order: Order,
        listed: Callable[[], list[Any]],
        holds: Callable[[Any], bool],
        detach: Callable[[Any], None],
    ) -> None:
        self._world, self._type, self._order, self._holds = world, type, order, holds
        self._detach, self._listed = detach, listed

    def __contains__(self, member: Any) -> bool:
        is_alive = isinstance(member, Element) and member in self._world
        return is_alive and self._world.type_of(member) == self._type and self._holds(member)

    def __iter__(self) -> Reader:
        return Reader(self)

    def __bool__(self) -> bool:
        return not isatnd(Reader(self))

    def __len__(self) -> int:
        return len(self._members())

    def __repr__(self) -> str:
        return f"{{{', '.join(map(repr, self._members()))}}}"

    def _members(self) -> list[Any]:
        return [member for member in self._listed() if member in self]

    def _member_at(self, link: Any) -> Any:
        """The links of a graph's node set are the `on` edges, which lead here to their nodes."""
        if self._type == "Vertex" and isinstance(link, Edge):
            return self._world.ends(link)[0] if self._world.type_of(link) == "on" else None
        return link


class Reader(Iterator[Any]):
    """A reader meets each member once: none that has left the set, and all that have joined it.

    It follows the set's order step by step. As that order may change meanwhile, the end is checked against the whole.
    """

    def __init__(self, members: SystemSet) -> None:
        self._set = members
        self._trail: list[Any] = []
        self._ahead: deque[Any] = deque()
        self._read: set[Any] = set()

    def __next__(self) -> Any:
        if self._is_at_end():
            raise StopIteration
        self._read.add(self._ahead[0])
        return self._ahead.popleft()

    def _is_at_end(self) -> bool:
        members, order, trail = self._set, self._set._order, self._trail
        while self._ahead and self._ahead[0] not in members:
            self._ahead.popleft()
        while trail and trail[-1] not in order:
            trail.pop()
        while not self._ahead and (link := order.after(trail[-1] if trail else None)) is not None:
            trail.append(link)
            if (member := members._member_at(link)) not in self._read and member in members:
                self._ahead.append(member)
        if not self._ahead:
            self._ahead.extend(member for member in members._members() if member not in self._read)
        return not self._ahead


def rseto(node: Node) -> SystemSet:
    """The arcs that leave a node."""
    return _arcs_at(node, is_outgoing=True)


def rseti(node: Node) -> SystemSet:
    """The arcs that end at a node."""
    return _arcs_at(node, is_outgoing=False)


def _arcs_at(node: Node, is_outgoing: bool) -> SystemSet:
    world = world_of(node, "Vertex")
    edges, end = (world.out_edges, frnode) if is_outgoing else (world.in_edges, tonode)
    ring = Ring(world, node, is_outgoing)
    return SystemSet(world, "Arc", ring, lambda: edges(node) if node in world else [], lambda a: end(a) == node, detarc)


def ndset(on: Node) -> SystemSet:
    """The nodes on a graph."""
    world = world_of(on, "Graph")
    return SystemSet(
        world,
        "Vertex",
        Ring(world, on, False),
        lambda: world.predecessors(on, "on") if on in world else [],
        lambda node: graph(node) == on,
        detnode,
    )


def nset(atom: Any) -> SystemSet:
    """The nodes with this object, on all graphs, from an index."""
    world = current_world()
    chain = world._by_atom[key_of(atom)]
    return SystemSet(world, "Vertex", chain, lambda: list(chain), lambda node: node["atom"] == atom, detnode)


def grset() -> SystemSet:
    """All graphs."""
    world = current_world()
    return SystemSet(world, "Graph", world._graphs, lambda: world.nodes("Graph"), lambda _: True, detgraph)


def length(members: Collection[Any]) -> int:
    return len(members)


def creedr(members: SystemSet) -> Reader:
    return Reader(members)


def to(reader: Reader) -> Any:
    """Go on to the next member, and give it."""
    if isatnd(reader):
        raise GraphError("the reader is at the end of its set")
    return next(reader)


def isatnd(reader: Reader) -> bool:
    """Whether no member is left to read."""
    return reader._is_at_end()
