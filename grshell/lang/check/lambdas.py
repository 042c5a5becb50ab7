"""The array methods that take a lambda expression. Each use becomes a function with a loop."""

from __future__ import annotations

from collections.abc import Callable

from grshell import ir
from grshell.lang.check.calls import builtin
from grshell.lang.check.inlining import as_function
from grshell.lang.check.report import fault
from grshell.lang.check.scope import Scope
from grshell.lang.check.types import cast, converts, read, require, type_of
from grshell.lang.syntax.tree import Tree
from grshell.model import ANY, BOOLEAN, INT, ContainerType, ElementType, Type

Check = Callable[[Tree, Scope], ir.Expression]


def mapping(tree: Tree, scope: Scope, check: Check) -> ir.Expression:
    receiver, name, written_type, start, (*heads, body) = tree
    is_map = name.text == "map"
    if name.text not in ("map", "removeIf"):
        raise scope.report.unknown("method with a lambda expression", name, ["map", "removeIf"])
    if is_map != bool(written_type) or (start and not is_map):
        raise fault("write 'map<Type>{…}' or 'removeIf{…}'", name)
    source = check(receiver, scope)
    if source.type is ANY:
        source = cast(source, ContainerType("array", type_of(heads[-1][2], scope)))
    if not isinstance(source.type, ContainerType) or source.type.kind != "array":
        raise fault(f"'{name.text}' is a method of arrays, not of {source.type}", name)
    made = type_of(written_type[-1], scope) if is_map else source.type.item
    array, result = ir.Variable("array", source.type), ir.Variable("result", ContainerType("array", made))
    index, item, last = ir.Variable("index", INT), ir.Variable("item", source.type.item), ir.Variable("last", made)

    setup: list[ir.Statement] = [ir.Declare(array, source), ir.Declare(result)]
    if start:
        inner = scope.inner()
        setup += _bind(start[0], array, inner) if start[0] else []
        setup.append(ir.Declare(last, require(check(start[1], inner), made, start[1], "the first value")))
    inner = scope.inner()
    loop = _bind_all(heads, {";": [array], ",": [last] if start else [], "->": [index, item]}, inner)
    value = require(check(body, inner), made if is_map else BOOLEAN, body, "the lambda expression")
    keep = ir.Do(builtin(".add", [read(result), read(last if is_map else item)], name, scope))
    if is_map:
        setup += [] if start else [ir.Declare(last)]
        loop += [ir.Assign(read(last), value), keep]
    else:
        loop.append(ir.If(cast(value, BOOLEAN), [], [keep]))
    statements = [*setup, ir.For(ir.Items(index, read(array), item), loop), ir.Return([read(result)])]
    return as_function(name.text, statements, result.type, name)


def _bind_all(heads: list[Tree], offered: dict[str, list[ir.Variable]], scope: Scope) -> list[ir.Statement]:
    """The sign after a variable tells which of the values it takes."""
    if heads[-1][3].text != "->":
        raise fault("expected '->' before the lambda expression", heads[-1][3])
    statements: list[ir.Statement] = []
    for head in reversed(heads):
        if not offered[head[3].text]:
            raise fault("the lambda expression has one variable too many", head)
        statements += _bind(head, offered[head[3].text].pop(), scope)
    return statements


def _bind(head: Tree, source: ir.Variable, scope: Scope) -> list[ir.Statement]:
    variable = ir.Variable(head.text, type_of(head[2], scope), place=head.place)
    if not _fits(source.type, variable.type):
        raise fault(f"'{head.text}' must be of type {source.type}, not {variable.type}", head)
    scope.bind(head[0], variable, "parameter")
    return [ir.Declare(variable, read(source))]


def _fits(source: Type, target: Type) -> bool:
    return source == target or (isinstance(source, ElementType) and converts(source, target))
