"""A whole graph as lists of one-line texts: how formats that have no types or attributes hold ours."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, zip_longest
from typing import Any

from grshell import ir
from grshell.errors import FileError
from grshell.formats.document import Document, Notes
from grshell.formats.model_text import model_text, program_of
from grshell.formats.tables.columns import Column, Literal, Table, joined_columns, mapped
from grshell.formats.tables.loading import load
from grshell.graph.reachability import is_linked, linked_in
from grshell.graph.store import Store
from grshell.lang.script.literals import boxed_literal, literal
from grshell.lang.script.misfits import without_gone
from grshell.lang.script.words import quoted, unquoted
from grshell.model import OBJECT, Attribute, Boxed, ClassType, ContainerType, ExternalType, OptionalType, Type
from grshell.runtime.objects import holds
from grshell.tuples import NamedTuple

VERSION = "1"

_BATCH = 1024  # elements


class Records(NamedTuple):
    """The header is the version, the name, the model, and `variable=literal`s. An element is its type, its name, and
    `attribute=literal`s. Names and the model are string literals."""

    header: list[str]
    nodes: Iterable[list[str]]
    edges: Iterable[list[str]]
    sources: Sequence[int]
    targets: Sequence[int]


def literals(store: Store, slot: int, notes: Notes) -> Iterator[tuple[Attribute, str]]:
    """Give an element's attributes with their literals, without the values that are missing."""
    for attribute in store.type_of(slot).attributes.values():
        value = store.get(slot, attribute)
        if value is not None or not isinstance(attribute.type, OptionalType):
            yield attribute, attribute_literal(store, attribute, value, notes)


def attribute_literal(store: Store, attribute: Attribute, value: object, notes: Notes) -> str:
    if linked_in(value, attribute.type):
        notes.add(f"the objects or graphs in '{attribute.owner}.{attribute.name}' are left out; '.grs' holds them")
        value = attribute.type.zero()
    if value.__class__ in (dict, Boxed):
        note_gone(value, attribute.type, f"'{attribute.owner}.{attribute.name}'", store, notes)
    text = literal(value, attribute.type, store)
    if (attribute.type is OBJECT or isinstance(attribute.type, ExternalType)) and value is not None and text == "null":
        notes.add(f"the Python objects in '{attribute.owner}.{attribute.name}' are written as null")
    return text


def variable_literals(store: Store, notes: Notes, with_linked: bool = False) -> Iterator[tuple[str, str]]:
    for name, value in store.variables.items():
        if value.type is OBJECT or holds(value.type, ExternalType):
            notes.add(f"the variable '{name}' holds a Python object and is left out")
        elif is_linked(value.type) and not (with_linked and _is_lasting(value)):
            notes.add(f"the variable '{name}' holds a value of type '{value.type}' and is left out")
        else:
            note_gone(value.value, value.type, f"the variable '{name}'", store, notes)
            yield name, boxed_literal(value, store)


def note_gone(value: object, type: Type, holder: str, store: Store, notes: Notes) -> None:
    if without_gone(value, type, store) is not value:
        notes.add(f"{holder} holds deleted or retyped elements, which are left out")


def _is_lasting(value: Boxed) -> bool:
    """Whether a value can be saved. Transient objects and matches cannot."""
    parts = (value.type.item, value.type.value) if isinstance(value.type, ContainerType) else (value.type,)
    return not any(isinstance(part, ClassType) and part.kind != "object" for part in parts)


def note_dropped(document: Document, notes: Notes, variables: bool = True, styles: bool = True) -> None:
    """Warn of variables and styles that a format loses. Variables that only name an element are not worth that."""
    if variables and any(
        value.type.name not in document.store.model.types for _, value in document.store.variables.items()
    ):
        notes.add("the format does not hold variables; 'save graph' does")
    if styles and document.styles.commands:
        notes.add("the format does not hold styles; 'save graph' does")


def to_records(document: Document, notes: Notes) -> Records:
    store = document.store

    def fields(slot: int) -> list[str]:
        values = (f"{attribute.name}={text}" for attribute, text in literals(store, slot, notes))
        return [store.type_of(slot).name, quoted(store.names.of(slot)), *values]

    note_dropped(document, notes, variables=False)
    variables = [part for name, text in variable_literals(store, notes) for part in (quoted(name), text)]
    number = {slot: n for n, slot in enumerate(store.oldest_first(store.model.node))}
    edges = list(store.oldest_first(store.model.any_edge))
    sources, targets = ([number[end[edge]] for edge in edges] for end in (store.source, store.target))
    header = [VERSION, quoted(document.name), quoted(model_text(store.model)), *variables]
    return Records(header, map(fields, number), map(fields, edges), sources, targets)


def from_records(records: Records, path: str, program: ir.Program | None, notes: Notes) -> Document:
    def filled(table: Table, elements: Iterable[list[str]]) -> Table:
        types, names, assignments = list[str | None](), list[str](), Assignments("=")
        for chunk in batches(elements):
            if min(map(len, chunk)) < 2:
                raise broken(path)
            own_types, own_names, *rest = zip_longest(*chunk)
            assignments.add(range(len(names), len(names) + len(chunk)), rest)
            types += mapped(lambda type: type or None, own_types)
            names += [name[1:-1] if name[0] != "e" else unquoted(name) for name in own_names]
        table.size, table.names, table.types, table.columns = len(names), names, types, assignments.columns()
        return table

    if records.header[:1] != [VERSION]:
        raise FileError(f"{path}: the graph is in a format that this release of grshell does not know")
    try:
        _, name, model, *pairs = records.header
        nodes, edges = filled(Table("node"), records.nodes), filled(Table("directed"), records.edges)
        variables = dict(zip(map(unquoted, pairs[::2]), map(Literal, pairs[1::2]), strict=True))
        name, model = unquoted(name), unquoted(model)
    except (IndexError, ValueError):
        raise broken(path) from None
    edges.sources, edges.targets = records.sources, records.targets
    return load(name, nodes, edges, program or program_of(model, path), notes, variables)


def batches(elements: Iterable[list[str]]) -> Iterator[list[list[str]]]:
    every = iter(elements)
    return iter(lambda: list(islice(every, _BATCH)), [])


class Assignments:
    """Gathers columns of literals from texts in which a sign stands between an attribute and its literal."""

    def __init__(self, sign: str) -> None:
        self._sign = sign
        self._parts: dict[str, list[Column]] = {}

    def add(self, rows: range, positions: Iterable[Sequence[str | None]]) -> None:
        """Add the first assignment of each row, then the second, and so on. Often those are all of one attribute."""
        for cells in positions:
            column = Column(rows, cells) if None not in cells else Column.of(dict(zip(rows, cells, strict=True)))
            key, lines = column.values[0].partition(self._sign)[0], "\n" + "\n".join(column.values)
            texts = lines.split(f"\n{key}{self._sign}")[1:]
            found: dict[str, Any] = {}
            if len(texts) == lines.count("\n") == len(column.rows):
                found[key] = column.rows, texts
            for row, cell in zip(column.rows, column.values, strict=True) if not found else ():
                key, _, text = cell.partition(self._sign)
                own, texts = found.get(key) or found.setdefault(key, ([], []))
                own.append(row)
                texts.append(text)
            for key, part in found.items():
                self._parts.setdefault(key, []).append(Column(*part))

    def columns(self) -> dict[str, Column]:
        return {key: joined_columns(parts)._replace(is_literal=True) for key, parts in self._parts.items()}


def broken(path: str) -> FileError:
    return FileError(f"{path}: grshell's encoding of the graph is broken")
