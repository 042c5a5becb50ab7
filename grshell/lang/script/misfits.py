"""Misfits: what a graph file has and its model cannot hold. A reader collects them, to report all at once."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from grshell.errors import Error, GraphError, counted
from grshell.graph.store import Store
from grshell.model import Boxed, ContainerType, ElementType, Type, plain

_MOST_LISTED = 40


class Misfit:
    """One kind of thing that the model cannot hold, with the first error that it gave. `noun` is what is counted."""

    def __init__(self, error: Error, noun: str) -> None:
        self.message, self.place, self.noun, self.count = error.message, error.place, noun, 0

    def __str__(self) -> str:
        line = f"line {self.place.line}: " if self.place else ""
        return f"{line}{self.message} ({self.amount})"

    @property
    def amount(self) -> str:
        return counted(self.count, self.noun)


class Misfits:
    def __init__(self) -> None:
        self.kinds: dict[Hashable, Misfit] = {}
        self.is_fatal = False
        self.stand_ins: set[int] = set()
        """Elements of a lost type are made with the root type, so that what names them can be read."""

    def add(self, kind: Hashable, error: Error, noun: str, count: int = 1, is_fatal: bool = True) -> Misfit:
        self.is_fatal |= is_fatal
        misfit = self.kinds.get(kind) or self.kinds.setdefault(kind, Misfit(error, noun))
        misfit.count += count
        return misfit

    def would_list(self, kind: Hashable) -> bool:
        """Whether the place of a further misfit would be shown. Finding one may take as long as reading the file."""
        return kind not in self.kinds and len(self.kinds) < _MOST_LISTED

    def error(self, offers_lenient: bool) -> GraphError:
        first, *others = self.kinds.values()
        if not others:
            remedy = f" ('lenient' drops {first.amount})" if offers_lenient else ""
            return GraphError(first.message + remedy, first.place)
        place = next((misfit.place for misfit in self.kinds.values() if misfit.place), None)
        remedy = "; 'lenient' loads the rest" if offers_lenient else ""
        return GraphError(f"this does not fit the model{remedy}:{self.listed()}", place)

    def listed(self) -> str:
        lines = [f"\n  - {misfit}" for misfit in self.kinds.values()]
        if len(lines) > _MOST_LISTED:
            lines[_MOST_LISTED:] = [f"\n  - and {len(lines) - _MOST_LISTED:,} more"]
        return "".join(lines)

    def remove_stand_ins(self, store: Store) -> None:
        """Delete the stand-ins with their edges, and take them out of all values that hold them."""
        if not self.stand_ins:
            return
        nodes = [slot for slot in self.stand_ins if store.type_of(slot).is_node]
        edges = {edge for node in nodes for edge in (*store.outgoing(node), *store.incoming(node))} - self.stand_ins
        if edges:
            self.add("edges", Error("edges lose an end with these nodes"), "edge", len(edges))
        for slot in sorted(self.stand_ins):
            if store.type[slot] > 0:
                with store.subgraphs.inside(store.subgraphs.of(slot)):
                    store.delete(slot)
        for type in store.model.types.values():
            for attribute in (a for a in type.attributes.values() if may_hold_elements(a.type)):
                for slot in store.slots(type, only=True):
                    store.set(slot, attribute, without_gone(store.get(slot, attribute), attribute.type, store))
        for name, value in store.variables.items():
            store.variables.set(name, Boxed(value.type, without_gone(value.value, value.type, store)))


def may_hold_elements(type: Type) -> bool:
    type = plain(type)
    parts = (type.item, type.value) if isinstance(type, ContainerType) else (type,)
    return any(part and (part.is_boxed or isinstance(part, ElementType)) for part in parts)


def without_gone(value: Any, type: Type, store: Store) -> Any:
    """Drop the keys of a set or map that are deleted or retyped elements.

    A value without such keys is given back itself.
    """
    if isinstance(value, Boxed):
        inner = without_gone(value.value, value.type, store)
        return value if inner is value.value else Boxed(value.type, inner)
    type = plain(type)
    if not (isinstance(value, dict) and isinstance(type, ContainerType) and may_hold_elements(type.item)):
        return value
    kept = {key: entry for key, entry in value.items() if not _is_gone(key, type.item, store)}
    return value if len(kept) == len(value) else kept


def _is_gone(value: Any, type: Type, store: Store) -> bool:
    if isinstance(value, Boxed):
        value, type = value.value, value.type
    return isinstance(type, ElementType) and bool(value) and not store.live_slot(value)
