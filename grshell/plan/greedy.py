"""The cheapest plan that a greedy search from several starting points finds."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from grshell import ir
from grshell.ir.analysis import variables_in
from grshell.ir.effects import is_total
from grshell.plan.bridges import bridges
from grshell.plan.builder import PlanBuilder
from grshell.plan.costs import Costs, start_costs, total_cost
from grshell.plan.large import is_large, large_plan
from grshell.plan.seeks import has_equation, seek_for
from grshell.plan.statistics import Statistics
from grshell.plan.steps import Extend, Join, Lookup, Move, Plan, Seek, Step
from grshell.tuples import NamedTuple

_STARTS = 6
_HUB_DEGREE = 48
_WORTH_A_CHANGE = 0.7
_WORTH_AN_INDEX = 64


class Indexing(NamedTuple):
    """The indices that a pattern's plan may use."""

    joins: bool = False
    """Only the search of a rule without nested parts can build the table of a join."""
    pays: Callable[[float], bool] = lambda count: False
    """Whether keeping an index of so many elements pays."""
    is_check: bool = False
    """Whether the pattern is a negative or independent."""
    by_ends: bool = False
    """Whether an index of edges by their ends is allowed. A survey does better without it."""


def better_plan(plan: Plan, statistics: Statistics, indexing: Indexing, starts: int = _STARTS) -> Plan | None:
    """A plan for the same pattern that is clearly cheaper on this graph, if there is one."""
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
    finished = [_complete(*option, indexing) for option in _options(builder, costs, indexing)[:starts]]
    if not finished:
        return None
    builder, costs = min(finished, key=lambda option: option[1].total)
    return builder.finish() if costs.total < _WORTH_A_CHANGE * total_cost(plan, statistics) else None


def with_indices(plan: Plan, joins: bool, is_check: bool) -> Plan:
    """The same plan, but with an index in each step that allows one, at any cost. `joins` come before seeks."""
    if is_large(plan.pattern):
        return plan
    builder = PlanBuilder(plan.pattern, plan.given, plan.keeps_order)
    plain = without_indices(plan).steps
    while len(builder.steps) < len(plain):
        taken = list(map(_outline, builder.steps))
        move = next(step for step in plain if _outline(step) not in taken)
        assert isinstance(move, Move)
        if isinstance(move, Lookup):
            move = (joins and _join(move.element, builder)) or seek_for(move.element, builder, is_check) or move
        if isinstance(move, Extend) and not move.connection.either_way:
            move = move._replace(shortest=True, by_ends=True)
        builder.take(move)
    return builder.finish()


def _outline(step: Step) -> tuple[type, object]:
    """What tells a step from the others of its plan, whatever index it uses."""
    return type(_without_index(step)), step[0]


def without_indices(plan: Plan) -> Plan:
    return plan._replace(steps=tuple(map(_without_index, plan.steps)))


def _without_index(step: Step) -> Step:
    """What an index answers is tested after it anyway, so a lookup can take its place."""
    if isinstance(step, Extend):
        return step._replace(by_ends=False)
    return Lookup(step.element) if isinstance(step, Join | Seek) else step


def _complete(builder: PlanBuilder, costs: Costs, indexing: Indexing) -> tuple[PlanBuilder, Costs]:
    while options := _options(builder, costs, indexing):
        builder, costs = options[0]
    return builder, costs


def _options(builder: PlanBuilder, costs: Costs, indexing: Indexing) -> list[tuple[PlanBuilder, Costs]]:
    """Each possible move, with all that follows from it; first the one with the least work done and left."""
    options = []
    for move in _moves(builder, costs, indexing):
        after, its_costs = builder.branch(), costs.branch()
        after.take(move)
        for step in after.steps[len(builder.steps) :]:
            its_costs.take(step)
        options.append((after, its_costs))
    return sorted(options, key=lambda option: option[1].total + 4 * option[1].matches)


def _moves(builder: PlanBuilder, costs: Costs, indexing: Indexing) -> Iterator[Move]:
    if draw := builder.ordered_draw():
        yield draw
        return
    for move in builder.extensions():
        yield (move := move._replace(shortest=_may_meet_hub(move, costs)))
        if move.shortest and indexing.by_ends and not move.connection.either_way:
            indexed, edges = move._replace(by_ends=True), costs.statistics.types(move.connection.edge)
            is_clear_gain = 4 * costs.estimate(indexed).tries < min(costs.estimate(move).tries, 2 * _HUB_DEGREE)
            if is_clear_gain and indexing.pays(costs.statistics.count(edges)):
                yield indexed
    yield from builder.draws()
    if any(isinstance(draw.element.storage, ir.IndexRange) for draw in builder.draws()):
        return  # An index is taken to be better than trying all elements of a type.
    is_connected = next(builder.extensions(), None) is not None
    yield from () if is_connected else bridges(builder.pattern, builder.open)
    lookups = list(builder.lookups())
    if any(element.is_anchor for element in builder.pattern.elements):
        lookups = [lookup for lookup in lookups if lookup.element.is_anchor] or ([] if is_connected else lookups)
    may_seek = not is_connected or has_equation(builder)
    for lookup in lookups:
        count = costs.statistics.count(costs.statistics.types(lookup.element))
        is_large = count > _WORTH_AN_INDEX
        if not (is_large and is_connected):
            yield lookup
        if indexing.joins and is_large and (join := _join(lookup.element, builder)):
            yield join
        seek = seek_for(lookup.element, builder, indexing.is_check) if is_large and may_seek else None
        if seek and (seek.keys or not is_connected) and indexing.pays(count):
            yield seek


def _may_meet_hub(move: Extend, costs: Costs) -> bool:
    statistics = costs.statistics
    nodes = statistics.types(getattr(move.connection, move.start))
    return statistics.ends(statistics.edge_types, (move.start,), nodes).highest > _HUB_DEGREE


def _join(element: ir.Element, builder: PlanBuilder) -> Join | None:
    """An equation between an attribute of the element and something that is known already."""
    for condition in builder.pending_conditions():
        if isinstance(condition, ir.Call) and condition.overload.name == "==" and is_total(condition):
            for key, value in (condition.arguments, condition.arguments[::-1]):
                if (
                    isinstance(key, ir.Member)
                    and variables_in(key) == [element]
                    and key.type == value.type
                    and _is_indexable(key)
                    and builder.open.keys().isdisjoint(variables_in(value))
                ):
                    return Join(element, key, value)
    return None


def _is_indexable(key: ir.Member) -> bool:
    return key.type.storage == "int" or key.type.name == "string"
