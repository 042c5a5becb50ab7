"""Recognising the conditions on an element that an index on expressions can answer; see `plan.steps.Seek`.

With `p` known, `t:Task; if { !t.done && t.owner == p.name && t.due <= now; }` gives an index of the tasks that are not
done, grouped by `owner` and ordered by `due`. The search then walks one group up to `now`.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator

from grshell import ir
from grshell.ir.analysis import conjuncts, is_searched, nested, variables_in
from grshell.ir.effects import is_total, searched_code, unrepeatable_node
from grshell.model import STRING, ContainerType, ElementType, EnumType, Primitive, Type
from grshell.plan.builder import PlanBuilder
from grshell.plan.large import is_large
from grshell.plan.steps import Bound, Key, Seek, Test
from grshell.tuples import NamedTuple

_MIRRORED = {"==": "==", "<": ">", "<=": ">=", ">": "<", ">=": "<="}


class _Comparison(NamedTuple):
    key: Key
    sign: str
    value: ir.Expression


def seek_for(element: ir.Element, builder: PlanBuilder, is_check: bool) -> Seek | None:
    """The way to find an element through an index, if its pending conditions allow one that is sure to help.

    A lookup in a loop goes on behind its last match, but a walk through an index starts anew each time. So a rule's own
    pattern takes a range only if every element in it is a match, or if a negative asks for the first in that order.
    """
    conditions = [each for each in builder.pending_conditions() if element in variables_in(each)]
    filters = tuple(each for each in conditions if _is_own(each, element))
    found = (found for each in conditions for found in _comparisons(each, element))
    comparisons = [each for each in found if builder.open.keys().isdisjoint(variables_in(each.value))]
    equations = [each for each in comparisons if each.sign == "=="]
    ranges = [each for each in comparisons if each.sign != "=="]
    extreme = None if is_check else _extreme(element, builder.pattern)
    order = extreme.key if extreme else ranges[0].key if ranges else None
    ranges = [each for each in ranges if order and shape_of(each.key) == shape_of(order)]
    low, high = (next((Bound(r.value, r.sign == sign) for r in ranges if r.sign[0] == sign), None) for sign in "><")
    seek = Seek(
        element,
        filters,
        tuple(each.key for each in equations),
        tuple(each.value for each in equations),
        order,
        low,
        high,
        descending=extreme.sign[0] == "<" if extreme else low is None and high is None,
    )
    if equations or extreme:
        return seek
    if not (filters or ranges):
        return None
    return seek if is_check or _leaves_only_matches(seek, builder) else None


def has_equation(builder: PlanBuilder) -> bool:
    return any(isinstance(each, ir.Call) and each.overload.name == "==" for each in builder.pending_conditions())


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
    if not (value and _is_number(variable.type)) or variable in variables_in(code):
        return None
    if unrepeatable_node(code) or is_large(pattern) or any(element.is_ordered for element in pattern.elements):
        return None
    for element in pattern.elements:
        if is_searched(element) and element not in rule.parameters and _is_own(value, element):
            filters = (part for whole in pattern.conditions for part in conjuncts(whole) if _is_own(part, element))
            return Seek(element, tuple(filters), (), (), Key(value, variable.type), descending=descending)
    return None


def shape_of(part: object) -> Hashable:
    """What is equal for expressions of one element that compute the same, whichever element they name."""
    if isinstance(part, ir.Variable):
        return None
    if isinstance(part, ir.Node):
        fields = {name: value for name, value in vars(part).items() if name not in ("place", "end")}
        return type(part), *((name, shape_of(value)) for name, value in sorted(fields.items()))
    if isinstance(part, list | tuple):
        return tuple(map(shape_of, part))
    return part if isinstance(part, Hashable) and not isinstance(part, float) else repr(part)


def _leaves_only_matches(seek: Seek, builder: PlanBuilder) -> bool:
    after = builder.branch()
    after.take(seek)
    tests = after.steps[len(builder.steps) + 1 :]
    answered = len(seek.filters) + (seek.low is not None) + (seek.high is not None)
    is_flat = not (builder.pattern.usages or builder.pattern.iterateds or builder.pattern.alternatives)
    return is_flat and not after.open and len(tests) == answered and all(isinstance(step, Test) for step in tests)


def _extreme(element: ir.Element, pattern: ir.Pattern) -> _Comparison | None:
    """The comparison by which a negative forbids that any element of the graph is less, or greater, than this one."""
    for inner in (check.pattern for check in pattern.checks if check.negative):
        outer = set(inner.context)
        is_apart = all(outer.isdisjoint((c.edge, c.source, c.target)) for c in inner.connections)
        for condition in (part for whole in inner.conditions for part in conjuncts(whole)) if is_apart else ():
            for found in _comparisons(condition, element):
                rivals = [e for e in variables_in(found.value) if isinstance(e, ir.Element) and e in inner.elements]
                if found.sign != "==" and rivals and all(map(is_searched, rivals)):
                    return found
    return None


def _comparisons(condition: ir.Expression, element: ir.Element) -> Iterator[_Comparison]:
    """Read a condition as `key sign value`, where only the key depends on the element."""
    if not (isinstance(condition, ir.Call) and condition.overload.name in _MIRRORED and is_total(condition)):
        return
    sign, (type, other_type) = condition.overload.name, condition.overload.parameters
    if type == other_type and (_is_number(type) or (sign == "==" and type is STRING)):
        left, right = condition.arguments
        for key, its_sign, value in ((left, sign, right), (right, _MIRRORED[sign], left)):
            others = variables_in(value)
            if others and element not in others and _is_own(key, element):
                yield _Comparison(Key(key, type), its_sign, value)


def _is_number(type: Type) -> bool:
    return isinstance(type, Primitive | EnumType) and type.storage != "object"


def _is_own(expression: ir.Expression, element: ir.Element) -> bool:
    """Whether a value can change only by an assignment to one of the element's attributes."""
    members = (node for node in ir.walk(expression) if isinstance(node, ir.Member))
    return (
        variables_in(expression) == [element]
        and is_total(expression)
        and all(isinstance(member.owner, ir.Read) and _is_data(member.type) for member in members)
    )


def _is_data(type: Type) -> bool:
    parts = filter(None, (type.item, type.value)) if isinstance(type, ContainerType) else [type]
    return all(isinstance(p, Primitive | EnumType) and not p.is_boxed and not isinstance(p, ElementType) for p in parts)
