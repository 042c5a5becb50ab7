"""Loading the programs that graph files name, and a model as text."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import Any

from grshell import ir
from grshell.errors import Source
from grshell.files import StrPath
from grshell.model import (
    BOOLEAN,
    BYTE,
    FLOAT,
    LONG,
    SHORT,
    STRING,
    ClassType,
    Compound,
    ContainerType,
    ElementType,
    EnumType,
    Index,
    Model,
    Type,
    plain,
)

_GP_MODEL = "Main = skip\n"  # all GP programs have one model, so any of them stands for it


def load_program(path: StrPath, dialect: str | None = None, model: ir.Program | None = None) -> ir.Program:
    if os.fspath(path).lower().endswith(".gp2"):
        from grshell import gp

        return gp.load(path)
    if os.fspath(path).lower().endswith(".ecore"):
        from grshell.formats import ecore

        return ecore.load(os.fspath(path))
    from grshell import lang

    return lang.load(path, dialect, model)


def program_of(text: str, name: str) -> ir.Program:
    from grshell import gp, lang

    source = Source(f"<the model in {name}>", text)
    return gp.compile_program(source) if text == _GP_MODEL else lang.compile_model(source)


def model_text(model: Model) -> str:
    """Types, attributes, default values and connection assertions; not methods."""
    if model.is_gp:
        return _GP_MODEL
    packages: dict[str, list[str]] = {}
    for type in [*model.enums.values(), *model.types.values(), *model.classes.values()]:
        if not isinstance(type, Compound) or not _is_root(type):
            package, _, name = type.name.rpartition("::")
            packages.setdefault(package, []).append(" ".join(_declaration(type, name)))
    lines = packages.pop("", [])
    for external in model.externals.values():
        supers = f" extends {', '.join(map(str, external.supers))}" if external.supers else ""
        lines.append(f"external class {external}{supers};")
    for package, declarations in packages.items():
        lines += [f"package {package} {{", *declarations, "}"]
    lines += [*(f"{switch};" for switch in sorted(model.switches)), *map(_index, model.indices.values())]
    return "\n".join(lines) + "\n"


def _is_root(type: Compound) -> bool:
    return not type.supers or (isinstance(type, ElementType) and type.id <= 4)


def _index(index: Index) -> str:
    if index.attribute:
        return f"index {index.name} {{ {index.type}.{index.attribute.name} }}"
    function = "countIncident" if index.direction == "both" else f"count{index.direction.title()}"
    return (
        f"index {index.name} {{ {function}({index.type}, {index.edge_type or 'AEdge'}, {index.far_type or 'Node'}) }}"
    )


def _declaration(type: Type, own_name: str) -> Iterator[str]:
    if isinstance(type, EnumType):
        yield f"enum {own_name} {{ {', '.join(f'{item} = {value}' for item, value in type.items.items())} }}"
        return
    assert isinstance(type, ElementType | ClassType)
    yield from ["abstract"] * (type.abstract and type.kind != "arbitrary") + ["const"] * type.const
    kinds = {"node": "node class", "object": "class", "transient": "transient class"}
    yield kinds.get(type.kind, f"{type.kind} edge class")
    yield own_name
    if supers := [_outer(parent, type) for parent in type.supers if not _is_root(parent)]:
        yield f"extends {', '.join(supers)}"
    assertions = [
        f"{a.source}{_bounds(*a.source_bounds)} {'?--?' if a.both_ways else '-->'} "
        f"{a.target}{_bounds(*a.target_bounds)}"
        for a in getattr(type, "assertions", ())
    ]
    yield from [f"connect {', '.join(assertions)}"] * bool(assertions)
    yield "{"
    for name, attribute in type.attributes.items():
        value = type.defaults[name]
        inherited = next(
            (parent.defaults[name] for parent in type.supers if name in parent.defaults), attribute.type.zero()
        )
        initial = (
            f" = {_constant(value, plain(attribute.type))}"
            if repr(value) != repr(inherited) and not attribute.type.is_boxed
            else ""
        )
        if attribute.owner is type:
            yield f"{'const ' * attribute.const}{name}: {attribute.type}{initial};"
        elif initial:
            yield f"{name}{initial};"
    yield "}"


def _outer(named: Type, within: Type) -> str:
    """A class in a package may extend one of the same name outside."""
    return f"global::{named}" if within.name.endswith(f"::{named}") else named.name


def _bounds(lowest: int, highest: int | None) -> str:
    return f"[{lowest}:{'*' if highest is None else highest}]"


def _constant(value: Any, type: Type) -> str:
    if value is None:
        return "null"
    if isinstance(type, ContainerType):
        items = [
            _constant(item, type.item) + (f" -> {_constant(value[item], type.value)}" if type.value else "")
            for item in value
        ]
        return f"{type}{{{', '.join(items)}}}" if isinstance(value, dict) else f"{type}[{', '.join(items)}]"
    if isinstance(type, EnumType):
        return f"{type}::{type.item_name(value)}"
    if type is STRING:
        return (
            '"'
            + "".join(c if c.isprintable() and c not in '"\\' or ord(c) > 0xFFFF else f"\\u{ord(c):04x}" for c in value)
            + '"'
        )
    if type.storage == "float":
        from decimal import Decimal

        digits = f"{Decimal(repr(value)):f}".replace("Infinity", "1.0 / 0.0").replace("NaN", "0.0 / 0.0")
        return (
            f"({type})({digits}{'.0' * ('.' not in digits)})"
            if type is FLOAT
            else f"{digits}{'.0' * ('.' not in digits)}"
        )
    suffixes: dict[Type, str] = {BYTE: "y", SHORT: "s", LONG: "L"}
    return str(value).lower() if type is BOOLEAN else f"{value}{suffixes.get(type, '')}"
