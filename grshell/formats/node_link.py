"""Node-link JSON, through networkx."""

from __future__ import annotations

import json
from collections.abc import Iterator

import networkx as nx

from grshell import ir
from grshell.errors import FileError, Place
from grshell.files import read_source
from grshell.formats import Document, Notes
from grshell.formats.networkx import from_networkx, to_networkx

_OWN_KEYS = {"nodes": ("id",), "edges": ("source", "target", "key")}


def write(document: Document, notes: Notes) -> Iterator[str]:
    """An attribute that is called as one of the format's own keys gets an underscore in front."""
    graph = to_networkx(document, notes=notes)
    _rename(graph, "", "_")
    yield json.dumps(nx.node_link_data(graph, edges="edges")) + "\n"


def read(path: str, program: ir.Program | None, notes: Notes) -> Document:
    source = read_source(path)
    try:
        data = json.loads(source.text)
        graph = nx.node_link_graph(data, edges="links" if "links" in data else "edges")
        graph.graph = dict(graph.graph)
    except json.JSONDecodeError as error:
        raise FileError(f"broken JSON: {error.msg}", Place(source, error.pos)) from None
    except (nx.NetworkXError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise FileError(f"this is no node-link graph: {type(error).__name__}: {error}", Place(source, 0)) from None
    _rename(graph, "_", "")
    return from_networkx(graph, program, notes)


def _rename(graph: nx.Graph[object], old: str, new: str) -> None:
    for kind, keys in _OWN_KEYS.items():
        for *_, data in getattr(graph, kind)(data=True):
            for key in keys:
                if f"{old}{key}" in data:
                    data[f"{new}{key}"] = data.pop(f"{old}{key}")
