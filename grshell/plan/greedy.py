"""The cheapest plan that a greedy search from several starting points finds."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from grshell import ir
from grshell.plan.bridges import bridges, traversal_to
from grshell.plan.builder import PlanBuilder
from grshell.plan.costs import TO_INDEX, Costs, start_costs, total_cost
from grshell.plan.large import is_large, large_plan
from grshell.plan.seeks import MOST_LEGS, has_equation, legs_of, seek_for
from grshell.plan.statistics import Statistics
from grshell.plan.steps import Draw, Ends, Extend, Lookup, Move, Plan, Seek, Step, Traverse, found_by
from grshell.tuples import NamedTuple

_STARTS = 6
_HUB_DEGREE = 48
_WORTH_A_CHANGE = 0.7
_WORTH_AN_INDEX = 64
_WORTH_A_LEG = 12  # edges at its far end
_FEW_LEGS = 4  # edges of one leg's type, for each node


class Indexing(NamedTuple):
    """The indices that a pattern's plan may use."""

    pays: Callable[[float], bool] = lambda price: False
    """Whether an index pays that costs as much as so many steps of a search."""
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


def with_indices(plan: Plan, is_check: bool) -> Plan:
    """The same plan, but with an index in each step that allows one, at any cost."""
    if is_large(plan.pattern):
        return plan
    builder = PlanBuilder(plan.pattern, plan.given, plan.keeps_order)
    for move in without_indices(plan).steps:
        for element in found_by(move) if isinstance(move, Extend) else ():
            legs = tuple(legs_of(element, builder))[:MOST_LEGS] if builder.is_searched(element) else ()
            if legs and (seek := seek_for(element, builder, is_check, legs)):
                builder.take(seek)
        if isinstance(move, Move) and _is_open(move, builder):
            if isinstance(move, Lookup):
                move = traversal_to(move.element, builder) or seek_for(move.element, builder, is_check) or move
            if isinstance(move, Extend) and not move.connection.either_way:
                move = move._replace(shortest=True, by_ends=True)
            builder.take(move)
    return builder.finish()


def _is_open(move: Move, builder: PlanBuilder) -> bool:
    """Whether a move is still to be made. The builder makes those that need no search by itself."""
    if isinstance(move, Draw):
        return move in builder.draws()
    return not isinstance(move, Ends) and found_by(move)[0] in builder.open


def without_indices(plan: Plan) -> Plan:
    return plan._replace(steps=tuple(map(_without_index, plan.steps)))


def _without_index(step: Step) -> Step:
    """What an index answers is tested after it anyway, so a lookup can take its place."""
    if isinstance(step, Extend):
        return step._replace(by_ends=False)
    return Lookup(step.element) if isinstance(step, Seek | Traverse) else step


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
            if is_clear_gain and indexing.pays(TO_INDEX * costs.statistics.count(edges)):
                yield indexed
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
        if is_large and not is_connected and (traversal := traversal_to(lookup.element, builder)):
            yield traversal
        for seek in _seeks(lookup.element, builder, costs, indexing.is_check, is_connected) if is_large else ():
            if indexing.pays(costs.price(seek)):
                yield seek


def _seeks(
    element: ir.Element, builder: PlanBuilder, costs: Costs, is_check: bool, is_connected: bool
) -> Iterator[Seek]:
    """The seeks that promise to help. A first loop gains nothing by mere filters, since a lookup turns its ring."""
    if (not is_connected or has_equation(builder)) and (seek := seek_for(element, builder, is_check)):
        is_repeated = is_check or costs.matches > 1
        if seek.values or (not is_connected and (seek.through.order or is_repeated)):
            yield seek
    if is_connected:
        statistics = costs.statistics
        most = _FEW_LEGS * statistics.count(statistics.types(element))
        legs = [leg for leg in legs_of(element, builder) if statistics.count(statistics.types(leg.edge)) <= most]
        if legs and min(map(costs.far_degree, legs)) > _WORTH_A_LEG:
            yield from filter(None, [seek_for(element, builder, is_check, tuple(legs[:MOST_LEGS]))])


def _may_meet_hub(move: Extend, costs: Costs) -> bool:
    statistics = costs.statistics
    nodes = statistics.types(getattr(move.connection, move.start))
    return statistics.ends(statistics.edge_types, (move.start,), nodes).highest > _HUB_DEGREE
