"""Plans for large patterns, in time that is in proportion to their size: breadth first, closing each cycle at once."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Collection, Iterable

from grshell import ir
from grshell.ir.analysis import LARGE, conjuncts, free_variables, needs, variables_in
from grshell.plan.steps import Apply, Draw, Ends, Extend, Lookup, Plan, Step, Test, found_by

_MANY_TESTS = 200


def is_large(pattern: ir.Pattern) -> bool:
    return len(pattern.elements) > LARGE or len(pattern.conditions) + len(pattern.checks) > _MANY_TESTS


def large_plan(pattern: ir.Pattern, given: Collection[ir.Variable], rank: Callable[[ir.Element], float]) -> Plan | None:
    """Each part starts at its element of the lowest rank. None if an element depends on itself or is ordered."""
    if any(element.is_ordered for element in pattern.elements):
        return None
    walk = _Walk(pattern, given)
    for element in sorted((e for e in pattern.elements if not (e.value or e.storage)), key=rank):
        if element in walk.open:
            walk.take(Lookup(element))
    breaking_last = sorted(walk.steps, key=lambda step: isinstance(step, Apply) and step.check.breaks)
    return (
        None if walk.open else Plan(pattern, frozenset(e for e in pattern.elements if e in given), tuple(breaking_last))
    )


class _Walk:
    def __init__(self, pattern: ir.Pattern, given: Collection[ir.Variable]) -> None:
        self.open: set[ir.Variable] = {element for element in pattern.elements if element not in given}
        self.steps: list[Step] = []
        self._waiting: dict[ir.Variable, list[tuple[Step, set[ir.Variable]]]] = {}
        self._ready: deque[Step] = deque()
        self._frontier: deque[Extend] = deque()
        self._done: set[ir.Connection] = set()
        self._at: dict[ir.Element | None, list[ir.Connection]] = {}
        for connection in (c for c in pattern.connections if c.source or c.target):
            for element in dict.fromkeys((connection.edge, connection.source, connection.target)):
                self._at.setdefault(element, []).append(connection)
        for part in (part for whole in pattern.conditions for part in conjuncts(whole)):
            self._wait(Test(part), variables_in(part))
        for element in (e for e in pattern.elements if e in self.open and (e.value or e.storage)):
            self._wait(Draw(element), needs(element))
        for check in (check for check in pattern.checks if not check.locks_path):
            self._wait(Apply(check), free_variables(check.pattern))
        for element in [e for e in self._at if e and e not in self.open]:
            self._reach(element)
        self._take_ready_steps()

    def take(self, step: Step) -> None:
        self._ready.append(step)
        self._take_ready_steps()

    def _take_ready_steps(self) -> None:
        while self._ready or self._frontier:
            step = (self._ready or self._frontier).popleft()
            if isinstance(step, Extend | Ends):
                if step.connection in self._done:
                    continue
                self._done.add(step.connection)
                step = step if step.connection.edge in self.open else Ends(step.connection)
            self.steps.append(step)
            found = [element for element in dict.fromkeys(found_by(step)) if element in self.open]
            self.open.difference_update(found)
            for element in found:
                for waiting, needed in self._waiting.pop(element, ()):
                    needed.remove(element)
                    self._ready += [] if needed else [waiting]
                self._reach(element)

    def _wait(self, step: Step, variables: Iterable[ir.Variable]) -> None:
        needed = self.open.intersection(variables)
        self._ready += [] if needed else [step]
        for variable in needed:
            self._waiting.setdefault(variable, []).append((step, needed))

    def _reach(self, element: ir.Element) -> None:
        for connection in self._at.get(element, ()):
            edge = connection.edge
            if edge is element:
                self._ready.append(Ends(connection))
            elif not (edge.value or edge.storage):
                closes = connection.source not in self.open and connection.target not in self.open
                step = Extend(connection, "source" if connection.source is element else "target")
                (self._ready if closes else self._frontier).append(step)
