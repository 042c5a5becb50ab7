"""The `new` command and assignments, which scripts and saved graphs share."""

from __future__ import annotations

import re
from typing import Any

from grshell.errors import Error
from grshell.graph.store import Store
from grshell.lang.script.literals import plain_value, read_boxed, read_element, read_holder, read_value
from grshell.lang.script.words import Words, located
from grshell.model import (
    INT,
    STRING,
    Attribute,
    Boxed,
    ClassType,
    Compound,
    ContainerType,
    ElementType,
    EnumType,
    Instance,
    Primitive,
)
from grshell.model.classes import CLASS
from grshell.runtime.dynamic import actual
from grshell.runtime.naming import value_names

Holder = int | Instance
"""What has attributes: an element by its slot, or an object."""

_PAIR = r'[ ]*(\$|\w+)[ ]*=[ ]*(?:"([^"\n]*)"|([-+\w.:]+))[ ]*'
_END = r'(?:@\("([^"\n]*)"\)|(\w+))'
_DECLARATION = r"""(\w*) ?:(\w+(?:::\w+)?)(?:\(((?:[^"'()\n]++|"[^"\n]*+")*+)\))?"""
_USUAL = re.compile(rf"new +(?:{_DECLARATION}|{_END} *- *{_DECLARATION} *-> *{_END}) *(?:\n|\Z)")
_PAIRS = re.compile(rf"{_PAIR}(?:,|\Z)|.")


def create(words: Words, store: Store) -> int:
    """Read what follows `new`, make the element, and give its slot."""
    start = words.token.start
    is_edge = words.token.text in ("@", "::")
    if not is_edge and words.token.kind in ("word", "string"):
        words.next()
        is_edge = words.token.text in ("-", "<")
        words.seek(start)
    first = read_node(words, store) if is_edge else 0
    backwards = bool(is_edge and words.take("<"))
    if is_edge:
        words.need("-")
    variable = words.text() if words.token.kind in ("word", "string") else None
    place = words.place
    type, name, values = None, None, dict[Attribute, Any]()
    if words.take(":"):
        place = words.place
        type = located(words, lambda text: store.model.concrete_type(text, not is_edge), "a type")
        name = constructor(words, type, store, values)
    ends: tuple[int, ...] = ()
    if is_edge:
        is_directed = words.need("-", *["->"] * (not backwards)) == "->" or backwards
        ends = (first, read_node(words, store))[:: -1 if backwards else 1]
        type = type or store.model.root("directed" if is_directed else "undirected")
    words.finish()
    try:
        return _make(store, type or store.model.node, ends, name, values, variable)
    except Error as error:
        raise Error(error.message, place) from None


def create_usual(text: str, at: int, store: Store) -> tuple[int, int] | None:
    """A fast way through a whole line of the usual form: give the slot and where the next line starts, or None."""
    found = _USUAL.match(text, at)
    if not found:
        return None
    variable, type_name, pairs, source, source_variable, *rest = found.groups()
    ends: tuple[int, ...] = ()
    if type_name is None:
        variable, type_name, pairs, target, target_variable = rest
        ends = _usual_node(store, source, source_variable), _usual_node(store, target, target_variable)
    type = store.model.types.get(type_name)
    if type is None or type.abstract or type.is_node == bool(ends) or 0 in ends:
        return None
    name, values = None, {}
    try:
        for key, string, word in _PAIRS.findall(pairs) if pairs else ():
            if key == "$":
                name = word or string
                continue
            attribute = type.attributes[key]
            if attribute.type is STRING and not word:
                values[attribute] = string
            elif isinstance(attribute.type, Primitive | EnumType) and attribute.type.storage != "object":
                values[attribute] = plain_value(word, attribute.type)
            else:
                return None
        return _make(store, type, ends, name, values, variable or None), found.end()
    except (KeyError, ValueError, Error):
        return None


