"""To and from networkx.

A node's key is its name, and the data key `type` is its type; that is `_type` where an attribute is called `type`.
An edge's name is under `_name`. Node keys that are no strings, and the keys of parallel edges that are not 0, 1, 2 …,
go into the attribute `nx_key` of an inferred model. The graph's own data are variables.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import networkx as nx

from grshell import ir
from grshell.errors import GraphError
from grshell.formats import Document, Notes
from grshell.formats.drafts import Draft, Item, Literal
from grshell.formats.records import literals, note_dropped
from grshell.graph.values import to_python
from grshell.model import OBJECT, ElementKind, ElementType, EnumType, Primitive

_KEY = "nx_key"


def to_networkx(document: Document, create_using: type | None = None, notes: Notes | None = None) -> Any:
    """With `notes` it is for a file: all values are numbers, booleans or strings, and every edge has its name."""
    store, model = document.store, document.store.model
    is_undirected = store.count(model.undirected_edge) > 0 and not store.count(model.edge)
    graph = (create_using or (nx.MultiGraph if is_undirected else nx.MultiDiGraph))(name=document.name)
    type_key = (
        "_type" if any(a.alias == "type" for type in model.types.values() for a in type.own_attributes) else "type"
    )

    def key(slot: int) -> Any:
        attribute = store.type_of(slot).attributes.get(_KEY) if notes is None and store.type_of(slot).is_node else None
        is_original = attribute and str(found := python(store.get(slot, attribute), attribute.type)) == store.names.of(
            slot
        )
        return found if is_original else store.names.of(slot)

    def python(value: Any, type: Any) -> Any:
        return to_python(value, type, store, key)

    def data(slot: int) -> dict[str, Any]:
        type = store.type_of(slot)
        values = {
            a.alias: python(store.get(slot, a), a.type)
            for a in type.attributes.values()
            if a.type is not OBJECT or store.get(slot, a)
        }
        for attribute, text in literals(store, slot, notes) if notes is not None else ():
            if attribute.alias in values and (
                attribute.type is OBJECT or not isinstance(attribute.type, Primitive | EnumType)
            ):
                values[attribute.alias] = text
        return values | {type_key: type.alias} if type.alias else values

    for node in store.oldest_first(model.node):
        graph.add_node(key(node))
        graph.nodes[key(node)].update((k, v) for k, v in data(node).items() if k != _KEY)
    for edge in store.oldest_first(model.any_edge):
        values = data(edge)
        if notes is not None or store.column("SERIAL")[edge] < 0:
            values["_name"] = store.names.of(edge)
        if (store.type_of(edge).kind == "directed") != graph.is_directed():
            values["_directed"] = not graph.is_directed()
        _add_edge(graph, key(store.source[edge]), key(store.target[edge]), values)
    if notes is None:
        graph.graph.update(
            (name, python(v.value, v.type))
            for name, v in store.variables.items()
            if not isinstance(v.type, ElementType)
        )
    else:
        note_dropped(document, notes)
    if not document.name:
        del graph.graph["name"]
    return graph


def _add_edge(graph: Any, source: Any, target: Any, values: dict[str, Any]) -> None:
    key = values.pop(_KEY, None)
    if values.get("_directed"):
        values["_from"] = source
    if graph.is_multigraph():
        key = graph.add_edge(source, target, None if graph.has_edge(source, target, key) else key)
        graph[source][target][key].update(values)
    elif graph.has_edge(source, target):
        raise GraphError(f"a {type(graph).__name__} cannot hold the parallel edges between '{source}' and '{target}'")
    else:
        graph.add_edges_from([(source, target, values)])


def from_networkx(graph: Any, program: ir.Program | None = None, notes: Notes | None = None) -> Document:
    """Without `notes`, data that the model has no place for is an error."""
    given: object = graph
    if not isinstance(given, nx.Graph):
        raise GraphError(f"expected a graph of networkx, but got a {type(graph).__name__}")
    edges = list(
        graph.edges(keys=True, data=True)
        if graph.is_multigraph()
        else ((s, t, 0, d) for s, t, d in graph.edges(data=True))
    )
    item = _item_maker(
        [data for _, data in graph.nodes(data=True)] + [edge[3] for edge in edges], program, notes is not None
    )
    draft, number = Draft(str(graph.graph.get("name", ""))), {node: n for n, node in enumerate(graph)}
    are_names = all(isinstance(node, str) for node in graph) or program is not None
    names = list(map(str, graph)) if len(set(map(str, graph))) == len(graph) else list(map(repr, graph))
    draft.nodes = [
        item(name, data if are_names else data | {_KEY: node}, (), "node")
        for name, (node, data) in zip(names, graph.nodes(data=True), strict=True)
    ]
    has_keys = (
        program is None
        and graph.is_multigraph()
        and any(list(keys) != list(range(len(keys))) for _, near in graph.adjacency() for keys in near.values())
    )
    for source, target, key, data in edges:
        values = dict(data) | ({_KEY: key} if has_keys else {})
        name, is_directed = values.pop("_name", None), values.pop("_directed", graph.is_directed())
        ends = (number[source], number[target])[:: 1 if values.pop("_from", source) == source else -1]
        draft.edges.append(
            item(name if name is None else str(name), values, ends, "directed" if is_directed else "undirected")
        )
    draft.variables = {
        str(key): value for key, value in graph.graph.items() if key != "name" and (notes is None or value != {})
    }
    lost = Notes()
    document = draft.build(program, lost if notes is None else notes, exact=notes is None)
    if lost:
        raise GraphError(next(iter(lost)).partition(";")[0])
    return document


def _item_maker(every: list[dict[str, Any]], program: ir.Program | None, is_text: bool) -> Callable[..., Item]:
    type_key = "_type" if any("_type" in data for data in every) else "type"
    types = program.model.types if program else {}
    is_attribute = type_key == "type" and any("type" in type.attributes for type in types.values())
    has_types = not is_attribute and all(
        isinstance(data[type_key], str) and data[type_key] for data in every if type_key in data
    )

    def item(name: str | None, data: dict[str, Any], ends: tuple[int, ...], kind: ElementKind) -> Item:
        values = dict(data)
        type = values.pop(type_key, None) if has_types else None
        for attribute in types[type].attributes.values() if is_text and type in types else ():
            if attribute.type is OBJECT and isinstance(values.get(attribute.name), str):
                values[attribute.name] = Literal(values[attribute.name])
        return Item(name, type, values, ends, kind)

    return item
