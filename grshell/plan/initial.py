"""The plan that a pattern starts with. It knows nothing of the graph, and searches much as GrGen.NET does."""

from __future__ import annotations

from collections.abc import Collection

from grshell import ir
from grshell.plan.bridges import bridges
from grshell.plan.builder import PlanBuilder
from grshell.plan.large import is_large, large_plan
from grshell.plan.steps import Extend, Lookup, Move, Plan, ends_of, found_by

DEFAULT_PRIORITY = 5000


def initial_plan(pattern: ir.Pattern, given: Collection[ir.Variable] = (), keeps_order: bool = True) -> Plan:
    if is_large(pattern) and (plan := large_plan(pattern, given, lambda element: -_priority(element))):
        return plan
    builder = PlanBuilder(pattern, given, keeps_order)
    while move := builder.ordered_draw() or _next_move(builder):
        builder.take(move)
    if builder.open and keeps_order:  # The bound of an index may read an edge of the element that it gives.
        return initial_plan(pattern, given, keeps_order=False)
    return builder.finish()


def _priority(element: ir.Element) -> int:
    return DEFAULT_PRIORITY if element.priority is None else element.priority


def _next_move(builder: PlanBuilder) -> Move | None:
    if extensions := list(builder.extensions()):
        found = [element for step in builder.steps for element in found_by(step)]
        age = {element: number for number, element in reversed(list(enumerate(found, 1)))}

        def rank(move: Extend) -> tuple[int, bool, int]:
            near, far = ends_of(move)
            closes_backwards = move.start == "target" and far is not None and far not in builder.open
            return -_priority(move.connection.edge), closes_backwards, age.get(near, 0)

        return min(extensions, key=rank)
    return next(builder.draws(), None) or next(bridges(builder.pattern, builder.open), None) or _start(builder)


def _start(builder: PlanBuilder) -> Lookup | None:
    """Start at the highest priority; else at the end of the first path of edges; else at the last node."""
    elements = [move.element for move in builder.lookups()]
    if not elements:
        return None
    highest = max(map(_priority, elements))
    elements = [element for element in elements if _priority(element) == highest]
    edge = next((element for element in elements if not element.type.is_node), None)
    if edge is None:
        return Lookup(elements[-1])
    connections = [c for c in builder.pattern.connections if c.edge in elements and not c.either_way]
    last = next((c for c in connections if c.edge is edge), None)
    seen: set[ir.Element | None] = {None}
    while last:
        edge = last.edge
        seen |= {last.source, last.target}
        last = next((c for c in connections if c.source and c.source is last.target and c.target not in seen), None)
    return Lookup(edge)
