"""Checks that need a whole rule and the subpatterns that it uses.

They find elements that are deleted or retyped twice, searches that would not end, and subpatterns that cannot be
created.
"""

from __future__ import annotations

from collections.abc import Iterator

from grshell import ir
from grshell.frontend.report import Report
from grshell.ir.analysis import parts
from grshell.lang.check.rules.pattern_info import Change, PatternInfo

Partners = dict[ir.Variable, list[ir.Element]]
Summaries = dict[ir.Subpattern, dict[tuple[int, bool], Change]]
"""What the rewrite of a subpattern does to its parameters, by their position and by whether it deletes them."""


def check_whole_rules(rules: list[PatternInfo], subpatterns: dict[ir.Subpattern, PatternInfo], report: Report) -> None:
    summaries = _summarise(subpatterns)
    for top in [*rules, *subpatterns.values()]:
        partners: Partners = {}
        for pair in {pair for info in top.inwards() for pair in info.pattern.hom}:
            for element in pair:
                partners.setdefault(element, []).extend(pair - {element})
        for info in top.inwards():
            _check_repetitions(info, report)
            _check_conflicts(info, top, partners, summaries, report)
            for statement in info.pattern.rewrite or []:
                if isinstance(statement, ir.CreateUsage):
                    _check_creation(statement, report)
    for subpattern in subpatterns:
        if subpattern in _reached(subpattern, only_empty=True):
            message = f"'{subpattern.name}' can use itself without matching anything, so the search would not end"
            report.error(message, subpattern.place)


def _summarise(subpatterns: dict[ir.Subpattern, PatternInfo]) -> Summaries:
    summaries: Summaries = {subpattern: {} for subpattern in subpatterns}
    users: dict[ir.Subpattern, list[ir.Subpattern]] = {}
    for subpattern, top in subpatterns.items():
        for usage in (usage for info in top.inwards() for usage in info.applied):
            users.setdefault(usage.subpattern, []).append(subpattern)
    pending = list(subpatterns)
    for subpattern in pending:
        summary = summaries[subpattern]
        known = len(summary)
        for change in _all_changes(subpatterns[subpattern], summaries):
            if change.element in subpattern.parameters:
                summary[subpattern.parameters.index(change.element), change.new is None] = change
        pending += users.get(subpattern, []) if len(summary) > known else []
    return summaries


def _change_groups(info: PatternInfo, summaries: Summaries) -> Iterator[list[Change]]:
    """The changes of a rewrite, in groups that all take effect."""
    yield info.changes
    for nested in info.nested:
        yield [change for inner in nested.bodies for change in _all_changes(inner, summaries)]
    for usage in dict.fromkeys(info.applied):
        passed = {n: a.variable for n, a in enumerate(usage.arguments) if isinstance(a, ir.Read)}
        summary = summaries.get(usage.subpattern, {})
        yield [change._replace(element=passed[n]) for (n, _), change in summary.items() if n in passed]


def _all_changes(info: PatternInfo, summaries: Summaries) -> list[Change]:
    return [change for part in _change_groups(info, summaries) for change in part]


def _check_conflicts(
    info: PatternInfo, top: PatternInfo, partners: Partners, summaries: Summaries, report: Report
) -> None:
    earlier: dict[ir.Variable, list[tuple[int, Change]]] = {}
    pairs = []
    for number, part in enumerate(_change_groups(info, summaries)):
        for change in part:
            for element in [change.element, *partners.get(change.element, ())]:
                for other_number, other in earlier.get(element, ()):
                    if other_number < number or (number == 0 and other.new and change.new and not info.scope.is_old):
                        pairs.append((other, change))
            earlier.setdefault(change.element, []).append((number, change))
    for first, second in pairs:
        name = first.element.name
        lines = " and ".join(f"line {change.place.line}" for change in (first, second) if change.place)
        if first.element is second.element:
            is_local = first.new and second.new and _holds(top, first) and _holds(top, second)
            report.error(
                f"'{name}' is deleted or retyped twice, in {lines}", second.place if is_local else top.pattern.place
            )
        elif first.new is None or first.new is not second.new:
            marks = [info.annotations.get(change.element, set()) for change in (first, second)]
            if not (marks[0] | marks[1]) & {"maybeRetyped", "maybeDeleted"}:
                message = (
                    f"'{name}' and '{second.element.name}' may be the same, and both are deleted or retyped, in {lines}"
                )
                report.error(message, first.element.place)


def _holds(top: PatternInfo, change: Change) -> bool:
    return any(change in info.changes for info in top.inwards())


def _check_repetitions(info: PatternInfo, report: Report) -> None:
    for nested in info.nested:
        iterated = nested.node
        if not isinstance(iterated, ir.Iterated) or iterated.maximum in (0, 1):
            continue
        if iterated.maximum is None and not _consumes(iterated.pattern, set()):
            message = "this pattern can match without taking a node or edge of its own, so it would repeat for ever"
            report.error(message, iterated.place)
        inside = list(nested.bodies[0].inwards())
        own = {element for inner in inside for element in inner.owned}
        shared = {e for inner in inside for pair in inner.pattern.hom if not pair <= own for e in pair}
        for change in (change for inner in inside for change in inner.changes):
            if change.new and (change.element not in own or change.element in shared):
                message = f"'{change.element.name}' may be retyped once for each match of the repeated pattern"
                report.error(message, change.element.place)


def _consumes(pattern: ir.Pattern, entered: set[ir.Subpattern]) -> bool:
    """Whether each match takes an element that no other match can have."""
    own = set(pattern.elements)
    shared = pattern.unlocked.union(*(pair for pair in pattern.hom if not pair <= own))
    if own - shared:
        return True
    for usage in pattern.usages:
        if usage.subpattern in entered or _consumes(usage.subpattern.pattern, entered | {usage.subpattern}):
            return True
    return any(iterated.minimum and _consumes(iterated.pattern, entered) for iterated in pattern.iterateds) or any(
        all(_consumes(case, entered) for case in alternative.cases) for alternative in pattern.alternatives
    )


def _reached(start: ir.Subpattern, only_empty: bool) -> set[ir.Subpattern]:
    """The subpatterns that `start` uses, directly or not.

    With `only_empty`, these are the ones that a search reaches without matching anything. Otherwise they are the ones
    that stand outside of nested patterns.
    """
    reached: set[ir.Subpattern] = set()
    pending = [start.pattern]
    while pending:
        pattern = pending.pop()
        may_stop = any(not isinstance(condition, ir.Constant) for condition in pattern.conditions)
        if only_empty and (pattern.elements or pattern.context or may_stop):
            continue
        used = {usage.subpattern for usage in pattern.usages} - reached
        reached |= used
        pending += [subpattern.pattern for subpattern in used]
        if only_empty:
            pending += [*parts(pattern), *(check.pattern for check in pattern.checks)]
    return reached


def _check_creation(creation: ir.CreateUsage, report: Report) -> None:
    for used in {creation.subpattern, *_reached(creation.subpattern, only_empty=False)}:
        pattern, cannot = used.pattern, f"'{creation.subpattern.name}' cannot be created, as '{used.name}'"
        if used in _reached(used, only_empty=False):
            report.error(f"{cannot} contains itself", creation.place)
        elif any(element.type.abstract for element in pattern.elements):
            report.error(f"{cannot} has an element of an abstract type", creation.place)
        elif any(c.edge in pattern.elements and not (c.source and c.target) for c in pattern.connections):
            report.error(f"{cannot} has an edge with a loose end", creation.place)
