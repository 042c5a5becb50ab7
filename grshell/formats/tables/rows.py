"""A graph's elements in chunks of columns, for the writers that use the data's own names for attributes."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from math import isfinite
from typing import Any

from grshell.formats.document import Notes
from grshell.formats.tables.inference import INFERRED
from grshell.formats.tables.records import attribute_literal
from grshell.graph.python_values import to_python
from grshell.graph.store import Store
from grshell.model import (
    BOOLEAN,
    DOUBLE,
    INT,
    OBJECT,
    STRING,
    Attribute,
    Boxed,
    ContainerType,
    ElementType,
    EnumType,
    Primitive,
    Type,
    plain,
)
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


def rows_of(store: Store, root: ElementType, notes: Notes | None, is_json: bool = False) -> Iterator[Rows]:
    """Give the elements in chunks.

    With `notes` they are for a file, and other than plain values become literals, but for JSON's lists and maps.
    """
    for type in root.subtypes:
        every = store.oldest_first(type, only=True)
        while slots := list(islice(every, _CHUNK)):
            values = {a.alias: _values(store, slots, a, notes, is_json) for a in type.attributes.values()}
            yield Rows(type, slots, values)


def _values(store: Store, slots: list[int], attribute: Attribute, notes: Notes | None, is_json: bool) -> list[Any]:
    values, type = store.get_all(slots, attribute), plain(attribute.type)
    if isinstance(type, Primitive) and not type.is_boxed:
        return values
    if notes is None or isinstance(type, EnumType):
        return [to_python(value, attribute.type, store, store.names.of) for value in values]
    found = [_json_value(value, type, store) for value in values] if is_json else [None] * len(values)
    return [
        attribute_literal(store, attribute, value, notes) if own is None and value is not None else own
        for value, own in zip(values, found, strict=True)
    ]


def _json_value(value: Any, type: Type, store: Store) -> Any:
    """Give a value as JSON's own, or None if that would not be read back as the same."""
    if isinstance(value, Boxed):
        # Only a given model makes the reader take a string for a literal.
        is_plain = value.type in (OBJECT, INT, DOUBLE, BOOLEAN) or (
            value.type is STRING and store.model.name == INFERRED
        )
        return value.value if is_plain and _is_json(value.value) else None
    if not isinstance(type, ContainerType):
        return None
    if not all(
        isinstance(part, Primitive | EnumType) and not part.is_boxed for part in (type.item, type.value) if part
    ):
        return None
    name = store.names.of
    own = to_python(value, type, store, name) if type.value else [to_python(v, type.item, store, name) for v in value]
    return own if _is_json(own) else None


def _is_json(value: Any) -> bool:
    if value.__class__ is dict:
        return all(key.__class__ is str and _is_json(entry) for key, entry in value.items())
    if value.__class__ is list:
        return all(map(_is_json, value))
    return isfinite(value) if value.__class__ is float else value is None or value.__class__ in (str, int, bool)
