"""Reading GXL, with a schema graph as GrGen.NET has it, or without."""

from __future__ import annotations

import re
from array import array
from collections import ChainMap
from collections.abc import Callable, Sequence
from functools import cache
from itertools import count
from operator import attrgetter
from typing import Any

from grshell import ir
from grshell.errors import FileError, Place, Source
from grshell.formats.document import Document, Notes, ReadOptions
from grshell.formats.model_text import free_name, identifier, program_of
from grshell.formats.tables.cell_types import as_text
from grshell.formats.tables.columns import MAX_CELLS_PER_VALUE, PARENT, Column, ColumnBuilder, Table, mapped
from grshell.formats.tables.loading import load
from grshell.formats.tables.numbering import Numbering
from grshell.formats.templates import Templates
from grshell.formats.xmltree import COMMENT, GAP, Tag, TreeBuilder, hole_in, read_xml, start_of, unescaped
from grshell.lang.script.literals import plain_value
from grshell.lang.script.words import unquoted
from grshell.model import PRIMITIVES, ElementKind, Model
from grshell.tuples import NamedTuple

MODEL = "grshell model 1"
"""Under this name our schema graphs have the model's text."""

_SCHEMA = "gxl-1.0"
_NEXT_ELEMENT = re.compile(r"<(?:\w++:)?(?:node|edge)[\s/>]")
_VALUES = {
    **dict.fromkeys(("bool", "boolean"), "boolean"),
    **dict.fromkeys(("int", "integer", "long", "short", "byte"), "long"),
    **dict.fromkeys(("float", "double", "real"), "double"),
}
_DOMAINS = {"Bool": "boolean", "Int": "int", "Float": "double", "String": "string"}
_ID, _TYPE, _FROM, _TO, _DIRECTED = range(5)  # These are the keys of the columns that are no attributes.
_OWN_KEYS = {"node": {"id": _ID}, "edge": {"id": _ID, "from": _FROM, "to": _TO, "isdirected": _DIRECTED}}

_Whereabouts = tuple[tuple[str, str | None], ...]


def read(path: str, program: ir.Program | None, notes: Notes, options: ReadOptions) -> Document:
    reader = _Reader(read_xml(path), notes, program is not None)
    root = reader.stack[0].children[0]
    schemas = [graph for graph in root.all("graph") if _type_of(graph) == _SCHEMA and graph is not reader.graph]
    if root.name != "gxl" or not reader.graph:
        raise FileError("this is no GXL file with a graph", root.place)
    if len(root.all("graph")) > len(schemas) + 1:
        notes.add("only the first graph of the file is read")
    names = {n.attributes.get("id"): str(_values(n).get("name", "")) for schema in schemas for n in schema.all("node")}
    if schemas and program is None:
        own = _values(schemas[0]).get(MODEL)
        is_ours = isinstance(own, str) and own
        program = program_of(_model_in(str(own), schemas[0]) if is_ours else _described(schemas[0]), path)
    nodes, edges = reader.tables()
    ids = edges.columns.pop(_ID, Column((), ()))
    for table in (nodes, edges):
        links, flags = table.take(_TYPE, ""), count()
        table.types = mapped(lambda link: names.get(own := link.rpartition("#")[2]) or own or None, links)
        for key, column in list(table.columns.items()):
            if type(None) in (classes := set(map(type, column.values))):
                column = table.columns[key] = Column.of(dict(zip(column.rows, column.values, strict=True)))
            if not column.rows:
                del table.columns[key]
            elif type in classes:
                column = table.columns[key] = _with_flags(column, table.types, next(flags) < MAX_CELLS_PER_VALUE)
            if _Stray in classes and program is None:
                at = list(map(type, column.values)).index(_Stray)
                table.columns[key] = as_text(column, key, column.values[at], table.place(column.rows[at]), notes)
    edges.take_ids(ids, nodes)
    return load(reader.graph.attributes.get("id", "graph"), nodes, edges, program, notes)


