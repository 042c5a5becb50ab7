"""Recognising a bound that moves, such as a clock in `t.due <= c.now`.

Many matches read such a bound, so an agenda would search anew whenever it changes. It notes only the elements that the
bound has swept over instead, which an ordered index gives.
"""

from __future__ import annotations

from collections.abc import Callable

from grshell import ir
from grshell.ir.analysis import is_searched, variables_in
from grshell.ir.base import replace
from grshell.ir.effects import own_effects
from grshell.model import OptionalType
from grshell.plan.keys import blank_index, comparisons, is_number, plain_conditions, without_missing
from grshell.plan.steps import Bound, ExpressionIndex
from grshell.tuples import NamedTuple


class Sweep(NamedTuple):
    through: ExpressionIndex
    bound: Bound
    is_upper: bool
    clocks: tuple[ir.Element, ...]
    """The elements whose attributes the bound reads, besides parameters. Each must be the only one of its type."""


def split_sweeps(rule: ir.Rule, is_alone: Callable[[ir.Element], bool]) -> tuple[ir.Rule, list[Sweep]]:
    """The rule without its moving bounds, for finding its other dependencies; and those bounds."""
    searched = [e for e in rule.pattern.elements if is_searched(e) and e not in rule.parameters]
    clocks = {element for element in searched if not element.excluded and is_alone(element)}
    conditions, sweeps = plain_conditions(rule.pattern.conditions), list[Sweep]()
    for at, condition in enumerate(conditions):
        for element in (element for element in searched if element not in clocks):
            for key, sign, value in comparisons(condition, [element]) if isinstance(condition, ir.Call) else ():
                read = [variable for variable in variables_in(value) if variable not in rule.parameters]
                if sign != "==" and is_number(key.type) and clocks.issuperset(read) and _may_move(value):
                    index = without_missing(blank_index(element, rule.pattern), [key])._replace(order=key)
                    its_clocks = tuple(clock for clock in searched if clock in read)
                    sweeps.append(Sweep(index, Bound(value, "=" not in sign), "<" in sign, its_clocks))
                    conditions[at] = key.expression
    return replace(rule, pattern=replace(rule.pattern, conditions=conditions)) if sweeps else rule, sweeps


def _may_move(value: ir.Expression) -> bool:
    """Whether a value is made of variables and attributes, and is never missing."""
    nodes = [node for node in ir.walk(value) if not isinstance(node, ir.Global)]
    is_plain = all(own_effects(node).reads in ("arguments", "fixed", "attribute") for node in nodes)
    return is_plain and not isinstance(value.type, OptionalType)
