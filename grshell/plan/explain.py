"""A plan in words, with its estimated costs."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from grshell import ir
from grshell.ir.analysis import walks_graph
from grshell.ir.printer import expression_text
from grshell.plan.costs import start_costs
from grshell.plan.statistics import Statistics
from grshell.plan.steps import (
    Apply,
    Draw,
    Ends,
    ExpressionIndex,
    Extend,
    Lookup,
    Move,
    Plan,
    Reach,
    Seek,
    Step,
    Test,
    Traverse,
    ends_of,
)
from grshell.plan.survey import Outline


def explain(title: str, pattern: ir.Pattern, plan_of: Callable[[ir.Pattern], Plan], statistics: Statistics) -> str:
    """The figures are for finding all matches; those of a nested pattern are for one search of it."""
    rows = [(title, "tries", "matches"), *_rows(pattern, plan_of, statistics, "  ")]
    width = max(len(row[0]) for row in rows)
    return "\n".join(f"{text:<{width}}  {tries:>9}  {matches:>9}".rstrip() for text, tries, matches in rows)


def _rows(
    pattern: ir.Pattern, plan_of: Callable[[ir.Pattern], Plan], statistics: Statistics, indent: str
) -> Iterator[tuple[str, str, str]]:
    plan = plan_of(pattern)
    costs = start_costs(plan, statistics)
    if given := [element.name for element in pattern.elements if element in plan.given] + [
        e.name for e in pattern.context
    ]:
        yield f"{indent}given {', '.join(given)}", "", ""
    for step in plan.steps:
        before = costs.total
        costs.take(step)
        yield indent + _words(step), _figure(costs.total - before), _figure(costs.matches)
        if isinstance(step, Apply):
            yield from _rows(step.check.pattern, plan_of, statistics, indent + "  ")
    for usage in pattern.usages:
        yield f"{indent}subpattern {usage.name}:{usage.subpattern.name}", "", ""
    inner = [("iterated", it.pattern) for it in pattern.iterateds]
    inner += [("case", case) for alternative in pattern.alternatives for case in alternative.cases]
    inner += [(check.origin, check.pattern) for check in pattern.checks if check.locks_path]
    for kind, part in inner:
        yield f"{indent}{kind} {part.name}", "", ""
        yield from _rows(part, plan_of, statistics, indent + "  ")
    yield f"{indent}estimated cost", _figure(costs.total), ""


def _words(step: Step) -> str:
    match step:
        case Lookup(element):
            return f"lookup {_declared(element)}"
        case Seek(element):
            return f"lookup {_declared(element)} in {index_words(step.through)}"
        case Extend(connection, start, shortest):
            near, far = ends_of(step)
            way = "incident" if connection.either_way else "outgoing" if start == "source" else "incoming"
            goal = f" to {_declared(far)}" if far else ""
            choice = ", by an index on its ends" if step.by_ends else ", by the shortest list" if shortest else ""
            return f"from {near.name} {way} {_declared(connection.edge)}{goal}{choice}"
        case Ends(connection):
            ends = ", ".join(_declared(end) for end in (connection.source, connection.target) if end)
            return f"ends of {connection.edge.name}: {ends}"
        case Draw(element):
            source = element.value or element.storage
            assert source
            return f"take {_declared(element)} from {expression_text(source)}"
        case Reach(element, start, legs):
            return f"from {start.name} along {', '.join(_declared(leg.edge) for leg in legs)} to {_declared(element)}"
        case Traverse(element, start):
            return f"from {start.name} along all paths to {_declared(element)}"
        case Test(condition):
            return f"if {expression_text(condition)}"
        case Apply(check):
            return check.origin


def costly_part(plan: Plan, loop: Step, is_inside: bool) -> str:
    """A loop of a plan in words, or what is searched inside it and has no loop that reports by itself."""
    steps = [loop]
    if is_inside:
        last = next(step for step in reversed(plan.steps) if isinstance(step, Move | Apply))
        costly = [s for s in plan.steps if isinstance(s, Apply) or (isinstance(s, Test) and walks_graph(s.condition))]
        steps = [*costly, *([last] if isinstance(last, Extend | Draw) else [])] or steps
    return " or ".join(f"'{_words(step)}'" for step in steps)


def survey_rows(outline: Outline, order: Sequence[ir.Element]) -> Iterator[str]:
    """The steps of a survey, which binds one node at a time."""
    known = list(outline.given)
    for node in order:
        links = [link for link in outline.links_to(node, known) if link.other(node) is not node]
        wanted, barred = ([link.other(node).name for link in links if bool(link.edge) is has] for has in (True, False))
        verb = "count" if outline.is_counted_at_once(node, known) else "take" if wanted else "lookup"
        among = f" among the {'common ' if wanted[1:] else ''}neighbours of {' and '.join(wanted)}" if wanted else ""
        yield f"  {verb} {_declared(node)}{among}" + (f", but not those of {' or '.join(barred)}" if barred else "")
        known.append(node)
        for test, elements in outline.tests:
            if node in elements and all(e in known or e in outline.observed for e in elements):
                yield f"  {_words(Apply(test) if isinstance(test, ir.Check) else Test(test))}"


def indices_of(plan: Plan) -> Iterator[str]:
    """The indices that the engine keeps for a plan, in words."""
    for step in plan.steps:
        if isinstance(step, Seek):
            yield index_words(step.through)
        elif isinstance(step, Extend) and step.by_ends:
            yield f"an index of {step.connection.edge.type} by its ends"


def index_words(index: ExpressionIndex) -> str:
    keys = [expression_text(key.expression) for key in index.keys]
    for direction, edge, _ in index.legs:
        end = "target" if direction == "outgoing" else "source"
        keys.append(f"the {end} of " + (edge.name if edge is index.element else f"{index.element.name}'s {edge.type}"))
    filters = [each.origin if isinstance(each, ir.Check) else expression_text(each) for each in index.filters]
    parts = [
        f"on {', '.join(keys)}" if keys else "",
        f"ordered by {expression_text(index.order.expression)}" if index.order else "",
        f"where {' && '.join(filters)}" if filters else "",
    ]
    return f"an index {', '.join(filter(None, parts))}"


def _declared(element: ir.Element) -> str:
    return f"{element.name}:{element.type}"


def _figure(value: float) -> str:
    return f"{value:.2g}" if value < 10 or value >= 1e7 else f"{value:,.0f}"