class _Flag:
    """The value of an attribute that is only there or not."""


class _Stray(str):
    """A text in the tag of a number or a boolean."""


class _Cell(NamedTuple):
    """A value is what `read` makes of a tag's XML attribute, or without one of its text."""

    tag: Tag
    attribute: str | None
    read: Callable[[str], Any] = str

    def value(self) -> Any:
        return self.read(self.tag.attributes[self.attribute] if self.attribute else self.tag.text)


def _type_of(tag: Tag) -> str:
    return next((child.attributes.get("href", "").rpartition("#")[2] for child in tag.all("type")), "")


def _values(tag: Tag) -> dict[str, Any]:
    return {name: cell.value() for name, cell in _attribute_cells(tag).items()}


def _attribute_cells(tag: Tag) -> dict[str, _Cell]:
    return {attribute.attributes.get("name", ""): _attribute_cell(attribute) for attribute in tag.all("attr")}


def _attribute_cell(attribute: Tag) -> _Cell:
    if given := [child for child in attribute.children if child.name not in ("type", "attr")]:
        return _value_cell(given[0])
    usual = attribute.attributes.get("value")
    if usual is not None and not attribute.text.strip():
        return _Cell(attribute, "value", lambda text: text or _Flag)
    return _Cell(attribute, None, lambda text: text.strip() or usual or _Flag)


def _value_cell(tag: Tag) -> _Cell:
    """Tools spell a value's tag in many ways, such as `Integer` for `int`."""
    name, link = tag.name.lower(), tag.attributes.get("href")
    if name in ("seq", "set", "bag", "tup"):
        items = [_value_cell(child).value() for child in tag.children]
        return _Cell(tag, None, lambda _: [_item(item) for item in items if item is not None])
    if name in _VALUES:
        return _Cell(tag, None, _number_reader(_VALUES[name]))
    if name == "enum":
        return _Cell(tag, None, lambda text: (text.strip() if link is None else link) if text.strip() else _Flag)
    return _Cell(tag, None if link is None else "href")


def _item(value: Any) -> Any:
    return "" if value is _Flag else str(value) if value.__class__ is _Stray else value


@cache
def _number_reader(name: str) -> Callable[[str], Any]:
    def read(text: str) -> Any:
        if name == "long" and text.isdecimal() and len(text) < 19:
            return int(text)
        if name == "boolean" and text.strip() in ("0", "1"):
            return text.strip() == "1"
        try:
            return plain_value(text.strip(), PRIMITIVES[name]) if text.strip() else None
        except ValueError:
            return _Stray(text.strip())

    return read


def _order(text: str) -> int | None:
    return int(text) if re.fullmatch("-?[0-9]{1,9}", text) else None


def _with_flags(column: Column, types: Sequence[str | None], may_spread: bool) -> Column:
    """Give the flags in a column their values: true, and false for other elements of those types; among strings, ""."""
    if not all(value is _Flag or value.__class__ is bool for value in column.values):
        empty = "" if any(value.__class__ is str for value in column.values) else None
        return Column.of({row: empty if v is _Flag else v for row, v in zip(column.rows, column.values, strict=True)})
    if not may_spread:
        return Column(column.rows, list(map(bool, column.values)))
    flagged = {types[row] for row in column.rows}
    cells = column.spread(len(types), False)
    return Column.of([bool(cell) if type in flagged else None for cell, type in zip(cells, types, strict=True)])


def _model_in(literal: str, schema: Tag) -> str:
    try:
        return unquoted(literal)
    except ValueError:
        raise FileError("the model in this schema has a broken escape", schema.place) from None


class _Scope(NamedTuple):
    """A graph, with the rows of the nodes in and around it, and the attributes that say where its nodes are."""

    graph: Tag
    rows: ChainMap[str, int]
    whereabouts: _Whereabouts
    kind: ElementKind


