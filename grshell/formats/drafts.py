"""A graph as readers find it, and making a store of that, with a given or an inferred model."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Any, NamedTuple

from grshell import ir
from grshell.errors import Error, GraphError, Place, Source
from grshell.formats import Document, Notes
from grshell.formats.bulk import add_all, next_slots
from grshell.graph.store import Store
from grshell.graph.values import from_python, joined, own_type
from grshell.lang.script.literals import parse_literal, read_boxed
from grshell.lang.script.words import Words
from grshell.model import (
    ANY,
    DOUBLE,
    INT,
    LONG,
    OBJECT,
    PRIMITIVES,
    STRING,
    Attribute,
    ElementKind,
    ElementType,
    EnumType,
    Model,
    Type,
)
from grshell.pictures.styles import Styles

_KEYWORDS = """abstract alternative arbitrary array break case class clone connect const continue copy count def delete
deque directed do edge else emit enum eval exact exec extends external false for function hom if in independent index
induced iterated map match modify multiple nameof negative node null optional package pattern procedure replace return
rule sequence set switch test true typeof undirected using visited while yield"""
_RESERVED = frozenset([*PRIMITIVES, *_KEYWORDS.split()])
_PLAIN = {"string": str, "boolean": bool, "int": int, "double": float}
_UNTYPED = {"node": "Vertex", "directed": "Arc", "undirected": "Link"}


class Literal(str):
    """A value in the shell's notation."""


class Item(NamedTuple):
    """A node, or an edge with the numbers of its ends. Values are Python's, or literals. `at` is for errors."""

    name: str | None
    type: str | None
    values: dict[str, Any]
    ends: tuple[int, ...] = ()
    kind: ElementKind = "node"
    at: Place | None = None


class Draft:
    def __init__(self, name: str) -> None:
        self.name = name
        self.nodes: list[Item] = []
        self.edges: list[Item] = []
        self.variables: dict[str, Any] = {}

    def build(self, program: ir.Program | None, notes: Notes, exact: bool = False) -> Document:
        """With `exact`, an inferred attribute is an `object` if that is the only way to give back what was there."""
        program = program or ir.Program(self.name, _inferred([*self.nodes, *self.edges], exact))
        store, items = Store(program.model), [*self.nodes, *self.edges]
        types = _Types(store.model)
        slots, ids = next_slots(store, len(items)), []
        item = None
        try:
            for item in items:
                ids.append(types.of(item).id)
            item = None
            add_all(store, ids, *([slots[entry.ends[end]] if entry.ends else 0 for entry in items] for end in (0, 1)))
            store.names.give_all(slots, [entry.name for entry in items])
            for item, slot in zip(items, slots, strict=True):
                attributes = types.attributes(store.type_of(slot)) if item.values else {}
                for key, value in item.values.items():
                    if key in attributes:
                        store.set(slot, attributes[key], _value(value, attributes[key].type, store))
                    else:
                        notes.add(f"type '{store.type_of(slot)}' has no attribute '{key}'; its values are left out")
        except Error as error:
            raise GraphError(error.message, item.at if item else None) from None
        for name, value in self.variables.items():
            is_literal = isinstance(value, Literal)
            store.variables.set(
                name, read_boxed(Words(Source(name, value)), store) if is_literal else _value(value, ANY, store)
            )
        return Document(store, self.name, program, Styles())


def _value(value: Any, type: Type, store: Store) -> Any:
    is_plain = value.__class__ is _PLAIN.get(type.name)
    if is_plain and (type is not INT or -(2**31) <= value < 2**31):
        return value
    is_text = isinstance(value, str) and type is not STRING and not type.is_boxed
    if isinstance(value, Literal) or (is_text and not (isinstance(type, EnumType) and value in type.items)):
        return parse_literal(value, type, store)
    return from_python(value, type, store, lambda _: 0)


class _Types:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._known: dict[object, ElementType] = {(t.alias, t.kind): t for t in model.types.values() if not t.abstract}
        self._attributes: dict[ElementType, dict[str, Attribute]] = {}

    def of(self, item: Item) -> ElementType:
        """An item without a type takes the first that has all its attributes."""
        if found := self._known.get((item.type or "", item.kind)):
            return found
        if item.type:
            return self._model.concrete_type(
                item.type if item.type in self._model.types else identifier(item.type), not item.ends
            )
        key = (item.kind, *item.values)
        if key not in self._known:
            root, *others = (t for t in self._model.root(item.kind).subtypes if not t.abstract)
            ranked = [*others, root] if len(others) == 1 else [root, *others]
            self._known[key] = max(ranked, key=lambda type: len(self.attributes(type).keys() & item.values.keys()))
        return self._known[key]

    def attributes(self, type: ElementType) -> dict[str, Attribute]:
        if type not in self._attributes:
            self._attributes[type] = type.attributes | {a.alias: a for a in type.attributes.values()}
        return self._attributes[type]


def identifier(text: str, taken: Collection[str] = ()) -> str:
    name = re.sub(r"\W", "_", text, flags=re.ASCII) or "_"
    name = f"_{name}" if name[0].isdigit() else name
    while name in taken or name in _RESERVED:
        name += "_"
    return name


def _inferred(items: list[Item], exact: bool) -> Model:
    groups: dict[tuple[str, ElementKind], list[Item]] = {}
    for item in items:
        groups.setdefault((item.type or "", item.kind), []).append(item)
    model = Model("Inferred")
    for (alias, kind), members in groups.items():
        columns: dict[str, list[Any]] = {}
        for member in members:
            for key, value in member.values.items():
                columns.setdefault(key, []).append(value)
        if not columns and alias == model.root(kind).name:
            continue
        type = model.add_type(identifier(alias or _UNTYPED[kind], model.types), kind)
        type.alias = alias
        for key, values in columns.items():
            found = {own_type(value) for value in values if not exact or value != [] or len(values) == 1}
            value_type = DOUBLE if not exact and DOUBLE in found and found <= {INT, LONG, DOUBLE} else joined(found)
            is_inexact = exact and (
                len(values) < len(members) or any(v.__class__ is not values[0].__class__ for v in values) or not found
            )
            name = identifier(str(key), [attribute.name for attribute in type.own_attributes])
            type.add_attribute(
                name, OBJECT if is_inexact or isinstance(values[0], frozenset) else value_type
            ).alias = key
    return model.seal()
