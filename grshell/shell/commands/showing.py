"""Commands that say what is in the graph and its model. Their lines read as GrShell's do."""

from __future__ import annotations

from grshell.errors import Error, did_you_mean
from grshell.lang.script.creation import read_node
from grshell.lang.script.literals import read_element
from grshell.lang.script.words import Words, located
from grshell.model import Attribute, ElementType
from grshell.runtime.text import shown, text_of
from grshell.shell.descriptions import titled
from grshell.shell.registry import command
from grshell.shell.session import Session


def _type(session: Session, words: Words, kind: str) -> tuple[ElementType, bool]:
    """`[only] [TYPE]` to the end of the command."""
    model, is_node = session.store.model, kind.startswith("node")
    if words.at_end:
        return model.node if is_node else model.any_edge, False
    only = bool(words.take("only"))
    type = located(words, lambda name: model.element_type(name, is_node), "a type")
    words.finish()
    return type, only


def show_value(session: Session, slot: int, attribute: Attribute) -> None:
    text = text_of(session.store.get(slot, attribute), attribute.type, session.store)
    session.say(f'The value of attribute "{attribute.name}" is: "{text}".')


@command("show ELEMENT.ATTRIBUTE")
def show_attribute(session: Session, words: Words) -> None:
    """Print the value of an attribute."""
    slot = read_element(words, session.store)
    words.need(".")
    attribute = located(words, session.store.type_of(slot).attribute, "an attribute")
    words.finish()
    show_value(session, slot, attribute)


@command("show num nodes|edges [only] [TYPE]")
def show_number(session: Session, words: Words, kind: str) -> None:
    """Count the nodes or edges of a type. `only` leaves out its subtypes."""
    type, only = _type(session, words, kind)
    session.say(
        f'Number of {kind} {"of the" if only else "compatible to"} type "{type}": {session.store.count(type, only)}'
    )


@command("show nodes|edges [only] [TYPE]")
def show_elements(session: Session, words: Words, kind: str) -> None:
    """List the names and types of nodes or edges."""
    store, (type, only) = session.store, _type(session, words, kind)
    rows = [f"{store.names.of(slot):<20} {store.type_of(slot)}" for slot in store.slots(type, only)]
    session.page(
        [f"{'name':<20} type", *rows]
        if rows
        else [f'There are no {kind} {"of" if only else "compatible to"} type "{type}".']
    )


@command("show node|edge ELEMENT")
def show_element(session: Session, words: Words, kind: str) -> None:
    """Print all attributes of a node or edge."""
    store = session.store
    slot = read_node(words, store, kind == "node")
    words.finish()
    attributes = sorted(
        store.type_of(slot).attributes.values(), key=lambda a: store.type_of(slot).ancestors.index(a.owner)
    )
    rows = [f" - {a.owner}::{a.name} = {text_of(store.get(slot, a), a.type, store)}" for a in attributes]
    session.page(
        [f"All attributes for {titled(store, slot)}:", *rows]
        if rows
        else [f"{titled(store, slot)} does not have any attributes!"]
    )


@command("show node|edge types")
def show_types(session: Session, words: Words, kind: str) -> None:
    """List the model's types."""
    words.finish()
    session.page([f"{kind} types:", *(f' - "{type}"' for type in _type(session, words, kind)[0].subtypes)])


@command("show node|edge super|sub types TYPE")
def show_relatives(session: Session, words: Words, kind: str, way: str) -> None:
    """List the types that a type inherits from, or those that inherit from it."""
    type = _type(session, words, kind)[0]
    others = sorted(type.ancestors[:-1], key=lambda other: other.id) if way == "super" else type.subtypes[1:]
    heading = (
        f'{way.title()} types of {kind} type "{type}":'
        if others
        else f'{kind.title()} type "{type}" has no {way} types!'
    )
    session.page([heading, *(f' - "{other}"' for other in others)])


@command("show node|edge attributes [only] [TYPE]")
def show_attributes(session: Session, words: Words, kind: str) -> None:
    """List the attributes of all types, or of one. `only` leaves out the inherited ones."""
    is_all = words.at_end
    type, only = _type(session, words, kind)
    owners = type.subtypes if is_all else [type] if only else type.ancestors
    subject = f"{kind}s" if is_all else f'{kind} type {"only " * only}"{type}"'
    rows = [f" - {a.type.name:<24} {owner}::{a.name}" for owner in owners for a in owner.own_attributes]
    session.page(
        [
            f"The available attributes for {subject}:",
            *([f" - {'kind':<24} type::attribute", *rows] if rows else [" - No attribute types found."]),
        ]
    )


@command("show var VARIABLE")
def show_variable(session: Session, words: Words) -> None:
    """Print a variable's type and value."""
    store = session.store
    words.take("::")
    place, name = words.place, words.text("a variable")
    words.finish()
    if (value := store.variables.get(name)) is None:
        raise Error(f"unknown variable '{name}'{did_you_mean(name, store.variables.names())}", place)
    type, text = shown(value, store)
    session.say(f'The value of variable "{name}" of type {type} is: "{text}"')


@command("node|edge type ELEMENT is ELEMENT")
def type_is(session: Session, words: Words, kind: str) -> None:
    """Say whether the first element's type is the second's or one of its subtypes."""
    store = session.store
    first = store.type_of(read_node(words, store, kind == "node"))
    words.need("is")
    second = store.type_of(read_node(words, store, kind == "node"))
    words.finish()
    session.say(f"{kind} type {first} is a {second}: {'yes' if first.is_a(second) else 'no'}")


@command("show rseto|rseti|nset ELEMENT")
def show_node_set(session: Session, words: Words, name: str) -> None:
    """List one of GROPE's system sets of a node: the edges out of it, those into it, or the nodes with its object,
    which is the attribute `atom` or else the type."""
    store, node = session.store, read_node(words, session.store)
    words.finish()
    if name == "nset":
        atom = store.type_of(node).attributes.get("atom")
        alike = store.oldest_first(store.type_of(node), only=True)
        slots = [other for other in alike if not atom or store.get(other, atom) == store.get(node, atom)]
    else:
        slots = (store.outgoing if name == "rseto" else store.incoming)(node)
    session.say(f"{name}: {{{', '.join(map(store.names.of, slots))}}}")


@command("show ndset|grset")
def show_graph_set(session: Session, words: Words, name: str) -> None:
    """List GROPE's system set of the graph's nodes, or that of all graphs."""
    words.finish()
    names = session.graphs if name == "grset" else map(session.graph.name_of, session.graph.nodes())
    session.say(f"{name}: {{{', '.join(names)}}}")
