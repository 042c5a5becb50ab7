"""GXL, with a schema graph as GrGen.NET has it, or without."""

from __future__ import annotations

import re
from collections import ChainMap
from collections.abc import Iterator, Sequence
from typing import Any

from grshell import ir
from grshell.errors import FileError
from grshell.formats.document import Document, Notes, ReadOptions, WriteOptions
from grshell.formats.model_text import identifier, model_text, program_of
from grshell.formats.tables.columns import PARENT, Column
from grshell.formats.tables.element_lists import Element, ElementLists
from grshell.formats.tables.loading import load
from grshell.formats.tables.records import literals, note_dropped
from grshell.formats.xmltree import Tag, escaped, parse, read_xml
from grshell.lang.script.literals import plain_value, real_text
from grshell.lang.script.words import quoted, unquoted
from grshell.model import BOOLEAN, INTEGERS, PRIMITIVES, REALS, STRING, ElementKind, EnumType, Model, Type, plain

_META = "http://www.gupro.de/GXL/gxl-1.0.gxl#"
_MODEL = "grshell model 1"
_UNLIMITED = (
    '<attr name="limits"><tup><int>0</int><int>-1</int></tup></attr><attr name="isordered"><bool>false</bool></attr>'
)
_VALUES = {
    **dict.fromkeys(("bool", "boolean"), "boolean"),
    **dict.fromkeys(("int", "integer", "long", "short", "byte"), "long"),
    **dict.fromkeys(("float", "double", "real"), "double"),
}
_DOMAINS = {"Bool": "boolean", "Int": "int", "Float": "double", "String": "string"}


def _tag(type: Type) -> str:
    """Anything but a number, boolean or enum is a string."""
    if isinstance(type, EnumType):
        return "enum"
    return "bool" if type is BOOLEAN else "int" if type in INTEGERS else "float" if type in REALS else "string"


def _domain(type: Type) -> str:
    tag = _tag(type)
    return f"DM_enum_{type}" if tag == "enum" else f"DM_{tag if tag in ('bool', 'string') else type}"


def _schema(model: Model, name: str, notes: Notes) -> Iterator[str]:
    def node(id: str, kind: str, **values: str | bool) -> str:
        tags = {
            key: ("bool", str(v).lower()) if isinstance(v, bool) else ("string", escaped(v, notes))
            for key, v in values.items()
        }
        inside = "".join(f'<attr name="{key}"><{tag}>{text}</{tag}></attr>' for key, (tag, text) in tags.items())
        return f'<node id="{id}"><type xlink:href="{_META}{kind}"/>{inside}</node>\n'

    def edge(source: str, target: str, kind: str, inside: str = "") -> str:
        return f'<edge from="{source}" to="{target}"><type xlink:href="{_META}{kind}"/>{inside}</edge>\n'

    yield f'<graph id="SCE_{name}"><type xlink:href="{_META}gxl-1.0"/>\n'
    yield f'<attr name="{_MODEL}"><string>{escaped(quoted(model_text(model)), notes)}</string></attr>\n'
    yield node(name, "GraphClass", name=name)
    yield from (node(_domain(type), _tag(type).title()) for type in PRIMITIVES.values() if type.name != "object")
    for enum in model.enums.values():
        yield node(_domain(enum), "Enum")
        for item, value in enum.items.items():
            yield node(f"EV_{value}_{enum}_{item}", "EnumVal", value=item) + edge(
                _domain(enum), f"EV_{value}_{enum}_{item}", "containsValue"
            )
    for type in model.types.values():
        direction = {} if type.is_node else {"isdirected": type.kind == "directed"}
        yield node(
            type.name,
            "NodeClass" if type.is_node else "EdgeClass",
            name=type.name,
            isabstract=type.abstract,
            **direction,
        )
        yield edge(name, type.name, "contains")
        yield from (edge(type.name, parent.name, "isA") for parent in type.supers)
        if not type.is_node:  # Connection assertions are not enforced, so any edge may join any nodes.
            yield from (edge(type.name, model.node.name, end, _UNLIMITED) for end in ("from", "to"))
        for attribute in type.own_attributes:
            id = f"{'N' if type.is_node else 'E'}AT_{type}_{attribute.name}"
            yield node(id, "AttributeClass", name=attribute.name)
            yield edge(id, _domain(plain(attribute.type)), "hasDomain") + edge(type.name, id, "hasAttribute")
    yield "</graph>\n"


