"""Reading indices: in patterns, in loops and by functions."""

from __future__ import annotations

import re
from typing import Any

from grshell import ir
from grshell.frontend.report import fault
from grshell.frontend.tree import Tree
from grshell.ir.analysis import variables_in
from grshell.ir.base import replace
from grshell.lang.check.computations.calls import builtin, check_count
from grshell.lang.check.computations.calls import function as function_call
from grshell.lang.check.computations.expressions import all_of, coerced, type_constant, value_expression
from grshell.lang.check.computations.outlining import as_function, branching
from grshell.lang.check.scope import Scope
from grshell.lang.check.types import array_of, cast, primitive, read, require_passable
from grshell.lang.syntax import ast
from grshell.model import ANY, BOOLEAN, INT, STRING, ElementType, Index
from grshell.runtime.effects import MUTATION, PARTIAL, TOTAL, reading

_RANGE = (
    r"(?:(?P<what>count|isIn)(?=[NE])|(?=[ne]))(?P<kind>[Nn]ode|[Ee]dge)sFromIndex"
    r"(?:(?P<same>Same)|(?P<multiple>MultipleFromTo)|(?P<first>From(?:Exclusive)?)?(?P<last>To(?:Exclusive)?)?)"
    r"(?P<array>AsArray)?(?P<order>Ascending|Descending)?"
)
_EXTREME = r"(?P<end>min|max)(?P<kind>Node|Edge)FromIndex"
_SIGNS = ("==", "<", "<=", ">", ">=")


def function(name: str, tree: ast.Call, scope: Scope, in_loop: bool = False) -> ir.Expression | None:
    """The call of an index function, if `name` is one."""
    written: list[Tree] = tree.arguments.items
    if name == "countFromIndex":
        check_count(name, "..", written, tree)
        index = _index(written[0], scope, True)
        if index.attribute:
            raise fault(f"'{index.name}' does not count edges", written[0])
        return ir.IndexKey(
            INT, index, coerced(written[1], scope.program.model.node, scope, "the node"), place=tree.place
        )
    if name == "indexSize":
        check_count(name, ".", written, tree)
        return ir.IndexRange(INT, _index(written[0], scope, None), yields="count", place=tree.place)
    if found := re.fullmatch(_EXTREME, name):
        check_count(name, ".", written, tree)
        index = _index(written[0], scope, found["kind"] == "Node")
        return ir.IndexRange(_root(index, scope), index, descending=found["end"] == "max", yields="first")
    found = re.fullmatch(_RANGE, name)
    if found is None or not _is_function(found, in_loop):
        return None
    is_node = found["kind"].lower() == "node"
    if found["multiple"]:
        if not written or len(written) % 3:
            raise fault(f"'{name}' takes an index and two bounds, once or several times", tree)
        ranges = [_range(_index(written[at], scope, is_node), tree, scope) for at in range(0, len(written), 3)]
        for made, low, high in zip(ranges, written[1::3], written[2::3], strict=True):
            _limit(made, ">=", low, scope)
            _limit(made, "<=", high, scope)
        items = _common(ranges, tree, scope)
    else:
        signs = _signs(found)
        skipped = int(found["what"] == "isIn")
        check_count(name, range(skipped + 1 + len(signs)), written, tree)
        items = made = _range(_index(written[skipped], scope, is_node), tree, scope)
        made.descending = found["order"] == "Descending"
        for sign, bound in zip(signs, written[skipped + 1 :], strict=True):
            _limit(made, sign, bound, scope)
        if found["what"] == "count":
            made.type, made.yields = INT, "count"
            return made
        if found["what"]:
            element = ir.Variable("element", _root(made.index, scope))
            given = ir.Declare(element, coerced(written[0], element.type, scope, "the first argument"))
            test = _holds(made, read(element), tree, scope)
            return as_function(name, [given, ir.Return([test])], BOOLEAN, tree)
    return items if found["array"] or in_loop else builtin(".asSet", [items], tree, scope)


def _is_function(name: re.Match[str], in_loop: bool) -> bool:
    """Whether the parts of the name form an index function. Only a loop takes an order without `AsArray`."""
    if name["what"] or name["multiple"]:
        return not (name["array"] or name["order"] or (name["what"] and name["multiple"]))
    if name["same"]:
        return not name["order"]
    return bool(name["order"]) == bool(name["array"]) or (in_loop and not name["array"])


