"""Writing a picture of a graph in Graphviz's DOT."""

from __future__ import annotations

import re
from collections.abc import Iterator

from grshell.formats.document import Document, Notes, WriteOptions
from grshell.pictures.scene import Figure, Scene, nested
from grshell.pictures.styles import COLOURS

_SHAPES = {
    "rhomb": "diamond",
    "trapeze": "trapezium",
    "uptrapeze": "invtrapezium",
    "lparallelogram": "parallelogram",
    "rparallelogram": "parallelogram",
}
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


def write(document: Document, notes: Notes, options: WriteOptions) -> Iterator[str]:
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
