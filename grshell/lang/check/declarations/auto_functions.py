"""The bodies of functions that are written `auto(…)`."""

from __future__ import annotations

from grshell import ir
from grshell.frontend.report import fault
from grshell.frontend.tree import Token, Tree
from grshell.lang.check.computations import filters
from grshell.lang.check.computations.calls import builtin
from grshell.lang.check.scope import Scope
from grshell.lang.check.types import array_of, primitive, read
from grshell.lang.syntax import ast
from grshell.model import INT, Attribute, ContainerType, MatchType, Type
from grshell.runtime.effects import QUERY


def body(written: ast.AutoJoin | ast.AutoFilter, name: Tree, routine: ir.Routine, scope: Scope) -> None:
    if not routine.is_function:
        raise fault("only a function can have the body 'auto'", written)
    result = _item(routine.results[0], "the result", name)
    if isinstance(written, ast.AutoFilter):
        (matches, type), filter = _argument(written.array, scope), written.filter
        if filter.text != "keepOneForEach" or not filter.accumulation or type != result:
            raise fault("expected 'keepOneForEach<…>Accumulate<…>By<…>' on an array of the result's type", filter)
        routine.body = [*filters.generated(filter, matches, type, scope), ir.Return([read(matches)])]
        return
    variant = written.variant.spelling.strip("<> ")
    if written.function.text != "join" or variant not in ("natural", "cartesian") or len(written.arguments) != 2:
        raise fault("expected 'join<natural>(a, b)' or 'join<cartesian>(a, b)'", written.function)
    if not result.is_class:
        raise fault("a join gives an array of a match class", name)
    routine.body = _join(written.arguments, variant == "natural", result, scope)


def _item(type: Type, what: str, at: Tree) -> MatchType:
    if not (isinstance(type, ContainerType) and type.kind == "array" and isinstance(type.item, MatchType)):
        raise fault(f"{what} must be an array of matches, not {type}", at)
    return type.item


def _argument(name: Tree, scope: Scope) -> tuple[ir.Variable, MatchType]:
    variable = scope.lookup(name, "parameter").entity
    return variable, _item(variable.type, f"'{name.text}'", name)


def _join(names: list[Token], is_natural: bool, result: MatchType, scope: Scope) -> list[ir.Statement]:
    at = names[0]
    (lefts, left_type), (rights, right_type) = (_argument(name, scope) for name in names)
    left, right = ir.Variable("left", left_type), ir.Variable("right", right_type)
    sources: dict[str, ir.Expression] = {}
    shared: list[tuple[Attribute, Attribute]] = []
    for side, type in ((left, left_type), (right, right_type)):
        for name, attribute in type.attributes.items():
            if name[0] == "$":
                continue
            wanted = result.attributes.get(name) or left_type.attributes.get(name, attribute)
            if wanted.type != attribute.type:
                raise fault(f"'{name}' is of type {attribute.type} in {type}, but {wanted.type} in {wanted.owner}", at)
            shared += [(left_type.attributes[name], attribute)] if name in sources and is_natural else []
            sources.setdefault(name, ir.Member(attribute.type, read(side), attribute))
    filled = [attribute for name, attribute in result.attributes.items() if name in sources]
    joined, partners = ir.Variable("joined", array_of(result)), ir.Variable("partners", array_of(rights.type))
    offsets = [[pair[side].offset for pair in shared] for side in (0, 1)]
    pairing = primitive(f"partners_of({{0}}, {{1}}, {offsets})", partners.type, [read(lefts), read(rights)], at, QUERY)
    index = ir.Variable("index", INT)
    made = ir.New(result, filled, [sources[attribute.name] for attribute in filled])
    others = builtin("[]", [read(partners), read(index)], at, scope)
    inner = ir.For(ir.Items(right, others), [ir.Do(builtin(".add", [read(joined), made], at, scope))])
    loop = ir.For(ir.Items(index, read(lefts), left), [inner])
    return [ir.Declare(joined), ir.Declare(partners, pairing), loop, ir.Return([read(joined)])]
