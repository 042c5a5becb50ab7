"""Writing GraphML."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from grshell.formats.document import Document, Notes, WriteOptions
from grshell.formats.networks import data_keys
from grshell.formats.networks.data_keys import TRUE_NAME
from grshell.formats.tables.records import note_dropped
from grshell.formats.xmltree import escaped
from grshell.graph.store import Store
from grshell.model import BOOLEAN, INTEGERS, REALS, ElementType, Type, plain

_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
_HEAD = f"""<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="{_NAMESPACE}" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" \
xsi:schemaLocation="{_NAMESPACE} {_NAMESPACE}/1.0/graphml.xsd">
"""
_IN_TOKEN = (
    "-A-Za-z0-9._:À-ÖØ-öø-ıΑ-ΡΣ-ώА-яぁ-ゔァ-ヺ一-龥가-힣"  # Every edition of XML allows these characters in an NMTOKEN.
)
_is_token = re.compile(f"[{_IN_TOKEN}]+").fullmatch


def _type_name(type: Type) -> str:
    type = plain(type)
    return "boolean" if type is BOOLEAN else "long" if type in INTEGERS else "double" if type in REALS else "string"


def keys_of(store: Store, type: ElementType) -> dict[Any, tuple[str, str, str]]:
    """For each value that a type's elements have, give the domain, name and type of its GraphML key."""
    domain, type_key = "node" if type.is_node else "edge", data_keys.type_key(store.model)
    types = {attribute.alias: _type_name(attribute.type) for attribute in type.attributes.values()}
    if type.is_node:
        types.pop(data_keys.KEY, None)
    elif (type.kind == "directed") != data_keys.is_directed(store):
        types["_directed"] = "boolean"
    types |= {"_name": "string"} | ({type_key: "string"} if type.alias else {})
    return {key: (domain, str(key), name) for key, name in types.items()}


def text_of(value: Any, notes: Notes) -> str:
    if isinstance(value, str):
        return escaped(value, notes)
    return repr(value).lower().replace("inf", "Infinity").replace("nan", "NaN")


def write(document: Document, notes: Notes, options: WriteOptions) -> Iterator[str]:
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
    keys = {type: keys_of(store, type) for type in model.types.values() if store.count(type, only=True)}
    declared = dict.fromkeys(key for own in keys.values() for key in own.values())
    if list(ids.values()) == names:
        declared.pop(("node", "_name", "string"), None)
    key_ids = {key: f"d{number}" for number, key in enumerate([("graph", "name", "string"), *declared])}
    yield _HEAD
    tokens = {name: name for _, name, _ in key_ids if _is_token(name)}
    for (domain, name, type), id in key_ids.items():
        if name not in tokens:
            token = re.sub(f"[^{_IN_TOKEN}]", "_", name) or "_"
            tokens[name] = token + id if token in tokens.values() else token
            notes.add(f"GraphML does not allow the name '{name}', so other tools see '{tokens[name]}'")
        end = "/>" if tokens[name] == name else f"><desc>{TRUE_NAME}{escaped(name, notes)}</desc></key>"
        yield f'<key id="{id}" for="{domain}" attr.name="{tokens[name]}" attr.type="{type}"{end}\n'
    is_directed = data_keys.is_directed(store)
    yield f'<graph edgedefault="{"directed" if is_directed else "undirected"}">\n'
    yield f'<data key="d0">{escaped(document.name, notes)}</data>\n' if document.name else ""
    for root in (model.node, model.any_edge):
        for rows in data_keys.keyed_rows(store, root, notes):
            if root.is_node:
                own = store.names.of_all(rows.slots)
                rows.values["_name"] = [
                    None if ids[s] == name else name for s, name in zip(rows.slots, own, strict=True)
                ]
                starts, end = [f'<node id="{ids[slot]}">' for slot in rows.slots], "</node>\n"
            else:
                # networkx refuses a graph with directed="false" on some edges, but not with this spelling of it.
                mark = ' directed="0"' if "_directed" in rows.values else ""
                starts = [
                    f'<edge source="{ids[a]}" target="{ids[b]}"{mark}>' for a, b in zip(*rows.ends(store), strict=True)
                ]
                end = "</edge>\n"
            columns = [starts]
            for key, values in rows.values.items():
                start = f'<data key="{key_ids.get(keys[rows.type][key])}">'
                columns.append(["" if value is None else f"{start}{text_of(value, notes)}</data>" for value in values])
            yield end.join(map("".join, zip(*columns, strict=True))) + end
    yield "</graph>\n</graphml>\n"
