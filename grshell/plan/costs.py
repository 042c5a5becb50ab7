"""The cost model: how many candidates a step tries, and how many partial matches it leaves."""

from __future__ import annotations

from math import prod

from grshell import ir
from grshell.ir.analysis import conjuncts
from grshell.plan.statistics import Sample, Statistics
from grshell.plan.steps import Apply, Draw, Ends, Extend, Leg, Lookup, Plan, Reach, Seek, Step, Test, Traverse, ends_of
from grshell.tuples import NamedTuple

_STORAGE_SIZE = 4.0
_EQUAL = 0.2
_CLOSING = 0.2  # nodes that are near each other are often linked, however large the graph
_TO_SEEK = 4.0
TO_INDEX = 6.0  # for each element
_ALIKE = 2.0  # the elements that are taken to share the value of an expression
_IN_A_RANGE = 0.02  # A search mostly wants only the first of a range.
_FILTERED = 0.15
_REACHED = 0.25
_OPPOSITE = {"source": "target", "target": "source"}


class Estimate(NamedTuple):
    """The candidates that a step tries and the matches that it leaves, for each partial match that reaches it."""

    tries: float
    survivors: float


class Costs:
    """Follows a plan step by step. A node that was reached by an edge is judged by the ends of such edges."""

    def __init__(self, statistics: Statistics, unknown: set[ir.Variable]) -> None:
        self.statistics = statistics
        self.unknown = unknown
        self.reached: dict[ir.Element, Sample] = {}
        self._looked_up: set[ir.Element] = set()
        self.matches = 1.0
        self.total = 0.0

    def branch(self) -> Costs:
        other = Costs(self.statistics, set(self.unknown))
        other.reached, other.matches, other.total = dict(self.reached), self.matches, self.total
        other._looked_up = set(self._looked_up)
        return other

    def take(self, step: Step) -> Estimate:
        estimate = self.estimate(step)
        self.total += self.matches * estimate.tries
        if isinstance(step, Seek) and self._is_inner_loop:  # So a join indexes its smaller side.
            self.total += 2 * TO_INDEX * self._count(step.element)
        self.matches = min(max(self.matches * estimate.survivors, 1e-3), 1e100)
        match step:
            case Lookup(element) | Seek(element) | Draw(element):
                self.unknown.discard(element)
                if element.type.is_node and not isinstance(step, Draw):
                    self.reached[element] = self.statistics.nodes(self.statistics.types(element))
                    self._looked_up.add(element)
            case Reach(element) | Traverse(element):
                self.unknown.discard(element)
            case Extend(connection) | Ends(connection):
                self.unknown.discard(connection.edge)
                if isinstance(step, Extend) and (near := ends_of(step)[0]) in self._looked_up:
                    self._looked_up.remove(near)  # From here on, a hub counts once for each of its edges.
                    self.reached[near] = self._ends(connection, step.start, near)
                for side, node in (("source", connection.source), ("target", connection.target)):
                    if node in self.unknown and node:
                        self.unknown.discard(node)
                        self.reached[node] = self._ends(connection, side, node)
        return estimate

    def estimate(self, step: Step) -> Estimate:
        match step:
            case Lookup(element):
                count = self._count(element)
                return Estimate(count + len(self.statistics.types(element)) / 2, count)
            case Seek():
                return self._seek(step)
            case Draw(element):
                return (
                    Estimate(_STORAGE_SIZE, _STORAGE_SIZE)
                    if element.storage and element in self.unknown
                    else Estimate(0.5, 1.0)
                )
            case Reach(_, near, legs):
                tries, nodes = 0.0, 1.0
                for _, edge, far in legs:
                    tries += nodes * 2 * self._count(edge) / self._count(near)
                    nodes, near = min(nodes * 2 * self._count(edge) / self._count(near), self._count(far)), far
                return Estimate(4 * tries, nodes)
            case Traverse(element):
                return Estimate(_REACHED * self._count(element), _REACHED * self._count(element))
            case Extend():
                return self._extension(step)
            case Ends(connection):
                ways = 2.0 if connection.either_way else 1.0
                fitting = self._fitting(connection, "source") * self._fitting(connection, "target")
                return Estimate(ways / 4, ways * fitting)
            case Test(condition):
                is_equation = isinstance(condition, ir.Call) and condition.overload.name == "=="
                return Estimate(0.25, _EQUAL if is_equation else 0.5 ** len(conjuncts(condition)))
            case Apply(check):
                return Estimate(1.0 + len(check.pattern.elements), 0.7)

    def degree(self, connection: ir.Connection, side: str) -> float:
        """The expected length of the ring of edges at one end. Of a given node, the worst is assumed."""
        node = getattr(connection, side)
        statistics = self.statistics
        ends = self.reached.get(node) or statistics.ends(statistics.edge_types, (side,), statistics.types(node))
        if connection.either_way:
            return ends.outgoing + ends.incoming
        return ends.outgoing if side == "source" else ends.incoming

    def far_degree(self, leg: Leg) -> float:
        """The expected length of the ring that a leg's edge is in at its far end."""
        ends = (None, leg.far) if leg.direction == "outgoing" else (leg.far, None)
        return self.degree(ir.Connection(leg.edge, *ends), "source" if ends[0] else "target")

    def price(self, seek: Seek) -> float:
        """The steps that a rule must have spent in long searches before a seek's index is made.

        A join pays within one search. Trying a string costs nearly as much as indexing it.
        """
        if seek.values and self._is_inner_loop:
            return 0
        has_objects = any(key.expression.type.storage == "object" for key in seek.through.keys)
        return (1 if has_objects else TO_INDEX / 2) * self._count(seek.element)

    @property
    def _is_inner_loop(self) -> bool:
        return self.matches > 2 * TO_INDEX

    def _seek(self, seek: Seek) -> Estimate:
        index, count = seek.through, self._count(seek.element)
        members = [key.expression for key in index.keys if isinstance(key.expression, ir.Member)]
        alike = [self.statistics.values_alike(seek.element, member.attribute) for member in members]
        if len(members) < len(index.keys):
            alike.append(_ALIKE)
        if not (alike or index.legs):
            found = count * (_IN_A_RANGE if index.order else _FILTERED)
            # The filters are tested afterwards, and must not thin the matches out twice.
            return Estimate(_TO_SEEK + found, found if index.order else count)
        found = min(alike, default=count) * 0.5 ** (len(alike[1:]) + len(index.filters))
        found *= prod(min(self.far_degree(leg) / count, 0.5) for leg in index.legs)
        found = max(found * (_IN_A_RANGE if index.order else 1), 1)
        return Estimate(_TO_SEEK + 2 * found, found / _EQUAL ** len(index.keys))  # The keys are tested afterwards.

    def _extension(self, step: Extend) -> Estimate:
        connection, (near, far) = step.connection, ends_of(step)
        statistics, other_side = self.statistics, _OPPOSITE[step.start]
        tries = degree = self.degree(connection, step.start)
        wanted = self._ends(connection, step.start, near).number
        every = statistics.ends(statistics.edge_types, _sides(connection, step.start), statistics.types(near)).number
        survivors = min(degree * max(wanted, 0.5) / max(every, 1.0), self._count(connection.edge))
        if step.shortest:
            if far and far not in self.unknown:
                tries = min(tries, self.degree(connection, other_side))
            if len(statistics.types(connection.edge)) == 1 and not connection.either_way:
                tries = min(tries, self._count(connection.edge))
            if step.by_ends:
                tries = min(tries, _TO_SEEK + (survivors if far is None or far in self.unknown else 0))
            tries += 1.0
        survivors *= self._fitting(connection, other_side)
        return Estimate(tries + 0.5, min(survivors, tries) if far in self.unknown else min(survivors, 1.0))

    def _fitting(self, connection: ir.Connection, side: str) -> float:
        """The share of a connection's edges whose end is a match for the pattern's."""
        node = getattr(connection, side)
        if node is None:
            return 1.0
        if node not in self.unknown:
            return max(_CLOSING, 1 / max(self._count(node), 1.0))
        ways = 2 if connection.either_way else 1
        return max(self._ends(connection, side, node).number / self._count(connection.edge) / ways, 0.01)

    def _ends(self, connection: ir.Connection, side: str, node: ir.Element) -> Sample:
        statistics = self.statistics
        return statistics.ends(statistics.types(connection.edge), _sides(connection, side), statistics.types(node))

    def _count(self, element: ir.Element) -> float:
        return max(self.statistics.count(self.statistics.types(element)), 0.5)


def start_costs(plan: Plan, statistics: Statistics) -> Costs:
    return Costs(statistics, {element for element in plan.pattern.elements if element not in plan.given})


def total_cost(plan: Plan, statistics: Statistics) -> float:
    """The expected number of candidates that are tried to find all matches."""
    costs = start_costs(plan, statistics)
    for step in plan.steps:
        costs.take(step)
    return costs.total


def _sides(connection: ir.Connection, side: str) -> tuple[str, ...]:
    return ("source", "target") if connection.either_way else (side,)
