"""The data keys by which networkx, JSON and GraphML say what they have no place for.

`type` is an element's type; that is `_type` where an attribute is called `type`. An edge's name is under `_name`.
`_directed` marks an edge that is not of its graph's kind, and `_from` then names its source. Node keys that are no
strings, and the keys of parallel edges that are not 0, 1, 2 …, go into the attribute `nx_key` of an inferred model.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from grshell import ir
from grshell.formats.document import Notes
from grshell.formats.tables.columns import MAX_TYPES, Column, Table
from grshell.formats.tables.rows import Rows, rows_of
from grshell.graph.store import Store
from grshell.model import ElementType, Model

KEY = "nx_key"
TRUE_NAME = "The name in the data: "
"""This starts the description of a GraphML key whose name the schema does not allow."""


def type_key(model: Model) -> str:
    return "_type" if any(a.alias == "type" for type in model.types.values() for a in type.own_attributes) else "type"


def is_directed(store: Store) -> bool:
    return store.count(store.model.edge) > 0 or not store.count(store.model.undirected_edge)


def keyed_rows(store: Store, root: ElementType, notes: Notes, is_json: bool = False) -> Iterator[Rows]:
    """Give the elements to write, with this module's keys among their values."""
    key, usual = type_key(store.model), is_directed(store)
    for rows in rows_of(store, root, notes, is_json):
        if rows.type.alias:
            rows.values[key] = [rows.type.alias] * len(rows.slots)
        if root.is_node:
            rows.values.pop(KEY, None)
        else:
            rows.values["_name"] = store.names.of_all(rows.slots)
            if (rows.type.kind == "directed") != usual:
                rows.values["_directed"] = [not usual] * len(rows.slots)
        yield rows


def name_nodes(nodes: Table, keys: Sequence[Any], program: ir.Program | None) -> None:
    names = list(map(str, keys))
    nodes.names = names if len(set(names)) == len(names) else list(map(repr, keys))
    if program is None and not all(isinstance(key, str) for key in keys):
        nodes.columns[KEY] = Column.of(keys)


def are_counters(edges: Table, keys: Sequence[Any]) -> bool:
    """Whether the keys only number the edges between each two nodes, as networkx does by itself."""
    sources, targets, seen = edges.sources, edges.targets, dict[int, int]()
    if edges.kind != "directed":
        sources, targets = list(map(min, sources, targets)), list(map(max, sources, targets))
    for source, target, key in zip(sources, targets, keys, strict=True):
        if key != seen.get(ends := source * 0x7FFF_FFFF + target, 0):
            return False
        seen[ends] = key + 1
    return True


def apply(nodes: Table, edges: Table, program: ir.Program | None) -> None:
    """Turn the columns of this module's keys into types, names and directions."""
    key = "_type" if "_type" in nodes.columns or "_type" in edges.columns else "type"
    is_attribute = key == "type" and program and any(key in type.attributes for type in program.model.types.values())
    typed = [table for table in (nodes, edges) if key in table.columns]
    if not is_attribute and all(_are_types(table.columns[key].values, program) for table in typed):
        for table in typed:
            table.types = table.columns.pop(key).spread(table.size)
    if names := edges.columns.pop("_name", None):
        edges.names = Column(names.rows, list(map(str, names.values))).spread(edges.size)
    if marked := edges.columns.pop("_directed", None):
        edges.kinds = kinds = list(edges.kinds or [edges.kind] * edges.size)
        for row, value in zip(marked.rows, marked.values, strict=True):
            kinds[row] = "directed" if value else "undirected"
    if first := edges.columns.pop("_from", None):
        edges.sources, edges.targets = sources, targets = list(edges.sources), list(edges.targets)
        for row, value in zip(first.rows, first.values, strict=True):
            if nodes.names[sources[row]] not in (str(value), repr(value)):
                sources[row], targets[row] = targets[row], sources[row]


def _are_types(values: Sequence[Any], program: ir.Program | None) -> bool:
    return set(map(type, values)) <= {str} and all(values) and (program is not None or len(set(values)) <= MAX_TYPES)
