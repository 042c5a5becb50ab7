"""Gephi's GEXF. networkx is not used, as it refuses graphs with both kinds of edges, and expands XML's entities."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from grshell import ir
from grshell.errors import FileError
from grshell.formats import xmltree
from grshell.formats.document import Document, Notes, ReadOptions, WriteOptions, graph_name
from grshell.formats.networks import data_keys
from grshell.formats.networks.graphml_reader import typed
from grshell.formats.networks.graphml_writer import keys_of, text_of
from grshell.formats.tables.columns import PARENT, Table, columns_of
from grshell.formats.tables.loading import load
from grshell.formats.tables.records import note_dropped
from grshell.formats.xmltree import Tag, escaped

_STRUCTURE = ("id", "source", "target", "type")
_CONTENT = ("attvalues", "nodes", "edges")
_OWN_TYPES = {"label": "string", "kind": "string", PARENT: "string"}


def read(path: str, program: ir.Program | None, notes: Notes, options: ReadOptions) -> Document:
    root = xmltree.parse(xmltree.read_xml(path))
    if root.name != "gexf" or not root.all("graph"):
        raise FileError("this is no GEXF file with a graph", root.place)
    graph, found = root.all("graph")[0], {"node": list[Tag](), "edge": list[Tag]()}
    _gather(graph, found)
    nodes, edges = (_table(graph, part, tags, notes) for part, tags in found.items())
    rows: dict[str, int] = {}
    for row, tag in enumerate(found["node"]):
        if rows.setdefault(id := _needed(tag, "id"), row) != row:
            raise FileError(f"the id '{id}' is used twice", tag.place)
    ends = [[_needed(tag, end) for tag in found["edge"]] for end in ("source", "target")]
    if unknown := next(((id, row) for ids in ends for row, id in enumerate(ids) if id not in rows), None):
        raise FileError(f"there is no node '{unknown[0]}'", edges.place(unknown[1]))
    nodes.names, (edges.sources, edges.targets) = list(rows), ([rows[id] for id in ids] for ids in ends)
    is_wanted = program and any("label" in type.attributes for type in program.model.node.subtypes)
    if not is_wanted and "label" in nodes.columns and nodes.columns["label"].values == nodes.names:
        del nodes.columns["label"]
    usual = graph.attributes.get("defaultedgetype", "undirected")
    edges.kinds = ["directed" if e.attributes.get("type", usual) == "directed" else "undirected" for e in found["edge"]]
    data_keys.apply(nodes, edges, program)
    return load(graph_name(path), nodes, edges, program, notes)


def _gather(outer: Tag, found: dict[str, list[Tag]]) -> None:
    for tag in (tag for group in outer.children if group.name in ("nodes", "edges") for tag in group.children):
        if tag.name in found:
            found[tag.name].append(tag)
            if outer.name == tag.name == "node":
                tag.attributes["pid"] = _needed(outer, "id")
            _gather(tag, found)


def _needed(tag: Tag, key: str) -> str:
    if key not in tag.attributes:
        raise FileError(f"this <{tag.name}> has no '{key}'", tag.place)
    return tag.attributes[key]


def _table(graph: Tag, part: str, tags: list[Tag], notes: Notes) -> Table:
    groups = (group for group in graph.all("attributes") if group.attributes.get("class") == part)
    declared = {_needed(tag, "id"): tag for group in groups for tag in group.all("attribute")}
    titles = {id: tag.attributes.get("title", id) for id, tag in declared.items()}
    types = _OWN_TYPES | {titles[id]: tag.attributes.get("type", "string") for id, tag in declared.items()}
    defaults = {titles[id]: default.text for id, tag in declared.items() for default in tag.all("default")}

    def texts(tag: Tag) -> dict[str, str]:
        own = {PARENT if key == "pid" else key: text for key, text in tag.attributes.items() if key not in _STRUCTURE}
        for child in (child for child in tag.children if child.name not in _CONTENT):
            if child.children:
                notes.add(f"<{child.name}> is left out")
            for key, text in child.attributes.items():  # These are the looks, such as `color_r` and `size`.
                own[key if child.name == "position" else child.name if key == "value" else f"{child.name}_{key}"] = text
        given = [value for values in tag.all("attvalues") for value in values.all("attvalue")]
        keys = [value.attributes.get("for") or _needed(value, "id") for value in given]
        if len(set(keys)) < len(keys):
            notes.add("of an attribute that changes over time, the last value is read")
        return defaults | own | {titles.get(key, key): _needed(v, "value") for key, v in zip(keys, given, strict=True)}

    table = Table("node" if part == "node" else "directed", len(tags))
    table.place = lambda row: tags[row].place
    for key, column in columns_of(list(map(texts, tags))).items():
        table.columns[key] = typed(column, key, types.get(key), table, notes)
    return table


def write(document: Document, notes: Notes, options: WriteOptions) -> Iterator[str]:
    """A node's `label` is its name unless nodes have such an attribute."""
    store, model = document.store, document.store.model
    note_dropped(document, notes)
    keys = {type: keys_of(store, type) for type in model.types.values() if store.count(type, only=True)}
    declared = dict.fromkeys(key for own in keys.values() for key in own.values() if key != ("node", "_name", "string"))
    ids = {key: number for number, key in enumerate(declared) if not _is_own(key) and key[1] != "_directed"}
    usual = "directed" if data_keys.is_directed(store) else "undirected"
    yield '<?xml version="1.0" encoding="utf-8"?>\n<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">\n'
    yield f'<graph defaultedgetype="{usual}" mode="static">\n'
    for part in ("node", "edge"):
        yield f'<attributes class="{part}" mode="static">\n'
        for (_, title, type), id in (entry for entry in ids.items() if entry[0][0] == part):
            yield f'<attribute id="{id}" title="{escaped(title, notes)}" type="{type}"/>\n'
        yield "</attributes>\n"
    for part, root in (("node", model.node), ("edge", model.any_edge)):
        yield f"<{part}s>\n"
        for rows in data_keys.keyed_rows(store, root, notes):
            own: dict[str, Any] = {"id": (names := store.names.of_all(rows.slots))}
            if root.is_node:
                own |= {} if ("node", "label", "string") in declared else {"label": names}
            else:
                own["source"], own["target"] = map(store.names.of_all, rows.ends(store))
                own |= {} if rows.type.kind == usual else {"type": [rows.type.kind] * len(names)}
            columns = {keys[rows.type][key]: values for key, values in rows.values.items()}
            own |= {key[1]: values for key, values in columns.items() if _is_own(key)}
            for at in range(len(names)):
                head = "".join(f' {key}="{text_of(v[at], notes)}"' for key, v in own.items() if v[at] is not None)
                values = ((ids[key], v[at]) for key, v in columns.items() if key in ids and v[at] is not None)
                body = "".join(f'<attvalue for="{id}" value="{text_of(value, notes)}"/>' for id, value in values)
                yield f"<{part}{head}><attvalues>{body}</attvalues></{part}>\n" if body else f"<{part}{head}/>\n"
        yield f"</{part}s>\n"
    yield "</graph>\n</gexf>\n"


def _is_own(key: tuple[str, str, str]) -> bool:
    """Whether GEXF has a place of its own for an attribute."""
    return key[1:] == ("label", "string") or (key[:2] == ("edge", "weight") and key[2] in ("long", "double"))
