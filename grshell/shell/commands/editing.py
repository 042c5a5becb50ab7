"""Commands that change single elements and variables."""

from __future__ import annotations

from typing import Any

from grshell.errors import Error, Source
from grshell.formats.creation import create, located, read_node
from grshell.graph.store import Store
from grshell.model import ANY, INT, Attribute, Boxed, ContainerType
from grshell.runtime.literals import Words, read_boxed, read_element, read_value
from grshell.shell.commands.showing import show_value
from grshell.shell.registry import command
from grshell.shell.session import Session
from grshell.shell.wording import created, kind_of, titled


def _tell(session: Session, line: str) -> None:
    if not session.is_silent:
        session.say(line)


@command("new [GRAPHLET]", changes=True)
def new(session: Session, words: Words) -> None:
    """Make a node, `new v:Type($=name, attribute=value)`, or an edge, `new a -e:Type(…)-> b`.
    Each part may be left out. `<-…-` points backwards, and `-…-` is undirected."""
    _tell(session, created(session.store, create(words, session.store)))


@command("delete node|edge ELEMENT", changes=True)
def delete(session: Session, words: Words, kind: str) -> None:
    """Delete an edge, or a node with its edges."""
    slot = read_node(words, session.store, kind == "node")
    words.finish()
    session.store.delete(slot)
    _tell(session, f"{titled(session.store, slot)} has been deleted.")


@command("retype ELEMENT<TYPE>", changes=True)
def retype(session: Session, words: Words) -> None:
    """Give a node, or with `-e<Type>->` an edge, another type. It keeps its name and the common attributes."""
    store, is_node = session.store, not words.take("-")
    slot = read_node(words, store, is_node)
    words.need("<")
    type = located(words, lambda name: store.model.concrete_type(name, is_node), "a type")
    words.need(">")
    words.take("->", "-")
    words.finish()
    line = f'{kind_of(store, slot).title()} "{store.names.of(slot)}" has been retyped from "{store.type_of(slot)}" to "{type}".'
    store.retype(slot, type.id)
    _tell(session, line)


@command("redirect ELEMENT source|target ELEMENT", changes=True)
def redirect(session: Session, words: Words) -> None:
    """Move one end of an edge to another node."""
    store, name = session.store, session.store.names.of
    edge, end, node = read_node(words, store, False), words.need("source", "target"), read_node(words, store)
    words.finish()
    old = store.column(end.upper())[edge]
    store.kernel[f"redirect_{end}"](edge, node)
    _tell(session, f'Edge "{name(edge)}" "{end}" has been redirected from "{name(old)}" to "{name(node)}".')


@command("ELEMENT.ATTRIBUTE = VALUE", changes=True)
def assign(session: Session, words: Words) -> None:
    """Set an attribute, or with `name = VALUE` a variable. A container attribute also takes `[key] = VALUE`,
    `.add(…)` and `.rem(…)`. `name = askfor TYPE` asks for the value."""
    store, start = session.store, words.token.start
    if words.token.text != "@":
        words.take("::")
        name = words.text()
        if words.take("="):
            _assign_variable(session, name, words)
            return
    words.seek(start)
    slot = read_element(words, store)
    words.need(".")
    attribute: Attribute = located(words, store.type_of(slot).attribute, "an attribute")
    if words.at_end:
        show_value(session, slot, attribute)
        return
    if isinstance(attribute.type, ContainerType) and words.token.text != "=":
        value = _changed(store.get(slot, attribute).copy(), attribute.type, words, store)
    else:
        words.need("=")
        value = read_value(words, attribute.type, store)
    words.finish()
    store.set(slot, attribute, value)


def _assign_variable(session: Session, name: str, words: Words) -> None:
    store, declared = session.store, session.graph._variable_type(name)
    if words.take("askfor"):
        from grshell.runtime.table import type_named

        type = type_named(store.model, written := words.rest().replace(" ", ""))
        answer = type and session.read_line(f"Enter a value of type {type}: ")
        if type is None or not isinstance(answer, str):
            raise Error(f"unknown type '{written}'" if type is None else "there is no input to take the value from")
        value: Boxed | None = Boxed(
            type, answer if type.name == "string" else read_value(Words(Source("<answer>", answer)), type, store)
        )
    else:
        value = read_boxed(words, store)
        words.finish()
    if value and declared is not ANY and declared.zero() is not None:
        value = Boxed(declared, session.engine.store.kernel["unbox"](value, declared, False))
    store.variables.set(name, value)


def _changed(container: Any, type: ContainerType, words: Words, store: Store) -> Any:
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
    runtime.evaluate(overload, values)
    return container
