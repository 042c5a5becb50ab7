"""GraphML. Writing is here, and reading in `graphml_reader`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from grshell import ir
from grshell.formats import Document, Notes, conventions
from grshell.formats.graphml_reader import TRUE_NAME, Reader
from grshell.formats.loading import load
from grshell.formats.records import note_dropped
from grshell.formats.xmltree import escaped, read_xml
from grshell.graph.store import Store
from grshell.model import BOOLEAN, INTEGERS, REALS, ElementType, Type, plain

_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
_HEAD = f"""<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="{_NAMESPACE}" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" \
xsi:schemaLocation="{_NAMESPACE} {_NAMESPACE}/1.0/graphml.xsd">
"""
_IN_TOKEN = "-A-Za-z0-9._:À-ÖØ-öø-ıΑ-ΡΣ-ώА-яぁ-ゔァ-ヺ一-龥가-힣"  # what every edition of XML allows in an NMTOKEN
_is_token = re.compile(f"[{_IN_TOKEN}]+").fullmatch


def read(path: str, program: ir.Program | None, notes: Notes) -> Document:
    reader = Reader(read_xml(path), notes)
    nodes, edges = reader.tables()
    if given := nodes.columns.pop("_name", None):
        nodes.names = [
            id if name is None else str(name) for name, id in zip(given.spread(nodes.size), nodes.names, strict=True)
        ]
    if "_name" not in edges.columns and (ids := reader.edge_ids).rows:
        # networkx writes its keys as ids, and starts them again for each pair of nodes.
        is_count = ids.values[0] == "0" and all(map(str.isdecimal, ids.values)) and ids.values.count("0") > 1
        if not is_count:
            edges.take_ids(ids, nodes)
            if program and not any("id" in type.attributes for type in program.model.any_edge.subtypes):
                edges.columns = {key: column for key, column in edges.columns.items() if column is not ids}
    conventions.apply(nodes, edges, program)
    variables = reader.graph_data()
    return load(str(variables.pop("name", "")), nodes, edges, program, notes, variables)


def _type_name(type: Type) -> str:
    type = plain(type)
    return "boolean" if type is BOOLEAN else "long" if type in INTEGERS else "double" if type in REALS else "string"


def _keys(store: Store, type: ElementType) -> dict[Any, tuple[str, str, str]]:
    """For each value of a type's elements, its key's domain, name and type."""
    domain, type_key = "node" if type.is_node else "edge", conventions.type_key(store.model)
    types = {attribute.alias: _type_name(attribute.type) for attribute in type.attributes.values()}
    if type.is_node:
        types.pop(conventions.KEY, None)
    elif (type.kind == "directed") != conventions.is_directed(store):
        types["_directed"] = "boolean"
    types |= {"_name": "string"} | ({type_key: "string"} if type.alias else {})
    return {key: (domain, str(key), name) for key, name in types.items()}


def _text(value: Any, notes: Notes) -> str:
    if isinstance(value, str):
        return escaped(value, notes)
    return repr(value).lower().replace("inf", "Infinity").replace("nan", "NaN")


def write(document: Document, notes: Notes) -> Iterator[str]:
    """A name that the schema does not allow as an id is in the data `_name`, as is every edge's."""
    store, model = document.store, document.store.model
    note_dropped(document, notes)
    slots = list(store.oldest_first(model.node))
    names = store.names.of_all(slots)
    prefix = "n"
    while any(re.fullmatch(f"{prefix}[0-9]+", name) for name in names if name.startswith(prefix)):
        prefix += "n"
    ids = {
        slot: name if _is_token(name) else f"{prefix}{n}"
        for n, (slot, name) in enumerate(zip(slots, names, strict=True))
    }
    keys = {type: _keys(store, type) for type in model.types.values() if store.count(type, only=True)}
    declared = dict.fromkeys(key for own in keys.values() for key in own.values())
    if list(ids.values()) == names:
        declared.pop(("node", "_name", "string"), None)
    key_ids = {key: f"d{number}" for number, key in enumerate([("graph", "name", "string"), *declared])}
    yield _HEAD
    tokens = {name: name for _, name, _ in key_ids if _is_token(name)}
    for (domain, name, type), id in key_ids.items():
        if name not in tokens:
            token = re.sub(f"[^{_IN_TOKEN}]", "_", name) or "_"
            tokens[name] = token + id * (token in tokens.values())
            notes.add(f"GraphML does not allow the name '{name}', so other tools see '{tokens[name]}'")
        end = "/>" if tokens[name] == name else f"><desc>{TRUE_NAME}{escaped(name, notes)}</desc></key>"
        yield f'<key id="{id}" for="{domain}" attr.name="{tokens[name]}" attr.type="{type}"{end}\n'
    is_directed = conventions.is_directed(store)
    yield f'<graph edgedefault="{"un" * (not is_directed)}directed">\n'
    yield f'<data key="d0">{escaped(document.name, notes)}</data>\n' * bool(document.name)
    for root in (model.node, model.any_edge):
        for rows in conventions.keyed_rows(store, root, notes):
            if root.is_node:
                own = store.names.of_all(rows.slots)
                rows.values["_name"] = [
                    None if ids[s] == name else name for s, name in zip(rows.slots, own, strict=True)
                ]
                starts, end = [f'<node id="{ids[slot]}">' for slot in rows.slots], "</node>\n"
            else:
                # networkx refuses a graph with directed="false" on some edges, but not with this spelling of it.
                mark = ' directed="0"' * ("_directed" in rows.values)
                starts = [
                    f'<edge source="{ids[a]}" target="{ids[b]}"{mark}>' for a, b in zip(*rows.ends(store), strict=True)
                ]
                end = "</edge>\n"
            columns = [starts]
            for key, values in rows.values.items():
                start = f'<data key="{key_ids.get(keys[rows.type][key])}">'
                columns.append(["" if value is None else f"{start}{_text(value, notes)}</data>" for value in values])
            yield end.join(map("".join, zip(*columns, strict=True))) + end
    yield "</graph>\n</graphml>\n"
