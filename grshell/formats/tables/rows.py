"""A graph's elements in chunks of columns, for the writers that use the data's own names for attributes."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import Any

from grshell.formats.document import Notes
from grshell.formats.tables.records import attribute_literal
from grshell.graph.python_values import to_python
from grshell.graph.store import Store
from grshell.model import Attribute, ElementType, EnumType, Primitive, plain
from grshell.tuples import NamedTuple

_CHUNK = 4096


class Rows(NamedTuple):
    """Some elements of one type. A missing value is None."""

    type: ElementType
    slots: list[int]
    values: dict[Any, list[Any]]

    def ends(self, store: Store) -> tuple[list[int], list[int]]:
        return [store.source[slot] for slot in self.slots], [store.target[slot] for slot in self.slots]


def aliases(store: Store, root: ElementType) -> list[Any]:
    """The data's names for the attributes of all types that have elements."""
    types = (type for type in root.subtypes if store.count(type, only=True))
    return list(dict.fromkeys(attribute.alias for type in types for attribute in type.attributes.values()))


def rows_of(store: Store, root: ElementType, notes: Notes | None) -> Iterator[Rows]:
    """Give the elements in chunks. With `notes` they are for a file, and other than plain values become literals."""
    for type in root.subtypes:
        every = store.oldest_first(type, only=True)
        while slots := list(islice(every, _CHUNK)):
            yield Rows(type, slots, {a.alias: _values(store, slots, a, notes) for a in type.attributes.values()})


def _values(store: Store, slots: list[int], attribute: Attribute, notes: Notes | None) -> list[Any]:
    values, type = store.get_all(slots, attribute), plain(attribute.type)
    if isinstance(type, Primitive) and not type.is_boxed:
        return values
    if notes is None or isinstance(type, EnumType):
        return [to_python(value, attribute.type, store, store.names.of) for value in values]
    return [None if value is None else attribute_literal(store, attribute, value, notes) for value in values]
