"""GML, whose syntax networkx reads and writes."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import networkx as nx

from grshell import ir
from grshell.errors import FileError, Place, Source
from grshell.files import read_source
from grshell.formats.document import Document, Notes, ReadOptions, WriteOptions, graph_name
from grshell.formats.model_text import free_name
from grshell.formats.networks import data_keys
from grshell.formats.tables.columns import Column, Table, columns_of
from grshell.formats.tables.loading import load
from grshell.formats.tables.records import note_dropped

_PREFIX = "grshell_"
"""This stands before a key that starts with an underscore, or that GML or networkx uses itself."""
_TAKEN = {"node": ("id", "label"), "edge": ("source", "target", "key")}
_STRINGS_AND_COMMENTS = r'"[^"]*+"|#.*+'


def read(path: str, program: ir.Program | None, notes: Notes, options: ReadOptions) -> Document:
    """Labels name the nodes if each has one of its own; else the ids do."""
    graph = _parsed(read_source(path))
    links = list(graph.edges(data=True))
    nodes, edges = Table("node", len(graph)), Table("directed" if graph.is_directed() else "undirected", len(links))
    nodes.columns, edges.columns = columns_of(list(graph.nodes.values())), columns_of([link[2] for link in links])
    labels = set(map(str, nodes.columns.get("label", Column((), ())).values))
    nodes.names = list(map(str, nodes.take("label") if len(labels) == nodes.size else graph))
    row = {node: number for number, node in enumerate(graph)}
    edges.sources, edges.targets = ([row[link[end]] for link in links] for end in (0, 1))
    for table in (nodes, edges):
        table.columns = {key.removeprefix(_PREFIX): column for key, column in table.columns.items()}
    data_keys.apply(nodes, edges, program)
    return load(str(graph.graph.pop("name", graph_name(path))), nodes, edges, program, notes, graph.graph)


def _parsed(source: Source) -> Any:
    """networkx refuses parallel edges unless the file announces them, and empty lines in strings."""

    def mended(found: re.Match[str]) -> str:
        if found[1]:
            return f"{found[0]} multigraph 1 "
        return "" if found[0][0] == "#" else found[0].replace("\n", "&#10;") + "\n" * found[0].count("\n")

    try:
        return nx.parse_gml(re.sub(rf"{_STRINGS_AND_COMMENTS}|(\bgraph\s*\[)", mended, source.text), label="id")
    except (nx.NetworkXError, ValueError, TypeError, AttributeError) as error:
        found = re.fullmatch(r"(?s)(.*) at \((\d+), (\d+)\)", str(error))
        if not found:
            raise FileError(f"{source.name}: broken GML: {error}") from None
        before = source.text.split("\n")[: int(found[2]) - 1]
        offset = min(sum(map(len, before)) + len(before) + int(found[3]) - 1, len(source.text))
        raise FileError(f"broken GML: {found[1][:100]}", Place(source, offset)) from None


def write(document: Document, notes: Notes, options: WriteOptions) -> Iterator[str]:
    store = document.store
    note_dropped(document, notes)
    graph: Any = (nx.MultiDiGraph if data_keys.is_directed(store) else nx.MultiGraph)(name=document.name)
    for part, root in (("node", store.model.node), ("edge", store.model.any_edge)):
        keys: dict[Any, str] = {}
        for rows in data_keys.keyed_rows(store, root, notes):
            for key in (key for key in rows.values if key not in keys):
                keys[key] = _key(str(key), _TAKEN[part], set(keys.values()), notes)
            if any(bool in map(type, own) for key, own in rows.values.items() if key != "_directed"):
                notes.add("GML has no booleans; they are written as 0 and 1")
            if any(v.__class__ is int and not -(2**31) <= v < 2**31 for own in rows.values.values() for v in own):
                notes.add("GML's whole numbers have 32 bits; larger ones are written as strings")
            data = [
                {keys[key]: own[at] for key, own in rows.values.items() if own[at] is not None}
                for at in range(len(rows.slots))
            ]
            if root.is_node:
                graph.add_nodes_from(zip(store.names.of_all(rows.slots), data, strict=True))
            else:
                graph.add_edges_from(zip(*map(store.names.of_all, rows.ends(store)), data, strict=True))
    yield from map("{}\n".format, nx.generate_gml(graph))


def _key(name: str, own: tuple[str, ...], taken: set[str], notes: Notes) -> str:
    key = free_name(re.sub(r"\W", "_", name, flags=re.ASCII), taken)
    if key != name:
        notes.add(f"GML does not allow the name '{name}', so it is written as '{key}'")
    return key if key[:1].isalpha() and key not in own else free_name(_PREFIX + key, taken)
