"""The one reader of `new`, for scripts and saved graphs."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, Literal

from grshell.errors import Error, Place
from grshell.graph.store import Store
from grshell.lang.script.literals import read_element, read_value
from grshell.lang.script.misfits import Misfit
from grshell.lang.script.words import Malformed, Words, located
from grshell.model import Attribute, Boxed, ClassType, ElementType
from grshell.runtime.value_names import value_names
from grshell.tuples import NamedTuple

Role = Literal["variable", "name", "source", "target", "value"]

_BARE_NAME = re.compile(r"[-+\w.:]+")
_NAMES = ("word", "string", "number")


class Hole(NamedTuple):
    """Where a name or a value stands in a command's text. A value without an attribute is dropped."""

    start: int
    end: int
    role: Role
    attribute: Attribute | None = None


class Creation:
    """The meaning of one `new` command."""

    def __init__(self, type: ElementType, place: Place) -> None:
        self.type, self.place = type, place
        self.ends: tuple[int, ...] = ()
        self.name: str | None = None
        self.variable: str | None = None
        self.values: dict[Attribute, Any] = {}
        self.holes: list[Hole] = []
        self.misfits: list[Misfit] = []
        self.is_stand_in = False
        self.is_template = True
        """Whether other names and values in the command's holes would be read in the same way."""


def read(words: Words, store: Store, read_end: Callable[[Words, Store], int] | None = None) -> Creation:
    """Read what follows `new`. `read_end` reads an edge's end in the place of `read_node`."""
    read_end = read_end or read_node
    start, new = words.token.start, Creation(store.model.node, words.place)
    is_edge = words.token.text in ("@", "::")
    if not is_edge and words.token.kind in _NAMES:
        words.next()
        is_edge = words.token.text[:1] in ("-", "<")
        words.seek(start)
    first = read_end(words, store) if is_edge else 0
    first_end = words.last_end
    backwards = bool(is_edge and words.take("<"))
    if is_edge and words.token.kind == "number" and words.token.text[0] == "-":
        words.seek(words.token.start + 1)  # The minus sign is the arrow, and the number is the variable.
    elif is_edge:
        words.need("-")
    if words.token.kind in _NAMES:
        new.holes.append(Hole(words.token.start, words.token.end, "variable"))
        new.variable = words.text()
    new.place = words.place
    if has_type := bool(words.take(":")):
        _read_type(words, store, new, is_edge)
        _read_constructor(words, store, new)
    if is_edge:
        is_directed = words.need("-", *([] if backwards else ["->"])) == "->" or backwards
        second_start, second = words.token.start, read_end(words, store)
        new.ends = (second, first) if backwards else (first, second)
        new.holes.append(Hole(start, first_end, "target" if backwards else "source"))
        new.holes.append(Hole(second_start, words.last_end, "source" if backwards else "target"))
        if not has_type:
            new.type = store.model.root("directed" if is_directed else "undirected")
    words.finish()
    return new


def create(words: Words, store: Store) -> tuple[int, Creation]:
    """Read what follows `new`, make the element, and give its slot."""
    new = read(words, store)
    try:
        slot = make(store, new.type, new.ends, new.name, new.values, new.variable)
    except Error as error:
        raise Error(error.message, new.place) from None
    if new.is_stand_in and words.misfits:
        words.misfits.stand_ins.add(slot)
    return slot, new


def make(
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


def is_at_class(words: Words, store: Store) -> bool:
    """Whether what follows `new` makes an object."""
    rest = words.source.text[words.token.end : min(words.token.end + 80, words.end)].lstrip()
    return rest[:1] in ("@", "(") and isinstance(store.model.find(words.token.text), ClassType)


def switch_graph(words: Words, store: Store, is_new: bool) -> None:
    """Run `add new graph NAME` or `in NAME`. The graph that is left gets a name, so that `in` can return to it."""
    names = value_names(store)
    names.of_graph(store.subgraphs.current)
    graph = store.subgraphs.new(words.text("a name")) if is_new else located(words, names.graph, "a graph")
    words.finish()
    names.of_graph(graph)
    store.subgraphs.switch(graph)


def read_node(words: Words, store: Store, is_node: bool = True) -> int:
    place, slot = words.place, read_element(words, store)
    if store.type_of(slot).is_node != is_node:
        raise Error(f"'{store.names.of(slot)}' is {'an edge, not a node' if is_node else 'a node, not an edge'}", place)
    return slot


def _read_constructor(words: Words, store: Store, new: Creation) -> None:
    """Read the name and the attribute values in brackets, if there are any."""
    if words.take("("):
        while not words.take(")"):
            if words.take("$"):
                _read_name(words, new)
            else:
                _read_attribute(words, store, new)
            if words.token.text != ")":
                words.need(",", ")")


def _read_type(words: Words, store: Store, new: Creation, is_edge: bool) -> None:
    new.place, written = words.place, words.token.text
    try:
        new.type = located(words, lambda name: store.model.concrete_type(name, not is_edge), "a type")
    except Error as error:
        if words.misfits is None or isinstance(error, Malformed):
            raise
        new.type, new.is_stand_in = store.model.root("directed" if is_edge else "node"), True
        new.misfits.append(words.misfits.add((written, is_edge), error, "edge" if is_edge else "node"))


def _read_name(words: Words, new: Creation) -> None:
    words.need("=")
    start, prefix = words.token.start, words.take("$")
    bare = words.token.kind != "string" and _BARE_NAME.match(words.source.text, words.token.start, words.end)
    if bare:
        words.seek(bare.end())
    new.name = prefix + (bare[0] if bare else words.text())
    new.holes.append(Hole(start, bare.end() if bare else words.last_end, "name"))
    new.is_template &= bool(bare) or not prefix


def _read_attribute(words: Words, store: Store, new: Creation) -> None:
    written, attribute = words.token.text, None
    try:
        attribute = located(words, new.type.attribute, "an attribute")
    except Error as error:
        if words.misfits is None or isinstance(error, Malformed):
            raise
        if not new.is_stand_in:
            new.misfits.append(words.misfits.add((new.type, written), error, "value"))
    words.need("=")
    start = words.token.start
    if attribute is None:
        _skip_value(words)
    else:
        try:
            new.values[attribute] = read_value(words, attribute.type, store)
        except Error as error:
            if words.misfits is None:
                raise
            words.seek(start)
            _skip_value(words)
            words.misfits.add(attribute, Error(f"{written}: {error.message}", error.place), "value")
            new.is_template = False
    new.holes.append(Hole(start, words.last_end, "value", attribute))


def _skip_value(words: Words) -> None:
    if words.token.text in (",", ")"):
        raise words.expected("a value")
    depth = 0
    while depth or words.token.text not in (",", ")"):
        if words.at_end:
            raise words.expected("')'")
        sign = words.next().text
        depth += (sign in ("(", "[", "{", "<")) - (sign in (")", "]", "}", ">"))
