"""Explaining why a rule does not match.

The pattern is taken apart into *constituents*: nodes, edges, conditions and nested patterns. They are put together
again one by one, with a search after each. A constituent with which the search fails is an *obstacle*.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import combinations
from typing import Any

from grshell import ir
from grshell.engine.engine import Engine
from grshell.errors import Interrupted, LimitError, RunError
from grshell.ir.analysis import free_variables, needs, parts, variables_in
from grshell.ir.base import replace
from grshell.model import BOOLEAN, Boxed
from grshell.runtime import resolve
from grshell.tuples import NamedTuple

SECONDS = 3.0
_MAX_STARTS = 6  # nodes from which the pattern is put together
_MAX_DEPTH = 3  # levels of nested patterns that are explained
CANDIDATES = 5000  # matches that one search looks at for near misses
_MAX_MISSES = 3

Constituent = ir.Element | ir.Connection | ir.Expression | ir.Check | ir.Usage | ir.Alternative | ir.Iterated
Values = dict[ir.Variable, Any]
"""The values of variables, in the engine's form (see `model.types`)."""


class Obstacle(NamedTuple):
    """A part of a pattern that cannot be added to those that match."""

    part: Constituent
    witness: Values = {}
    """If the part is a negative, or a modifier such as `exact`, these are the elements that it found and forbids."""
    shared: tuple[ir.Element, ir.Element] | None = None
    """The part would match if these two could be the same element."""
    inner: Sequence[Explanation] = ()
    """For a nested pattern, why it, or each of its cases, fails on the elements that were found."""
    error: str = ""


class Miss(NamedTuple):
    """A near miss: elements that fit but for the `failed` conditions. `gap` is the sum of `_gap` over those."""

    found: Values
    failed: list[ir.Expression]
    gap: float


class Explanation(NamedTuple):
    """The parts that match together, and one match of them. `found` is None if the arguments alone do not fit."""

    pattern: ir.Pattern
    fitting: list[Constituent]
    found: Values | None
    obstacles: list[Obstacle]
    untried: list[Constituent]
    """The parts that were not searched for, because they depend on an obstacle or time ran out."""
    is_cut_short: bool = False
    misses: Sequence[Miss] = ()
    """The near misses other than `found`, the nearest first."""
    is_sampled: bool = False
    """Whether there were too many candidates to rank them all."""

    @property
    def matches(self) -> bool:
        return self.found is not None and not self.obstacles and not self.untried


def why(
    engine: Engine,
    rule: ir.Rule,
    arguments: Sequence[Any] = (),
    pins: Mapping[ir.Variable, Any] = {},
    seconds: float = SECONDS,
) -> Explanation:
    """Explain a rule. Missing and null element arguments are searched for; `pins` fix elements of the pattern."""
    values = [*arguments, *(parameter.type.zero() for parameter in rule.parameters[len(arguments) :])]
    given = {
        p: value for p, value in zip(rule.parameters, values, strict=True) if value or p not in rule.pattern.elements
    }
    pinned: dict[ir.Element, ir.Expression] = {}
    for variable, value in pins.items():
        if isinstance(variable, ir.Element) and (needs(variable) or variable.type_of or variable.storage):
            # Passing this element in would skip its cast, storage or `typeof`, so it is searched for and compared.
            pin = ir.Variable(f"$pin_{variable.name}", variable.type)
            pinned[variable], given[pin] = _equality(engine, variable, pin), value
        else:
            given[variable] = value
    with _time_limit(engine, seconds) as is_late:
        return _Explainer(engine, is_late, rule.pattern, given, set(rule.pattern.elements), 0, pinned).explain()


def _equality(engine: Engine, one: ir.Variable, other: ir.Variable) -> ir.Expression:
    overload = resolve(engine.store.model, "==", [one.type, other.type])
    assert overload
    return ir.Call(BOOLEAN, overload, [ir.Read(one.type, one), ir.Read(other.type, other)])


@contextmanager
def _time_limit(engine: Engine, seconds: float) -> Iterator[threading.Event]:
    """Once the time is up, end each search with a LimitError. A run that waits in the debugger is not affected."""
    is_late, is_done = threading.Event(), threading.Event()

    def watch() -> None:
        while not is_done.wait(0.05 if is_late.is_set() else seconds):
            is_late.set()
            engine.end_search()

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    try:
        yield is_late
    finally:
        is_done.set()
        thread.join()


class _OutOfTime(Exception):
    pass


