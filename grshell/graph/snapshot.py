"""The whole state of a store at one moment, for going back and forth by whole commands."""

from __future__ import annotations

import sys
from array import array
from collections.abc import Iterable
from typing import Any

from grshell.graph.aliases import Owner, SavedField
from grshell.graph.kernels import columns
from grshell.graph.kernels.columns import (
    BURIED_COUNT,
    JOURNAL_ROOM,
    JOURNAL_SIZE,
    LOG_SIZE,
    OWNER_LIMIT,
    ROW_LIMIT,
    SLOT_LIMIT,
    WATCHED,
)
from grshell.graph.store import Store
from grshell.graph.versions import VERSIONED, Column, Version
from grshell.model import Boxed, Instance, is_self_contained
from grshell.model.values import are_identical, is_container, is_identical, refill

_SMALL: tuple[Column, ...] = (
    *(columns.STATE, columns.COUNT, columns.FREE, columns.LIMBO, columns.SAVEPOINTS, columns.PARKED),
    *(columns.VARIABLE_TAG, columns.VARIABLE_INT, columns.VARIABLE_FLOAT, columns.VARIABLE_OBJECT),
    *(columns.LOG, columns.LOGGED_OBJECTS, columns.BURIED),
)
"""The columns that do not grow with the graph. A snapshot has whole copies of these."""
_USED = {id(columns.LOG): LOG_SIZE, id(columns.BURIED): BURIED_COUNT}
_NO_STATE = (SLOT_LIMIT, ROW_LIMIT, JOURNAL_ROOM, JOURNAL_SIZE, OWNER_LIMIT, WATCHED)
"""The words of STATE that describe memory and listeners, which stay as they are."""


class Snapshot:
    """A version of the large columns, and copies of the small ones and of the *heap*.

    The heap is what variables and objects hold. It is restored in place, so what was one container still is one.
    """

    def __init__(self, store: Store, previous: Snapshot | None = None) -> None:
        self._store = store
        previous = previous if previous and previous._store is store else None
        self._version = store.journal.version()
        self._queues = store.queues.save()
        self._small: list[Column] = [
            store.kernel[c][: store.state[_USED[id(c)]] if id(c) in _USED else None] for c in _SMALL
        ]
        for word in _NO_STATE:
            self._small[0][word] = 0
        roots = [*store.kernel[columns.VARIABLE_OBJECT], *store.kernel[columns.LOGGED_OBJECTS]]
        self._heap = _heap(roots + store.cells["object"] if _has_objects_in_attributes(store) else roots, len(roots))
        self._owners: dict[int, Owner] = {
            address: owner for address, (value, _) in self._heap.items() if (owner := store.aliases.owner_of(value))
        }
        self.size = self._version.bytes_beyond(previous._version if previous else Version())
        """Roughly the bytes that it does not share with `previous`."""
        for number, column in enumerate(self._small):
            if previous and isinstance(column, array) and column.tobytes() == previous._small[number].tobytes():
                self._small[number] = previous._small[number]
            else:
                self.size += sys.getsizeof(column)
        self.size += sum(sys.getsizeof(copy) for _, copy in self._heap.values())
        self.size += 8 * len(self._queues.notes) if self._queues and self._queues.notes else 0

    def restore(self) -> None:
        store = self._store
        for value, _ in self._heap.values():  # Whatever an attribute holds now is to be left alone by the heap.
            if (owner := store.aliases.owner_of(value)) and isinstance(owner[0], int):
                self._put(owner[0], owner[1], value.copy())
        store.names.adopt(store.journal.go_to(self._version, self._restore_small))
        for value, copy in self._heap.values():
            refill(value, copy)
        for address, (holder, offset) in self._owners.items():
            if isinstance(holder, int):
                self._put(holder, offset, self._heap[address][0])
            store.aliases.lend(holder, offset)
        store.repair()
        store.queues.restore(self._queues)
        store.forget_indices()

    def same_as(self, other: Snapshot) -> bool:
        return (
            self._version.is_like(other._version)
            and all(are_identical(mine, theirs) for mine, theirs in zip(self._small, other._small, strict=True))
            and self._heap.keys() == other._heap.keys()
            and all(is_identical(copy, other._heap[address][1]) for address, (_, copy) in self._heap.items())
        )

    def _put(self, slot: int, offset: int, container: Any) -> None:
        """Swap a container for one with the same items, which is no change to the graph."""
        self._store.cells["object"][self._store.kernel[columns.ROW][slot] + offset] = container

    def _restore_small(self) -> None:
        store = self._store
        kept = {word: store.state[word] for word in _NO_STATE}
        for column, saved in zip(_SMALL, self._small, strict=True):
            own: Column = store.kernel[column]
            if isinstance(own, list):
                own[:] = saved
            else:
                store.lengthen(own, len(saved))
                own[: len(saved)] = saved
        tags, known = store.kernel[columns.VARIABLE_TAG], len(self._small[_SMALL_TAGS])
        tags[known:] = array(tags.typecode, [0]) * (len(tags) - known)
        for word, value in kept.items():
            store.state[word] = value


_SMALL_TAGS = next(number for number, column in enumerate(_SMALL) if column is columns.VARIABLE_TAG)


def whole_size(store: Store) -> int:
    """About the bytes of a snapshot that shares nothing. An object counts as 64."""
    parts = [store.kernel[column] for column in (*VERSIONED, *_SMALL)]
    return sum(len(part) * (part.itemsize if isinstance(part, array) else 64) for part in parts)


def _has_objects_in_attributes(store: Store) -> bool:
    types = (attribute.type for type in store.types for attribute in type.own_attributes)
    return bool(store.model.classes) and any(type.storage == "object" and not is_self_contained(type) for type in types)


def _heap(values: list[Any], roots: int) -> dict[int, tuple[Any, Any]]:
    """By their addresses, the containers and objects that some values lead to, each with a copy of its items.

    The values behind the first `roots` are those of attributes, whose own containers belong to the version.
    """
    found: dict[int, tuple[Any, Any]] = {}
    pending = values[:roots]
    for value in values[roots:]:
        pending += _parts(value) if is_container(value) else [value] if isinstance(value, Instance | Boxed) else ()
    for value in pending:  # The list grows meanwhile.
        if isinstance(value, Boxed):
            pending += [] if value.type.is_boxed else [value.value]
        elif isinstance(value, SavedField):
            pending += [value.instance, value.old]
        elif id(value) not in found and (is_container(value) or isinstance(value, Instance)):
            found[id(value)] = value, value.copy()
            pending += value if isinstance(value, Instance) else _parts(value)
    return found


def _parts(container: Any) -> list[Any]:
    """The keys, items or entries of a container, unless they are numbers or strings."""
    sides: Iterable[Any] = (container, container.values()) if isinstance(container, dict) else (container,)
    return [item for side in sides if not isinstance(next(iter(side), 0), int | float | str) for item in side]
