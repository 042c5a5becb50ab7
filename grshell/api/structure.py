"""Reading and changing a graph element by element."""

from __future__ import annotations

from collections.abc import Callable, Iterator, MutableMapping
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Any

from grshell.api.elements import (
    Edge,
    Element,
    Node,
    Object,
    Subgraph,
    exported,
    exported_box,
    handle,
    handles,
    imported,
    live_slot,
    slot_in,
)
from grshell.api.lock import GraphLock
from grshell.errors import GraphError, Interrupted, did_you_mean
from grshell.graph.kernels import instances, retyping
from grshell.graph.kernels.columns import OPEN
from grshell.graph.store import Store
from grshell.model import ANY, GRAPH, Boxed, ClassType, ElementType, Type
from grshell.tuples import NamedTuple

if TYPE_CHECKING:
    from grshell.storage.persistence import Persistence


class Change(NamedTuple):
    """What a subscriber is told. `element` is None if it is gone by then; `attribute` and `old` are for "assigned"."""

    kind: str
    name: str
    type: str
    element: Element | None
    attribute: str | None = None
    old: Any = None


class Variables(MutableMapping[str, Any]):
    def __init__(self, graph: Structure) -> None:
        self._graph = graph

    def __getitem__(self, name: str) -> Any:
        if value := self._graph._store.variables.get(name):
            return exported_box(self._graph, value)
        raise KeyError(name)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self._graph._store.variables.get(name) is not None

    def __setitem__(self, name: str, value: Any) -> None:
        type = self._graph._variable_type(name) if value is not None else ANY
        inner = imported(self._graph, value, type)
        with self._graph._lock:
            self._graph._store.variables.set(name, inner if type.is_boxed else Boxed(type, inner))

    def __delitem__(self, name: str) -> None:
        self[name]
        self[name] = None

    def __iter__(self) -> Iterator[str]:
        return iter(dict(self._graph._store.variables.items()))

    def __bool__(self) -> bool:
        return next(self._graph._store.variables.names(), None) is not None

    def __len__(self) -> int:
        return len(self._graph._store.variables.items())


