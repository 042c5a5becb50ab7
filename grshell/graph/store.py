"""One graph's columns, with its own copy of the kernels."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, reduce
from operator import or_
from typing import TYPE_CHECKING, Any, cast

from grshell.arrays import extend
from grshell.errors import GraphError, LimitError, RunError
from grshell.graph import assigning, columns, kernel, noting, objects, pinning, retyping, rings, undo, walking
from grshell.graph.columns import (
    CURRENT_GRAPH,
    FLAG_LIMIT,
    GRAPHS,
    LOG_SIZE,
    LOGGING,
    OPEN,
    ROW_LIMIT,
    ROWS,
    SLOT_LIMIT,
    SLOTS,
)
from grshell.graph.journal import Journal
from grshell.graph.names import Names
from grshell.graph.queues import Queues
from grshell.graph.variables import Variables
from grshell.model import BOOLEAN, Attribute, ContainerType, ElementType, Instance, Model
from grshell.model.classes import CLASS
from grshell.subset import INTRINSICS, link

if TYPE_CHECKING:
    from grshell.graph.indices import Indices
    from grshell.graph.operations import Operations
    from grshell.graph.subgraphs import Subgraphs

MAX_SLOTS = 2**31 - 1
MAX_FLAGS = 1024

BY_SLOT = (
    "TYPE",
    "NEXT",
    "PREV",
    "SOURCE",
    "TARGET",
    "NEXT_OUT",
    "PREV_OUT",
    "NEXT_IN",
    "PREV_IN",
    "SERIAL",
    "GENERATION",
)
_STORAGE_BITS = {"int": columns.HAS_INTS, "float": columns.HAS_FLOATS, "object": columns.HAS_OBJECTS}

ANNOUNCED = (
    *BY_SLOT,
    "ROW",
    "INTS",
    "FLOATS",
    "LOG",
    "STATE",
    "COUNT",
    "FREE",
    "LIMBO",
    "ROW_SIZE",
    "STORAGES",
    "IS_A",
    *("QUEUES", "WATCHES", "WATCH_LISTS", "NOTES", "JOURNAL", "PINS"),
)
"""The columns that never move without a call of `Store.on_move`."""

CHANGING = (
    *BY_SLOT,
    *("ROW", "VISITED", "INTS", "FLOATS", "OBJECTS", "COUNT", "FREE", "LIMBO", "NAME_OWNER", "STATE"),
    *("VARIABLE_TAG", "VARIABLE_INT", "VARIABLE_FLOAT", "VARIABLE_OBJECT", "LOG", "LOGGED_OBJECTS", "SAVEPOINTS"),
    *("GRAPH_OF", "PARKED", "BURIED"),
)
"""All that a graph's state consists of, by name in `Store.kernel`."""


class SavedField:
    """The entry of the undo log for an object's attribute."""

    __slots__ = ("instance", "offset", "old", "store")

    def __init__(self, instance: Instance, offset: int, old: Any, store: Store) -> None:
        self.instance, self.offset, self.old, self.store = instance, offset, old, store

    def __call__(self, is_taken_back: bool) -> None:
        self.store.kernel["SAVED_CELLS"].pop((self.instance, self.offset), None)
        if is_taken_back:
            self.instance[self.offset] = self.old
            self.store.journal.note_value(self.instance)


class _Functions:
    """A namespace as an object. Sharing the dictionary itself would slow down the functions that have it as globals."""

    def __init__(self, namespace: dict[str, Any]) -> None:
        self._namespace = namespace

    def __getattr__(self, name: str) -> Any:
        self.__dict__[name] = self._namespace[name]
        return self.__dict__[name]


