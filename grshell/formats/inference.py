"""A model for data that come without one."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from typing import Any

from grshell.formats.tables import Part, Table
from grshell.graph.python_values import joined, own_type
from grshell.model import (
    DOUBLE,
    INT,
    LONG,
    OBJECT,
    PRIMITIVES,
    ElementKind,
    ElementType,
    Model,
    OptionalType,
    Primitive,
    Type,
    plain,
)

_KEYWORDS = """abstract alternative arbitrary array break case class clone connect const continue copy count def delete
deque directed do edge else emit enum eval exact exec extends external false for function hom if in independent index
induced iterated map match modify multiple nameof negative node null optional package pattern procedure replace return
rule sequence set switch test true typeof undirected using visited while yield"""
_RESERVED = frozenset([*PRIMITIVES, *_KEYWORDS.split()])
_UNTYPED = {"node": "Vertex", "directed": "Arc", "undirected": "Link"}


def identifier(text: str, taken: Collection[str] = ()) -> str:
    name = re.sub(r"\W", "_", text, flags=re.ASCII) or "_"
    name = f"_{name}" if name[0].isdigit() else name
    while name in taken or name in _RESERVED:
        name += "_"
    return name


def inferred(tables: Sequence[Table], exact: bool) -> tuple[Model, list[dict[ElementType, Part]]]:
    """The model, and each table's rows by type. With `exact`, it has just the types that the data name."""
    model, typed = Model("Inferred"), []
    for table in tables:
        parts: dict[ElementType, Part] = {}
        wanted: dict[ElementType, dict[Any, Type]] = {}
        for (alias, kind), part in table.split(table.labels()).items():
            if not part.columns and alias == model.root(kind).name:
                parts[model.root(kind)] = part
                continue
            type = model.add_type(identifier(alias or _UNTYPED[kind], model.types), kind)
            type.alias, parts[type] = alias or "", part
            wanted[type] = {
                key: _column_type(column.values, len(column.rows) < len(part.rows))
                for key, column in part.columns.items()
            }
        for kind in () if exact else dict.fromkeys(type.kind for type in wanted):
            _share(model, kind, wanted)
        for type, attributes in wanted.items():
            _declare(type, attributes)
        typed.append(parts)
    return model.seal(), typed


def _column_type(values: Sequence[Any], has_gaps: bool) -> Type:
    classes = set(map(type, values))
    if classes == {int}:
        found = {own_type(min(values)), own_type(max(values))}
    elif len(classes) == 1 and classes <= {str, float, bool}:
        found = {own_type(values[0])}
    elif frozenset in classes:
        return OBJECT
    else:  # an empty list fits any array
        found = {own_type(value) for value in values if value.__class__ is not list or value or classes != {list}}
        found = found or {own_type([])}
    is_real = DOUBLE in found and found <= {INT, LONG, DOUBLE}
    result = DOUBLE if is_real and all(float(v) == v for v in values if v.__class__ is int) else joined(found)
    return _optional(result) if has_gaps else result


def _optional(type: Type) -> Type:
    return OptionalType(type) if isinstance(type, Primitive) and type is not OBJECT else OBJECT


def _share(model: Model, kind: ElementKind, wanted: dict[ElementType, dict[Any, Type]]) -> None:
    """Move what all types of a kind have into a supertype, so that one pattern can read it of them all."""
    types = [type for type in wanted if type.kind == kind]
    shared = {}
    for key in wanted[types[0]] if len(types) > 1 else ():
        each = [wanted[type].get(key) for type in types]
        inner = {plain(type) if type else None for type in each}
        if None not in inner and (len(inner) == 1 or inner in ({INT, LONG}, {INT, DOUBLE})):
            widest = DOUBLE if DOUBLE in inner else joined(filter(None, inner))
            shared[key] = _optional(widest) if any(isinstance(type, OptionalType) for type in each) else widest
    if shared:
        base = model.add_type(identifier(f"Any{_UNTYPED[kind]}", model.types), kind)
        base.abstract = True
        _declare(base, shared)
        for type in types:
            type.supers = [base]
            wanted[type] = {key: value for key, value in wanted[type].items() if key not in shared}


def _declare(type: ElementType, attributes: dict[Any, Type]) -> None:
    taken = {attribute.name for parent in type.supers for attribute in parent.own_attributes}
    # A key that is an identifier keeps its name, even behind one that would be respelled to the same.
    usable = {key for key in attributes if isinstance(key, str) and identifier(key, taken) == key}
    taken |= usable
    for key, value_type in attributes.items():
        name = key if key in usable else identifier(str(key), taken)
        taken.add(name)
        type.add_attribute(name, value_type).alias = key
