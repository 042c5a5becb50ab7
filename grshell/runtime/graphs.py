"""Graphs as values: making, copying, inserting and comparing them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from grshell.errors import RunError
from grshell.model import Boxed, ElementType, Instance, Type
from grshell.runtime.kernels import queries
from grshell.runtime.value_names import is_linked

if TYPE_CHECKING:
    from grshell.graph.equality.isomorphism import Shape
    from grshell.graph.store import Store
    from grshell.graph.subgraphs import Subgraph


class _Deep:
    """An object or a graph in an attribute, equal to another if it is so by `~~`."""

    def __init__(self, value: Any, type: Type, store: Any) -> None:
        self.value, self._type, self._store = value, type, store

    def __hash__(self) -> int:
        return int(not self.value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Deep) and bool(self._store(self.value, other.value, self._type))


class Graphs:
    """Its public methods are called by generated code. Nodes and edges are references."""

    def __init__(self, store: Store, deeply_equal: Any, deepen: Callable[[int, dict[Instance, Instance]], int]) -> None:
        self._store, self._deeply_equal, self._deepen = store, deeply_equal, deepen
        self._shapes: WeakKeyDictionary[Subgraph, tuple[object, Shape]] = WeakKeyDictionary()
        self._compared: set[tuple[Subgraph, Subgraph]] = set()
        self._counterparts: dict[int, int] = {}

    def graph_name(self, graph: Subgraph | None) -> str:
        return _present(graph).name

    def rename_graph(self, graph: Subgraph | None, name: str) -> None:
        _present(graph).name = name

    def graph_number(self, graph: Subgraph | None) -> int:
        return _present(graph).number

    def subgraph_of(self, elements: dict[int, None], are_nodes: bool) -> Subgraph:
        subgraphs = self._store.subgraphs
        made = subgraphs.new(f"{'induced' if are_nodes else 'defined'}_from_{subgraphs.current.name}")
        self._copy(self._part(elements, are_nodes), made, named=True)
        return made

    def insert_part(self, elements: dict[int, None], anchor: int, are_nodes: bool) -> int:
        return _image(anchor, self._copy(self._part([*elements, anchor], are_nodes), self._store.subgraphs.current))

    def copy_graph(self, graph: Subgraph | None) -> Subgraph:
        made = self._store.subgraphs.new(_present(graph).name)
        self._copy(self._all(graph), made, named=True, deeply=True)
        return made

    def insert_copy(self, graph: Subgraph | None, anchor: int) -> int:
        return _image(anchor, self._copy(self._all(graph), self._store.subgraphs.current))

    def copy_for_mapping(self) -> Subgraph:
        current = self._store.subgraphs.current
        made = self._store.subgraphs.new(current.name)
        self._counterparts = self._copy(self._all(current), made, named=True)
        return made

    def counterpart(self, boxed: Boxed | None) -> Boxed | None:
        """What an element is in the graph that `copy_for_mapping` made last."""
        if boxed and isinstance(boxed.type, ElementType):
            return Boxed(boxed.type, self._counterparts.get(boxed.value, boxed.value))
        return boxed

    def same_graphs(self, one: Subgraph | None, other: Subgraph | None, attributes: bool) -> bool:
        """Graphs that hold each other are met again while they are compared, and then count as equal."""
        if one is None or other is None or one is other or (one, other) in self._compared:
            return one is other or (one is not None and other is not None)
        self._compared.add((one, other))
        try:
            return self._shape(one, attributes) == self._shape(other, attributes)
        finally:
            self._compared.remove((one, other))

    def equivalent_graph(self, graph: Subgraph | None, others: Any, attributes: bool, adds: bool) -> Subgraph | None:
        wanted = hash(self._shape(_present(graph), attributes))
        for other in others:
            if other and hash(self._shape(other, attributes)) == wanted and self.same_graphs(graph, other, attributes):
                return other  # type: ignore[no-any-return]
        if adds:
            others.append(graph)
        return None

    def canonical_text(self, graph: Subgraph | None) -> str:
        from grshell.runtime.canonical import canonical_text

        with self._store.subgraphs.inside(_present(graph)):
            return canonical_text(self._store)

    def _shape(self, graph: Subgraph, attributes: bool) -> Shape:
        known = self._shapes.get(graph)
        if known is None or known[0] != (graph.changes, attributes):
            from grshell.graph.equality.isomorphism import Shape

            with self._store.subgraphs.inside(graph, logged=False):
                known = self._shapes[graph] = (graph.changes, attributes), Shape(self._store, attributes, self._frozen)
        return known[1]

    def _frozen(self, value: Any, type: Type) -> Hashable | None:
        return _Deep(value, type, self._deeply_equal) if is_linked(type) else None

    def _all(self, graph: Subgraph | None) -> list[int]:
        store = self._store
        with store.subgraphs.inside(_present(graph), logged=False):
            return [*store.oldest_first(store.model.node), *store.oldest_first(store.model.any_edge)]

    def _part(self, elements: Iterable[int], are_nodes: bool) -> list[int]:
        """The slots of some nodes and all edges between them, or of some edges and their ends; nodes first."""
        store = self._store
        slots = dict.fromkeys(filter(None, map(store.live_slot, elements)))
        if are_nodes:
            return [*slots, *(edge for node in slots for edge in store.outgoing(node) if store.target[edge] in slots)]
        return [*dict.fromkeys(end[edge] for edge in slots for end in (store.source, store.target)), *slots]

    def _copy(self, slots: list[int], into: Subgraph, named: bool = False, deeply: bool = False) -> dict[int, int]:
        """The result leads from each original to its copy."""
        store, copies = self._store, {0: 0}
        add_copy, is_node = store.kernel[queries.add_copy], [bool(type and type.is_node) for type in store.types]
        names = store.names.of_all(slots) if named else []
        with store.subgraphs.inside(into, logged=into is store.subgraphs.current):
            for slot in slots:
                ends = (0, 0) if is_node[store.type_of(slot).id] else (store.source[slot], store.target[slot])
                copies[slot] = store.live_slot(add_copy(slot, copies[ends[0]], copies[ends[1]]))
            if named:
                store.names.give_all([copies[slot] for slot in slots], names)
            objects: dict[Any, Any] = {}
            for slot in slots if deeply and (store.model.classes or store.model.externals) else ():
                self._deepen(store.reference(copies[slot]), objects)
        return {store.reference(slot): store.reference(copies[slot]) for slot in slots}


def _present(graph: Subgraph | None) -> Subgraph:
    if graph is None:
        raise RunError("the graph is null")
    return graph


def _image(anchor: int, copies: dict[int, int]) -> int:
    if anchor not in copies:
        raise RunError("the second argument is not among the elements that are inserted")
    return copies[anchor]
