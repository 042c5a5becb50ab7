"""The cheapest plan that a greedy search from several starting points finds."""

from __future__ import annotations

from collections.abc import Iterator

from grshell import ir
from grshell.ir.analysis import variables_in
from grshell.ir.effects import is_total
from grshell.plan.bridges import bridges
from grshell.plan.builder import PlanBuilder
from grshell.plan.costs import Costs, start_costs, total_cost
from grshell.plan.large import is_large, large_plan
from grshell.plan.statistics import Statistics
from grshell.plan.steps import Extend, Join, Lookup, Move, Plan

_STARTS = 6
_HUB_DEGREE = 48
_WORTH_A_CHANGE = 0.7
_WORTH_AN_INDEX = 64


def better_plan(plan: Plan, statistics: Statistics, joins: bool, starts: int = _STARTS) -> Plan | None:
    """A plan for the same pattern that is clearly cheaper on this graph, if there is one.

    `joins` allows indices, which only the search of a rule without nested parts can keep up to date.
    """
    if is_large(plan.pattern):
        rarest = large_plan(
            plan.pattern, plan.given, lambda e: statistics.count(statistics.types(e)) - (1e12 if e.is_anchor else 0)
        )
        is_better = rarest and total_cost(rarest, statistics) < _WORTH_A_CHANGE * total_cost(plan, statistics)
        return rarest if is_better else None
    builder, costs = PlanBuilder(plan.pattern, plan.given, plan.keeps_order), start_costs(plan, statistics)
    for step in builder.steps:
        costs.take(step)
    starts = starts if len(builder.open) < 10 else min(starts, 3)
    finished = [_complete(*option, joins) for option in _options(builder, costs, joins)[:starts]]
    if not finished:
        return None
    builder, costs = min(finished, key=lambda option: option[1].total)
    return builder.finish() if costs.total < _WORTH_A_CHANGE * total_cost(plan, statistics) else None


def with_joins(plan: Plan) -> Plan:
    """The same plan, but with a join in the place of each lookup that allows one, whatever that costs."""
    if is_large(plan.pattern):
        return plan
    builder = PlanBuilder(plan.pattern, plan.given, plan.keeps_order)
    plain = without_joins(plan).steps
    while len(builder.steps) < len(plain):
        taken = [Lookup(step.element) if isinstance(step, Join) else step for step in builder.steps]
        move = next(step for step in plain if not any(type(step) is type(each) and step == each for each in taken))
        assert isinstance(move, Move)
        builder.take(_join(move.element, builder) or move if isinstance(move, Lookup) else move)
    return builder.finish()


def without_joins(plan: Plan) -> Plan:
    """A join's equation is tested after it anyway, so a lookup can take its place."""
    return plan._replace(steps=tuple(Lookup(step.element) if isinstance(step, Join) else step for step in plan.steps))


def _complete(builder: PlanBuilder, costs: Costs, joins: bool) -> tuple[PlanBuilder, Costs]:
    while options := _options(builder, costs, joins):
        builder, costs = options[0]
    return builder, costs


def _options(builder: PlanBuilder, costs: Costs, joins: bool) -> list[tuple[PlanBuilder, Costs]]:
    """Each possible move, with all that follows from it; first the one with the least work done and left."""
    options = []
    for move in _moves(builder, costs, joins):
        after, its_costs = builder.branch(), costs.branch()
        after.take(move)
        for step in after.steps[len(builder.steps) :]:
            its_costs.take(step)
        options.append((after, its_costs))
    return sorted(options, key=lambda option: option[1].total + 4 * option[1].matches)


def _moves(builder: PlanBuilder, costs: Costs, joins: bool) -> Iterator[Move]:
    if draw := builder.ordered_draw():
        yield draw
        return
    for move in builder.extensions():
        yield Extend(move.connection, move.start, _may_meet_hub(move, costs))
    yield from builder.draws()
    if any(isinstance(draw.element.storage, ir.IndexRange) for draw in builder.draws()):
        return  # An index is taken to be better than trying all elements of a type.
    is_connected = next(builder.extensions(), None) is not None
    yield from () if is_connected else bridges(builder.pattern, builder.open)
    lookups = list(builder.lookups())
    if any(element.is_anchor for element in builder.pattern.elements):
        lookups = [lookup for lookup in lookups if lookup.element.is_anchor] or ([] if is_connected else lookups)
    for lookup in lookups:
        is_large = costs.statistics.count(costs.statistics.types(lookup.element)) > _WORTH_AN_INDEX
        if not (is_large and is_connected):
            yield lookup
        if joins and is_large and (join := _join(lookup.element, builder)):
            yield join


def _may_meet_hub(move: Extend, costs: Costs) -> bool:
    statistics = costs.statistics
    nodes = statistics.types(getattr(move.connection, move.start))
    return statistics.ends(statistics.edge_types, (move.start,), nodes).highest > _HUB_DEGREE


def _join(element: ir.Element, builder: PlanBuilder) -> Join | None:
    """An equation between an attribute of the element and something that is known already."""
    for condition in builder.pending_conditions():
        if isinstance(condition, ir.Call) and condition.overload.name == "==" and is_total(condition):
            for key, value in (condition.arguments, condition.arguments[::-1]):
                is_key = isinstance(key, ir.Member) and variables_in(key) == [element] and key.type == value.type
                if (
                    is_key
                    and isinstance(key, ir.Member)
                    and _is_indexable(key)
                    and builder.open.keys().isdisjoint(variables_in(value))
                ):
                    return Join(element, key, value)
    return None


def _is_indexable(key: ir.Member) -> bool:
    return key.type.storage == "int" or key.type.name == "string"
