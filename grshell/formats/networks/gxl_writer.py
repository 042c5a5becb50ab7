"""Writing GXL, with a schema graph as GrGen.NET has it."""

from __future__ import annotations

from collections.abc import Iterator

from grshell.formats.document import Document, Notes, WriteOptions
from grshell.formats.model_text import identifier, model_text
from grshell.formats.networks.gxl_reader import MODEL
from grshell.formats.tables.records import literals, note_dropped
from grshell.formats.xmltree import escaped
from grshell.lang.script.literals import real_text
from grshell.lang.script.words import quoted
from grshell.model import BOOLEAN, INTEGERS, PRIMITIVES, REALS, STRING, EnumType, Model, Type, plain

_META = "http://www.gupro.de/GXL/gxl-1.0.gxl#"
_UNLIMITED = (
    '<attr name="limits"><tup><int>0</int><int>-1</int></tup></attr><attr name="isordered"><bool>false</bool></attr>'
)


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
    yield f'<attr name="{MODEL}"><string>{escaped(quoted(model_text(model)), notes)}</string></attr>\n'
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
