"""VCG's graph description language. Our files keep types, attributes and edge names in the `info` fields."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterator, Sequence
from itertools import repeat, zip_longest

from grshell import ir
from grshell.errors import FileError, Place, Source
from grshell.files import read_source
from grshell.formats.document import Document, Notes, ReadOptions, WriteOptions
from grshell.formats.model_text import model_text, program_of
from grshell.formats.tables.cell_types import with_inferred_type
from grshell.formats.tables.columns import PARENT, Column, ColumnBuilder, Table, joined_columns, mapped
from grshell.formats.tables.loading import load
from grshell.formats.tables.numbering import Numbering
from grshell.formats.tables.records import Assignments, batches, literals, note_dropped
from grshell.formats.templates import Hole, Templates
from grshell.pictures.scene import Figure, Scene, nested
from grshell.tuples import NamedTuple

_MODEL = "grshell model 1\n"
_COMMENT = r"(?://.*+|/\*(?>[\s\S]*?\*/))"
_BLANKS = rf"\s*+(?:{_COMMENT}\s*+)*+"
_WORD, _PLAIN, _ESCAPED = r"[-+\w.]++", r'[^"\\]*+', r'[^"\\]*+(?:\\[\s\S][^"\\]*+)*+'
_TOKEN = re.compile(rf'{_BLANKS}(?:({_WORD})|"({_ESCAPED})"|(.)|\Z)')
_OUR_KEYS = ("title", "sourcename", "targetname", "source", "target", "info1", "info2", "info3")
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
    start: int
    row: int
    fields: dict[str, str]
    defaults: dict[str, dict[str, str]]
    """A graph's defaults, such as `node.color: red`, hold for the blocks that follow them."""
    holes: list[tuple[str, Hole]]


class _Form(NamedTuple):
    """What a template means. `escaped` has the positions of the values that may hold backslashes."""

    kind: str
    keys: tuple[str | None, ...]
    escaped: Sequence[int] = ()


class _Elements:
    def __init__(self) -> None:
        self.fields = ColumnBuilder()
        self.starts = array("q")
        self.outers: list[_Block] = []
        self.quoted: set[str] = set()
        """The keys that have a value in quotes, and so hold no numbers."""

    def begin(self, starts: list[int], outer: _Block) -> range:
        self.starts.fromlist(starts)
        self.outers += [outer] * len(starts)
        return range(len(self.starts) - len(starts), len(self.starts))


def _unescaped(text: str) -> str:
    if "\\\\" in text:
        return "\\".join(map(_unescaped, text.split("\\\\")))
    return text.replace('\\"', '"').replace("\\n", "\n").replace("\\r", "\r")