def _signs(name: re.Match[str]) -> list[str]:
    if name["same"]:
        return ["=="]
    signs = "<>" if name["order"] == "Descending" else "><"
    parts = zip(signs, (name["first"], name["last"]), strict=True)
    return [sign if "Exclusive" in part else f"{sign}=" for sign, part in parts if part]


def _index(name: Tree, scope: Scope, is_node: bool | None) -> Index:
    indices = scope.program.model.indices
    if not isinstance(name, ast.Name):
        raise fault("expected the name of an index", name)
    if name.text not in indices:
        raise scope.report.unknown("index", name, indices)
    index = indices[name.text]
    if is_node not in (None, index.type.is_node):
        raise fault(f"the index '{name.text}' holds {'edges, not nodes' if is_node else 'nodes, not edges'}", name)
    return index


def _root(index: Index, scope: Scope) -> ElementType:
    return scope.program.model.root("node" if index.type.is_node else "arbitrary")


def _range(index: Index, at: Tree, scope: Scope) -> ir.IndexRange:
    return ir.IndexRange(array_of(_root(index, scope)), index, place=at.place)


def _limit(made: ir.IndexRange, sign: str, tree: Tree, scope: Scope) -> None:
    type = made.index.attribute.type if made.index.attribute else INT
    value = cast(require_passable(value_expression(tree, scope), type, tree, f"a bound for '{made.index.name}'"), type)
    if (sign[0] != "<" and made.low) or (sign[0] != ">" and made.high):
        raise fault(f"the index '{made.index.name}' has this bound already", tree)
    if sign[0] != "<":
        made.low, made.low_is_open = value, sign == ">"
    if sign[0] != ">":
        made.high, made.high_is_open = value, sign == "<"


def _key(index: Index, element: ir.Expression) -> ir.Expression:
    attribute = index.attribute
    return ir.Member(attribute.type, element, attribute) if attribute else ir.IndexKey(INT, index, element)


def _holds(made: ir.IndexRange, element: ir.Expression, at: Tree, scope: Scope) -> ir.Expression:
    """Whether an element is in a range, which needs no look at the index."""
    index, key = made.index, _key(made.index, element)
    is_present = f"is_present({{0}}, {index.type.id})"
    tests: list[ir.Expression] = [primitive(is_present, BOOLEAN, [element], at, reading("elements", "never"))]
    for low, high, is_open in ((made.low, key, made.low_is_open), (key, made.high, made.high_is_open)):
        if low and high:
            form = "sort_key({{{}}})" if key.type is STRING else "int({{{}}})" if key.type is BOOLEAN else "{{{}}}"
            code = f"bool({form.format(0)} {'<' if is_open else '<='} {form.format(1)})"
            tests.append(primitive(code, BOOLEAN, [low, high], at, PARTIAL))
    return all_of(tests, at.place)


def _common(ranges: list[ir.IndexRange], at: Tree, scope: Scope) -> ir.Expression:
    """The elements in all ranges. The smallest range is walked; the order is the largest's, as in GrGen.NET."""
    if len(ranges) == 1:
        return ranges[0]
    item, result = ir.Variable("item", _root(ranges[0].index, scope)), ir.Variable("result", ranges[0].type)
    sizes, keys = ir.Variable("sizes", array_of(INT)), ir.Variable("keys", array_of(ANY))
    setup: list[ir.Statement] = [ir.Declare(result), ir.Declare(keys)]
    for made in ranges:
        assert made.low and made.high
        low, high = ir.Variable("low", made.low.type), ir.Variable("high", made.high.type)
        setup += [ir.Declare(low, made.low), ir.Declare(high, made.high)]
        made.low, made.high = read(low), read(high)
    setup.append(ir.Declare(sizes, ir.Container(sizes.type, [replace(r, type=INT, yields="count") for r in ranges])))
    walks, orders = [], []
    for number, made in enumerate(ranges):
        tests = [_holds(other, read(item), at, scope) for other in ranges if other is not made]
        keep = ir.If(all_of(tests), [ir.Do(builtin(".add", [read(result), read(item)], at, scope))])
        is_smallest = primitive(f"bool(extreme_at({{0}}, False) == {number})", BOOLEAN, [read(sizes)], at, TOTAL)
        walks.append(ir.If(is_smallest, [ir.For(ir.Items(item, made), [keep])]))
        note = primitive("list_append({0}, {1})", None, [read(keys), _key(made.index, read(item))], at, MUTATION)
        is_largest = primitive(f"bool(extreme_at({{0}}, True) == {number})", BOOLEAN, [read(sizes)], at, TOTAL)
        orders.append(ir.If(is_largest, [ir.For(ir.Items(item, read(result)), [ir.Do(note)])]))
    ordered = primitive(
        "in_index_order({0}, {1}, unique_id)", result.type, [read(result), read(keys)], at, reading("fixed", "may")
    )
    statements = [*setup, ir.Declare(item), *branching(walks, []), *branching(orders, []), ir.Return([ordered])]
    return as_function("multiple", statements, result.type, at)