class _Explainer:
    """Explains one pattern, with some variables given. Its own elements must differ from the `locked` ones."""

    def __init__(
        self,
        engine: Engine,
        is_late: threading.Event,
        pattern: ir.Pattern,
        given: Values,
        locked: set[ir.Element],
        depth: int,
        pinned: Mapping[ir.Element, ir.Expression] = {},
    ) -> None:
        self._engine, self._is_late, self._pattern = engine, is_late, pattern
        self._given, self._locked, self._depth, self._pinned = given, locked, depth, pinned
        nodes = [element for element in pattern.elements if element.type.is_node and element not in given]
        self._structure: list[Constituent] = [*nodes, *pattern.connections]
        self._tests: list[Constituent] = [
            *(part for condition in pattern.conditions for part in _conjuncts(condition)),
            *pattern.checks,
            *pattern.usages,
            *pattern.alternatives,
            *pattern.iterateds,
        ]

    def explain(self) -> Explanation:
        everything = [*self._structure, *self._tests]
        best = Explanation(self._pattern, [], {}, [], everything)
        try:
            if (found := self._search([])) is None:
                return best._replace(found=None)
            for number, start in enumerate(self._starts()):
                attempt = self._grow(start, found)
                if number == 0 or len(attempt.fitting) > len(best.fitting):
                    best = attempt
                if len(best.fitting) >= len(everything) - 1:
                    break
            if self._depth == 0 and any(isinstance(o.part, ir.Expression) and not o.error for o in best.obstacles):
                best = self._with_misses(best)
            assert best.found is not None
            best = best._replace(obstacles=[self._with_details(o, best.fitting, best.found) for o in best.obstacles])
        except _OutOfTime:
            pass
        return best._replace(is_cut_short=self._is_late.is_set())

    def _with_misses(self, best: Explanation) -> Explanation:
        """Rank the candidates that fail only conditions. The nearest becomes `found`, and the next ones `misses`."""
        held = [part for part in best.fitting if isinstance(part, ir.Expression)]
        failing = [o.part for o in best.obstacles if isinstance(o.part, ir.Expression) and not o.error]
        frame = [part for part in best.fitting if part not in held]
        conditions = [part for part in self._tests if isinstance(part, ir.Expression) and part in (*held, *failing)]
        # A sample of a large graph may lack the candidates that fail just one condition, so each gets its own search.
        kept = [held, *([c for c in conditions if c is not one] for one in held), []]
        misses: dict[tuple[Any, ...], Miss] = {}
        is_sampled = False
        with suppress(_OutOfTime):
            for chosen in kept if held else kept[:1]:
                with _ignore_run_errors():
                    candidates = self._search_many([*frame, *chosen], CANDIDATES)
                    is_sampled |= len(candidates) == CANDIDATES and bool(chosen or not held)
                    for found in candidates:
                        key = tuple(found[e] for e in self._pattern.elements if e in found)
                        if key not in misses:
                            with _ignore_run_errors():
                                misses[key] = self._miss(found, [c for c in conditions if c not in chosen])
        ranked = sorted((miss for miss in misses.values() if miss.failed), key=lambda m: (len(m.failed), m.gap))
        first = next((miss for miss in ranked if not any(part in held for part in miss.failed)), None)
        others = [miss for miss in ranked if miss is not first][:_MAX_MISSES]
        return best._replace(found=first.found if first else best.found, misses=others, is_sampled=is_sampled)

    def _miss(self, found: Values, conditions: list[ir.Expression]) -> Miss:
        with self._in_time():
            gaps = {condition: _gap(self._engine, condition, found) for condition in conditions}
        failed = {condition: gap for condition, gap in gaps.items() if gap is not None}
        return Miss(found, list(failed), sum(failed.values()))

    def _starts(self) -> Sequence[Constituent | None]:
        """The nodes to start from, or just None if the pattern has an edge at a given element to grow from."""
        is_anchored = any(e in self._given for edge in self._pattern.connections for e in _elements_of(edge))
        nodes = [part for part in self._structure if isinstance(part, ir.Element) and not self._needs(part)]
        return [None] if is_anchored or not nodes else nodes[:_MAX_STARTS]

    def _grow(self, start: Constituent | None, found: Values) -> Explanation:
        """Add one part after the other, and keep each with which there is still a match."""
        fitting: list[Constituent] = []
        obstacles: list[Obstacle] = []
        waiting = [*self._structure, *self._tests]
        with suppress(_OutOfTime):
            while part := start if start in waiting else self._next(waiting, found, obstacles):
                ends = [end for end in _elements_of(part) if end is not part and end in waiting]
                try:
                    larger = self._search([*fitting, part])
                except (Interrupted, LimitError):
                    raise
                except RunError as error:
                    obstacles += [] if obstacles else [Obstacle(part, error=error.message)]
                else:
                    if larger is None:
                        obstacles.append(Obstacle(part))
                    else:
                        fitting, found = [*fitting, *ends, part], larger
                waiting = [other for other in waiting if other is not part and other not in fitting]
        return Explanation(self._pattern, fitting, found, obstacles, waiting)

    def _next(self, waiting: list[Constituent], found: Values, obstacles: list[Obstacle]) -> Constituent | None:
        """Choose an edge at the elements found so far, or else the first part that no obstacle cuts off."""
        missing = {e for obstacle in obstacles for e in _elements_of(obstacle.part)} - found.keys()
        edges = [part for part in waiting if isinstance(part, ir.Connection)]
        while beyond := {e for edge in edges if missing & set(_elements_of(edge)) for e in _elements_of(edge)} - (
            missing | found.keys()
        ):
            missing |= beyond
        ready = [part for part in waiting if self._needs(part) <= found.keys()]
        near: list[Constituent] = [
            part for part in ready if part in edges and not found.keys().isdisjoint(_elements_of(part))
        ]
        return next(iter(near or [part for part in ready if missing.isdisjoint(_elements_of(part))]), None)

    def _needs(self, part: Constituent) -> set[ir.Variable]:
        if isinstance(part, ir.Element | ir.Connection):
            own = _elements_of(part)
            used = [v for element in own for v in (*needs(element), element.type_of) if v and v not in own]
        elif isinstance(part, ir.Expression | ir.Usage):
            used = variables_in(part.arguments if isinstance(part, ir.Usage) else part)
        else:
            used = [variable for pattern in _patterns_in(part) for variable in free_variables(pattern)]
        return set(used).intersection(self._pattern.elements)

    def _search(self, chosen: list[Constituent], hom: Sequence[frozenset[ir.Element]] = ()) -> Values | None:
        return next(iter(self._search_many(chosen, 1, hom)), None)

    def _search_many(
        self, chosen: list[Constituent], limit: int, hom: Sequence[frozenset[ir.Element]] = ()
    ) -> list[Values]:
        rule = self._probe(chosen, hom)
        with self._in_time():
            matches = self._engine.find(rule, list(self._given.values()), limit)
        sought = [element for element in rule.pattern.elements if element not in self._given]
        return [self._given | {e: match.bindings[e.name].value for e in sought} for match in matches]

    @contextmanager
    def _in_time(self) -> Iterator[None]:
        if self._is_late.is_set():
            raise _OutOfTime
        try:
            yield
        except LimitError:
            if self._is_late.is_set():
                raise _OutOfTime from None
            raise

    def _probe(self, chosen: list[Constituent], hom: Sequence[frozenset[ir.Element]]) -> ir.Rule:
        """Build a test rule whose pattern has only the chosen parts, and whose parameters are the given variables."""
        pattern = self._pattern
        given = [v for v in self._given if isinstance(v, ir.Element)]
        wanted = {element for part in chosen for element in _elements_of(part)}
        elements = [*given, *(e for e in pattern.elements if e in wanted and e not in self._given)]
        outer = [element for element in given if element not in pattern.elements]
        pairs = {*pattern.hom, *hom, *map(frozenset, combinations(outer, 2))}
        partial = ir.Pattern(
            pattern.name,
            elements,
            connections=[part for part in chosen if isinstance(part, ir.Connection)],
            hom={pair for pair in pairs if pair <= set(elements)},
            unlocked={e for e in elements if e in pattern.unlocked or (e in outer and e not in self._locked)},
            conditions=[
                *(self._pinned[e] for e in elements if e in self._pinned),
                *(part for part in chosen if isinstance(part, ir.Expression)),
            ],
            checks=[part for part in chosen if isinstance(part, ir.Check)],
            usages=[part for part in chosen if isinstance(part, ir.Usage)],
            iterateds=[part for part in chosen if isinstance(part, ir.Iterated)],
            alternatives=[part for part in chosen if isinstance(part, ir.Alternative)],
        )
        return ir.Rule(pattern.name, list(self._given), [], _search_only(partial), is_test=True, place=pattern.place)

    def _with_details(self, obstacle: Obstacle, fitting: list[Constituent], found: Values) -> Obstacle:
        part = obstacle.part
        with suppress(_OutOfTime):
            if isinstance(part, ir.Element | ir.Connection):
                return obstacle._replace(shared=self._shared(part, fitting, found))
            if isinstance(part, ir.Check) and part.negative:
                witness = self._within(part.pattern, found, set(part.pattern.context))._whole_match() or {}
                return obstacle._replace(witness={e: witness[e] for e in part.pattern.elements if e in witness})
            if not (isinstance(part, ir.Expression) or obstacle.error or self._depth == _MAX_DEPTH):
                return obstacle._replace(inner=[each.explain() for each in self._explainers(part, found)])
        return obstacle

    def _whole_match(self) -> Values | None:
        return self._search([*self._structure, *self._tests])

    def _shared(
        self, part: Constituent, fitting: list[Constituent], found: Values
    ) -> tuple[ir.Element, ir.Element] | None:
        """Find two elements such that the part would match if they were declared `hom`."""
        pairs = [
            (new, old)
            for new in _elements_of(part)
            for old in [*found, *(other for other in _elements_of(part) if other is not new)]
            if new not in found and isinstance(old, ir.Element) and old.type.is_node == new.type.is_node
            if old in self._pattern.elements or old in self._pattern.context
        ]
        if pairs and self._search([*fitting, part], list(map(frozenset, pairs))):
            return next((pair for pair in pairs if self._search([*fitting, part], [frozenset(pair)])), None)
        return None

    def _explainers(self, part: ir.Check | ir.Usage | ir.Alternative | ir.Iterated, found: Values) -> list[_Explainer]:
        locked = {v for v in found if isinstance(v, ir.Element) and v not in self._pattern.unlocked}
        if isinstance(part, ir.Check):
            return [self._within(part.pattern, found, set(part.pattern.context))]
        if not isinstance(part, ir.Usage):
            return [self._within(pattern, found, locked) for pattern in _patterns_in(part)]
        # In a recursive subpattern the outer elements are the same variables as its own, so they get new variables.
        around = {ir.Element(f"$around{n}", element.type): found[element] for n, element in enumerate(locked)}
        given: Values = {}
        for parameter, argument in zip(part.subpattern.parameters, part.arguments, strict=True):
            value = value_of(self._engine, argument, found)
            given[parameter] = self._engine.runtime.dynamic.unbox(value, parameter.type, False)
        pattern = part.subpattern.pattern
        passed = {given[element] for element in given if isinstance(element, ir.Element)}
        around = {element: value for element, value in around.items() if value not in passed}
        return [self._within(pattern, dict([*given.items(), *around.items()]), {*around, *pattern.context})]

    def _within(self, pattern: ir.Pattern, given: Values, locked: set[ir.Element]) -> _Explainer:
        return _Explainer(self._engine, self._is_late, pattern, given, locked, self._depth + 1)


