"""Values and elements as scripts, saved graphs and `scan` write them."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from grshell.errors import Error, Source, did_you_mean
from grshell.lang.script.words import Words, quoted
from grshell.model import (
    BOOLEAN,
    BYTE,
    DOUBLE,
    FLOAT,
    INT,
    LONG,
    OBJECT,
    SHORT,
    STRING,
    Boxed,
    ContainerType,
    ElementType,
    EnumType,
    OptionalType,
    Primitive,
    Type,
    plain,
)
from grshell.subset import single

if TYPE_CHECKING:
    from grshell.graph.store import Store

_SUFFIXES = {"y": BYTE, "s": SHORT, "l": LONG, "f": FLOAT, "d": DOUBLE}
_CONTAINERS = {"set": "{}", "map": "{}", "array": "[]", "deque": "[]"}


def read_element(words: Words, store: Store) -> int:
    """The slot that `@(name)` or a variable stands for."""
    place = words.place
    if words.take("@"):
        words.need("(")
        name = words.take("$") + words.text()
        words.need(")")
        if slot := store.names.find(name):
            return slot
        raise Error(f"there is no element named '{name}'", place)
    words.take("::")
    name = words.text("a node or edge")
    value = store.variables.get(name)
    if value is None:
        raise Error(f"unknown variable '{name}'{did_you_mean(name, store.variables.names())}", place)
    if not isinstance(value.type, ElementType):
        raise Error(f"'{name}' holds a value of type '{value.type}', not a node or edge", place)
    return store.live_slot(value.value)


def read_boxed(words: Words, store: Store) -> Boxed | None:
    """A literal that says its own type, an element, or the value of a variable."""
    token, enums = words.token, store.model.enums
    if words.take("null"):
        return None
    type: Type | None = None
    if token.kind == "number":
        is_whole = token.text.lstrip("-").isdigit() or "x" in token.text.lower()
        suffix = (
            _SUFFIXES.get(token.text[-1].lower())
            if not (is_whole and token.text[-1] in "fFdD") and token.text[-2:] != "ty"
            else None
        )
        type = suffix or (INT if is_whole else DOUBLE)
    elif token.kind == "string":
        type = STRING
    elif token.text.lower() in ("true", "false"):
        type = BOOLEAN
    elif token.text in _CONTAINERS:
        type = _container_type(words, store)
        words.seek(token.start)
    elif token.text in enums and Words(words.source, token.end, words.end).token.text == "::":
        type = enums[token.text]
    else:
        type = enums.get(token.text.rpartition("::")[0])
    if type:
        return Boxed(type, read_value(words, type, store))
    if token.text != "@":
        words.take("::")
        if value := store.variables.get(words.text("a value")):
            return value
        words.seek(token.start)
    slot = read_element(words, store)
    return Boxed(store.type_of(slot), store.reference(slot))


def read_value(words: Words, type: Type, store: Store) -> Any:
    """A literal of a known type. Numbers, booleans and enum items may also stand in quotes."""
    place = words.place
    if isinstance(type, ElementType):
        slot = 0 if words.take("null") else read_element(words, store)
        if slot and not store.type_of(slot).is_a(type):
            raise Error(f"expected an element of type '{type}', but this is of type '{store.type_of(slot)}'", place)
        return store.reference(slot)
    if type is OBJECT:
        return read_boxed(words, store)
    if type.storage == "object" and words.take("null"):
        return type.zero()
    type = plain(type)
    if isinstance(type, ContainerType):
        return _container(words, type, store)
    text = words.text(f"a value of type '{type}'")
    if isinstance(type, EnumType) and words.take("::"):
        text = words.text() if text == type.name else f"{text}::{words.text()}"
    try:
        return text if type is STRING else plain_value(text, type)
    except ValueError:
        hint = did_you_mean(text, type.items) if isinstance(type, EnumType) else ""
        raise Error(f"'{text[:40]}' is not a value of type '{type}'{hint}", place) from None


def plain_value(text: str, type: Type) -> Any:
    """A boolean, number or enum item. Raises ValueError."""
    if isinstance(type, EnumType):
        name = text.removeprefix(f"{type}::").removeprefix(f"{type.name.rpartition('::')[2]}::")
        return type.items[name] if name in type.items else plain_value(name, INT)
    if type is BOOLEAN:
        return bool(("false", "true").index(text.lower()))
    if type.storage == "int" and isinstance(type, Primitive):
        is_hex, half = "x" in text.lower(), 1 << type.bits - 1
        number = int(text.rstrip("yYsSlL"), 16 if is_hex else 10)
        if not -half <= number < half * (1 + is_hex):
            raise ValueError(text)
        return (number + half) % (2 * half) - half
    real = float(text if text.endswith(("Infinity", "inf")) else text.rstrip("fFdD"))
    return single(real) if type is FLOAT else real


def parse_literal(text: str, type: Type, store: Store) -> Any:
    if type is STRING and text[:1] == '"' and text.find('"', 1) == len(text) - 1:
        return text[1:-1]
    if type is INT and text.isascii() and text.isdigit() and len(text) < 10:
        return int(text)
    words = Words(Source("<text>", text))
    value = read_value(words, type, store)
    words.finish()
    return value


def literal(value: Any, type: Type, store: Store) -> str:
    """What `read_value` and `read_boxed` read back exactly. A deleted element and a Python object become null."""
    if isinstance(type, OptionalType):
        return "null" if value is None else literal(value, type.inner, store)
    if type is STRING:
        return quoted(value)
    if isinstance(type, ElementType):
        slot = store.live_slot(value)
        return f"@({quoted(store.names.of(slot))})" if slot else "null"
    if isinstance(type, EnumType):
        name = type.item_name(value)
        return f"{type}::{name if name.isidentifier() or name.isdecimal() else quoted(name)}"
    if isinstance(type, ContainerType):
        items = [literal(item, type.item, store) for item in value]
        if type.value:
            items = [
                f"{key}->{literal(entry, type.value, store)}" for key, entry in zip(items, value.values(), strict=True)
            ]
        return f"{type}{_CONTAINERS[type.kind][0]}{','.join(items)}{_CONTAINERS[type.kind][1]}"
    if type is OBJECT:
        return literal(value.value, value.type, store) if value and value.type is not OBJECT else "null"
    if type.storage == "float":
        return real_text(value) + "f" * (type is FLOAT)
    return f"{value}{ {BYTE: 'Y', SHORT: 'S', LONG: 'L'}.get(type, '') }"  # type: ignore[call-overload]


def real_text(value: float) -> str:
    if math.isfinite(value):
        return repr(value).upper()
    return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"


def _container_type(words: Words, store: Store) -> ContainerType:
    kind: Any = words.need(*_CONTAINERS)
    parts = []
    for sign in "<," if kind == "map" else "<":
        words.need(sign)
        place, name = words.place, words.text("a type")
        part = store.model.find(name)
        if part is None:
            raise Error(f"unknown type '{name}'{did_you_mean(name, [*store.model.types, *store.model.enums])}", place)
        parts.append(part)
    words.need(">")
    return ContainerType(kind, *parts)


def _container(words: Words, type: ContainerType, store: Store) -> Any:
    place, opening, closing = words.place, _CONTAINERS[type.kind][0], _CONTAINERS[type.kind][1]
    if words.token.text in _CONTAINERS and (written := _container_type(words, store)) != type:
        raise Error(f"expected a value of type '{type}', but this is of type '{written}'", place)
    if words.need(opening, *["]"] * (type.kind == "deque")) == "]":
        closing = "["
    container = type.zero()
    while not words.take(closing):
        item = read_value(words, type.item, store)
        if isinstance(container, dict):
            container[item] = words.need("->") and read_value(words, type.value, store) if type.value else None
        else:
            container.append(item)
        if words.token.text != closing:
            words.need(",", closing)
    return container
