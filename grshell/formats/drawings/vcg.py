"""VCG's graph description language. Our files keep types, attributes and edge names in the `info` fields."""

from __future__ import annotations

import re
from collections.abc import Iterator

from grshell import ir
from grshell.errors import FileError, Place, Source
from grshell.files import read_source
from grshell.formats.document import Document, Notes, ReadOptions, WriteOptions
from grshell.formats.model_text import model_text, program_of
from grshell.formats.tables.cell_types import with_inferred_type
from grshell.formats.tables.columns import PARENT, Literal
from grshell.formats.tables.element_lists import Element, ElementLists
from grshell.formats.tables.loading import load
from grshell.formats.tables.records import literals, note_dropped
from grshell.model import ElementKind
from grshell.pictures.scene import Figure, Scene, nested
from grshell.tuples import NamedTuple

_MODEL = "grshell model 1\n"
_TOKEN = re.compile(r'(?:\s+|//.*|/\*[\s\S]*?\*/)*+(?:"((?:[^"\\]|\\[\s\S])*+)"|([-+\w.]+)|(.)|\Z)')
_ESCAPE = re.compile(r'\\([\\"nr])')
_EDGES = ("edge", "backedge", *(f"{side}{bend}nearedge" for side in ("", "left", "right") for bend in ("", "bent")))


