"""GXL, with a schema graph as GrGen.NET has it, or without."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from grshell import ir
from grshell.errors import FileError
from grshell.files import read_source
from grshell.formats import Document, Notes
from grshell.formats.drafts import Draft, Item, Literal, identifier
from grshell.formats.models import model_text, program_of
from grshell.formats.records import literals, note_dropped
from grshell.formats.xmltree import Tag, escaped, parse
from grshell.lang.script.literals import plain_value, real_text
from grshell.lang.script.words import quoted, unquoted
from grshell.model import BOOLEAN, INTEGERS, PRIMITIVES, REALS, STRING, EnumType, Model, Type

_META = "http://www.gupro.de/GXL/gxl-1.0.gxl#"
_MODEL = "grshell model 1"
_DOMAINS = {"Bool": "boolean", "Int": "int", "Float": "double", "String": "string"}


def _tag(type: Type) -> str:
    """Anything but a number, boolean or enum is a string."""
    return (
        "bool"
        if type is BOOLEAN
        else "int"
        if type in INTEGERS
        else "float"
        if type in REALS
        else "enum"
        if isinstance(type, EnumType)
        else "string"
    )


def _domain(type: Type) -> str:
    return (
        f"DM_enum_{type}" if _tag(type) == "enum" else f"DM_{_tag(type) if _tag(type) in ('bool', 'string') else type}"
    )


def _schema(model: Model, name: str, notes: Notes) -> Iterator[str]:
    def node(id: str, kind: str, **values: str | bool) -> str:
        tags = {
            key: ("bool", str(v).lower()) if isinstance(v, bool) else ("string", escaped(v, notes))
            for key, v in values.items()
        }
        inside = "".join(f'<attr name="{key}"><{tag}>{text}</{tag}></attr>' for key, (tag, text) in tags.items())
        return f'<node id="{id}"><type xlink:href="{_META}{kind}"/>{inside}</node>\n'

    def edge(source: str, target: str, kind: str) -> str:
        return f'<edge from="{source}" to="{target}"><type xlink:href="{_META}{kind}"/></edge>\n'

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
        for attribute in type.own_attributes:
            id = f"{'N' if type.is_node else 'E'}AT_{type}_{attribute.name}"
            yield node(id, "AttributeClass", name=attribute.name)
            yield edge(id, _domain(attribute.type), "hasDomain") + edge(type.name, id, "hasAttribute")
    yield "</graph>\n"


def write(document: Document, notes: Notes) -> Iterator[str]:
    store = document.store
    schema = identifier(store.model.name, store.model.types)
    note_dropped(document, notes)

    def name(slot: int) -> str:
        return escaped(store.names.of(slot), notes)

    def inside(slot: int) -> Iterator[str]:
        yield f'<type xlink:href="#{store.type_of(slot)}"/>'
        for attribute, text in literals(store, slot, notes):
            value, tag = store.get(slot, attribute), _tag(attribute.type)
            if tag != "string" or attribute.type is STRING:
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
        undirected = ' isdirected="false"' * (store.type_of(edge).kind != "directed")
        yield f'<edge id="{name(edge)}" {ends}{undirected}>{"".join(inside(edge))}</edge>\n'
    yield "</graph>\n</gxl>\n"


def _type_of(tag: Tag) -> str:
    return next((child.attributes.get("href", "").rpartition("#")[2] for child in tag.all("type")), "")


def _values(tag: Tag) -> dict[str, Any]:
    return {
        a.attributes.get("name", ""): _value(v)
        for a in tag.all("attr")
        for v in a.children
        if v.name not in ("type", "attr")
    }


def _value(tag: Tag) -> Any:
    if tag.name in ("seq", "set", "bag", "tup"):
        return list(map(_value, tag.children))
    try:
        type = {"bool": "boolean", "int": "long", "float": "double", "double": "double"}.get(tag.name)
        return plain_value(tag.text.strip(), PRIMITIVES[type]) if type else tag.attributes.get("href", tag.text)
    except ValueError:
        raise FileError(f"'{tag.text[:40]}' is no {tag.name}", tag.place) from None


def read(path: str, program: ir.Program | None, notes: Notes) -> Document:
    root = parse(read_source(path))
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
    draft = _draft(graphs[0], names, notes)
    for item in (*draft.nodes, *draft.edges) if program else ():
        attributes = program.model.types[item.type].attributes if program and item.type in program.model.types else {}
        item.values.update(
            {
                k: Literal(v)
                for k, v in item.values.items()
                if k in attributes and attributes[k].type.is_boxed and isinstance(v, str)
            }
        )
    return draft.build(program, notes)


def _model_in(literal: str, schema: Tag) -> str:
    try:
        return unquoted(literal)
    except ValueError:
        raise FileError("the model in this schema has a broken escape", schema.place) from None


def _draft(graph: Tag, names: dict[str | None, str], notes: Notes) -> Draft:
    draft, number, tags = Draft(graph.attributes.get("id", "graph")), dict[str | None, int](), list(graph.children)
    for tag in tags:
        for inner in tag.all("graph"):
            notes.add("nested graphs are flattened")
            tags += inner.children
        if tag.name == "node":
            number[tag.attributes.get("id")] = len(draft.nodes)
            draft.nodes.append(
                Item(tag.attributes.get("id"), names.get(_type_of(tag)) or _type_of(tag), _values(tag), at=tag.place)
            )
        elif tag.name in ("rel", "attr"):
            notes.add(
                "hyperedges are left out" if tag.name == "rel" else "the attributes of the graph itself are left out"
            )
    default = "undirected" not in graph.attributes.get("edgemode", "")
    for tag in (tag for tag in tags if tag.name == "edge"):
        ends = [tag.attributes.get(end) for end in ("from", "to")]
        if missing := [end for end in ends if end not in number]:
            raise FileError(f"there is no node '{missing[0]}'", tag.place)
        is_directed = tag.attributes.get("isdirected", str(default)).lower() == "true"
        type, places = names.get(_type_of(tag)) or _type_of(tag), tuple(number[end] for end in ends)
        draft.edges.append(
            Item(
                tag.attributes.get("id"),
                type,
                _values(tag),
                places,
                "directed" if is_directed else "undirected",
                tag.place,
            )
        )
    return draft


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
        return (
            name(id)
            if _type_of(nodes[id]) == "Enum"
            else id[3:]
            if id[3:] in PRIMITIVES
            else _DOMAINS.get(_type_of(nodes[id]), "string")
        )

    lines = []
    for id, node in nodes.items():
        kind, values = _type_of(node), _values(node)
        if kind == "Enum":
            items = [(name(item, "value"), item.split("_")[1:2]) for item in links.get((id, "containsValue"), [])]
            body = ", ".join(f"{item} = {n[0]}" if n and n[0].isdecimal() else item for item, n in items)
            lines.append(f"enum {name(id)} {{ {body} }}")
        elif kind in ("NodeClass", "EdgeClass") and name(id) not in Model().types:
            supers = [name(parent) for parent in links.get((id, "isA"), [])]
            is_undirected = values.get("isdirected") is False
            head = (
                "node"
                if kind == "NodeClass"
                else "arbitrary edge"
                if is_undirected and supers == ["AEdge"]
                else "undirected edge"
                if is_undirected
                else "edge"
            )
            supers = [parent for parent in supers if parent not in Model().types]
            body = " ".join(f"{name(a)}: {domain(a)};" for a in links.get((id, "hasAttribute"), []))
            is_abstract = values.get("isabstract") is True and head != "arbitrary edge"
            extends = " extends " * bool(supers) + ", ".join(supers)
            lines.append(f"{'abstract ' * is_abstract}{head} class {name(id)}{extends} {{ {body} }}")
    return "\n".join(lines)
