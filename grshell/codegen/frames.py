"""Where the parts of a match lie.

A pattern with nested parts is matched by a chain of *tasks*. When its own elements are found, it puts a frame for each
subpattern, iterated pattern and alternative on a stack, links them in front of the tasks that are still open, and
calls `proceed`. Each task fills its frame and goes on in the same way, so a failure anywhere backtracks into all
earlier choices. At the end of the chain the frames are copied, as they are, into a match record. Frames therefore name
their children by distance.

A rule without nested parts has a record of one frame, without a header.
"""

from __future__ import annotations

from grshell import ir
from grshell.ir.analysis import free_variables, has_tasks, has_yields, nested
from grshell.tuples import NamedTuple

# The header
KIND = 0  # the task's number; in a record, the record's size
THEN = 1  # the next task's frame
PARENT = 2
CHOICE = 3  # an alternative's case; in an iterated pattern the distance to the next instance, 0 if this is none
HEADER = 4
# Further, in an iterated pattern
ROUND = 4
CURSOR = 5  # three words: the plan that the last instance was found with, and where its first loop stood
ITERATED_HEADER = 8

# The kinds at the end of a chain
TALLY = -2  # only count the match
STOP = -1
KEEP = 0

Child = ir.Usage | ir.Iterated | ir.Alternative


class Frame(NamedTuple):
    pattern: ir.Pattern
    parent: Frame | None
    owner: ir.Rule | ir.Subpattern
    header: int
    inputs: list[ir.Variable]
    cells: dict[ir.Variable | Child, int]

    @property
    def size(self) -> int:
        return self.header + len(self.cells)


def children(pattern: ir.Pattern) -> list[Child]:
    """In the order in which they are matched."""
    return [*pattern.usages, *pattern.iterateds, *pattern.alternatives]


def is_chained(check: ir.Check) -> bool:
    return has_tasks(check.pattern) or check.locks_path or (not check.negative and has_yields(check.pattern))


class Frames:
    def __init__(self) -> None:
        self._frames: dict[ir.Pattern, Frame] = {}
        self._negated: set[ir.Pattern] = set()

    def copy(self) -> Frames:
        made = Frames()
        made._frames, made._negated = self._frames.copy(), self._negated.copy()
        return made

    def __getitem__(self, pattern: ir.Pattern) -> Frame:
        """The frame of a pattern inside one that `of` has seen."""
        return self._frames[pattern]

    def __contains__(self, pattern: ir.Pattern) -> bool:
        return pattern in self._frames

    def of(self, owner: ir.Rule | ir.Subpattern) -> Frame:
        if owner.pattern not in self._frames:
            if isinstance(owner, ir.Subpattern):
                self._add(owner.pattern, None, owner, HEADER, owner.parameters)
            elif has_tasks(owner.pattern):
                self._add(owner.pattern, None, owner, HEADER, value_parameters(owner))
            else:
                self._add(owner.pattern, None, owner, 0, [])
        return self._frames[owner.pattern]

    def is_in_negative(self, pattern: ir.Pattern) -> bool:
        return pattern in self._negated

    def size(self, child: Child) -> int:
        if isinstance(child, ir.Usage):
            return self.of(child.subpattern).size
        if isinstance(child, ir.Iterated):
            return self[child.pattern].size
        return max((self[case].size for case in child.cases), default=HEADER)

    def _add(
        self,
        pattern: ir.Pattern,
        parent: Frame | None,
        owner: ir.Rule | ir.Subpattern,
        header: int,
        inputs: list[ir.Variable],
    ) -> None:
        outputs = owner.outputs if isinstance(owner, ir.Subpattern) and pattern is owner.pattern else []
        defined = [definition.variable for definition in pattern.definitions]
        contents: dict[ir.Variable | Child, None] = dict.fromkeys(
            [*inputs, *pattern.elements, *outputs, *defined, *children(pattern)]
        )
        cells = {content: header + number for number, content in enumerate(contents)}
        frame = self._frames[pattern] = Frame(pattern, parent, owner, header, inputs, cells)
        for iterated in pattern.iterateds:
            self._add(iterated.pattern, frame, owner, ITERATED_HEADER, [])
        for case in (case for alternative in pattern.alternatives for case in alternative.cases):
            self._add(case, frame, owner, HEADER, [])
        for check in pattern.checks:
            self._negated.update(nested(check.pattern) if check.negative else ())
            self._add(check.pattern, None, owner, HEADER, free_variables(check.pattern))


def value_parameters(rule: ir.Rule) -> list[ir.Variable]:
    return [parameter for parameter in rule.parameters if parameter not in rule.pattern.elements]


def record_size(frames: Frames, rule: ir.Rule) -> int:
    """0 if each record starts with its own size."""
    return 0 if has_tasks(rule.pattern) else max(frames.of(rule).size, 1)