def _string(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n").replace("\r", "\\r") + '"'


def write(document: Document, notes: Notes, options: WriteOptions) -> Iterator[str]:
    store, scene = document.store, Scene(document.store, document.styles)
    note_dropped(document, notes, styles=False)

    def fields(figure: Figure) -> str:
        values = "\n".join(f"{attribute.name} = {text}" for attribute, text in literals(store, figure.slot, notes))
        keys = ("color", "textcolor", "bordercolor", "shape", "linestyle", "thickness")
        looks = " ".join(f"{key}: {figure.style[key]}" for key in keys if key in figure.style)
        label = f"label: {_string(figure.label)} " if figure.label or store.type_of(figure.slot).is_node else ""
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
        arrow = " arrowstyle: none" if store.type_of(figure.slot).kind != "directed" else ""
        yield f"edge: {{ {ends} {fields(figure)} info3: {name(figure.slot)}{arrow} }}\n"
    yield "}\n"


class _Block(NamedTuple):
    kind: str
    fields: dict[str, str]
    at: int
    outer: _Block | None
    defaults: dict[str, dict[str, str]]
    """A graph's defaults, such as `node.color: red`, hold for the blocks that follow them."""


class _Word(str):
    """A value without quotes, which may be a number."""


def _blocks(source: Source) -> list[_Block]:
    """Parse a file into its blocks, each before those inside it. GNAT also writes nodes and edges outside the graph."""
    blocks: list[_Block] = []
    stack = [_Block("", {}, 0, None, {})]
    key, has_colon, at = "", False, 0
    for token in _TOKEN.finditer(source.text):
        if not (kind := token.lastindex):
            continue
        text, at, outer = token[kind], token.start(kind), stack[-1]
        if kind == 3 and text == "{" and has_colon:
            fields = dict(outer.defaults.get("edge" if key in _EDGES else key, ()))
            stack.append(_Block(key, fields, at, outer, dict(outer.defaults)))
            blocks.append(stack[-1])
        elif kind == 3 and text == "}" and outer.kind and not key:
            stack.pop()
        elif kind == 3 and text == ":" and key and not has_colon:
            has_colon = True
            continue
        elif kind == 2 and not has_colon and (not key or text.isdigit()):
            # A colour entry has further numbers, which are passed over.
            key = "" if text[0].isdigit() and not key else f"{key} {text}".strip()
            continue
        elif kind != 3 and has_colon and (outer.kind or "." in key):
            if "\\" in text:
                text = _ESCAPE.sub(lambda c: {"n": "\n", "r": "\r"}.get(c[1], c[1]), text)
            target, _, name = key.partition(".")
            value = _Word(text) if kind == 2 else text
            if name and target in ("node", "edge"):
                outer.defaults[target] = outer.defaults.get(target, {}) | {name: value}
            else:
                outer.fields[key] = value
        else:
            raise FileError(f"'{text[:20]}' does not belong here", Place(source, at))
        key, has_colon = "", False
    if len(stack) > 1 or key or not any(block.kind == "graph" for block in blocks):
        raise FileError("expected a whole 'graph: { … }'", Place(source, at))
    return blocks


def read(path: str, program: ir.Program | None, notes: Notes, options: ReadOptions) -> Document:
    source = read_source(path)
    blocks = _blocks(source)
    heads = [block.fields for block in blocks if block.kind == "graph" and block.outer and not block.outer.kind]
    head = heads[0] if heads else {}
    is_ours = head.get("info3", "").startswith(_MODEL)
    elements, number = ElementLists(head.get("title", "graph")), dict[str, int]()

    def item(name: str | None, block: _Block, fields: dict[str, str], ends: tuple[int, ...] = ()) -> Element:
        kind: ElementKind = "directed" if ends else "node"
        if not is_ours:
            return Element(name, None, fields, ends, kind, Place(source, block.at))
        lines = (line.partition(" = ") for line in fields.get("info1", "").split("\n") if line)
        values = {key: Literal(text) for key, _, text in lines}
        return Element(name, fields.get("info2"), values, ends, kind, Place(source, block.at))

    def node(title: str, block: _Block, fields: dict[str, str]) -> int:
        if title not in number:
            number[title] = len(elements.nodes)
            elements.nodes.append(item(str(title), block, fields))
        elif not is_ours:  # A call graph names a function again in each unit that knows it.
            values = elements.nodes[number[title]].values
            if any(values.setdefault(key, value) != value for key, value in list(fields.items())):
                notes.add("of nodes that have one title, the first one's fields are kept")
            values.update(fields | values)
        return number[title]

    for block in blocks:
        kind, fields, at, outer, _ = block
        assert outer
        is_nested = bool(outer.outer and outer.outer.kind)
        if kind == "node" or (kind == "graph" and outer.kind):
            if "title" not in fields and kind == "node":
                raise FileError("this node has no title", Place(source, at))
            title = fields.setdefault("title", f"graph {len(number)}")
            own = {key: value for key, value in fields.items() if key != "title"}
            node(title, block, own | {PARENT: outer.fields.get("title", "")} if is_nested and not program else own)
        elif kind == "loc" and outer.kind == "node" and not is_ours:
            elements.nodes[number[outer.fields["title"]]].values.update(fields)
        elif kind not in _EDGES and kind != "graph":
            notes.add(f"'{kind}' entries are left out")
    for block in (block for block in blocks if block.kind in _EDGES):
        fields = block.fields | ({"kind": block.kind} if block.kind != "edge" and not program else {})
        titles = [fields.pop(f"{end}name", fields.pop(end, None)) for end in ("source", "target")]
        if None in titles:
            raise FileError("this edge lacks a 'sourcename' or a 'targetname'", Place(source, block.at))
        ends = tuple(node(str(title), block, {}) for title in titles)
        elements.edges.append(item(fields.get("info3") if is_ours else None, block, fields, ends))
    if is_ours:
        return elements.build(program or program_of(head["info3"][len(_MODEL) :], path), notes)
    if settings := dict.fromkeys(key.split()[0] for fields in heads for key in fields if key != "title"):
        notes.add(f"the graph's own settings are left out: {', '.join(settings)}")
    if program and any(block.kind == "graph" and block.outer and block.outer.kind for block in blocks):
        notes.add("nested graphs become nodes, and no longer enclose their members")
    tables = elements.tables()
    for table in tables:
        for key, column in table.columns.items():
            texts = column._replace(values=list(map(str, column.values)))
            is_unquoted = set(map(type, column.values)) == {_Word}
            table.columns[key] = with_inferred_type(texts, key, notes) if is_unquoted else texts
    return load(str(elements.name), *tables, program, notes)
