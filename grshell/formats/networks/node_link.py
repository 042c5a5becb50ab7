"""Node-link JSON, as networkx and d3 write it. Those of Cytoscape, graphology, vis.js and JGF are read too."""

from __future__ import annotations

import json
import math
import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeGuard

from grshell import ir
from grshell.errors import FileError, Place, Source
from grshell.files import read_source
from grshell.formats.document import Document, Notes, ReadOptions, WriteOptions, first_and_more
from grshell.formats.networks import data_keys
from grshell.formats.networks.data_keys import KEY
from grshell.formats.tables.columns import Column, Table, columns_of
from grshell.formats.tables.loading import load
from grshell.formats.tables.numbering import Numbering
from grshell.formats.tables.records import note_dropped
from grshell.formats.tables.rows import aliases
from grshell.lang.script.literals import real_text

_OWN_KEYS = {"nodes": ("id",), "edges": ("source", "target", "key")}
_NO_NUMBERS = ("NaN", "Infinity", "-Infinity")  # JSON lacks these numbers, so they are written as strings.
_WRAPPERS = ("data", "attributes", "metadata")


def write(document: Document, notes: Notes, options: WriteOptions) -> Iterator[str]:
    """An attribute that is called as one of the format's own keys gets underscores in front, and `renamed` says so."""
    store, parallel = document.store, Counter[tuple[str, ...]]()
    note_dropped(document, notes)
    roots = {"nodes": store.model.node, "edges": store.model.any_edge}
    renamed = {part: _renamed(aliases(store, root), _OWN_KEYS[part]) for part, root in roots.items()}
    is_ambiguous = any(f"_{key}" in aliases(store, root) for part, root in roots.items() for key in _OWN_KEYS[part])
    is_directed = data_keys.is_directed(store)
    head = {"directed": is_directed, "multigraph": True, "graph": {"name": document.name} if document.name else {}}
    yield json.dumps(head | ({"renamed": renamed} if any(renamed.values()) or is_ambiguous else {}))[:-1]
    for part, root in roots.items():
        yield f', "{part}": ['
        for number, rows in enumerate(data_keys.keyed_rows(store, root, notes, is_json=True)):
            columns = {renamed[part].get(key, str(key)): _finite(values) for key, values in rows.values.items()}
            if root.is_node:
                columns["id"] = store.names.of_all(rows.slots)
            else:
                columns["source"], columns["target"] = ends = list(map(store.names.of_all, rows.ends(store)))
                keys = []
                for pair, own in zip(zip(*ends, strict=True), columns.pop(KEY, [None] * len(rows.slots)), strict=True):
                    pair = pair if is_directed else tuple(sorted(pair))
                    keys.append(parallel[pair] if own is None else own)
                    parallel[pair] += 1
                columns["key"] = keys
            records = [
                {key: value for key, value in zip(columns, values, strict=True) if value is not None}
                for values in zip(*columns.values(), strict=True)
            ]
            yield (", " if number else "") + json.dumps(records)[1:-1]
        yield "]"
    yield "}\n"


def _renamed(attributes: list[Any], own: Sequence[str]) -> dict[str, str]:
    def free(key: str) -> str:
        return free(f"_{key}") if key in attributes else key

    return {key: free(key) for key in own if key in attributes}


def _finite(values: list[Any]) -> list[Any]:
    return [real_text(v) if v.__class__ is float and not math.isfinite(v) else v for v in values]


def read(path: str, program: ir.Program | None, notes: Notes, options: ReadOptions) -> Document:
    source = read_source(path)
    try:
        data = json.loads(source.text)
    except json.JSONDecodeError as error:
        raise FileError(f"broken JSON: {error.msg}", Place(source, error.pos)) from None
    except ValueError:
        raise FileError(f"{path}: a number has too many digits") from None
    head, listed, links = _parts(data := _as_node_link(data), source, notes)
    # Unless the file says otherwise, a graph of networkx or d3 is undirected, and one of another library directed.
    settings = head["options"] if isinstance(head.get("options"), dict) else {}
    is_nested = isinstance(data, dict) and not data.keys() & {"nodes", "vertices", "links", "edges"}
    has_from = bool(links) and "from" in links[0] and "source" not in links[0]
    is_directed = head.get("directed", is_nested or has_from or settings.get("type", "undirected") != "undirected")
    nodes, edges = Table("node", len(listed)), Table("directed" if is_directed else "undirected", len(links))
    nodes.columns, edges.columns = columns_of(listed), columns_of(links)
    if "_name" not in edges.columns:
        _take_directions(edges, program)
    listed.clear()
    links.clear()
    nodes.place, edges.place = (_place_finder(source, keys) for keys in ("nodes|vertices", "links|edges"))
    id_key = next((key for key in ("id", "key") if key in nodes.columns), None)
    given = nodes.take(id_key)
    ids = [row if id is None else _hashable(id) for row, id in enumerate(given)]
    if len(set(ids)) < len(ids):
        first: dict[Any, int] = {}
        row = next(row for row, id in enumerate(ids) if first.setdefault(id, row) != row)
        raise FileError(f"the id {ids[row]!r} is used twice", nodes.place(row))
    _resolve_ends(nodes, edges, ids, notes, 0 if "\\u0000" in source.text else len(source.text))
    data_keys.name_nodes(nodes, ids, program)
    keys = edges.columns.pop("key", None)
    if keys and program is None and not data_keys.are_counters(edges, keys.spread(edges.size)):
        edges.columns[KEY] = keys
    is_ours = "_name" in edges.columns
    data_keys.apply(nodes, edges, program)
    for part, table in (("nodes", nodes), ("edges", edges)):
        _restore_names(table, part, head.get("renamed"), program, is_ours)
    variables: dict[str, Any] = next(
        (head[key] for key in ("graph", *_WRAPPERS) if isinstance(head.get(key), dict)), {}
    )
    name = str(variables.pop("name", ""))
    return load(name, nodes, edges, program, notes, {key: value for key, value in variables.items() if value != {}})


