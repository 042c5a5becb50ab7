"""The objects and subgraphs of a saved graph. They can refer to each other, so all are made before any is filled."""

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
from grshell.runtime.naming import ValueNames, is_linked, linked_attributes, reachable, value_names


@contextmanager
def own_names(store: Store, names: ValueNames | None = None) -> Iterator[ValueNames]:
    """Names for the objects and graphs of one file, apart from those that the user has seen."""
    usual = value_names(store)
    store.kernel["value_names"] = names = names or ValueNames(store)
    try:
        yield names
    finally:
        store.kernel["value_names"] = usual


def graph_lines(
    store: Store, name: str, notes: Notes, with_variables: bool, left_out: Collection[object]
) -> Iterator[str]:
    """The current graph, which is called `name`, with all that it holds. It is to be called under `own_names`."""
    names = value_names(store)
    top, *held = reachable(store, with_variables)
    names.give_graph(top, name)
    graphs = [value for value in held if not isinstance(value, Instance)]
    objects = [value for value in held if isinstance(value, Instance) and value[CLASS].kind == "object"]
    later: dict[Any, list[str]] = {graph: [] for graph in (top, *graphs)}
    for graph, lines in later.items():
        if graph is not top:
            yield f"add new graph {quoted(names.of_graph(graph))}\n"
        with store.subgraphs.inside(graph):
            yield from element_lines(store, notes, lines, left_out)
            for slot, attribute, value in linked_attributes(store):
                if value and (store.type_of(slot), attribute) not in left_out:
                    text = literal(value, attribute.type, store)
                    lines.append(f"@({quoted(store.names.of(slot))}).{attribute.name} = {text}\n")
    for instance in objects:
        own, parts = names.of(instance), []
        for attribute in instance[CLASS].attributes.values():
            note_gone(instance[attribute.offset], attribute.type, f"'{attribute.owner}.{attribute.name}'", store, notes)
            text = f"{attribute.name} = {literal(instance[attribute.offset], attribute.type, store)}"
            if _refers(attribute.type):
                later[top].append(f'@@("{own}").{text}\n')
            else:
                parts.append(f", {text}")
        yield f'new {instance[CLASS]}@(% = "{own}"{"".join(parts)})\n'
    for graph in (*graphs, top):
        if graphs:
            yield f"in {quoted(names.of_graph(graph))}\n"
        yield from later[graph]


def _refers(type: Type) -> bool:
    return is_linked(type) or may_hold_elements(type)
