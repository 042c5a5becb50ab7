"""A model for data that come without one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from grshell.formats.document import Notes
from grshell.formats.model_text import free_name, identifier
from grshell.formats.tables.columns import MAX_CELLS_PER_VALUE, Column, RowGroup, Table
from grshell.graph.python_values import joined, own_type
from grshell.model import (
    DOUBLE,
    INT,
    LONG,
    OBJECT,
    ElementKind,
    ElementType,
    Model,
    OptionalType,
    Primitive,
    Type,
    plain,
)

INFERRED = "Inferred"
"""The name of every inferred model."""

_UNTYPED = {"node": "Vertex", "directed": "Arc", "undirected": "Link"}
_MANY_CELLS = 1 << 25


def inferred(tables: Sequence[Table], exact: bool, notes: Notes) -> tuple[Model, list[dict[ElementType, RowGroup]]]:
    """Give a model, and each table's rows by type. With `exact`, the model gets no common supertypes."""
    model, typed = Model(INFERRED), []
    for table in tables:
        groups: dict[ElementType, RowGroup] = {}
        wanted: dict[ElementType, dict[Any, Type]] = {}
        for (alias, kind), group in (table.groups or table.split(table.labels())).items():
            if not group.columns and alias == model.root(kind).name:
                groups[model.root(kind)] = group
                continue
            type = model.add_type(identifier(alias or _UNTYPED[kind], model.types), kind)
            type.alias, groups[type] = alias or "", group
            if not exact:
                _fold_rare_columns(group, notes)
            wanted[type] = {
                key: _column_type(column.values, len(column.rows) < len(group.rows))
                for key, column in group.columns.items()
            }
        for kind in () if exact else dict.fromkeys(type.kind for type in wanted):
            _add_common_supertype(model, kind, wanted)
        for type, attributes in wanted.items():
            _declare(type, attributes)
        typed.append(groups)
    return model.seal(), typed


def _fold_rare_columns(group: RowGroup, notes: Notes) -> None:
    """If elements have keys of their own, a cell for each key takes memory by the square of the file's size."""
    columns, rows = group.columns, len(group.rows)
    values = rows + sum(len(column.rows) for column in columns.values())
    if rows * len(columns) <= max(_MANY_CELLS, MAX_CELLS_PER_VALUE * values):
        return
    others: dict[int, dict[Any, Any]] = {}
    for key in sorted(columns, key=lambda key: -len(columns[key].rows))[MAX_CELLS_PER_VALUE:]:
        for row, value in zip(*columns.pop(key)[:2], strict=True):
            others.setdefault(row, {})[key] = value
    columns[name := free_name("others", columns)] = Column.of({row: others.get(row, {}) for row in group.rows})
    notes.add(f"there are too many rare keys; all but the {MAX_CELLS_PER_VALUE} most frequent are in '{name}'")


def _column_type(values: Sequence[Any], has_gaps: bool) -> Type:
    classes = set(map(type, values))
    if classes == {int}:
        found = {own_type(min(values)), own_type(max(values))}
    elif len(classes) == 1 and classes <= {str, float, bool}:
        found = {own_type(values[0])}
    elif frozenset in classes:
        return OBJECT
    else:  # An empty list fits any array.
        found = {own_type(value) for value in values if value.__class__ is not list or value or classes != {list}}
        found = found or {own_type([])}
    is_real = DOUBLE in found and found <= {INT, LONG, DOUBLE}
    result = DOUBLE if is_real and all(float(v) == v for v in values if v.__class__ is int) else joined(found)
    return _optional(result) if has_gaps else result


def _optional(type: Type) -> Type:
    return OptionalType(type) if isinstance(type, Primitive) and type is not OBJECT else OBJECT


def _add_common_supertype(model: Model, kind: ElementKind, wanted: dict[ElementType, dict[Any, Type]]) -> None:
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
