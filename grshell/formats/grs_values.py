"""The objects and subgraphs of a saved graph. They can refer to each other, so each is made before it is filled."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from grshell.formats import Notes
from grshell.formats.grs_elements import element_lines
from grshell.formats.records import note_gone
from grshell.graph.store import Store
from grshell.lang.script.literals import literal
from grshell.lang.script.misfits import may_hold_elements
from grshell.lang.script.words import quoted
from grshell.model import Instance, Type
from grshell.model.classes import CLASS
from grshell.runtime.value_names import ValueNames, is_linked, linked_attributes, reachable, value_names


@contextmanager
def own_names(store: Store, names: ValueNames | None = None) -> Iterator[ValueNames]:
    """Names for the objects and graphs of one file, apart from those that the user has seen."""
    usual = value_names(store)
    store.value_names = names = names or ValueNames(store)
    try:
        yield names
    finally:
        store.value_names = usual


def graph_lines(
    store: Store, name: str, notes: Notes, with_variables: bool, left_out: Collection[object]
) -> Iterator[str]:
    """The current graph, which is called `name`, with all that it holds. It is to be called under `own_names`."""
    names = value_names(store)
    top, *held = reachable(store, with_variables)
    names.give_graph(top, name)
    graphs = [value for value in held if not isinstance(value, Instance)]
    later: dict[Any, list[str]] = {graph: [] for graph in (top, *graphs)}
    for graph, lines in later.items():
        if graph is not top:
            yield f"add new graph {quoted(names.of_graph(graph))}\n"
        with store.subgraphs.inside(graph):
            yield from element_lines(store, notes, lines, left_out)
    objects = _Objects(store, notes)
    names.spell = objects.spell
    for graph in (*graphs, top):
        lines = later[graph]
        with store.subgraphs.inside(graph):
            for slot, attribute, value in linked_attributes(store):
                if value and (store.type_of(slot), attribute) not in left_out:
                    text = literal(value, attribute.type, store)
                    lines += [f"@({quoted(store.names.of(slot))}).{attribute.name} = {text}\n", *objects.fill()]
        if graphs:
            yield f"in {quoted(names.of_graph(graph))}\n"
        yield from lines
    for value in held if with_variables else ():
        if isinstance(value, Instance) and value[CLASS].kind == "object" and value not in objects.made:
            yield from [f"{objects.spell(value)}\n", *objects.fill()]


class _Objects:
    """An object is made where it is first named, as GrGen.NET's importer demands. What it refers to follows."""

    def __init__(self, store: Store, notes: Notes) -> None:
        self._store, self._notes, self._names = store, notes, value_names(store)
        self._unfilled: list[Instance] = []
        self.made: set[Instance] = set()

    def spell(self, instance: Instance) -> str:
        name = self._names.of(instance)
        if instance in self.made:
            return f'@@("{name}")'
        self.made.add(instance)
        self._unfilled.append(instance)
        parts = [f'% = "{name}"', *self._assignments(instance, False)]
        return f"new {instance[CLASS]}@({', '.join(parts)})"

    def fill(self) -> Iterator[str]:
        while self._unfilled:
            instance = self._unfilled.pop()
            yield from (f'@@("{self._names.of(instance)}").{text}\n' for text in self._assignments(instance, True))

    def _assignments(self, instance: Instance, referring: bool) -> Iterator[str]:
        for attribute in instance[CLASS].attributes.values():
            value, type = instance[attribute.offset], attribute.type
            if _refers(type) == referring:
                note_gone(value, type, f"'{attribute.owner}.{attribute.name}'", self._store, self._notes)
                yield f"{attribute.name} = {literal(value, type, self._store)}"


def _refers(type: Type) -> bool:
    return is_linked(type) or may_hold_elements(type)
