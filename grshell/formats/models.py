"""Loading the programs that graph files name, and a model as text."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import Any

from grshell import ir
from grshell.errors import Source
from grshell.files import StrPath
from grshell.model import BOOLEAN, BYTE, FLOAT, LONG, SHORT, STRING, ContainerType, ElementType, EnumType, Model, Type

_GP_MODEL = "Main = skip\n"  # all GP programs have one model, so any of them stands for it


def load_program(path: StrPath) -> ir.Program:
    if os.fspath(path).lower().endswith(".gp2"):
        from grshell import gp

        return gp.load(path)
    from grshell import lang

    return lang.load(path)


def program_of(text: str, name: str) -> ir.Program:
    from grshell import gp, lang

    source = Source(f"<the model in {name}>", text)
    return gp.compile_program(source) if text == _GP_MODEL else lang.compile_model(source)


def model_text(model: Model) -> str:
    """Types, attributes, default values and connection assertions; not methods."""
    if model.label_reader:
        return _GP_MODEL
    enums = [f"enum {e} {{ {', '.join(f'{k} = {v}' for k, v in e.items.items())} }}" for e in model.enums.values()]
    return "\n".join([*enums, *(" ".join(_declaration(type)) for type in list(model.types.values())[4:])]) + "\n"


def _declaration(type: ElementType) -> Iterator[str]:
    yield from ["abstract"] * (type.abstract and type.kind != "arbitrary") + ["const"] * type.const
    yield "node class" if type.is_node else f"{type.kind} edge class"
    yield type.name
    if supers := [parent.name for parent in type.supers if parent.id > 4]:
        yield f"extends {', '.join(supers)}"
    assertions = [
        f"{a.source}{_bounds(*a.source_bounds)} {'?--?' if a.both_ways else '-->'} "
        f"{a.target}{_bounds(*a.target_bounds)}"
        for a in type.assertions
    ]
    yield from [f"connect {', '.join(assertions)}"] * bool(assertions)
    yield "{"
    for name, attribute in type.attributes.items():
        value = type.defaults[name]
        inherited = next(
            (parent.defaults[name] for parent in type.supers if name in parent.defaults), attribute.type.zero()
        )
        initial = (
            f" = {_constant(value, attribute.type)}"
            if repr(value) != repr(inherited) and not attribute.type.is_boxed
            else ""
        )
        if attribute.owner is type:
            yield f"{'const ' * attribute.const}{name}: {attribute.type}{initial};"
        elif initial:
            yield f"{name}{initial};"
    yield "}"


def _bounds(lowest: int, highest: int | None) -> str:
    return f"[{lowest}:{'*' if highest is None else highest}]"


def _constant(value: Any, type: Type) -> str:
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