def write(document: Document, notes: Notes, options: WriteOptions) -> Iterator[str]:
    store = document.store
    schema = identifier(store.model.name, store.model.types)
    note_dropped(document, notes)

    def name(slot: int) -> str:
        return escaped(store.names.of(slot), notes)

    def inside(slot: int) -> Iterator[str]:
        yield f'<type xlink:href="#{store.type_of(slot)}"/>'
        for attribute, text in literals(store, slot, notes):
            value, tag = store.get(slot, attribute), _tag(plain(attribute.type))
            if tag != "string" or plain(attribute.type) is STRING:
                text = real_text(value) if tag == "float" else text.rpartition("::")[2] if tag == "enum" else str(value)
            text = escaped(text.lower() if tag == "bool" else text, notes)
            yield f'<attr name="{attribute.name}"><{tag}>{text}</{tag}></attr>'

    yield '<?xml version="1.0" encoding="utf-8"?>\n<gxl xmlns:xlink="http://www.w3.org/1999/xlink">\n'
    yield from _schema(store.model, schema, notes)
    yield f'<graph id="{escaped(document.name, notes)}" edgeids="true" edgemode="defaultdirected">'
    yield f'<type xlink:href="#{schema}"/>\n'
    for node in store.oldest_first(store.model.node):
        yield f'<node id="{name(node)}">{"".join(inside(node))}</node>\n'
    for edge in store.oldest_first(store.model.any_edge):
        ends = f'from="{name(store.source[edge])}" to="{name(store.target[edge])}"'
        undirected = ' isdirected="false"' if store.type_of(edge).kind != "directed" else ""
        yield f'<edge id="{name(edge)}" {ends}{undirected}>{"".join(inside(edge))}</edge>\n'
    yield "</graph>\n</gxl>\n"


def _type_of(tag: Tag) -> str:
    return next((child.attributes.get("href", "").rpartition("#")[2] for child in tag.all("type")), "")


class _Flag:
    """The value of an attribute that is only there or not."""


def _values(tag: Tag) -> dict[str, Any]:
    values = {}
    for attribute in tag.all("attr"):
        given = [child for child in attribute.children if child.name not in ("type", "attr")]
        plain_text = attribute.text.strip() or attribute.attributes.get("value") or _Flag
        values[attribute.attributes.get("name", "")] = _value(given[0]) if given else plain_text
    return values


def _value(tag: Tag) -> Any:
    """Read a value's tag. Tools spell these in many ways, such as `Integer` for `int`."""
    name, text = tag.name.lower(), tag.text.strip()
    if name in ("seq", "set", "bag", "tup"):
        return ["" if value is _Flag else value for value in map(_value, tag.children) if value is not None]
    if name not in _VALUES:
        return (
            _Flag if name == "enum" and not text else tag.attributes.get("href", text if name == "enum" else tag.text)
        )
    try:
        is_digit = _VALUES[name] == "boolean" and text in ("0", "1")
        return text == "1" if is_digit else plain_value(text, PRIMITIVES[_VALUES[name]]) if text else None
    except ValueError:
        raise FileError(f"'{tag.text[:40]}' is no {tag.name}", tag.place) from None


def read(path: str, program: ir.Program | None, notes: Notes, options: ReadOptions) -> Document:
    root = parse(read_xml(path))
    schemas = [graph for graph in root.all("graph") if _type_of(graph) == "gxl-1.0"]
    graphs = [graph for graph in root.all("graph") if _type_of(graph) != "gxl-1.0"]
    if root.name != "gxl" or not graphs:
        raise FileError("this is no GXL file with a graph", root.place)
    if len(graphs) > 1:
        notes.add("only the first graph of the file is read")
    names = {n.attributes.get("id"): str(_values(n).get("name", "")) for schema in schemas for n in schema.all("node")}
    if schemas and program is None:
        own = _values(schemas[0]).get(_MODEL)
        is_ours = isinstance(own, str) and own
        program = program_of(_model_in(str(own), schemas[0]) if is_ours else _described(schemas[0]), path)
    elements = _Flattener(graphs[0], names, notes, program is None).elements
    nodes, edges = elements.tables()
    for table in (nodes, edges):
        for key, column in table.columns.items():
            if any(value is _Flag for value in column.values):
                table.columns[key] = _with_flags(column, table.types)
    ids, edges.names = Column.of(edges.names), ()
    edges.take_ids(ids, nodes)
    return load(elements.name, nodes, edges, program, notes)


