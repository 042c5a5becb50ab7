"""Reading the undo log: what happened since a savepoint that is still open."""

from __future__ import annotations

from typing import Any, Literal

from grshell.graph.kernels import columns
from grshell.graph.kernels.columns import LOG, LOGGED_OBJECTS, SAVEPOINTS
from grshell.graph.store import Store
from grshell.model import BOOLEAN, Attribute, Storage
from grshell.subset import bits_float
from grshell.tuples import NamedTuple

_STORAGES: dict[int, Storage] = {
    columns.SET_INT: "int",
    columns.SET_FLOAT: "float",
    columns.SET_OBJECT: "object",
    columns.CHANGED_IN_PLACE: "object",
}


class Change(NamedTuple):
    """A deleted element can be read for as long as the savepoint is open.

    | kind | `old` |
    |---|---|
    | retyped | the slot that `slot` replaces, or `slot` itself; `old_type` is the id of its former type |
    | assigned | the former value of `attribute` |
    | source, target | the slot of the edge's former end |
    """

    kind: Literal["created", "deleted", "retyped", "assigned", "source", "target", "renamed"]
    slot: int
    old: Any = None
    attribute: Attribute | None = None
    old_type: int = 0


def changes_since(store: Store, savepoint: int, every_graph: bool = False) -> list[Change]:
    """The changes to the elements of the current graph, or of `every_graph`."""
    log = store.kernel[LOG]
    changes: list[Change] = []
    replaced = 0
    for at in range(store.kernel[SAVEPOINTS][3 * savepoint], store.state[columns.LOG_SIZE], 3):
        kind, detail, slot, old = log[at] & 255, log[at] >> 8, log[at + 1], log[at + 2]
        if not every_graph and store.graph_of(slot) != store.state[columns.CURRENT_GRAPH]:
            continue
        if kind == columns.CREATED:
            changes.append(Change("created", slot))
        elif kind == columns.DELETED and slot != replaced:
            changes.append(Change("deleted", slot))
        elif kind == columns.REPLACED:
            changes[-1] = Change("retyped", slot, old, old_type=store.type_of(old).id)
            replaced = old
        elif kind == columns.RECAST:
            changes.append(Change("retyped", slot, slot, old_type=detail))
        elif kind in _STORAGES:
            changes.append(_assignment(store, slot, _STORAGES[kind], detail, old))
        elif kind in (columns.MOVED_SOURCE, columns.MOVED_TARGET):
            changes.append(Change("source" if kind == columns.MOVED_SOURCE else "target", slot, old))
        elif kind == columns.RENAMED:
            changes.append(Change("renamed", slot))
    return changes


def _assignment(store: Store, slot: int, storage: Storage, offset: int, word: int) -> Change:
    attributes = store.type_of(slot).attributes.values()
    attribute = next(a for a in attributes if a.offset == offset and a.type.storage == storage)
    old: Any = word
    if storage == "object":
        old = store.kernel[LOGGED_OBJECTS][word]
    elif storage == "float":
        old = bits_float(word)
    return Change("assigned", slot, bool(old) if attribute.type is BOOLEAN else old, attribute)