class _Parser:
    """A nested graph is a node too. GNAT also writes nodes and edges outside the graph."""

    def __init__(self, source: Source, notes: Notes, marks_kinds: bool) -> None:
        self._source, self._marks_kinds = source, marks_kinds
        self._templates = Templates[_Form](source.text, notes, _BLANKS, _COMMENT)
        self._stack = [_Block("", 0, -1, {}, {}, [])]
        self._plain: _Block | None = None
        """The latest node or edge, unless it holds more than its own fields."""
        self.nodes, self.edges = _Elements(), _Elements()
        self.heads: list[dict[str, str]] = []
        self.graph_rows: set[int] = set()
        self.other_kinds: dict[str, None] = {}
        self._read()

    @property
    def is_ours(self) -> bool:
        return bool(self.heads) and self.heads[0].get("info3", "").startswith(_MODEL)

    def _read(self) -> None:
        text, stack = self._source.text, self._stack
        key, has_colon, start, at, end = "", False, 0, 0, 0
        while (found := _TOKEN.match(text, end)) and (group := found.lastindex):
            (word, _, sign), at, end, block = found.groups(), found.start(group), found.end(), stack[-1]
            if sign == "{" and has_colon:
                self._open(key, start, block)
            elif sign == "}" and block.kind and not key:
                self._close(stack.pop(), stack[-1], end)
                end = self._take_known(end, stack[-1])
                at = end - 1
            elif sign == ":" and key and not has_colon:
                has_colon = True
                continue
            elif word and not has_colon and (not key or word.isdigit()):
                # A colour entry has further numbers, which are passed over.
                start = start if key else at
                key = "" if word[0].isdigit() and not key else f"{key[:100]} {word}".strip()
                continue
            elif not sign and has_colon and (block.kind or "." in key):
                pattern = _WORD if word else _ESCAPED if "\\" in found[2] else _PLAIN
                self._assign(block, key, word or _unescaped(found[2]), Hole(*found.span(group), pattern))
            else:
                raise FileError(f"'{found[group][:20]}' does not belong here", Place(self._source, at))
            key, has_colon = "", False
        if len(stack) > 1 or key or not (self.heads or self.graph_rows):
            raise FileError("expected a whole 'graph: { … }'", Place(self._source, at))

    def _assign(self, block: _Block, key: str, value: str, hole: Hole) -> None:
        kind, _, name = key.partition(".")
        if name and kind in ("node", "edge"):
            block.defaults[kind], self._plain = block.defaults.get(kind, {}) | {name: value}, None
        else:
            kind, name = block.kind if block.row >= 0 else "", key
            block.fields[key] = value
            block.holes.append((key, hole))
        if kind and hole.pattern != _WORD:
            self._elements(kind).quoted.add(name)

    def _elements(self, kind: str) -> _Elements:
        return self.edges if kind in _EDGES else self.nodes

    def _open(self, kind: str, start: int, outer: _Block) -> None:
        if kind == "loc" and outer.kind == "node":  # The fields of a node's place count as its own.
            self._stack.append(outer._replace(kind=kind))
            return
        is_plain = kind == "node" or kind in _EDGES
        row = self._elements(kind).begin([start], outer)[0] if is_plain or (kind == "graph" and outer.kind) else -1
        self._stack.append(block := _Block(kind, start, row, {}, dict(outer.defaults), []))
        self._plain = block if is_plain else None
        if kind == "graph" and outer.kind:
            self.graph_rows.add(row)
        elif kind == "graph":
            self.heads.append(block.fields)
        elif not is_plain:
            self.other_kinds[kind] = None

    def _close(self, block: _Block, outer: _Block, end: int) -> None:
        if block.row >= 0 and block.kind != "loc":
            self._add([block.row], _Form(block.kind, tuple(block.fields)), list(block.fields.values()), outer)
        if block is self._plain and self._templates.wants_example():
            used = {key: hole for key, hole in block.holes if key in _OUR_KEYS or not self.is_ours}
            escaped = [at for at, hole in enumerate(used.values()) if hole.pattern == _ESCAPED]
            unused = [hole for key, hole in block.holes if used.get(key) != hole]
            self._templates.learn(block.start, end, [*used.values()], _Form(block.kind, tuple(used), escaped), unused)

    def _take_known(self, at: int, outer: _Block) -> int:
        for form, values, starts in self._templates.runs(at):
            self._add(self._elements(form.kind).begin(starts, outer), form, values, outer)
            self._plain = None
        return self._templates.end

    def _add(self, rows: Sequence[int], form: _Form, values: list[str], outer: _Block) -> None:
        kind, keys, escaped = form
        for at in escaped:
            values[at :: len(keys)] = map(_unescaped, values[at :: len(keys)])
        defaults = tuple(outer.defaults.get("edge" if kind in _EDGES else kind, {}).items())
        if kind in _EDGES[1:] and self._marks_kinds:
            keys, defaults = tuple(None if key == "kind" else key for key in keys), (*defaults, ("kind", kind))
        self._elements(kind).fields.add(rows, keys, values, defaults)