def _comparison(tree: Tree) -> tuple[Tree, str, Tree] | None:
    """`index >= bound`, where the bound is all that follows the sign."""
    if isinstance(tree, ast.Conditional) and (inner := _comparison(tree.parts[0])):
        index, sign, bound = inner
        return index, sign, ast.Conditional([bound, *tree.parts[1:]], tree.whole, bound.start, tree.end, bound.text)
    if not isinstance(tree, ast.Operation):
        return None
    index, operator, bound, *rest = tree.parts
    if rest:
        bound = ast.Operation([bound, *rest], tree.whole, bound.start, tree.end, bound.text)
    return (index, operator.text, bound) if operator.text in _SIGNS else None


def ranges_in(tree: Tree, scope: Scope, is_node: bool | None = None) -> list[ir.IndexRange]:
    """The ranges of `index == x`, `ascending(…)`, `descending(…)` or `multiple(…)`. Anything else has none."""
    word = tree.text if isinstance(tree, ast.Call) and tree.text not in scope.program.routines else ""
    is_listed = word in ("ascending", "descending", "multiple")
    if not is_listed and not ((equation := _comparison(tree)) and equation[1] == "=="):
        return []
    ranges: list[ir.IndexRange] = []
    for number, part in enumerate(tree.arguments.items if is_listed and isinstance(tree, ast.Call) else [tree]):
        name, sign, bound = _comparison(part) or (part, "", None)
        index = _index(name, scope, is_node)
        if not ranges or (word == "multiple" and number % 2 == 0):
            ranges.append(_range(index, tree, scope))
        if index != ranges[-1].index:
            raise fault(f"expected a bound for the index '{ranges[-1].index.name}'", name)
        if bound:
            _limit(ranges[-1], sign, bound, scope)
    if not ranges or (word == "multiple" and not all(made.low and made.high for made in ranges)):
        raise fault("expected an index" + (", each with a lower and an upper bound" if ranges else ""), tree)
    ranges[0].descending = word == "descending"
    return ranges


def loop_source(tree: Tree, scope: Scope) -> ir.Expression | None:
    if isinstance(tree, ast.Call) and tree.text not in scope.program.routines:
        return function(tree.text, tree, scope, in_loop=True) if "FromIndex" in tree.text else None
    if not isinstance(tree, ast.Storage):
        return None
    if not (ranges := ranges_in(tree.source, scope)):
        raise fault("expected an index with its bounds", tree)
    return _common(ranges, tree, scope)


def bind_from_index(element: ir.Element, tree: Tree, pattern: ir.Pattern, scope: Scope) -> bool:
    """Make the search take an element from indices, if `tree` is one of the forms for that; and say whether it is."""
    source: Any
    if isinstance(tree, ast.Index) and tree.owner.spelling == "unique" and not scope.find("unique"):
        name = "nodeByUnique" if element.type.is_node else "edgeByUnique"
        arguments = [coerced(tree.key, INT, scope, "a unique id"), type_constant(element.type, tree)]
        source = element.value = function_call(name, arguments, tree, scope)
    elif source := ranges_in(tree, scope, element.type.is_node):
        for made in source:
            if set(made.index.type.subtypes).isdisjoint(element.type.subtypes):
                raise fault(f"the index '{made.index.name}' holds no element of type {element.type}", tree)
        source = element.storage = _common(source, tree, scope)
        element.is_ordered = isinstance(source, ir.IndexRange) and not (source.low and source.low is source.high)
    else:
        return False
    rule = scope.program.rules.get(scope.owner)
    given = rule.parameters if rule else []
    needed = [other for other in variables_in(source) if other not in given and other in pattern.elements]
    if len(needed) > 1:
        raise fault(f"'{element.name}' is looked up by one other element at most, not by {len(needed)}", tree)
    return True
