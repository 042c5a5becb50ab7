"""Graphs as values: making, copying, inserting and comparing them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from grshell.errors import RunError
from grshell.graph.kernels.columns import UNIQUE_ID
from grshell.model import Boxed, ElementType, Instance
from grshell.runtime.kernels import queries

if TYPE_CHECKING:
    from grshell.graph.equality.isomorphism import Shape
    from grshell.graph.store import Store
    from grshell.graph.subgraphs import Subgraph


class Graphs:
    """Generated code calls the public methods by their bare names, and passes nodes and edges as references."""

    def __init__(self, store: Store, deepen: Callable[[int, dict[Instance, Instance]], int]) -> None:
        self._store, self._deepen = store, deepen
        self._shapes: WeakKeyDictionary[Subgraph, tuple[object, Shape]] = WeakKeyDictionary()
        self.pace: Callable[[], None] = lambda: None
        """A long comparison calls this now and then, so that the engine can react to Ctrl-C."""
        self._counterparts: dict[int, int] = {}

    def forget_shapes(self) -> None:
        self._shapes.clear()
        vars(self).pop("_has_references", None)

    def graph_name(self, graph: Subgraph | None) -> str:
        return _non_null(graph).name

    def rename_graph(self, graph: Subgraph | None, name: str) -> None:
        _non_null(graph).name = name

    def graph_number(self, graph: Subgraph | None) -> int:
        return _non_null(graph).number

    def subgraph_of(self, elements: dict[int, None], are_nodes: bool) -> Subgraph:
        subgraphs = self._store.subgraphs
        made = subgraphs.new(f"{'induced' if are_nodes else 'defined'}_from_{subgraphs.current.name}")
        self._copy(self._part(elements, are_nodes), made, named=True)
        return made

    def insert_part(self, elements: dict[int, None], anchor: int, are_nodes: bool) -> int:
        return _image(anchor, self._copy(self._part([*elements, anchor], are_nodes), self._store.subgraphs.current))

    def copy_graph(self, graph: Subgraph | None) -> Subgraph:
        made = self._store.subgraphs.new(_non_null(graph).name)
        self._copy(self._all(graph), made, named=True, deeply=True, keeps_ids=True)
        return made

    def insert_copy(self, graph: Subgraph | None, anchor: int) -> int:
        return _image(anchor, self._copy(self._all(graph), self._store.subgraphs.current))

    def copy_for_mapping(self) -> Subgraph:
        current = self._store.subgraphs.current
        made = self._store.subgraphs.new(current.name)
        self._counterparts = self._copy(self._all(current), made, named=True, keeps_ids=True)
        return made

    def counterpart(self, boxed: Boxed | None) -> Boxed | None:
        """An element's copy in the graph that `copy_for_mapping` made last. Any other value is returned as it is."""
        if boxed and isinstance(boxed.type, ElementType):
            return Boxed(boxed.type, self._counterparts.get(boxed.value, boxed.value))
        return boxed

    def same_graphs(self, one: Subgraph | None, other: Subgraph | None, attributes: bool) -> bool:
        if one is None or other is None or one is other:
            return one is other
        if self._local_shape(one, attributes) != self._local_shape(other, attributes):
            return False
        return not (attributes and self._has_references) or self._whole_shape(one) == self._whole_shape(other)

    def equivalent_graph(self, graph: Subgraph | None, others: Any, attributes: bool, adds: bool) -> Subgraph | None:
        wanted = hash(self._local_shape(_non_null(graph), attributes))
        for other in others:
            if (
                other
                and hash(self._local_shape(other, attributes)) == wanted
                and self.same_graphs(graph, other, attributes)
            ):
                return other  # type: ignore[no-any-return]
        if adds:
            others.append(graph)
        return None

    def canonical_text(self, graph: Subgraph | None) -> str:
        from grshell.graph.equality.comparing import text_of_graph

        with self._store.subgraphs.inside(_non_null(graph), logged=False):
            return text_of_graph(self._store, self.pace)

    @cached_property
    def _has_references(self) -> bool:
        from grshell.graph.equality.labelled import may_refer

        return any(may_refer(a.type) for type in self._store.types for a in type.own_attributes)

    def _local_shape(self, graph: Subgraph, attributes: bool) -> Shape:
        """A graph's shape without attributes that hold references. It can thus be cached until that graph changes."""
        known = self._shapes.get(graph)
        if known is None or known[0] != (graph.changes, attributes):
            from grshell.graph.equality.isomorphism import Shape
            from grshell.graph.equality.labelled import labelled

            with self._store.subgraphs.inside(graph, logged=False):
                known = self._shapes[graph] = (
                    (graph.changes, attributes),
                    Shape(labelled(self._store, attributes, None)),
                )
        return known[1]

    def _whole_shape(self, graph: Subgraph) -> Shape:
        from grshell.graph.equality.comparing import shape_of

        with self._store.subgraphs.inside(graph, logged=False):
            return shape_of(self._store, True, self.pace)

    def _all(self, graph: Subgraph | None) -> list[int]:
        store = self._store
        with store.subgraphs.inside(_non_null(graph), logged=False):
            return [*store.oldest_first(store.model.node), *store.oldest_first(store.model.any_edge)]

    def _part(self, elements: Iterable[int], are_nodes: bool) -> list[int]:
        """The slots of some nodes and all edges between them, or of some edges and their ends; nodes first."""
        store = self._store
        slots = dict.fromkeys(filter(None, map(store.live_slot, elements)))
        if are_nodes:
            return [*slots, *(edge for node in slots for edge in store.outgoing(node) if store.target[edge] in slots)]
        return [*dict.fromkeys(end[edge] for edge in slots for end in (store.source, store.target)), *slots]

    def _copy(
        self, slots: list[int], into: Subgraph, named: bool = False, deeply: bool = False, keeps_ids: bool = False
    ) -> dict[int, int]:
        """Copy elements, nodes before edges, into a graph. The result maps each original's reference to its copy's."""
        store, copies = self._store, {0: 0}
        add_copy, is_node = store.kernel[queries.add_copy], [bool(type and type.is_node) for type in store.types]
        names = store.names.of_all(slots) if named else []
        with store.subgraphs.inside(into, logged=into is store.subgraphs.current):
            for slot in slots:
                ends = (0, 0) if is_node[store.type_of(slot).id] else (store.source[slot], store.target[slot])
                copies[slot] = store.live_slot(add_copy(slot, copies[ends[0]], copies[ends[1]]))
            if named:
                store.names.give_all([copies[slot] for slot in slots], names)
            if keeps_ids and store.model.has_unique_ids:
                ids = store.kernel[UNIQUE_ID]
                for slot in slots:
                    ids[copies[slot]] = ids[slot]
                store.subgraphs.forget_ids(into.number)
            objects: dict[Any, Any] = {}
            for slot in slots if deeply and (store.model.classes or store.model.externals) else ():
                self._deepen(store.reference(copies[slot]), objects)
        return {store.reference(slot): store.reference(copies[slot]) for slot in slots}


def _non_null(graph: Subgraph | None) -> Subgraph:
    if graph is None:
        raise RunError("the graph is null")
    return graph


def _image(anchor: int, copies: dict[int, int]) -> int:
    if anchor not in copies:
        raise RunError("the second argument is not among the elements that are inserted")
    return copies[anchor]
