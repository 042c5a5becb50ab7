"""All of GROPE's graphs as one ordinary graph."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from contextvars import ContextVar, Token
from typing import Any

from grshell.api.elements import Edge, Element, Node
from grshell.api.graph import Graph
from grshell.api.rules import Model, parse_model
from grshell.api.structure import Change
from grshell.errors import GraphError
from grshell.grope.chains import Chain

MODEL = """
node class Graph { atom: object; value: object; }
node class Vertex { atom: object; value: object; }
edge class Arc { atom: object; value: object; }
edge class on connect Vertex[1] --> Graph[*];
"""

_current: ContextVar[World] = ContextVar("world")


class World(Graph):
    """Holds graphs, their nodes and their arcs. Inside `with World():`, new graphs are made in it."""

    def __init__(self, rules: Model | None = None) -> None:
        super().__init__(rules or parse_model(MODEL), name="world")
        self._by_atom = defaultdict[Hashable, Chain](Chain)
        self._graphs = Chain()
        self._indexed: dict[str, tuple[Node, Chain]] = {}
        """Maps a node's name to its entry in the index, since a subscriber learns only the name of a deleted node."""
        self._tokens: list[Token[World]] = []
        self.subscribe(self._index)

    def __enter__(self) -> World:
        self._tokens.append(_current.set(self))
        return self

    def __exit__(self, *_: object) -> None:
        _current.reset(self._tokens.pop())

    def _index(self, change: Change) -> None:
        node, chain = change.element, None
        if isinstance(node, Edge) or change.attribute not in (None, "atom"):
            return
        if isinstance(node, Node) and node in self and change.type in ("Graph", "Vertex"):
            chain = self._graphs if change.type == "Graph" else self._by_atom[key_of(node.atom)]
        known = self._indexed.get(change.name)
        if known and known != (node, chain) and (known[0] == node or known[0] not in self):
            known[1].discard(known[0])
            del self._indexed[change.name]
        if chain is not None and isinstance(node, Node):
            chain.add(node)
            self._indexed[change.name] = node, chain


def current_world() -> World:
    """The world of the innermost `with World():`, or else one that is made on first use."""
    if _current.get(None) is None:
        _current.set(World())
    return _current.get()


def world_of(structure: Any, *types: str) -> World:
    world = structure._graph if isinstance(structure, Element) else None
    if not isinstance(world, World) or world.type_of(structure) not in types:
        words = {"Graph": "a graph", "Vertex": "a node", "Arc": "an arc"}
        raise GraphError(f"expected {' or '.join(map(words.__getitem__, types))} of GROPE, but got {structure!r}")
    return world


def key_of(atom: Any) -> Hashable:
    """Atoms that cannot be hashed share one entry of the index."""
    try:
        return hash(atom)
    except TypeError:
        return None