def _with_flags(column: Column, types: Sequence[str | None]) -> Column:
    """Give the flags in a column their values: true, and false for other elements of those types; among strings, ""."""
    if not all(value is _Flag or value.__class__ is bool for value in column.values):
        empty = "" if any(value.__class__ is str for value in column.values) else None
        return Column.of({row: empty if v is _Flag else v for row, v in zip(column.rows, column.values, strict=True)})
    flagged = {types[row] for row in column.rows}
    cells = column.spread(len(types), False)
    return Column.of([bool(cell) if type in flagged else None for cell, type in zip(cells, types, strict=True)])


def _model_in(literal: str, schema: Tag) -> str:
    try:
        return unquoted(literal)
    except ValueError:
        raise FileError("the model in this schema has a broken escape", schema.place) from None


class _Flattener:
    """Collects the elements of nested graphs into one.

    Each graph has its own `edgemode`. Some tools start ids afresh in each graph, so the nearest id counts.
    """

    def __init__(self, graph: Tag, names: dict[str | None, str], notes: Notes, is_inferred: bool) -> None:
        self.elements = ElementLists(graph.attributes.get("id", "graph"))
        self._names, self._notes, self._is_inferred = names, notes, is_inferred
        self._anywhere: dict[str, int] = {}
        self._others: set[str | None] = set()
        self._edges: list[tuple[Tag, bool, ChainMap[str, int]]] = []
        self._enter(graph, ChainMap(), {})
        for edge in self._edges:
            self._add_edge(*edge)

    def _enter(self, graph: Tag, scope: ChainMap[str, int], place: dict[str, Any]) -> None:
        is_directed = "undirected" not in graph.attributes.get("edgemode", "")
        for tag in graph.children:
            id = tag.attributes.get("id")
            if tag.name == "node":
                id = self._add_node(tag, graph, scope, place)
            elif tag.name == "edge":
                self._edges.append((tag, is_directed, scope))
            elif tag.name != "type":
                what = {"rel": "hyperedges are", "attr": "the attributes of the graph itself are"}
                self._notes.add(f"{what.get(tag.name, f'<{tag.name}> is')} left out")
            if tag.name != "node":
                self._others.add(id)
            for inner in tag.all("graph"):
                self._others.add(inner.attributes.get("id"))
                if not self._is_inferred:
                    self._notes.add("nested graphs are flattened")
                own = {PARENT: id if tag.name == "node" else None, "subgraph": inner.attributes.get("id")}
                self._enter(inner, scope.new_child(), own if self._is_inferred else {})

    def _add_node(self, tag: Tag, graph: Tag, scope: ChainMap[str, int], place: dict[str, Any]) -> str | None:
        name = id = tag.attributes.get("id")
        if id in scope.maps[0]:
            raise FileError(f"the id '{id}' is used twice", tag.place)
        if id is not None:
            name = id
            while name in self._anywhere:
                name = f"{graph.attributes.get('id', '')}/{name}"
            scope[id] = self._anywhere[name] = len(self.elements.nodes)
        self.elements.nodes.append(Element(name, self._type(tag), place | self._values(tag), at=tag.place))
        return name

    def _add_edge(self, tag: Tag, is_directed: bool, scope: ChainMap[str, int]) -> None:
        ids = [tag.attributes.get(end, "") for end in ("from", "to")]
        ends = tuple(scope.get(id, self._anywhere.get(id, -1)) for id in ids)
        if -1 in ends:
            if (missing := ids[ends.index(-1)]) not in self._others:
                raise FileError(f"there is no node '{missing}'", tag.place)
            self._notes.add("edges that end at edges, hyperedges or graphs are left out")
            return
        is_directed = tag.attributes.get("isdirected", str(is_directed)).lower() in ("true", "1")
        orders = {key: tag.attributes.get(key, "") for key in ("fromorder", "toorder")}
        values = {key: int(text) for key, text in orders.items() if re.fullmatch("-?[0-9]{1,9}", text)}
        kind: ElementKind = "directed" if is_directed else "undirected"
        item = Element(tag.attributes.get("id"), self._type(tag), values | self._values(tag), ends, kind, tag.place)
        self.elements.edges.append(item)

    def _type(self, tag: Tag) -> str:
        return self._names.get(_type_of(tag)) or _type_of(tag)

    def _values(self, tag: Tag) -> dict[str, Any]:
        values = _values(tag)
        if any(attribute.all("attr") for attribute in tag.all("attr")):
            self._notes.add("the attributes of attributes are left out")
        if len(values) < len(tag.all("attr")):
            self._notes.add("where an element has an attribute twice, the first value is left out")
        return values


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