def _as_node_link(data: Any) -> Any:
    """Mend the forms that `_parts` does not know: Cytoscape's elements alone, and networkx's adjacency data."""
    if isinstance(data, list):
        return {"elements": data} if _are_wrapped(data) else data
    if not isinstance(data, dict):
        return data
    if isinstance(pairs := data.get("graph"), list) and all(_is_pair(pair) for pair in pairs):
        data["graph"] = {str(pair[0]): pair[1] for pair in pairs}
    nodes, lists = data.get("nodes"), data.get("adjacency")
    if _are_wrapped(nodes) and "id" not in nodes[0] and "links" not in data:
        return {"elements": data}
    if isinstance(nodes, list) and isinstance(lists, list) and all(isinstance(own, list) for own in lists):
        del data["adjacency"]
        links, done = list[Any](), set()
        for node, neighbours in zip(_records(nodes, None), lists, strict=False):
            for link in _records(neighbours, None):
                target = link.pop("id", None)
                if data.get("directed") or _hashable(target) not in done:  # An undirected edge is listed at both ends.
                    links.append(link | {"source": node.get("id"), "target": target})
            done.add(_hashable(node.get("id")))
        data["links"] = links
    return data


def _are_wrapped(entries: Any) -> TypeGuard[list[dict[str, Any]]]:
    first = entries[0] if isinstance(entries, list) and entries else None
    return isinstance(first, dict) and isinstance(first.get("data"), dict) and not first.keys() & {"source", "from"}


def _take_directions(edges: Table, program: ir.Program | None) -> None:
    """graphology marks single edges as `undirected`, and JGF as `directed`."""
    known = {name for type in program.model.any_edge.subtypes for name in type.attributes} if program else ()
    for key in ("directed", "undirected"):
        if key in edges.columns and key not in known and set(map(type, edges.columns[key].values)) == {bool}:
            rows, marks, *_ = edges.columns.pop(key)
            edges.columns["_directed"] = Column(rows, [mark == (key == "directed") for mark in marks])


def _parts(data: Any, source: Source, notes: Notes) -> tuple[dict[str, Any], list[Any], list[Any]]:
    """The object that holds the graph, and its nodes and links as flat records."""
    wrong = FileError("this is no node-link graph: expected 'nodes', and 'links' or 'edges'", Place(source, 0))
    head = {"links": data} if isinstance(data, list) else data
    if not isinstance(head, dict):
        raise wrong
    inner = head.get("elements", head.get("graph") if "nodes" not in head else None)
    if isinstance(inner, list):
        flat = _records(inner, "data")
        inner = {part: [r for r in flat if ("source" in r) == (part == "edges")] for part in ("nodes", "edges")}
    wrapper = "data" if "elements" in head else "metadata" if inner is not None else None
    if isinstance(inner, dict) and "nodes" in inner:
        head = {key: value for key, value in head.items() if key not in ("elements", "graph")} | inner
    node_key, link_key = "nodes" if "nodes" in head else "vertices", "links" if "links" in head else "edges"
    listed, links = head.get(node_key, []), head.get(link_key, [])
    if isinstance(listed, dict):
        listed = [(record if isinstance(record, dict) else {}) | {"id": id} for id, record in listed.items()]
    if not (isinstance(listed, list) and isinstance(links, list) and (node_key in head or link_key in head)):
        raise wrong
    known = {node_key, link_key, "directed", "multigraph", "graph", "renamed", "options", *_WRAPPERS}
    if others := [key for key in head if key not in known]:
        notes.add(f"the file's {', '.join(map(repr, others))} is left out")
    links = [
        dict(zip(("source", "target", "weight"), link, strict=False)) if _is_pair(link) else link for link in links
    ]
    if listed and isinstance(listed[0], dict) and "key" in listed[0] and "id" not in listed[0]:
        wrapper = "attributes"
    return head, _records(listed, wrapper), _records(links, wrapper)


