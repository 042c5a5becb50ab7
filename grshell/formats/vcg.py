"""VCG's graph description language. Ours keep types, attributes and edge names in the `info` fields."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from grshell import ir
from grshell.errors import FileError, Place, Source
from grshell.files import read_source
from grshell.formats import Document, Notes
from grshell.formats.drafts import Draft, Item, Literal
from grshell.formats.models import model_text, program_of
from grshell.formats.records import literals, note_dropped
from grshell.pictures.scene import Figure, Scene, nested

_MODEL = "grshell model 1\n"
_TOKEN = re.compile(r'(?:\s+|//.*|/\*[\s\S]*?\*/)*+(?:"((?:[^"\\]|\\[\s\S])*+)"|([-+\w.]+)|(.)|\Z)')
_ESCAPE = re.compile(r'\\([\\"nr])')
_is_number = re.compile(r"-?[0-9]{1,9}").fullmatch
_EDGES = (
    "edge",
    "backedge",
    "nearedge",
    "bentnearedge",
    "leftnearedge",
    "rightnearedge",
    "leftbentnearedge",
    "rightbentnearedge",
)


def _string(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n").replace("\r", "\\r") + '"'


def write(document: Document, notes: Notes) -> Iterator[str]:
    store, scene = document.store, Scene(document.store, document.styles)
    note_dropped(document, notes, styles=False)

    def fields(figure: Figure) -> str:
        values = "\n".join(f"{attribute.name} = {text}" for attribute, text in literals(store, figure.slot, notes))
        keys = ("color", "textcolor", "bordercolor", "shape", "linestyle", "thickness")
        looks = " ".join(f"{key}: {figure.style[key]}" for key in keys if key in figure.style)
        label = f"label: {_string(figure.label)} " * bool(figure.label or store.type_of(figure.slot).is_node)
        return f"{label}{looks} info1: {_string(values)} info2: {_string(store.type_of(figure.slot).name)}"

    def name(slot: int) -> str:
        return _string(store.names.of(slot))

    yield f"graph: {{\ntitle: {_string(document.name)}\ninfo3: {_string(_MODEL + model_text(store.model))}\n"
    yield 'infoname 1: "Attributes"\ninfoname 2: "Type"\n'
    yield "display_edge_labels: yes\nmanhattan_edges: no\nport_sharing: no\n"
    for step, figure in nested(scene):
        head = f"title: {name(figure.slot)} {fields(figure)}"
        yield {"node": f"node: {{ {head} }}\n", "opened": f"graph: {{ {head} status: clustered\n", "closed": "}\n"}[
            step
        ]
    for figure in scene.edges:
        ends = f"sourcename: {name(store.source[figure.slot])} targetname: {name(store.target[figure.slot])}"
        arrow = " arrowstyle: none" * (store.type_of(figure.slot).kind != "directed")
        yield f"edge: {{ {ends} {fields(figure)} info3: {name(figure.slot)}{arrow} }}\n"
    yield "}\n"


def _entries(source: Source) -> list[tuple[str, dict[str, Any], int]]:
    """Every block with its kind, its fields and its offset, each before those inside it."""
    entries: list[tuple[str, dict[str, Any], int]] = []
    stack: list[dict[str, Any]] = []
    key, has_colon, at = "", False, 0
    for token in _TOKEN.finditer(source.text):
        if not (kind := token.lastindex):
            continue
        text, at = token[kind], token.start(kind)
        if kind == 3 and text == "{" and has_colon:
            stack.append({})
            entries.append((key, stack[-1], at))
        elif kind == 3 and text == "}" and stack and not key:
            stack.pop()
        elif kind == 3 and text == ":" and key and not has_colon:
            has_colon = True
            continue
        elif kind == 2 and not has_colon and (not key or text.isdigit()):
            key = "" if text[0].isdigit() and not key else f"{key} {text}".strip()  # further numbers of a colour entry
            continue
        elif kind != 3 and has_colon and stack:
            if "\\" in text:
                text = _ESCAPE.sub(lambda c: {"n": "\n", "r": "\r"}.get(c[1], c[1]), text)
            stack[-1][key] = int(text) if kind == 2 and _is_number(text) else text
        else:
            raise FileError(f"'{text[:20]}' does not belong here", Place(source, at))
        key, has_colon = "", False
    if stack or key or not entries or entries[0][0] != "graph":
        raise FileError("expected a whole 'graph: { … }'", Place(source, at))
    return entries


def read(path: str, program: ir.Program | None, notes: Notes) -> Document:
    source = read_source(path)
    (_, head, _), *entries = _entries(source)
    is_ours = str(head.get("info3")).startswith(_MODEL)
    draft, number = Draft(str(head.get("title", "graph"))), dict[str, int]()

    def item(name: Any, fields: dict[str, Any], at: int, *shape: Any) -> Item:
        if not is_ours:
            return Item(None if shape else name, None, fields, *shape)._replace(at=Place(source, at))
        lines = (line.partition(" = ") for line in str(fields.get("info1", "")).split("\n") if line)
        values = {key: Literal(text) for key, _, text in lines}
        return Item(name, str(fields.get("info2", "")), values, *shape)._replace(at=Place(source, at))

    def node(title: str, fields: dict[str, Any], at: int) -> int:
        if title not in number:
            number[title] = len(draft.nodes)
            draft.nodes.append(item(title, fields, at))
        return number[title]

    for kind, fields, at in entries:
        if kind in ("node", "graph"):
            if "title" not in fields and kind == "node":
                raise FileError("this node has no title", Place(source, at))
            node(str(fields.pop("title", f"graph {len(number)}")), fields, at)
        elif kind not in _EDGES or any(key.endswith(".") for key in fields):
            notes.add(f"'{kind}' entries are left out")
    for fields, at in ((fields, at) for kind, fields, at in entries if kind in _EDGES):
        titles = [fields.pop(f"{end}name", fields.pop(end, None)) for end in ("source", "target")]
        if None in titles:
            raise FileError("this edge lacks a 'sourcename' or a 'targetname'", Place(source, at))
        ends = tuple(node(str(title), {}, at) for title in titles)
        draft.edges.append(item(str(fields["info3"]) if "info3" in fields else None, fields, at, ends, "directed"))
    if not is_ours and any(kind == "graph" for kind, _, _ in entries):
        notes.add("nested graphs become nodes, and no longer enclose their members")
    return draft.build(program or (program_of(head["info3"][len(_MODEL) :], path) if is_ours else None), notes)