def assign(words: Words, store: Store) -> tuple[Holder, Attribute] | None:
    """Set a variable or an attribute. If an attribute is only named, give it with its element or object."""
    start = words.token.start
    if words.token.text != "@":
        words.take("::")
        name = words.text()
        if words.take("="):
            start, boxed = words.token.start, read_boxed(words, store)
            if boxed and isinstance(boxed.type, ElementType | ClassType) and words.token.text == ".":
                words.seek(start)
                holder, member = read_attribute(words, store)
                value = value_of(store, holder, member)
                boxed = value if member.type.is_boxed else actual(Boxed(member.type, value))
            words.finish()
            store.variables.set(name, boxed)
            return None
    words.seek(start)
    holder, attribute = read_attribute(words, store)
    if words.at_end:
        return holder, attribute
    if isinstance(attribute.type, ContainerType) and words.token.text != "=":
        getter = store.kernel["field_to_change" if isinstance(holder, Instance) else "container_to_change"]
        _change(getter(holder, attribute.offset), attribute.type, words, store)
        return None
    words.need("=")
    value = read_value(words, attribute.type, store)
    words.finish()
    if isinstance(holder, Instance):
        store.kernel["set_field"](holder, attribute.offset, value)
    else:
        store.set(holder, attribute, value)
    return None


def read_attribute(words: Words, store: Store) -> tuple[Holder, Attribute]:
    holder = read_holder(words, store)
    words.need(".")
    return holder, located(words, type_of(store, holder).attribute, "an attribute")


def type_of(store: Store, holder: Holder) -> Compound:
    return holder[CLASS] if isinstance(holder, Instance) else store.type_of(holder)


def value_of(store: Store, holder: Holder, attribute: Attribute) -> Any:
    return holder[attribute.offset] if isinstance(holder, Instance) else store.get(holder, attribute)


def is_at_class(words: Words, store: Store) -> bool:
    """Whether what follows `new` makes an object."""
    rest = words.source.text[words.token.end : min(words.token.end + 80, words.end)].lstrip()
    return rest[:1] in ("@", "(") and isinstance(store.model.find(words.token.text), ClassType)


def _change(container: Any, type: ContainerType, words: Words, store: Store) -> None:
    """`[key] = value`, `.add(…)` or `.rem(…)`, through the built-ins that rules use."""
    from grshell import runtime

    is_keyed, values = type.kind in ("set", "map"), [container]
    key, entry = (type.item, type.value) if is_keyed else (INT, type.item)
    if words.need("[", ".") == "[":
        name, types = "[]=", [key, entry or key]
        values += [
            read_value(words, key, store),
            words.need("]") and words.need("=") and read_value(words, entry or key, store),
        ]
    else:
        name = "." + words.need("add", "rem")
        types = [key] if name == ".rem" else [type.item, type.value or INT]
        words.need("(")
        while not words.take(")"):
            if len(values) > len(types):
                raise words.expected("')'")
            values.append(read_value(words, types[len(values) - 1], store))
            words.take(",")
    overload = runtime.resolve(store.model, name, [type, *types[: len(values) - 1]])
    if overload is None:
        raise Error(f"this does not fit a container of type '{type}'")
    words.finish()
    runtime.evaluate(overload, values)


def read_node(words: Words, store: Store, is_node: bool = True) -> int:
    place, slot = words.place, read_element(words, store)
    if store.type_of(slot).is_node != is_node:
        raise Error(f"'{store.names.of(slot)}' is {'an edge, not a node' if is_node else 'a node, not an edge'}", place)
    return slot


def _usual_node(store: Store, name: str | None, variable: str) -> int:
    slot = store.variables.slot(variable) if name is None else store.names.find(name)
    return slot if slot and store.type_of(slot).is_node else 0


def constructor(words: Words, type: ElementType, store: Store, values: dict[Attribute, Any]) -> str | None:
    """Read attribute values in brackets, if there are any, and give the name among them."""
    name = None
    if words.take("("):
        while not words.take(")"):
            if words.take("$"):
                words.need("=")
                name = words.take("$") + words.text()
            else:
                attribute = located(words, type.attribute, "an attribute")
                words.need("=")
                values[attribute] = read_value(words, attribute.type, store)
            if words.token.text != ")":
                words.need(",", ")")
    return name


def _make(
    store: Store,
    type: ElementType,
    ends: tuple[int, ...],
    name: str | None,
    values: dict[Attribute, Any],
    variable: str | None,
) -> int:
    slot = store.create(type, ends, name, values)
    if variable is not None:
        store.variables.set(variable, Boxed(type, store.reference(slot)))
    return slot


def switch_graph(words: Words, store: Store, is_new: bool) -> None:
    """`add new graph NAME` or `in NAME`. The first graph that is left gets its name in the process."""
    names = value_names(store)
    names.of_graph(store.subgraphs.current)
    graph = store.subgraphs.new(words.text("a name")) if is_new else located(words, names.graph, "a graph")
    words.finish()
    names.of_graph(graph)
    store.subgraphs.switch(graph)
