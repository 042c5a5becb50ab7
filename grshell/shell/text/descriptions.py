"""Elements, matches and signatures in the shell's words."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from grshell.graph.store import Store
from grshell.lang.script.literals import literal
from grshell.model import Boxed, ElementType
from grshell.runtime.text import label_text, text_of

if TYPE_CHECKING:
    from grshell.engine import RawMatch

MOST_MATCHES = 1000
"""At most so many of a rule's matches are listed and numbered."""
_NESTED_LINES = 40


def kind_of(store: Store, slot: int) -> str:
    return "node" if store.type_of(slot).is_node else "edge"


def titled(store: Store, slot: int) -> str:
    return f'{kind_of(store, slot).title()} "{store.names.of(slot)}" of type "{store.type_of(slot)}"'


def created(store: Store, slot: int) -> str:
    type, name = store.type_of(slot), store.names.of
    if type.is_node:
        return f'New node "{name(slot)}" of type "{type}" has been created.'
    words = ("from", "to") if type.kind == "directed" else ("between", "and")
    ends = f'{words[0]} "{name(store.source[slot])}" {words[1]} "{name(store.target[slot])}"'
    return f'New edge "{name(slot)}" of type "{type}" has been created {ends}.'


def graphlet(store: Store, slot: int) -> str:
    """A node or edge as a pattern would write it."""
    type, name = store.type_of(slot), store.names.of
    own = f"{name(slot)}:{type}" + (f"({label})" if (label := label_text(store, slot)) else "")
    if type.is_node:
        return own
    return f"{name(store.source[slot])} -{own}-{'>' if type.kind == 'directed' else ''} {name(store.target[slot])}"


def described(value: Boxed | None, store: Store) -> str:
    if value is None:
        return "null"
    if isinstance(value.type, ElementType) and (slot := store.live_slot(value.value)):
        return graphlet(store, slot)
    text = text_of(value.value, value.type, store)
    return f'"{text}"' if value.type.name == "string" else text


def with_attributes(value: Boxed | None, store: Store) -> str:
    """Like `described`, and an element's attributes follow it."""
    slot = store.live_slot(value.value) if value and isinstance(value.type, ElementType) else 0
    attributes = store.type_of(slot).attributes if slot and not store.model.is_gp else {}
    values = [f"{name}={literal(store.get(slot, own), own.type, store)}" for name, own in attributes.items()]
    return "  ".join([described(value, store), *values])


def match_lines(
    match: RawMatch, store: Store, describe: Callable[[Boxed | None, Store], str] = described
) -> Iterator[str]:
    """The bindings by the pattern's names, with those of the first nested matches."""
    stack, shown = [("", match, "  ")], 0
    while stack:
        title, match, indent = stack.pop()
        if shown > _NESTED_LINES:
            yield f"{indent}…"
            return
        if title:
            yield f"{indent[2:]}{title}:"
        for name, value in match.bindings.items():
            yield f"{indent}{'_' if name.startswith('$') else name} = {describe(value, store)}"
        shown += len(match.bindings) + 1 if title else 0
        for name, inner in reversed(match.nested.items()):
            label = name.lstrip("$")
            stack += [
                (label if part.pattern.name == name else f"{label} ({part.pattern.name})", part, indent + "  ")
                for part in reversed(inner)
            ]


def bound_slots(match: RawMatch, store: Store) -> list[tuple[str, int]]:
    """The matched elements by the pattern's names, nested ones too."""
    queue, slots = [match], list[tuple[str, int]]()
    for part in queue:
        slots += own_slots(part, store).items()
        queue += [inner for parts in part.nested.values() for inner in parts]
    return slots


def own_slots(match: RawMatch, store: Store) -> dict[str, int]:
    elements = {name: value for name, value in match.bindings.items() if isinstance(value.type, ElementType)}
    return {name: slot for name, value in elements.items() if (slot := store.live_slot(value.value))}
