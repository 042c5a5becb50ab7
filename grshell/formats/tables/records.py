"""A whole graph as lists of one-line texts: how formats that have no types or attributes hold ours."""

from __future__ import annotations

from collections.abc import Iterator

from grshell import ir
from grshell.errors import FileError
from grshell.formats.document import Document, Notes
from grshell.formats.model_text import model_text, program_of
from grshell.formats.tables.columns import Literal
from grshell.formats.tables.element_lists import Element, ElementLists
from grshell.graph.reachability import is_linked, linked_in
from grshell.graph.store import Store
from grshell.lang.script.literals import boxed_literal, literal
from grshell.lang.script.misfits import without_gone
from grshell.lang.script.words import quoted, unquoted
from grshell.model import OBJECT, Attribute, Boxed, ClassType, ContainerType, ExternalType, OptionalType, Type
from grshell.runtime.objects import holds
from grshell.tuples import NamedTuple

VERSION = "1"


class Records(NamedTuple):
    """The header is the version, the name, the model, and `variable=literal`s. An element is its type, its name, and
    `attribute=literal`s. Names and the model are string literals."""

    header: list[str]
    nodes: list[list[str]]
    edges: list[tuple[int, int, list[str]]]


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
    edges = [
        (number[store.source[e]], number[store.target[e]], fields(e)) for e in store.oldest_first(store.model.any_edge)
    ]
    return Records(
        [VERSION, quoted(document.name), quoted(model_text(store.model)), *variables], list(map(fields, number)), edges
    )


def from_records(records: Records, path: str, program: ir.Program | None, notes: Notes) -> Document:
    def item(fields: list[str], ends: tuple[int, ...] = ()) -> Element:
        values = {name: Literal(text) for name, _, text in (field.partition("=") for field in fields[2:])}
        return Element(unquoted(fields[1]), fields[0], values, ends, "directed" if ends else "node")

    if records.header[:1] != [VERSION]:
        raise FileError(f"{path}: the graph is in a format that this release of grshell does not know")
    try:
        _, name, model, *variables = records.header
        elements = ElementLists(unquoted(name))
        elements.nodes = list(map(item, records.nodes))
        elements.edges = [item(fields, (source, target)) for source, target, fields in records.edges]
        elements.variables = dict(zip(map(unquoted, variables[::2]), map(Literal, variables[1::2]), strict=True))
        text = unquoted(model)
    except (IndexError, ValueError):
        raise FileError(f"{path}: grshell's encoding of the graph is broken") from None
    return elements.build(program or program_of(text, path), notes)