def value_of(engine: Engine, expression: ir.Expression, found: Values) -> Boxed | None:
    return engine.evaluate(expression, {variable: found[variable] for variable in variables_in(expression)})


def _gap(engine: Engine, condition: ir.Expression, found: Values) -> float | None:
    """None if a condition holds. Otherwise a measure, from 0 to 1, of how far apart the compared numbers are."""
    if (value := value_of(engine, condition, found)) and value.value:
        return None
    if isinstance(condition, ir.Call) and condition.overload.name in ("<", "<=", ">", ">=", "=="):
        sides = [value_of(engine, side, found) for side in condition.arguments]
        numbers = [side.value for side in sides if side and isinstance(side.value, int | float)]
        if len(numbers) == 2 and math.isfinite(distance := abs(numbers[0] - numbers[1])):
            return float(distance / (distance + 1))
    return 1.0


@contextmanager
def _ignore_run_errors() -> Iterator[None]:
    """Ignore run-time errors: a condition that is tested without those before it may, say, divide by zero."""
    try:
        yield
    except (Interrupted, LimitError):
        raise
    except RunError:
        pass


def _elements_of(part: Constituent) -> list[ir.Element]:
    if isinstance(part, ir.Connection):
        return [element for element in (part.source, part.edge, part.target) if element]
    return [part] if isinstance(part, ir.Element) else []