def read(path: str, program: ir.Program | None, notes: Notes, options: ReadOptions) -> Document:
    source = read_source(path)
    parser = _Parser(source, notes, marks_kinds=not program)
    head, is_ours = parser.heads[0] if parser.heads else {}, parser.is_ours
    nodes, edges = _table(Table("node"), parser.nodes, source), _table(Table("directed"), parser.edges, source)
    numbering, titles = Numbering.for_text(source.text), _titles(nodes, parser.graph_rows)
    rows = numbering.of(titles)
    if parser.graph_rows and not program:
        parents = {row: titles[outer.row] for row, outer in enumerate(parser.nodes.outers) if outer.row >= 0}
        nodes.columns[PARENT] = joined_columns([nodes.columns.get(PARENT, Column((), ())), Column.of(parents)])
        nodes.sort_columns()
        parser.nodes.quoted.add(PARENT)
    if len(numbering.names) < nodes.size:
        _merge_namesakes(nodes, rows, Notes() if is_ours else notes)
    notes.update((f"'{kind}' entries are left out", None) for kind in parser.other_kinds)
    ends = numbering.of(_ends(edges))
    edges.sources, edges.targets = ends[::2], ends[1::2]
    nodes.names, nodes.size = numbering.names, len(numbering.names)
    if is_ours:
        _take_infos(nodes)
        _take_infos(edges)
        program = program or program_of(head["info3"][len(_MODEL) :], path)
    else:
        for table, quoted in (nodes, parser.nodes.quoted), (edges, parser.edges.quoted):
            for key, column in table.columns.items():
                table.columns[key] = column if key in quoted else with_inferred_type(column, key, notes)
        if settings := dict.fromkeys(key.split()[0] for fields in parser.heads for key in fields if key != "title"):
            notes.add(f"the graph's own settings are left out: {', '.join(settings)}")
        if program and parser.graph_rows:
            notes.add("nested graphs become nodes, and no longer enclose their members")
    return load(head.get("title", "graph"), nodes, edges, program, notes)


def _table(table: Table, elements: _Elements, source: Source) -> Table:
    table.size, table.columns, starts = len(elements.starts), elements.fields.columns(), elements.starts
    table.place = lambda row: Place(source, source.text.find("{", starts[row])) if row < len(starts) else None
    return table


def _titles(nodes: Table, graph_rows: set[int]) -> list[str]:
    titles = nodes.take("title")
    seen: dict[str, None] = {}
    for row, title in enumerate(titles) if None in titles else ():
        if title is None and row not in graph_rows:
            raise FileError("this node has no title", nodes.place(row))
        titles[row] = title = f"graph {len(seen)}" if title is None else title
        seen[title] = None
    return titles


def _ends(edges: Table) -> list[str]:
    """The source and the target of each edge in turn."""
    ends: list[str | None] = [None] * (2 * edges.size)
    for side, key in enumerate(("source", "target")):
        ends[side::2] = titles = edges.take(f"{key}name")
        if key in edges.columns:
            ends[side::2] = [b if a is None else a for a, b in zip(titles, edges.take(key), strict=True)]
    if None in ends:
        raise FileError("this edge lacks a 'sourcename' or a 'targetname'", edges.place(ends.index(None) // 2))
    return ends  # type: ignore[return-value]


def _merge_namesakes(nodes: Table, rows: Sequence[int], notes: Notes) -> None:
    """Make one node of those that have one title. A call graph names a function again in each unit that knows it."""
    for key, column in nodes.columns.items():
        own = list(map(rows.__getitem__, column.rows))
        nodes.columns[key] = merged = Column.in_order(own[::-1], column.values[::-1])
        if len(set(zip(own, column.values, strict=True))) > len(merged.rows):
            notes.add("of nodes that have one title, the first one's fields are kept")
    place, count = nodes.place, max(rows) + 1
    nodes.place = lambda row: place(rows.index(row)) if row < count else None


def _take_infos(table: Table) -> None:
    table.types = mapped(lambda type: type or None, table.take("info2"))
    if table.kind != "node":
        table.names = table.take("info3")
    infos, assignments, done = table.take("info1", ""), Assignments(" = "), 0
    table.columns.clear()
    for chunk in batches(map(str.split, infos, repeat("\n"))):
        positions = [cells if "" not in cells else [cell or None for cell in cells] for cells in zip_longest(*chunk)]
        assignments.add(range(done, done := done + len(chunk)), filter(any, positions))
    table.columns = assignments.columns()