class Store:
    """The graph as slots and values in the engine's form (see `graph.kernel` and `model.types`). It checks little."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.on_move: Callable[[], None] = lambda: None
        """Called when a column by slot, of values, or one that `grow_column` serves, may lie somewhere else."""
        self.types: list[ElementType] = [model.node, *model.types.values()]
        """By id."""
        self.kernel: dict[str, Any] = _namespace(self.types)
        """The namespace in which kernels and generated code run."""
        self.kernel.update(
            store=self,
            grow_slots=self._grow_slots,
            grow_rows=self._grow_rows,
            grow_column=self._grow_column,
            copy_containers=self._copy_containers,
            refuse_abstract=self._refuse_abstract,
            end_callback=self._end_callback,
            save_field=self._save_field,
        )
        for module in (columns, noting, rings, kernel, assigning, retyping, undo, walking, objects, pinning):
            link(module, self.kernel)

        self.state = self.column("STATE")
        self.type = self.column("TYPE")
        self.source = self.column("SOURCE")
        self.target = self.column("TARGET")
        self.add_node: Callable[[int], int] = self.kernel["add_node"]
        self.add_edge: Callable[[int, int, int], int] = self.kernel["add_edge"]
        self.delete: Callable[[int], None] = self.kernel["delete"]
        self.retype: Callable[[int, int], int] = self.kernel["retype"]
        self.reference: Callable[[int], int] = self.kernel["reference"]
        self.live_slot: Callable[[int], int] = self.kernel["live_slot"]
        self.begin: Callable[[], int] = self.kernel["begin"]
        self.commit: Callable[[int], None] = self.kernel["commit"]
        self.rollback: Callable[[int], None] = self.kernel["rollback"]
        self.ops = cast("Operations", _Functions(self.kernel))
        self.queues = Queues(self)
        self.journal = Journal(self)
        self.names = Names(self)
        self.variables = Variables(self)

        self._row = self.column("ROW")
        self._values: dict[str, Any] = {storage: self.kernel[f"{storage.upper()}S"] for storage in _STORAGE_BITS}
        self._setters = {storage: self.kernel[f"set_{storage}"] for storage in _STORAGE_BITS}
        self._storages = {a.type.storage for type in self.types for a in type.own_attributes}
        self._containers = [
            [a.offset for a in type.attributes.values() if isinstance(a.type, ContainerType)] for type in self.types
        ]
        self._by_slot = [*BY_SLOT, *(["ROW"] if self._storages else [])]
        self._make_heads()

    def __reduce__(self) -> tuple[Any, ...]:
        from grshell.graph.images import pickled

        return Store, (self.model,), pickled(self)

    def __setstate__(self, state: tuple[Any, Any]) -> None:
        from grshell.graph.images import unpickle

        unpickle(self, *state)

    @cached_property
    def indices(self) -> Indices:
        from grshell.graph.indices import Indices

        return Indices(self)

    @cached_property
    def subgraphs(self) -> Subgraphs:
        from grshell.graph.subgraphs import Subgraphs

        return Subgraphs(self)

    def graph_of(self, slot: int) -> int:
        """The number of the subgraph that an element is in; the graph itself has 0."""
        return self.column("GRAPH_OF")[slot] if self.state[GRAPHS] else 0

    def repair(self) -> None:
        """Fit all that lies outside the columns to them, after they went back to a snapshot."""
        self.kernel["SAVED_CELLS"].clear()
        self.journal.stop()
        self.fit_columns(self.state[SLOT_LIMIT])
        self.names.repair()
        self.variables.repair()
        if "subgraphs" in vars(self):
            self.subgraphs.repair()

    def forget_indices(self) -> None:
        if "indices" in vars(self):
            self.indices.forget()

    def column(self, name: str) -> array[int]:
        column: array[int] = self.kernel[name]
        return column

    def add_column(self, name: str) -> None:
        """From now on, give a linked column an item for each slot."""
        if name not in self._by_slot:
            self._by_slot.append(name)
            self.fit_columns(self.state[SLOT_LIMIT])

    def type_of(self, slot: int) -> ElementType:
        return self.types[abs(self.type[slot])]

    def count(self, type: ElementType, only: bool = False) -> int:
        counts = self.column("COUNT")
        return counts[type.id] if only else sum(counts[subtype.id] for subtype in type.subtypes)

    def slots(self, type: ElementType, only: bool = False) -> Iterator[int]:
        """The elements of a type, subtype by subtype, as a search meets them: mostly the newest first."""
        return self._walk(type, only, self.column("NEXT"))

    def oldest_first(self, type: ElementType, only: bool = False) -> Iterator[int]:
        """Like `slots`, with each type's ring backwards: adding elements in this order gives the same rings."""
        return self._walk(type, only, self.column("PREV"))

    def outgoing(self, node: int, limit: int = -1) -> list[int]:
        return _ring(self.source[node], self.column("NEXT_OUT"), limit)

    def incoming(self, node: int, limit: int = -1) -> list[int]:
        return _ring(self.target[node], self.column("NEXT_IN"), limit)

    def degree(self, node: int) -> int:
        return self.column("OUT_DEGREE")[node] + self.column("IN_DEGREE")[node]

    def size(self) -> int:
        """The number of nodes and edges."""
        return sum(self.column("COUNT"))

    def byte_size(self) -> int:
        """About the memory of a snapshot that shares nothing. An object counts as 64 bytes."""
        parts = [self.kernel[name] for name in CHANGING]
        return sum(len(part) * (part.itemsize if isinstance(part, array) else 64) for part in parts)

    def reorder(self, node: int, outgoing: list[int], incoming: list[int]) -> None:
        """Put all of a node's edges in a given order. This is not logged."""
        for way, edges in (("OUT", outgoing), ("IN", incoming)):
            following, preceding = self.column(f"NEXT_{way}"), self.column(f"PREV_{way}")
            for before, edge in zip(edges[-1:] + edges, edges, strict=False):
                following[before], preceding[edge] = edge, before
            self.column(f"FIRST_{way}")[node] = edges[0] if edges else 0

    def attribute(self, slot: int, name: str) -> Attribute:
        return self.type_of(slot).attribute(name)

    def create(self, type: ElementType, ends: tuple[int, ...], name: str | None, values: dict[Attribute, Any]) -> int:
        """Make a node, or with `ends` an edge. If its name is taken, nothing is made."""
        if name is not None and self.names.find(name):
            raise GraphError(f"the name '{name}' is already in use")
        slot = self.add_edge(type.id, *ends) if ends else self.add_node(type.id)
        if name is None:
            self.names.note(slot)
        else:
            self.names.give(slot, name, is_new=True)
        for attribute, value in values.items():
            self._values[attribute.type.storage][self._row[slot] + attribute.offset] = value
        return slot

    def get(self, slot: int, attribute: Attribute) -> Any:
        """A container is the stored one itself: to change it, `set` a changed copy."""
        value = self._values[attribute.type.storage][self._row[slot] + attribute.offset]
        return value != 0 if attribute.type is BOOLEAN else value

    def get_all(self, slots: Iterable[int], attribute: Attribute) -> list[Any]:
        values, rows, offset = self._values[attribute.type.storage], self._row, attribute.offset
        found = [values[rows[slot] + offset] for slot in slots]
        return list(map(bool, found)) if attribute.type is BOOLEAN else found

    def set_all(self, slots: Iterable[int], attribute: Attribute, new: Iterable[Any]) -> None:
        """This is not logged."""
        values, rows, offset = self._values[attribute.type.storage], self._row, attribute.offset
        for slot, value in zip(slots, new, strict=True):
            values[rows[slot] + offset] = value
        if not self.state[CURRENT_GRAPH]:  # a subgraph is filled before anything waits for it
            self.queues.drop_all()
            self.journal.stop()

    def set(self, slot: int, attribute: Attribute, value: Any) -> None:
        self._setters[attribute.type.storage](slot, attribute.offset, value)

    def clear(self) -> None:
        for node in list(self.slots(self.model.node)):
            self.delete(node)

    def reserve_flags(self, count: int) -> None:
        """Make room for the visited flags below `count`."""
        old_count, visited = self.state[FLAG_LIMIT], self.column("VISITED")
        if count > MAX_FLAGS:
            raise LimitError(f"there are at most {MAX_FLAGS} visited flags")
        if count > old_count:
            count = max(count, 2 * old_count)
            wider = array("i", [0]) * (count * self.state[SLOT_LIMIT])
            for flag in range(old_count):
                wider[flag::count] = visited[flag::old_count]
            extend(visited, len(wider))
            visited[:] = wider
            self.state[FLAG_LIMIT] = count

    def fit_columns(self, limit: int) -> None:
        try:
            for name in self._by_slot:
                extend(self.kernel[name], limit)
            extend(self.column("VISITED"), limit * self.state[FLAG_LIMIT])
        finally:
            self.on_move()
        self.state[SLOT_LIMIT] = limit

    def _grow_column(self, column: array[Any] | list[Any], needed: int) -> None:
        self.lengthen(column, max(_next_size(needed), 256))

    def lengthen(self, column: array[Any] | list[Any], size: int) -> None:
        if isinstance(column, list):
            column.extend([None] * (size - len(column)))
        else:
            try:
                extend(column, size)
            finally:
                self.on_move()

    def _walk(self, type: ElementType, only: bool, links: array[int]) -> Iterator[int]:
        for subtype in [type] if only else type.subtypes:
            slot = links[subtype.id]
            while slot != subtype.id:
                yield slot
                slot = links[slot]

    def _make_heads(self) -> None:
        self.state[SLOTS] = len(self.types)
        self.fit_columns(len(self.types) + 64)
        for type in self.types[1:]:
            self.column("NEXT")[type.id] = self.column("PREV")[type.id] = type.id
            if type.row_size:
                self.ops.add_row(type.id, type.row_size)
                for name, attribute in type.attributes.items():
                    self.set(type.id, attribute, type.defaults[name])

    def _grow_slots(self) -> None:
        limit = self.state[SLOT_LIMIT]
        if limit == MAX_SLOTS:
            raise LimitError(f"a graph holds at most {MAX_SLOTS:,} elements")
        self.fit_columns(min(_next_size(limit), MAX_SLOTS))

    def _grow_rows(self, size: int) -> None:
        limit = _next_size(self.state[ROWS] + size)
        if limit >= 2**32:
            raise LimitError("the graph has too many attribute values")
        for storage in self._storages:
            self.lengthen(self._values[storage], limit)
        self.state[ROW_LIMIT] = limit

    def _copy_containers(self, slot: int) -> None:
        objects, row = self._values["object"], self._row[slot]
        for offset in self._containers[self.type[slot]]:
            objects[row + offset] = objects[row + offset].copy()

    def _end_callback(self, is_taken_back: bool) -> None:
        self.kernel["LOGGED_OBJECTS"].pop()(is_taken_back)

    def _save_field(self, instance: Instance, offset: int, is_changed_in_place: bool) -> None:
        """A container is saved once for each savepoint."""
        saved, cell, old = self.kernel["SAVED_CELLS"], (instance, offset), instance[offset]
        if instance[CLASS].kind != "object":
            return
        self.journal.note_value(instance)
        if not self.state[LOGGING]:
            return
        if is_changed_in_place:
            if saved.get(cell, -1) >= self.column("SAVEPOINTS")[3 * self.state[OPEN] - 3]:
                return
            saved[cell], old = self.state[LOG_SIZE], old.copy()
        self.ops.log_callback(SavedField(instance, offset, old, self))

    def _refuse_abstract(self, type: int) -> None:
        raise RunError(f"type '{self.types[type]}' is abstract")


