"""The array methods that take a lambda expression. Each use becomes a function with a loop."""

from __future__ import annotations

from grshell import ir
from grshell.frontend.report import fault
from grshell.frontend.tree import Tree
from grshell.lang.check.computations.calls import builtin
from grshell.lang.check.computations.outlining import as_function
from grshell.lang.check.scope import Scope
from grshell.lang.check.types import array_of, cast, converts, read, require, type_of
from grshell.lang.syntax import ast
from grshell.model import ANY, BOOLEAN, INT, Attribute, Compound, ContainerType, MatchType, Type


def mapping(tree: ast.Mapping, scope: Scope) -> ir.Expression:
    is_map = tree.name.text == "map"
    if is_map != bool(tree.type_argument) or (tree.start_value and not is_map):
        raise fault("write 'map<Type>{…}' or 'removeIf{…}'", tree.name)
    source = scope.expression(tree.owner)
    if source.type is ANY:
        source = cast(source, array_of(type_of(tree.function.variables[-1].type, scope)))
    goal = type_of(tree.type_argument.type, scope) if tree.type_argument else None
    return for_each(source, goal, tree.start_value, tree.function, tree.name, scope)


def for_each(
    source: ir.Expression,
    goal: Type | Attribute | None,
    start: ast.StartValue | None,
    written: ast.Lambda,
    name: Tree,
    scope: Scope,
) -> ir.Expression:
    """Lower a lambda expression to a function with a loop.

    If `goal` is a type, the items are mapped to it. If it is an attribute, that is assigned for each item. If it is
    None, the items for which the lambda holds are left out.
    """
    heads, body = written.variables, written.body
    if not isinstance(source.type, ContainerType) or source.type.kind != "array":
        raise fault(f"'{name.text}' is a method of arrays, not of {source.type}", name)
    made = goal.type if isinstance(goal, Attribute) else goal or BOOLEAN
    index, item, last = ir.Variable("index", INT), ir.Variable("item", source.type.item), ir.Variable("last", made)
    kept = last if isinstance(goal, Type) else item
    array, result = ir.Variable("array", source.type), ir.Variable("result", array_of(kept.type))

    setup: list[ir.Statement] = [ir.Declare(array, source), ir.Declare(result), ir.Declare(last)]
    if start:
        inner = scope.inner()
        setup += _bind(start.variable, array, inner) if start.variable else []
        setup.append(
            ir.Assign(read(last), require(inner.expression(start.value), made, start.value, "the first value"))
        )
    inner = scope.inner()
    loop = _bind_all(heads, {";": [array], ",": [last] if start else [], "->": [index, item]}, inner)
    loop.append(ir.Assign(read(last), require(inner.expression(body), made, body, "the lambda expression")))
    if isinstance(goal, Attribute):
        loop.append(ir.Assign(ir.Member(made, read(item), goal), read(last)))
    keep = ir.Do(builtin(".add", [read(result), read(kept)], name, scope))
    loop.append(keep if goal else ir.If(read(last), [], [keep]))
    statements = [*setup, ir.For(ir.Items(index, read(array), item), loop), ir.Return([read(result)])]
    return as_function(name.text, statements, result.type, name)


def _bind_all(
    heads: list[ast.LambdaVariable], offered: dict[str, list[ir.Variable]], scope: Scope
) -> list[ir.Statement]:
    """Bind the variables of `{array; last, index -> item -> …}`. `offered` has the values for each of these signs."""
    if heads[-1].sign.text != "->":
        raise fault("expected '->' before the lambda expression", heads[-1].sign)
    statements: list[ir.Statement] = []
    for head in reversed(heads):
        if not offered[head.sign.text]:
            raise fault("the lambda expression has one variable too many", head)
        statements += _bind(head, offered[head.sign.text].pop(), scope)
    return statements


def _bind(head: ast.LambdaVariable, source: ir.Variable, scope: Scope) -> list[ir.Statement]:
    variable = ir.Variable(head.text, type_of(head.type, scope), place=head.place)
    if (
        source.type != variable.type
        and all(map(_is_of_matches, (source.type, variable.type)))
        and not _fits(source.type, variable.type)
    ):
        # GrGen.NET 8.1 accepts a wrong type of match here.
        scope.report.warn(f"'{head.text}' is of type {source.type}, not {variable.type}", head.place)
        variable.type = source.type
    if not _fits(source.type, variable.type):
        raise fault(f"'{head.text}' must be of type {source.type}, not {variable.type}", head)
    scope.bind(head.name, variable, "parameter")
    return [ir.Declare(variable, read(source))]


def _is_of_matches(type: Type) -> bool:
    return isinstance(type.item if isinstance(type, ContainerType) else type, MatchType)


def _fits(source: Type, target: Type) -> bool:
    return source == target or (isinstance(source, Compound) and converts(source, target))
