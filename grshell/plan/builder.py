"""A plan under construction."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from copy import copy

from grshell import ir
from grshell.errors import RunError
from grshell.ir.analysis import conjuncts, free_variables, needs, operands_of_and, variables_in
from grshell.ir.effects import unrepeatable_node
from grshell.plan.steps import Apply, Draw, Ends, Extend, Lookup, Move, Plan, Step, Test, found_by


class PlanBuilder:
    """The caller chooses each move to a new element. The builder adds every test as soon as its operands are known."""

    def __init__(self, pattern: ir.Pattern, given: Collection[ir.Variable], keeps_order: bool = True) -> None:
        self.pattern, self._keeps_order = pattern, keeps_order
        self.given = frozenset(element for element in pattern.elements if element in given)
        self.open: dict[ir.Variable, ir.Element] = {e: e for e in pattern.elements if e not in given}
        self._ordered = {e for e in self.open.values() if e.is_ordered and keeps_order}
        self.steps: list[Step] = []
        self._connections = [c for c in pattern.connections if c.source or c.target]
        self._waiting: list[tuple[Step, set[ir.Variable]]] = [
            *(test for whole in pattern.conditions for test in _tests(whole)),
            *((Draw(element), set(needs(element))) for element in self.open.values() if element.value),
            *((Apply(check), set(free_variables(check.pattern))) for check in pattern.checks if not check.locks_path),
        ]
        self._take_free_steps()

    def branch(self) -> PlanBuilder:
        other = copy(self)
        other.open, other.steps = dict(self.open), list(self.steps)
        other._connections, other._waiting = list(self._connections), list(self._waiting)
        return other

    def take(self, move: Move) -> None:
        self._add(move)
        self._take_free_steps()

    def ordered_draw(self) -> Draw | None:
        """The move that must come next, so that the matches have the order of an index."""
        return next((draw for draw in self.draws() if draw.element in self._ordered), None)

    def extensions(self) -> Iterator[Extend]:
        for connection in self._connections:
            if self.is_searched(connection.edge):
                if connection.source and connection.source not in self.open:
                    yield Extend(connection, "source")
                if connection.target and connection.target not in self.open:
                    yield Extend(connection, "target")

    def lookups(self) -> Iterator[Lookup]:
        return (Lookup(element) for element in self.open.values() if self.is_searched(element))

    def draws(self) -> Iterator[Draw]:
        return (Draw(e) for e in self.open.values() if e.storage and self.open.keys().isdisjoint(needs(e)))

    def pending_conditions(self) -> Iterator[ir.Expression]:
        return (step.condition for step, _ in self._waiting if isinstance(step, Test))

    def finish(self) -> Plan:
        if self.open:
            first = next(iter(self.open.values()))
            raise RunError(f"'{first.name}' is taken from a value that depends on itself", first.place)
        breaking_last = sorted(self.steps, key=lambda step: isinstance(step, Apply) and step.check.breaks)
        return Plan(self.pattern, self.given, tuple(breaking_last), self._keeps_order)

    def is_searched(self, element: ir.Element) -> bool:
        return element in self.open and not (element.value or element.storage or self._leads_to_ordered(element))

    def _leads_to_ordered(self, edge: ir.Element) -> bool:
        """Whether an edge has an end that only its index may give."""
        ends = (end for c in self._connections if c.edge is edge for end in (c.source, c.target))
        return bool(self._ordered) and any(end in self._ordered and end in self.open for end in ends)

    def _add(self, step: Step) -> None:
        self.steps.append(step)
        if isinstance(step, Extend | Ends):
            self._connections.remove(step.connection)
        for element in found_by(step):
            if self.open.pop(element, None) and element.storage and not isinstance(step, Draw):
                self._waiting.append((Draw(element), set(needs(element))))

    def _take_free_steps(self) -> None:
        while step := self._next_free_step():
            self._add(step)

    def _next_free_step(self) -> Step | None:
        for index, (step, needed) in enumerate(self._waiting):
            if not isinstance(step, Apply) and self.open.keys().isdisjoint(needed):
                return self._waiting.pop(index)[0]
        for connection in self._connections:
            if connection.edge not in self.open and not self._leads_to_ordered(connection.edge):
                return Ends(connection)
        for index, (_, needed) in enumerate(self._waiting):
            if self.open.keys().isdisjoint(needed):
                return self._waiting.pop(index)[0]
        return None


def _tests(condition: ir.Expression) -> Iterator[tuple[Test, set[ir.Variable]]]:
    """The parts of a condition, with the variables that each waits for. One that may fail waits for its guards too."""
    for conjunct in conjuncts(condition):
        needed: set[ir.Variable] = set()
        for part in [conjunct] if unrepeatable_node(conjunct) else operands_of_and(conjunct):
            needed = needed.union(variables_in(part))
            yield Test(part), needed