class _Form(NamedTuple):
    """What a template means: a node or an edge, with the readers of those values that are no plain strings."""

    tag: str
    keys: tuple[Any, ...]
    readers: list[tuple[int, Callable[[str], Any]]]


class _Reader(TreeBuilder):
    """Takes the elements of the first graph that is no schema out of the tree, with those of the graphs inside.

    Some tools start ids afresh in each graph, so the nearest id counts.
    """

    def __init__(self, source: Source, notes: Notes, has_model: bool) -> None:
        super().__init__(source)
        self._source, self._notes, self._has_model = source, notes, has_model
        self._templates = Templates[_Form](source.text, notes, GAP, COMMENT)
        self.graph: Tag | None = None
        self._scopes: list[_Scope] = []
        self._open_rows: list[int] = []
        self._cells = {"node": ColumnBuilder(), "edge": ColumnBuilder()}
        self._starts = {"node": array("q"), "edge": array("q")}
        self._names: list[str | None] = []
        self._edge_scopes: list[_Scope] = []
        self._row: dict[str, int] = {}
        self._is_renamed = False
        self._other_ids: set[str | None] = set()
        at, size = start_of(source), len(source.text)
        while (end := self.parser.piece_end(_NEXT_ELEMENT, at, 1)) < size:
            self.parser.feed(at, end)
            is_between = self._is_member(1) and self.parser.is_between_tags()
            at = self._take_known(end) if is_between else end
        self.parser.feed(at, size)

    def _is_member(self, depth: int) -> bool:
        """Whether the innermost graph that is being taken is so far from the top of the stack."""
        return bool(self._scopes) and self.stack[-depth] is self._scopes[-1].graph

    def start(self, name: str, attributes: dict[str, str]) -> None:
        super().start(name, attributes)
        outer, tag = self.stack[-2:]
        if len(self.stack) == 4 and tag.name in _OWN_KEYS:
            self._choose(outer)
        if tag.name in _OWN_KEYS and self._is_member(2):
            outer.children.pop()
            self._open_rows += self._begin(tag.name, [tag.attributes.get("id")], [tag.place.offset])
        elif tag.name == "graph" and self._is_member(3):
            if self._has_model:
                self._notes.add("nested graphs are flattened")
            id, parent = tag.attributes.get("id"), self._names[self._open_rows[-1]] if outer.name == "node" else None
            self._other_ids.add(id)
            whereabouts = (PARENT, parent), ("subgraph", id)
            self._enter(tag, self._scopes[-1].rows.new_child(), () if self._has_model else whereabouts)

    def end(self, name: str) -> None:
        if len(self.stack) == 3:
            self._choose(self.stack[-1])
            self._has_model |= self.stack[-1].name == "graph" and _type_of(self.stack[-1]) == _SCHEMA
        if self._is_member(1):
            for other in self._scopes.pop().graph.children:
                self._other_ids.add(other.attributes.get("id"))
                what = {"rel": "hyperedges are", "attr": "the attributes of the graph itself are"}
                if other.name != "type":
                    self._notes.add(f"{what.get(other.name, f'<{other.name}> is')} left out")
        elif self.stack[-1].name in _OWN_KEYS and self._is_member(2):
            self._take(self.stack[-1], self._open_rows.pop())
        super().end(name)

    def _choose(self, tag: Tag) -> None:
        """Start on a child of the root, if it is the graph. Its type stands before its elements."""
        if not self.graph and tag.name == "graph" and _type_of(tag) != _SCHEMA:
            self.graph = tag
            self._enter(tag, ChainMap(), ())

    def _enter(self, graph: Tag, rows: ChainMap[str, int], whereabouts: _Whereabouts) -> None:
        kind: ElementKind = "undirected" if "undirected" in graph.attributes.get("edgemode", "") else "directed"
        self._scopes.append(_Scope(graph, rows, whereabouts, kind))

    def _begin(self, tag: str, ids: Sequence[str | None], starts: list[int]) -> range:
        """Give some nodes or edges their rows."""
        scope, rows = self._scopes[-1], range(len(self._starts[tag]), len(self._starts[tag]) + len(starts))
        self._starts[tag].fromlist(starts)
        if tag == "edge":
            self._edge_scopes += [scope] * len(rows)
            return rows
        own, anywhere = scope.rows.maps[0], self._row
        for row, name in zip(rows, ids, strict=True):
            if name is not None and own.setdefault(name, row) != row:
                raise FileError(f"the id '{name}' is used twice", Place(self._source, self._starts[tag][row]))
            if name is not None and anywhere.setdefault(name, row) != row:
                name, self._is_renamed = free_name(f"{scope.graph.attributes.get('id', '')}/{name}", anywhere), True
                anywhere[name] = row
            self._names.append(name)
        return rows

    def _add(self, tag: str, rows: Sequence[int], keys: tuple[Any, ...], values: list[Any]) -> None:
        self._cells[tag].add(rows, keys, values, self._scopes[-1].whereabouts if tag == "node" else ())

    def _take(self, tag: Tag, row: int) -> None:
        given, attributes = _attribute_cells(tag), tag.all("attr")
        if any(attribute.all("attr") for attribute in attributes):
            self._notes.add("the attributes of attributes are left out")
        if len(given) < len(attributes):
            self._notes.add("where an element has an attribute twice, the first value is left out")
        cells: dict[Any, _Cell] = {
            key: _Cell(tag, own) for own, key in _OWN_KEYS[tag.name].items() if own in tag.attributes
        }
        if (types := tag.all("type")) and "href" in types[0].attributes:
            cells[_TYPE] = _Cell(types[0], "href")
        orders = [key for key in ("fromorder", "toorder") if key in tag.attributes and tag.name == "edge"]
        cells |= {key: _Cell(tag, key, _order) for key in orders} | given
        self._add(tag.name, [row], tuple(cells), [cell.value() for cell in cells.values()])
        if self._templates.wants_example() and not tag.all("graph") and (end := self.plain_end()):
            holes = [hole_in(cell.tag, cell.attribute) for cell in cells.values()]
            readers = [(at, cell.read) for at, cell in enumerate(cells.values()) if cell.read is not str]
            empty = [not (cell.attribute or cell.tag.texts or cell.tag.children) for cell in cells.values()]
            if all(map(any, zip(holes, empty, strict=True))):
                self._templates.learn(tag.place.offset, end, holes, _Form(tag.name, tuple(cells), readers))

    def _take_known(self, at: int) -> int:
        """Take the elements that fill templates, which expat then never sees. Give where they end."""
        for (tag, keys, readers), texts, starts in self._templates.runs(at):
            values: list[Any] = list(map(unescaped, texts)) if "&" in "".join(texts) else texts
            for number, read in readers:
                values[number :: len(keys)] = map(read, values[number :: len(keys)])
            ids = values[:: len(keys)] if keys[:1] == (_ID,) else [None] * len(starts)
            self._add(tag, self._begin(tag, ids, starts), keys, values)
        return self._templates.end

    def tables(self) -> tuple[Table, Table]:
        nodes, edges = Table("node"), Table("directed")
        for table, tag in (nodes, "node"), (edges, "edge"):
            table.size, table.columns = len(self._starts[tag]), self._cells[tag].columns()
        starts, scopes, rows = self._starts, self._edge_scopes, self._row
        nodes.names, nodes.place = self._names, lambda row: Place(self._source, starts["node"][row])
        edges.place = lambda row: Place(self._source, starts["edge"][row])
        nodes.columns.pop(_ID, None)
        ids, numbering = [edges.take(key, "") for key in (_FROM, _TO)], Numbering(len(self._source.text))
        numbering.of(list(rows))
        if self._is_renamed or len(rows) < nodes.size:
            pairs = (zip(scopes, own, strict=True) for own in ids)
            ends = [[scope.rows.get(id, rows.get(id, nodes.size)) for scope, id in own] for own in pairs]
            edges.sources, edges.targets = ends
        else:
            edges.sources, edges.targets = map(numbering.of, ids)
        edges.kinds = kinds = list(map(attrgetter("kind"), scopes))
        for row, mark in zip(*edges.columns.pop(_DIRECTED, Column((), ()))[:2], strict=True):
            kinds[row] = "directed" if mark.lower() in ("true", "1") else "undirected"
        if edges.size and max(max(edges.sources), max(edges.targets)) >= nodes.size:
            self._drop_loose_edges(edges, ids, nodes.size)
        return nodes, edges

    def _drop_loose_edges(self, edges: Table, ids: list[list[str]], nodes: int) -> None:
        others, kept = {*self._other_ids, *edges.columns.get(_ID, Column((), ())).values}, dict[int, int]()
        for row, ends in enumerate(zip(edges.sources, edges.targets, strict=True)):
            if max(ends) < nodes:
                kept[row] = len(kept)
            elif (missing := ids[ends[0] < nodes][row]) not in others:
                raise FileError(f"there is no node '{missing}'", edges.place(row))
        self._notes.add("edges that end at edges, hyperedges or graphs are left out")
        for key, (rows, values, *_) in edges.columns.items():
            edges.columns[key] = Column.of({kept[row]: v for row, v in zip(rows, values, strict=True) if row in kept})
        edges.sources, edges.targets = ([ends[row] for row in kept] for ends in (edges.sources, edges.targets))
        edges.size, edges.kinds = len(kept), [edges.kinds[row] for row in kept]
        self._starts["edge"] = array("q", map(self._starts["edge"].__getitem__, kept))


