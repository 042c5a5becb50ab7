"""The page's typed operations on a graph, as the commands that do them.

A command is put together from types and elements that were looked up and values that were parsed, so no text of the
page can become a command of its own.
"""

from __future__ import annotations

from typing import Any, TypeVar

from grshell import ir
from grshell.errors import Error
from grshell.graph.store import Store
from grshell.ir.analysis import called_name
from grshell.lang.script.literals import literal, parse_literal
from grshell.lang.script.words import quoted
from grshell.model import BOOLEAN, STRING, Attribute, EnumType, Model, OptionalType, plain
from grshell.pictures.html import Json
from grshell.runtime.text import label_text, text_of

T = TypeVar("T")


def given(operation: Json, key: str, kind: type[T]) -> T:
    value = operation.get(key)
    if not isinstance(value, kind):
        raise Error(f"the operation needs '{key}', of the type {kind.__name__}")
    return value


def slot_named(store: Store, name: object) -> int:
    if not (isinstance(name, str) and (slot := store.names.find(name))):
        raise Error(f"there is no element named '{name}'")
    return slot


def commands(store: Store, operation: Json) -> list[str]:
    """Give the commands for an operation on the graph's elements."""

    def element(key: str = "element") -> int:
        return slot_named(store, operation.get(key))

    def spelled(slot: int) -> str:
        return f"@({quoted(store.names.of(slot))})"

    def arrow(text: str, kind: str) -> str:
        return f"-{text}->" if kind == "directed" else f"-{text}-"

    match operation.get("op"):
        case "node":
            return [f"new :{store.model.concrete_type(given(operation, 'type', str), True)}"]
        case "edge":
            type = store.model.concrete_type(given(operation, "type", str), False)
            return [f"new {spelled(element('source'))} {arrow(f':{type}', type.kind)} {spelled(element('target'))}"]
        case "retype":
            is_node = store.type_of(element()).is_node
            type = store.model.concrete_type(given(operation, "type", str), is_node)
            text = f"{spelled(element())}<{type}>"
            return [f"retype {text if is_node else arrow(text, type.kind)}"]
        case "rename":
            return [f"rename {spelled(element())} {quoted(given(operation, 'text', str))}"]
        case "set":
            attribute, value = assigned(store, operation)
            return [f"{spelled(element())}.{attribute.name} = {literal(value, attribute.type, store)}"]
        case "delete":
            slots = dict.fromkeys(slot_named(store, name) for name in given(operation, "elements", list))
            nodes = {slot: None for slot in slots if store.type_of(slot).is_node}
            edges = [e for e in slots if e not in nodes and nodes.keys().isdisjoint((store.source[e], store.target[e]))]
            return [*(f"delete edge {spelled(e)}" for e in edges), *(f"delete node {spelled(n)}" for n in nodes)]
    return []


def assigned(store: Store, operation: Json) -> tuple[Attribute, Any]:
    """Parse a field's text. A string has no quotes, and an empty field is a missing value or GP's empty label."""
    attribute = store.attribute(slot_named(store, operation.get("element")), given(operation, "attribute", str))
    text, type = given(operation, "text", str), attribute.type
    if isinstance(type, OptionalType) and not text:
        return attribute, None
    if plain(type) is STRING:
        return attribute, text
    if store.model.is_gp and isinstance(type, EnumType):
        if (code := type.items.get(text.strip() or "empty")) is None:
            raise Error('a label is a list of integers and strings in quotes, such as 1:"two"')
        return attribute, code
    if not text.strip():
        raise Error(f"a value of type '{type}' is needed")
    return attribute, parse_literal(text, type, store)


def fields(store: Store, slot: int) -> list[Json]:
    """An element's attributes, in the form that `assigned` reads."""

    def field(attribute: Attribute) -> Json:
        value, type = store.get(slot, attribute), plain(attribute.type)
        choices = ["false", "true"] if type is BOOLEAN else list(type.items) if isinstance(type, EnumType) else []
        if store.model.is_gp:
            text, choices = label_text(store, slot), []
        elif value is None and attribute.type is not type:
            text = ""
        elif type is BOOLEAN:
            text = choices[value]
        else:
            text = text_of(value, type) if type is STRING or choices else literal(value, type, store)
        choices += [""] if choices and attribute.type is not type else []
        return {"name": attribute.name, "type": attribute.type.name, "text": text, "choices": choices}

    return list(map(field, store.type_of(slot).attributes.values()))


def types_of(model: Model) -> list[Json]:
    return [{"name": type.name, "kind": type.kind, "abstract": type.abstract} for type in model.types.values()]


def refuse_file_access(root: object) -> None:
    """The page saves no rule that calls `File::`, since the terminal would run it with access to files."""
    for node in ir.walk(root):
        if (name := called_name(node)).startswith("File::"):
            raise Error(f"'{name}' uses files, which only the terminal may do")
