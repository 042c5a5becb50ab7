"""Writing a picture of a graph in Graphviz's DOT."""

from __future__ import annotations

import re
from collections.abc import Iterator

from grshell.formats.document import Document, Notes, WriteOptions
from grshell.formats.tables.rows import rows_of
from grshell.pictures.scene import Figure, Scene, nested
from grshell.pictures.styles import COLOURS

_SHAPES = {
    "rhomb": "diamond",
    "trapeze": "trapezium",
    "uptrapeze": "invtrapezium",
    "lparallelogram": "parallelogram",
    "rparallelogram": "parallelogram",
}
_LOOKS = frozenset(("label", "xlabel", "shape", "color", "fillcolor", "style", "subgraph"))
_PIECE = 2000  # A piece has this many characters, each of up to five bytes.


def _string(text: str) -> str:
    """Graphviz refuses a quoted string of more than 16 KB, but joins shorter ones."""
    if len(text) > _PIECE:
        return " + ".join(_string(text[at : at + _PIECE]) for at in range(0, len(text), _PIECE))
    text = re.sub("[\0-\t\x0b-\x1f]", " ", text)
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n").replace("&", "&amp;") + '"'


def _looks(figure: Figure) -> str:
    style = figure.style
    wrapped = re.sub("(?m)^.{1001,}", lambda line: "\n".join(re.findall(".{1,1000}", line[0])), figure.label)
    label = _string(wrapped)
    if wrapped != figure.label:  # Graphviz cannot lay out a node that is much wider.
        label += f", tooltip={_string(figure.label)}"
    common = f'label={label}, fontcolor="{COLOURS[style["textcolor"]]}"'
    if "shape" not in style:
        line = style["linestyle"].replace("continuous", "solid")
        return f'{common}, color="{COLOURS[style["color"]]}", style={line}, penwidth={style["thickness"]}'
    return f'{common}, fillcolor="{COLOURS[style["color"]]}", color="{COLOURS[style["bordercolor"]]}", style=filled'


def _as_read(value: object) -> str:
    """The reader leaves Graphviz's escapes in a text, so only quotes and the backslashes before them are escaped."""
    text = str(value).lower() if isinstance(value, bool) else str(value).replace("\0", " ")
    parts = re.findall(r'(?s)\\[^"\n]|.', text)
    parts = [{'"': '\\"', "\\": "\\\\"}.get(part, part) for part in parts]
    return " + ".join(f'"{"".join(parts[at : at + _PIECE])}"' for at in range(0, len(parts) or 1, _PIECE))


def _has_own_looks(document: Document) -> bool:
    """Whether a graph is as a DOT file gives it: without types and styles, but with Graphviz's attributes."""
    types = [type for type in document.store.model.types.values() if document.store.count(type, only=True)]
    has_looks = any(attribute.alias in _LOOKS for type in types for attribute in type.attributes.values())
    return has_looks and not (document.styles.commands or any(type.alias for type in types))


def _with_own_looks(document: Document, notes: Notes) -> Iterator[str]:
    store = document.store
    is_directed = store.count(store.model.edge) or not store.count(store.model.undirected_edge)
    yield f"{'digraph' if is_directed else 'graph'} {_as_read(document.name)} {{\n"
    for rows in (*rows_of(store, store.model.node, notes), *rows_of(store, store.model.any_edge, notes)):
        ends = [store.names.of_all(own) for own in ([rows.slots] if rows.type.is_node else rows.ends(store))]
        for at in range(len(rows.slots)):
            values = {key: own[at] for key, own in rows.values.items() if own[at] is not None}
            values |= {"dir": "none"} if is_directed and rows.type.kind == "undirected" else {}
            home = values.pop("subgraph", None) if rows.type.is_node else None
            line = (" -> " if is_directed else " -- ").join(_as_read(names[at]) for names in ends)
            line += f" [{', '.join(f'{_as_read(key)}={_as_read(value)}' for key, value in values.items())}];"
            yield f"{line}\n" if home is None else f"subgraph {_as_read(home)} {{ {line} }}\n"
    yield "}\n"


def write(document: Document, notes: Notes, options: WriteOptions) -> Iterator[str]:
    return (_with_own_looks if _has_own_looks(document) else _with_styles)(document, notes)


def _with_styles(document: Document, notes: Notes) -> Iterator[str]:
    store, scene = document.store, Scene(document.store, document.styles)
    if any(type.attributes and store.count(type, only=True) for type in store.model.types.values()):
        notes.add("DOT is a drawing: it has no attributes but the info tags")
    yield f"digraph {_string(document.name)} {{\n"
    for step, figure in nested(scene):
        if step == "opened":
            yield f'subgraph cluster_{figure.slot} {{ style=rounded; color="{COLOURS[figure.style["bordercolor"]]}";\n'
        shape = _SHAPES.get(figure.style["shape"], figure.style["shape"])
        yield "}\n" if step == "closed" else f"n{figure.slot} [{_looks(figure)}, shape={shape}];\n"
    for figure in scene.edges:
        arrow = ", dir=none" if store.type_of(figure.slot).kind != "directed" else ""
        yield f"n{store.source[figure.slot]} -> n{store.target[figure.slot]} [{_looks(figure)}{arrow}];\n"
    yield "}\n"