def _next_size(size: int) -> int:
    """Small columns double; large ones grow by a step that stays in the processor's cache until it is used."""
    return size + max(min(size, 16384), size // 64)


def _ring(first: int, links: array[int], limit: int) -> list[int]:
    edges: list[int] = []
    edge = first
    while edge and len(edges) != limit:
        edges.append(edge)
        edge = links[edge]
        if edge == first:
            break
    return edges


def _namespace(types: list[ElementType]) -> dict[str, Any]:
    sizes = [type.row_size for type in types]
    is_a = array("b", bytes(len(types) ** 2))
    fields = array("i", [0] * (len(types) + 1))
    for number, type in enumerate(types):
        for ancestor in type.ancestors:
            is_a[type.id * len(types) + ancestor.id] = 1
        fields[number] = len(fields)
        for attribute in type.attributes.values():
            fields.extend((attribute.owner.id, _STORAGE_BITS[attribute.type.storage], attribute.offset))
    fields[len(types)] = len(fields)
    return dict(
        INTRINSICS,
        COUNT=array("q", [0] * len(types)),
        FREE=array("i", [0] * (max(sizes) + 1)),
        LIMBO=array("i", [0] * (max(sizes) + 1)),
        ROW_SIZE=array("i", sizes),
        STORAGES=array("b", map(_storage_bits, types)),
        IS_NODE=array("b", [type.is_node for type in types]),
        IS_ABSTRACT=array("b", [type.abstract for type in types]),
        IS_A=is_a,
        FIELDS=fields,
        WATCH_LISTS=array("i", [0] * (len(types) * noting.EVENTS)),
        TYPE_LIMIT=len(types),
        HAS_ROWS=reduce(or_, map(_storage_bits, types)),
    )


def _storage_bits(type: ElementType) -> int:
    bits = 0
    for attribute in type.attributes.values():
        bits |= _STORAGE_BITS[attribute.type.storage]
        bits |= columns.HAS_CONTAINERS if isinstance(attribute.type, ContainerType) else 0
    return bits