class Structure:
    """The part of `Graph` that needs no rules."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._subscribers: list[Callable[[Change], object]] = []
        self._before_change: list[Callable[[], None]] = []
        self._is_changing = False
        self._change_count = 0
        self._persistence: Persistence | None = None
        self._is_in_call = False
        self._lock = GraphLock()

    def __contains__(self, element: object) -> bool:
        """Whether a handle or a name stands for an element of this graph."""
        if isinstance(element, Element) and element._graph is self:
            return live_slot(element) != 0
        return isinstance(element, str) and self._store.names.find(element) != 0

    def __getitem__(self, name: str) -> Any:
        """The node or edge of a persistent name."""
        if name not in self:
            raise _NoElement(f"there is no element named '{name}'")
        return handle(self, self._store.names.find(name))

    def __iter__(self) -> Iterator[Node]:
        return iter(self.nodes())

    @property
    def variables(self) -> MutableMapping[str, Any]:
        """The graph's variables, which sequences call `::name`."""
        return Variables(self)

    def new_object(self, type: str, /, **attributes: Any) -> Object:
        """An object of a `class` or `transient class`, for an attribute, a variable or an argument."""
        found = self._store.model.find(type)
        if not isinstance(found, ClassType) or found.abstract:
            raise GraphError(
                f"'{type}' is no class that objects can be made of{did_you_mean(type, self._store.model.classes)}"
            )
        with self._lock:
            made = Object(self, self._store.kernel[instances.new_instance](found), found)
        for name, value in attributes.items():
            made[name] = value
        return made

    @contextmanager
    def inside(self, subgraph: Subgraph | None = None) -> Iterator[Subgraph]:
        """Within the block, this graph's methods and rules work on a subgraph; without one, on a new and empty one."""
        self._lock.check()
        subgraphs = self._store.subgraphs
        value = imported(self, subgraph, GRAPH) or subgraphs.new("subgraph")
        self._finish_searches()
        with subgraphs.inside(value):
            try:
                yield Subgraph(self, value, GRAPH)
            finally:
                self._finish_searches()

    def nodes(self, type: str = "Node", *, only: bool = False) -> list[Node]:
        """`only` leaves out the subtypes."""
        return self._elements(self._store.model.element_type(type, True), only)

    def edges(self, type: str = "AEdge", *, only: bool = False) -> list[Edge]:
        return self._elements(self._store.model.element_type(type, False), only)

    def number_of_nodes(self, type: str = "Node", *, only: bool = False) -> int:
        return self._store.count(self._store.model.element_type(type, True), only)

    def number_of_edges(self, type: str = "AEdge", *, only: bool = False) -> int:
        return self._store.count(self._store.model.element_type(type, False), only)

    def out_edges(self, node: Node, type: str = "AEdge") -> list[Edge]:
        return self._edges(self._store.outgoing(slot_in(self, node, Node)), type)

    def in_edges(self, node: Node, type: str = "AEdge") -> list[Edge]:
        return self._edges(self._store.incoming(slot_in(self, node, Node)), type)

    def successors(self, node: Node, type: str = "AEdge") -> list[Node]:
        store = self._store
        return handles(
            self, store.neighbours(slot_in(self, node, Node), True, store.model.element_type(type, False)), Node
        )

    def predecessors(self, node: Node, type: str = "AEdge") -> list[Node]:
        store = self._store
        return handles(
            self, store.neighbours(slot_in(self, node, Node), False, store.model.element_type(type, False)), Node
        )

    def name_of(self, element: Element) -> str:
        return self._store.names.of(slot_in(self, element))

    def type_of(self, element: Element) -> str:
        return self._store.type_of(slot_in(self, element)).name

    def ends(self, edge: Edge) -> tuple[Node, Node]:
        slot = slot_in(self, edge, Edge)
        return handle(self, self._store.source[slot]), handle(self, self._store.target[slot])

    def attributes(self, element: Element) -> dict[str, Any]:
        return {name: element[name] for name in self._store.type_of(slot_in(self, element)).attributes}

    def add_node(self, type: str = "Node", name: str | None = None, /, **attributes: Any) -> Node:
        node: Node = self._add(self._store.model.concrete_type(type, True), (), name, attributes)
        return node

    def add_edge(
        self, source: Node, target: Node, type: str = "Edge", name: str | None = None, /, **attributes: Any
    ) -> Edge:
        ends = slot_in(self, source, Node), slot_in(self, target, Node)
        edge: Edge = self._add(self._store.model.concrete_type(type, False), ends, name, attributes)
        return edge

    def remove(self, element: Element) -> None:
        """A node takes its edges with it."""
        slot = slot_in(self, element)
        with self._changing():
            self._store.delete(slot)

    def retype(self, element: Element, type: str) -> Any:
        """Give the element that takes the old one's place, name and common attributes."""
        slot = slot_in(self, element)
        with self._changing():
            return handle(
                self, self._store.retype(slot, self._store.model.concrete_type(type, isinstance(element, Node)).id)
            )

    def redirect(self, edge: Edge, *, source: Node | None = None, target: Node | None = None) -> None:
        slot = slot_in(self, edge, Edge)
        new_source, new_target = (0 if node is None else slot_in(self, node, Node) for node in (source, target))
        with self._changing():
            if new_source:
                self._store.kernel[retyping.redirect_source](slot, new_source)
            if new_target:
                self._store.kernel[retyping.redirect_target](slot, new_target)

    def clear(self) -> None:
        with self._changing():
            self._store.clear()

    @contextmanager
    def transaction(self) -> Iterator[Callable[[], None]]:
        """An exception takes back the block's changes to the graph, and so does calling what `with` gives."""
        store = self._store
        self._lock.check()
        with self._changing(holds_lock=False):  # The block may hand the graph to another thread.
            savepoint = store.begin()

            def roll_back() -> None:
                if store.state[OPEN] <= savepoint:
                    raise GraphError("this transaction has ended")
                with self._changing():
                    store.rollback(savepoint)
                    store.begin()

            try:
                yield roll_back
            except BaseException:
                with self._changing():
                    store.rollback(savepoint)
                raise
            store.commit(savepoint)

    def subscribe(self, subscriber: Callable[[Change], object]) -> Callable[[], None]:
        """Have a function told of each change once its call or transaction has ended. The result unsubscribes."""
        self._subscribers.append(subscriber)
        return lambda: self._subscribers.remove(subscriber)

    def validate(self, *, strict: bool = False) -> list[str]:
        """The connection assertions that do not hold, in words."""
        from grshell.graph.validation import violations

        return violations(self._store, strict)

    def is_isomorphic(self, other: Structure, *, attributes: bool = True) -> bool:
        from grshell.graph.equality.comparing import shape_of

        return shape_of(self._store, attributes) == shape_of(other._store, attributes)

    def _variable_type(self, name: str) -> Type:
        return ANY

    @contextmanager
    def _changing(self, holds_lock: bool = True) -> Iterator[None]:
        with self._lock if holds_lock else nullcontext():
            yield from self._committing()

    def _committing(self) -> Iterator[None]:
        """The outermost change is one transaction of the database. After Ctrl-C, the next transaction stores it."""
        self._change_count += 1
        if self._is_in_call:
            yield from self._notifying()
            return
        self._is_in_call = is_stored = True
        was_behind = bool(self._persistence and self._persistence.is_behind)
        try:
            yield from self._notifying()
        except (Interrupted, KeyboardInterrupt, SystemExit):
            is_stored = False
            raise
        finally:
            self._is_in_call = False
            if self._store.verifies:
                self._store.verify()
            if is_stored and self._persistence:
                self._persistence.commit(retries=was_behind)

    def _notifying(self) -> Iterator[None]:
        self._finish_searches()
        if self._is_changing or not self._subscribers:
            yield
            return
        self._is_changing, savepoint = True, self._store.begin()
        try:
            yield
        finally:
            changes = self._changes_since(savepoint)
            self._store.commit(savepoint)
            self._is_changing = False
            for change in changes:
                for subscriber in list(self._subscribers):
                    subscriber(change)

    def _finish_searches(self) -> None:
        while self._before_change:
            self._before_change.pop()()

    def _changes_since(self, savepoint: int) -> list[Change]:
        from grshell.graph.changes import changes_since

        store, changes = self._store, []
        for kind, slot, old, attribute, _ in changes_since(store, savepoint):
            details = (attribute.name, exported(self, old, attribute.type)) if attribute else ()
            element = handle(self, slot) if store.type[slot] > 0 else None
            word = "redirected" if kind in ("source", "target") else kind
            changes.append(Change(word, store.names.of(slot), store.type_of(slot).name, element, *details))
        return changes

    def _elements(self, type: ElementType, only: bool) -> list[Any]:
        self._lock.check()
        return handles(self, self._store.oldest_first(type, only), Node if type.is_node else Edge)

    def _edges(self, slots: list[int], type: str) -> list[Edge]:
        store, wanted = self._store, self._store.model.element_type(type, False)
        fitting = slots if wanted is store.model.any_edge else [s for s in slots if store.type_of(s).is_a(wanted)]
        return handles(self, fitting, Edge)

    def _add(self, type: ElementType, ends: tuple[int, ...], name: str | None, given: dict[str, Any]) -> Any:
        store = self._store
        if not (self._subscribers or self._persistence or self._before_change or store.verifies):
            plain = store.plain_cells[type.id]
            for key, value in given.items():
                cell = plain.get(key)
                if cell is None or value.__class__ is not cell[2] or (cell[3] and not -cell[3] <= value < cell[3]):
                    break
            else:  # Nothing is to be converted and nobody is to be told, which leaves a third of the work.
                with self._lock:
                    self._change_count += 1
                    slot = store.create(type, ends, name)
                    for key, value in given.items():
                        cell = plain[key]
                        cell[0][store.row[slot] + cell[1]] = value
                return handle(self, slot)
        attributes = map(type.attribute, given)
        values = {attribute: imported(self, given[attribute.name], attribute.type) for attribute in attributes}
        with self._changing():
            return handle(self, store.create(type, ends, name, values))


class _NoElement(GraphError, KeyError):
    pass