def _patterns_in(part: ir.Check | ir.Alternative | ir.Iterated) -> list[ir.Pattern]:
    return part.cases if isinstance(part, ir.Alternative) else [part.pattern]


def _conjuncts(condition: ir.Expression) -> list[ir.Expression]:
    if not (isinstance(condition, ir.Logical) and condition.operator == "and"):
        return [condition]
    if condition.left.end and condition.right.end:
        return _conjuncts(condition.left) + _conjuncts(condition.right)
    places = [node.place for node in ir.walk(condition.right) if isinstance(node, ir.Expression) and node.place]
    start = min(places, key=lambda place: place.offset, default=condition.place)
    return _conjuncts(replace(condition.left, place=condition.place)) + _conjuncts(
        replace(condition.right, place=start)
    )


def _search_only(pattern: ir.Pattern) -> ir.Pattern:
    """Copy a pattern without rewrite and yields. The generator keys patterns by identity, so none may be shared."""
    copies = {inner: _search_only(inner) for inner in parts(pattern)}
    return replace(
        pattern,
        checks=[replace(check, pattern=_search_only(check.pattern)) for check in pattern.checks],
        usages=[replace(usage, outputs=[]) for usage in pattern.usages],
        iterateds=[replace(iterated, pattern=copies[iterated.pattern]) for iterated in pattern.iterateds],
        alternatives=[replace(one, cases=[copies[case] for case in one.cases]) for one in pattern.alternatives],
        definitions=[],
        yields=[],
        rewrite=None,
    )
