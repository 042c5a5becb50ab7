"""GraphML, through networkx."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator

import networkx as nx

from grshell import ir
from grshell.errors import FileError
from grshell.files import read_source
from grshell.formats import Document, Notes
from grshell.formats.networkx import from_networkx, to_networkx
from grshell.formats.xmltree import legal, parse


def write(document: Document, notes: Notes) -> Iterator[str]:
    written = io.BytesIO()
    nx.write_graphml_xml(to_networkx(document, notes=notes), written, prettyprint=False)
    text = re.sub(r"&#(5[5-7]\d{3});", lambda found: chr(int(found[1])), written.getvalue().decode())  # stray bytes
    yield legal(text, notes).replace("\r", "&#13;") + "\n"


def read(path: str, program: ir.Program | None, notes: Notes) -> Document:
    source = read_source(path)
    root = parse(source)
    if len(root.all("graph")) > 1:
        notes.add("only the first graph of the file is read")
    try:
        with warnings.catch_warnings(record=True) as caught:
            graph = nx.parse_graphml(source.text[root.place.offset :], force_multigraph=True)
    except (nx.NetworkXError, ValueError, LookupError, TypeError, AttributeError, SyntaxError) as error:
        raise FileError(f"this is no GraphML that can be read: {error}", root.place) from None
    notes.update((str(warning.message), None) for warning in caught)
    for kind, members in (("node", graph.nodes(data=True)), ("edge", graph.edges(data=True))):
        defaults = graph.graph.pop(f"{kind}_default", {})
        for *_, data in members:
            data.update(defaults | data)
    return from_networkx(graph, program, notes)