def _is_pair(link: Any) -> bool:
    return link.__class__ is list and 2 <= len(link) <= 3


def _records(entries: list[Any], wrapper: str | None) -> list[dict[str, Any]]:
    """Flatten nodes or links. `wrapper` is the key under which the file's library has an element's data."""
    records = [entry if entry.__class__ is dict else {"id": entry} for entry in entries]
    for record in records if wrapper else ():
        if wrapper and isinstance(record.get(wrapper), dict):
            record.update(record.pop(wrapper) | record)
    return records


def _hashable(value: Any) -> Any:
    if isinstance(value, dict):  # d3 puts the node itself in the place of an end.
        return _hashable(value.get("id", value.get("index", value.get("name", json.dumps(value)))))
    return tuple(map(_hashable, value)) if isinstance(value, list) else value


def _resolve_ends(nodes: Table, edges: Table, ids: list[Any], notes: Notes, size: int) -> None:
    """Find the ends of the links among the ids, or else among the positions or names.

    Unknown ends are added to `ids`.
    """
    keys = ("source", "target") if "source" in edges.columns or "from" not in edges.columns else ("from", "to")
    ends: list[Any] = []
    are_texts = True
    for key in keys:
        cells = edges.take(key)
        if type(None) in (classes := set(map(type, cells))):
            raise FileError(f"this link has no '{key}'", edges.place(cells.index(None)))
        ends += cells if classes <= {str, int} else map(_hashable, cells)
        are_texts &= classes == {str}
    numbering = Numbering(size if are_texts else 0)
    numbers = numbering.of(ends)
    wanted, by_id = set(numbering.names), {id: row for row, id in enumerate(ids)}
    row_of = next((reading for reading in _row_lookups(nodes, by_id) if reading.keys() >= wanted), None)
    if row_of is None:
        unknown = [end for end in numbering.names if end not in by_id]
        if ids and len(unknown) == len(wanted):
            known = next((r for r in _row_lookups(nodes, by_id) if not wanted.isdisjoint(r)), by_id)
            at = next(at for at, end in enumerate(ends) if end not in known)
            raise FileError(f"no node has the id, position or name {ends[at]!r}", edges.place(at % edges.size))
        if ids:
            named = first_and_more(repr(unknown[0]), len(unknown))
            notes.add(f"links end at {named}, which no node has as its id; such nodes are added")
        ids += unknown
        row_of, nodes.size = {id: row for row, id in enumerate(ids)}, len(ids)
    rows = array("i", map(array("i", map(row_of.__getitem__, numbering.names)).__getitem__, numbers))
    edges.sources, edges.targets = rows[: edges.size], rows[edges.size :]


def _row_lookups(nodes: Table, by_id: dict[Any, int]) -> Iterator[dict[Any, int]]:
    yield by_id
    respelled = {str(id): row for id, row in by_id.items()}
    yield {int(text): row for text, row in respelled.items() if re.fullmatch("0|[1-9][0-9]{0,17}", text)} | respelled
    yield {spelling: row for row in range(nodes.size) for spelling in (row, str(row))}
    for key in ("name", "label", "title"):
        column = nodes.columns.get(key, Column((), ()))
        if len(by_name := dict(zip(map(_hashable, column.values), column.rows, strict=True))) == len(column.rows):
            yield by_name


def _restore_names(table: Table, part: str, renamed: Any, program: ir.Program | None, is_ours: bool) -> None:
    """Undo the renaming of attributes, and the spelling of infinite numbers as strings."""
    names = renamed.get(part) if isinstance(renamed, dict) else None
    if not isinstance(names, dict):  # Earlier releases did not list the renamed attributes.
        known = {name for type in program.model.types.values() for name in type.attributes} if program else set()
        names = {key: f"_{key}" for key in _OWN_KEYS[part] if (is_ours or key in known) and f"_{key}" not in known}
    old = {str(written): key for key, written in names.items()}
    table.columns = {old.get(key, key): column for key, column in table.columns.items()}
    for key, (rows, values, *_) in table.columns.items():
        if set(map(type, values)) == {float, str} and all(v in _NO_NUMBERS for v in values if v.__class__ is str):
            table.columns[key] = Column(rows, list(map(float, values)))


def _place_finder(source: Source, keys: str) -> Callable[[int], Place]:
    def starts(at: int) -> Iterator[int]:
        decoder, between = json.JSONDecoder(), re.compile(r"[\s,]*")
        while source.text[(at := between.match(source.text, at).end())] != "]":  # type: ignore[union-attr]
            yield at
            at = decoder.raw_decode(source.text, at)[1]

    def place(row: int) -> Place:
        found = re.search(rf'(?<!\\)"(?:{keys})"\s*:\s*\[', source.text)
        return Place(source, next(islice(starts(found.end()), row, None), 0) if found else 0)

    return place
