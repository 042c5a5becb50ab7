"""Cutting the plan of a large pattern into pieces, each of which becomes a function of bounded depth.

A piece puts what it finds into the pattern's frame and locks it, so the next need not compare with all before it.
"""

from __future__ import annotations

from grshell import ir
from grshell.ir.analysis import LARGE, free_variables, needs, variables_in
from grshell.plan.steps import Apply, Draw, Ends, Plan, Reach, Step, Test, found_by

_LOOPS = 6
_STEPS = 40


class Segment:
    def __init__(self, plan: Plan, before: Segment | None) -> None:
        self.plan = plan
        self.before = before
        self.after: Segment | None = None
        self.steps: list[Step] = []
        self.found: list[ir.Element] = []

    def earlier(self) -> list[ir.Element]:
        """The elements that the earlier segments find."""
        elements, segment = [], self.before
        while segment:
            elements += segment.found
            segment = segment.before
        return elements

    def mentioned(self) -> list[ir.Variable]:
        """The variables that this segment's steps read or find, and those that the last segment hands on."""
        variables: list[ir.Variable] = []
        if not self.after:
            pattern = self.plan.pattern
            variables += variables_in([usage.arguments for usage in pattern.usages])
            variables += [v for check in pattern.checks if check.locks_path for v in free_variables(check.pattern)]
        for step in self.steps:
            variables += found_by(step)
            match step:
                case Test(value):
                    variables += variables_in(value)
                case Apply(check):
                    variables += free_variables(check.pattern)
                case Draw(element):
                    variables += needs(element)
                case Reach(_, start):
                    variables.append(start)
        return list(dict.fromkeys([*variables, *(element.type_of for element in self.found if element.type_of)]))


def cut(plan: Plan) -> Segment:
    """The first piece, which is all of the plan unless the pattern is large."""
    pattern = plan.pattern
    first = segment = Segment(plan, None)
    if len(pattern.elements) <= LARGE or any(check.breaks for check in pattern.checks):
        first.steps, first.found = list(plan.steps), pattern.elements
        return first
    first.found, loops = [element for element in pattern.elements if element in plan.given], 0
    unknown = set(pattern.elements) - plan.given
    for step in plan.steps:
        is_loop = not isinstance(step, Test | Apply | Ends)
        if (is_loop and loops == _LOOPS) or len(segment.steps) == _STEPS:
            segment.after = Segment(plan, segment)
            segment, loops = segment.after, 0
        loops += is_loop
        segment.steps.append(step)
        segment.found += [element for element in dict.fromkeys(found_by(step)) if element in unknown]
        unknown.difference_update(found_by(step))
    return first