def _described(schema: Tag) -> str:
    """The model that a schema graph describes, as text."""
    nodes = {node.attributes.get("id", ""): node for node in schema.all("node")}
    links: dict[tuple[str | None, str], list[str]] = {}
    for edge in schema.all("edge"):
        if edge.attributes.get("to") in nodes:
            links.setdefault((edge.attributes.get("from"), _type_of(edge)), []).append(edge.attributes["to"])

    def name(id: str, key: str = "name") -> str:
        return identifier(str(_values(nodes[id]).get(key, id.removeprefix("DM_enum_"))))

    def domain(attribute: str) -> str:
        id = links.get((attribute, "hasDomain"), [attribute])[0]
        if _type_of(nodes[id]) == "Enum":
            return name(id)
        return id[3:] if id[3:] in PRIMITIVES else _DOMAINS.get(_type_of(nodes[id]), "string")

    lines = []
    for id, node in nodes.items():
        kind, values = _type_of(node), _values(node)
        if kind == "Enum":
            items = [(name(item, "value"), item.split("_")[1:2]) for item in links.get((id, "containsValue"), [])]
            body = ", ".join(f"{item} = {n[0]}" if n and n[0].isdecimal() else item for item, n in items)
            lines.append(f"enum {name(id)} {{ {body} }}")
        elif kind in ("NodeClass", "EdgeClass") and name(id) not in Model().types:
            supers = [name(parent) for parent in links.get((id, "isA"), [])]
            head = "node" if kind == "NodeClass" else "edge"
            if head == "edge" and values.get("isdirected") is False:
                head = "arbitrary edge" if supers == ["AEdge"] else "undirected edge"
            supers = [parent for parent in supers if parent not in Model().types]
            body = " ".join(f"{name(a)}: {domain(a)};" for a in links.get((id, "hasAttribute"), []))
            is_abstract = values.get("isabstract") is True and head != "arbitrary edge"
            extends = f" extends {', '.join(supers)}" if supers else ""
            lines.append(f"{'abstract ' if is_abstract else ''}{head} class {name(id)}{extends} {{ {body} }}")
    return "\n".join(lines)
