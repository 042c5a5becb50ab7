"""The IR as text."""

from __future__ import annotations

import re

from grshell.ir import computations as ir
from grshell.model import BOOLEAN, STRING, EnumType


def expression_text(expression: ir.Expression) -> str:
    """An expression much as it would be written in a rule."""
    if expression.place and expression.end:
        return re.sub(r"\s*\n\s*", " ", expression.place.source.text[expression.place.offset : expression.end])
    match expression:
        case ir.Constant(type, value):
            if isinstance(type, EnumType):
                return f"{type}::{type.item_name(value)}"
            if type is STRING:
                return '"' + value.encode("unicode_escape").decode().replace('"', '\\"') + '"'  # type: ignore[no-any-return]
            return "null" if value is None else str(value).lower() if type is BOOLEAN else str(value)
        case ir.Read(_, variable):
            return variable.name
        case ir.Global(_, name):
            return f"::{name}"
        case ir.Member(_, owner, attribute):
            return f"{_operand(owner)}.{attribute.name}"
        case ir.DynamicMember(_, owner, name):
            return f"{_operand(owner)}.{name}"
        case ir.Call(_, overload, arguments):
            return _call(overload.name, arguments)
        case ir.DynamicCall(_, name, arguments):
            return _call(name, arguments)
        case ir.RoutineCall(_, routine, arguments):
            return _call(routine.name, arguments)
        case ir.Cast(type, operand):
            return f"({type}){_operand(operand)}"
        case ir.Logical(_, operator, left, right):
            return _call("&&" if operator == "and" else "||", [left, right])
        case ir.Conditional(_, condition, then, otherwise):
            return f"{_operand(condition)} ? {_operand(then)} : {_operand(otherwise)}"
        case ir.Container(type, items, values):
            texts = [
                " -> ".join(map(expression_text, entry)) for entry in zip(items, *[values][: bool(values)], strict=True)
            ]
            return f"{type}{{{', '.join(texts)}}}"
        case ir.Count(_, iterated):
            return f"count({iterated.pattern.name})"
        case ir.IndexRange(index=index) | ir.IndexKey(index=index):
            return f"the index {index.name}"
        case ir.Query(_, rule):
            return f"[?{rule.name}]"
        case ir.Instances(_, iterated):
            return f"[?{iterated.pattern.name}]"
    return f"new {expression.type}()"


def _call(name: str, arguments: list[ir.Expression]) -> str:
    if name == "[]":
        return f"{_operand(arguments[0])}[{expression_text(arguments[1])}]"
    if name.startswith("."):
        return f"{_operand(arguments[0])}.{_call(name[1:], arguments[1:])}"
    if not _is_operator(name):
        return f"{name}({', '.join(map(expression_text, arguments))})"
    return f" {name} ".join(map(_operand, arguments)) if len(arguments) > 1 else name + _operand(arguments[0])


def _is_operator(name: str) -> bool:
    return name == "in" or not (name[0].isalpha() or name[0] in "._[@")


def _operand(expression: ir.Expression) -> str:
    is_infix = isinstance(expression, ir.Call) and _is_operator(expression.overload.name)
    text = expression_text(expression)
    return f"({text})" if is_infix or isinstance(expression, ir.Logical | ir.Conditional) else text
