"""Choosing the index through which a pattern's element can be found; see `plan.steps.Seek`.

With `p` known, `t:Task; if { !t.done && t.owner == p.name && t.due <= now; }` gives an index of the tasks that are not
done, grouped by `owner` and ordered by `due`. The search then walks one group up to `now`.
"""

from __future__ import annotations

from collections.abc import Iterator

from grshell import ir
from grshell.ir.analysis import called_name, is_searched, nested, variables_in
from grshell.ir.effects import searched_code, unrepeatable_node
from grshell.ir.inlining import inlined
from grshell.plan.builder import PlanBuilder
from grshell.plan.keys import Comparison, comparisons, filters_of, is_number, is_own, plain_conditions, shape_of
from grshell.plan.large import is_large
from grshell.plan.steps import Bound, ExpressionIndex, Key, Leg, Seek

MOST_LEGS = 3


def seek_for(element: ir.Element, builder: PlanBuilder, is_check: bool, legs: tuple[Leg, ...] = ()) -> Seek | None:
    """The way to find an element through an index, if its conditions or `legs` allow one."""
    found = (found for each in plain_conditions(builder.pending_conditions()) for found in comparisons(each, element))
    known = [each for each in found if builder.open.keys().isdisjoint(variables_in(each.value))]
    equations, ranges = [each for each in known if each.sign == "=="], [each for each in known if each.sign != "=="]
    extreme = None if is_check else _extreme(element, builder.pattern)
    order = extreme.key if extreme else ranges[0].key if ranges else None
    ranges = [each for each in ranges if order and shape_of(each.key) == shape_of(order)]
    low, high = (next((Bound(r.value, r.sign == sign) for r in ranges if r.sign[0] == sign), None) for sign in "><")
    index = ExpressionIndex(
        element, filters_of(element, builder.pattern), tuple(each.key for each in equations), order, legs
    )
    if not (equations or order or index.filters or legs[1:]):
        return None
    descending = extreme.sign[0] == "<" if extreme else low is None and high is None
    values, turns = tuple(each.value for each in equations), not (is_check or extreme or legs)
    return Seek(element, index, values, low, high, descending, turns)


def has_equation(builder: PlanBuilder) -> bool:
    return any(called_name(each) == "==" for each in plain_conditions(builder.pending_conditions()))


def legs_of(node: ir.Element, builder: PlanBuilder) -> Iterator[Leg]:
    """The edges that are still to be found between a node and known ones."""
    for step in builder.extensions():
        edge, source, target = step.connection.edge, step.connection.source, step.connection.target
        direction, near, far = ("outgoing", source, target) if step.start == "target" else ("incoming", target, source)
        if near is node and far and not step.connection.either_way:
            yield Leg(direction, edge, far)


def sorted_by(rule: ir.Rule, name: str, descending: bool) -> Seek | None:
    """The way to meet a rule's matches in the order of a `def` variable, if that is a key of one element."""
    pattern = rule.pattern
    definition = next((each for each in pattern.definitions if each.variable.name == name), None)
    if definition is None:
        return None
    variable = definition.variable
    assignments = (each for each in pattern.yields if isinstance(each, ir.Assign))
    assignment = next((a for a in assignments if isinstance(a.target, ir.Read) and a.target.variable is variable), None)
    code = searched_code(pattern)
    for inner in nested(pattern):
        code += [[each.value for each in inner.definitions], [each for each in inner.yields if each is not assignment]]
    # Any other mention of the variable might change it.
    value = assignment.value if assignment else definition.value
    if not (value and is_number(variable.type)) or variable in variables_in(code):
        return None
    if unrepeatable_node(code) or is_large(pattern) or any(element.is_ordered for element in pattern.elements):
        return None
    key = Key(inlined(value if value.type == variable.type else ir.Cast(variable.type, value)), variable.type)
    for element in pattern.elements:
        if is_searched(element) and element not in rule.parameters and is_own(key.expression, element):
            return Seek(
                element, ExpressionIndex(element, filters_of(element, pattern), order=key), descending=descending
            )
    return None


def _extreme(element: ir.Element, pattern: ir.Pattern) -> Comparison | None:
    """The comparison by which a negative forbids that any rival is less, or greater, than this element."""
    for inner in (check.pattern for check in pattern.checks if check.negative):
        is_apart = all(element not in (c.edge, c.source, c.target) for c in inner.connections)
        for condition in plain_conditions(inner.conditions) if is_apart else ():
            for found in comparisons(condition, element):
                rivals = [e for e in variables_in(found.value) if isinstance(e, ir.Element) and e in inner.elements]
                if found.sign != "==" and rivals and all(map(is_searched, rivals)):
                    return found
    return None
