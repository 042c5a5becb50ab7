"""One graph: its slots, together with names, variables, subgraphs and all that listens to its changes."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

from grshell.errors import GraphError
from grshell.graph.journal import Journal
from grshell.graph.kernels import columns, instances, undo
from grshell.graph.kernels.columns import (
    CURRENT_GRAPH,
    LOG_SIZE,
    LOGGED_OBJECTS,
    LOGGING,
    OPEN,
    SAVED_CELLS,
    SLOT_LIMIT,
)
from grshell.graph.names import Names
from grshell.graph.queues import Queues
from grshell.graph.slots import BY_SLOT, Slots
from grshell.graph.variables import Variables
from grshell.model import Attribute, ElementType, Instance, Model, Type
from grshell.model.classes import CLASS
from grshell.model.others import Unparsed

if TYPE_CHECKING:
    from grshell.graph.indices import Indices
    from grshell.graph.subgraphs import Subgraphs

CHANGING: tuple[array[Any] | list[Any], ...] = (
    *BY_SLOT,
    *(columns.ROW, columns.VISITED, columns.INTS, columns.FLOATS, columns.OBJECTS, columns.COUNT, columns.FREE),
    *(columns.LIMBO, columns.NAME_OWNER, columns.STATE, columns.VARIABLE_TAG, columns.VARIABLE_INT),
    *(columns.VARIABLE_FLOAT, columns.VARIABLE_OBJECT, columns.LOG, columns.LOGGED_OBJECTS, columns.SAVEPOINTS),
    *(columns.GRAPH_OF, columns.PARKED, columns.BURIED),
)


class SavedField:
    """The entry of the undo log for an object's attribute."""

    __slots__ = ("instance", "offset", "old", "store")

    def __init__(self, instance: Instance, offset: int, old: Any, store: Store) -> None:
        self.instance, self.offset, self.old, self.store = instance, offset, old, store

    def __call__(self, is_taken_back: bool) -> None:
        self.store.kernel[SAVED_CELLS].pop((self.instance, self.offset), None)
        if is_taken_back:
            self.instance[self.offset] = self.old
            self.store.journal.note_value(self.instance)


class Store(Slots):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.kernel[columns.end_callback] = self._end_callback
        self.kernel[instances.save_field] = self._save_field
        self.queues = Queues(self)
        self.journal = Journal(self)
        self.names = Names(self, self.journal)
        self.variables = Variables(self)
        self.value_names: object = None
        """Belongs to `runtime.value_names`, which names this graph's objects and subgraphs."""
        self.parse_external: Callable[[str, Type], Any] = lambda text, type: Unparsed(text)
        self.serialize_external: Callable[[Any], str | None] = lambda value: None
        """Gives the text for a value of an external class, or None if it has none."""

    @cached_property
    def indices(self) -> Indices:
        from grshell.graph.indices import Indices

        return Indices(self, self.queues)

    @cached_property
    def subgraphs(self) -> Subgraphs:
        from grshell.graph.subgraphs import Subgraphs

        return Subgraphs(self, self.names, self.journal, self.queues)

    @property
    def has_subgraphs(self) -> bool:
        return "subgraphs" in vars(self)

    def repair(self) -> None:
        """Fit all that lies outside the columns to them, after they went back to a snapshot."""
        self.kernel[columns.SAVED_CELLS].clear()
        self.journal.stop()
        self.fit_columns(self.state[SLOT_LIMIT])
        self.names.repair()
        self.variables.repair()
        if self.has_subgraphs:
            self.subgraphs.repair()

    def forget_indices(self) -> None:
        if "indices" in vars(self):
            self.indices.forget()

    def byte_size(self) -> int:
        """About the memory of a snapshot that shares nothing. An object counts as 64 bytes."""
        parts = [self.kernel[column] for column in CHANGING]
        return sum(len(part) * (part.itemsize if isinstance(part, array) else 64) for part in parts)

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
            self.cells[attribute.type.storage][self._row[slot] + attribute.offset] = value
        return slot

    def set_all(self, slots: Iterable[int], attribute: Attribute, new: Iterable[Any]) -> None:
        """Assign an attribute of elements that are being loaded. A rollback does not take this back."""
        values, rows, offset = self.cells[attribute.type.storage], self._row, attribute.offset
        for slot, value in zip(slots, new, strict=True):
            values[rows[slot] + offset] = value
        if not self.state[CURRENT_GRAPH]:  # a subgraph is filled before anything waits for it
            self.queues.drop_all()
            self.journal.stop()

    def reorder(self, node: int, outgoing: list[int], incoming: list[int]) -> None:
        """Put all the edges of a node that is being loaded in a given order. A rollback does not take this back."""
        for edges, ring in (
            (outgoing, (columns.FIRST_OUT, columns.NEXT_OUT, columns.PREV_OUT)),
            (incoming, (columns.FIRST_IN, columns.NEXT_IN, columns.PREV_IN)),
        ):
            first, following, preceding = (self.kernel[column] for column in ring)
            for before, edge in zip(edges[-1:] + edges, edges, strict=False):
                following[before], preceding[edge] = edge, before
            first[node] = edges[0] if edges else 0

    def _end_callback(self, is_taken_back: bool) -> None:
        self.kernel[LOGGED_OBJECTS].pop()(is_taken_back)

    def _save_field(self, instance: Instance, offset: int, is_changed_in_place: bool) -> None:
        """A container is saved once for each savepoint."""
        saved, cell, old = self.kernel[SAVED_CELLS], (instance, offset), instance[offset]
        if instance[CLASS].kind != "object":
            return
        self.journal.note_value(instance)
        if not self.state[LOGGING]:
            return
        if is_changed_in_place:
            if saved.get(cell, -1) >= self.kernel[columns.SAVEPOINTS][3 * self.state[OPEN] - 3]:
                return
            saved[cell], old = self.state[LOG_SIZE], old.copy()
        self.kernel[undo.log_callback](SavedField(instance, offset, old, self))
