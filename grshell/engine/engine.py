"""A rule set bound to a graph."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import zip_longest
from time import perf_counter
from typing import Any, Literal, NamedTuple

from grshell import ir
from grshell.codegen import jobs
from grshell.codegen.dispatch import build
from grshell.codegen.jobs import Job
from grshell.codegen.kernels import execution
from grshell.codegen.kernels.execution import (
    ASIDE,
    COUNTERS,
    DEPTH,
    DEPTH_LIMIT,
    FUEL,
    MATCH_COUNT,
    MATCH_LIMIT,
    MATCH_TOP,
    MAX_CALL_DEPTH,
    MAX_DEPTH,
    REWRITE_LIMIT,
    REWRITING,
)
from grshell.codegen.module import Module
from grshell.engine.adaptive.agendas import LONG, Scheduling
from grshell.engine.adaptive.replanning import Planning
from grshell.engine.callbacks import install_callbacks
from grshell.engine.guard import deferring_signals, guarded
from grshell.engine.matches import RawMatch, covered, push_match, read_matches
from grshell.engine.pacing import Pacing, Run, cores
from grshell.engine.profile import Profile, Profiler
from grshell.engine.tiering.tiers import Tiers
from grshell.engine.tracing import Hooks, Tracer
from grshell.errors import Error, GraphError, InternalError, Interrupted, LimitError, RunError
from grshell.graph import snapshot
from grshell.graph.kernels.columns import REWRITES
from grshell.graph.store import Store
from grshell.ir.effects import searched_code, unrepeatable_node
from grshell.lang.script.literals import parse_literal
from grshell.model import BOOLEAN, Boxed
from grshell.runtime.environment import Runtime

Mode = Literal["auto", "python", "native"]

HOT_OVER_MANY_RUNS = 100_000  # steps
_SHALLOW = 160  # the depth that CPython's usual limit has room for
_OF_A_RUN = (FUEL, ASIDE, REWRITE_LIMIT, MATCH_COUNT, DEPTH_LIMIT)
_KEPT_SEQUENCES = 64
_NO_LIMIT = 2**63 - 1


class Outcome(NamedTuple):
    success: bool
    matches: int
    rewrites: int
    seconds: float


class Snapshot(NamedTuple):
    graph: snapshot.Snapshot
    runtime: Any
    planning: object
    scheduling: object
    unreviewed: int

    @property
    def size(self) -> int:
        return self.graph.size


class Engine:
    """One engine serves one store."""

    def __init__(self, store: Store, program: ir.Program, mode: Mode = "auto") -> None:
        self.store = store
        self.mode = mode
        self.runtime = Runtime(store, parse_literal)
        self.externals: dict[str, Callable[..., Any]] = {}
        self.max_matches = 0
        self.threads = 0
        """For a survey; 0 is one for each core."""
        self.on_progress: Callable[[int, int], None] | None = None
        self.on_notice: Callable[[str], None] | None = None
        self.on_match: Callable[[RawMatch], None] | None = None
        self.timing = False
        self.warns = False
        """Whether `on_notice` hears of a rule that rewrites a destroyed match. That costs a test for each match."""
        self._warned_of: set[ir.Rule] = set()

        self._module = Module(store, build)
        install_callbacks(store, self.runtime.dynamic)
        store.kernel[execution.tick], store.kernel[execution.go_deeper] = self._tick, self._go_deeper
        self.runtime.graphs.pace = store.kernel[execution.pace_computation]
        store.kernel.define(
            survey_instead=self._survey_instead,
            try_survey=self._try_survey,
            warn_destroyed=self._warn_destroyed,
            call_external=self._call_external,
            find_undefined=partial(self._search_undefined, jobs.WholeFind),
            count_undefined=partial(self._search_undefined, jobs.WholeCount),
            apply_undefined=self._apply_undefined,
            take_rows=lambda rows: self._sinks[-1](rows),
            covered=partial(covered, self._module),
        )
        self._planning = Planning(self._module)
        self._scheduling = Scheduling(self._module, self._planning)
        self._pacing = Pacing(store)
        self._tiers = Tiers(self._module, mode, lambda text: self.on_notice and self.on_notice(text), self._pacing)
        self._profiler = Profiler(self._module)
        self._hooks = Hooks(self._module, self.find)
        self._entries: dict[Job, None] = {}
        self._sinks: list[Callable[[list[list[Any]]], object]] = []
        self._from_signal: BaseException | None = None
        self._unreviewed = 0
        self._in_external = False
        self.program = program
        self.use(program)

    @property
    def arguments(self) -> Sequence[Any]:
        """For a tracer: the arguments of the search that it was last told of."""
        return self._hooks.arguments

    @property
    def matches_found(self) -> int:
        """By all runs so far."""
        return self.store.state[MATCH_COUNT]

    def use(self, program: ir.Program) -> None:
        if program.model is not self.store.model and program.model.fingerprint() != self.store.model.fingerprint():
            raise GraphError(f"the rules of '{program.name}' are for another model than the graph's")
        self._module.forget(lambda job: program is not self.program or isinstance(job, jobs.Run | jobs.NamedSequence))
        self.program = program
        self._scheduling.use(program)

    def run(
        self,
        sequence: ir.Sequence,
        *,
        tracer: Tracer | None = None,
        max_rewrites: int | None = None,
        timeout: float | None = None,
    ) -> Outcome:
        with self._running(jobs.Run(sequence, tracer is not None), tracer=tracer, timeout=timeout) as (function, run):
            if max_rewrites is not None:
                self.store.state[REWRITE_LIMIT] = min(run.rewrites + max_rewrites, _NO_LIMIT)
            success = function()
            return Outcome(success, *self._progress(run), perf_counter() - run.started)

    def evaluate(self, expression: ir.Expression, variables: Mapping[ir.Variable, Any] | None = None) -> Boxed | None:
        job = jobs.Evaluation(expression, tuple(variables or ()))
        with self._running(job, aside=self._pacing.run is not None) as (function, _):
            value: Boxed | None = function(*(variables or {}).values())
            return value

    def find(
        self,
        rule: ir.Rule,
        arguments: Sequence[Any] = (),
        limit: int = 0,
        timeout: float | None = None,
        in_any_order: bool = False,
    ) -> list[RawMatch]:
        """Unless `in_any_order`, a search with a higher limit gives the same first matches."""
        with self._searching(jobs.WholeFind(rule), arguments, timeout, in_any_order) as (search, whole):
            first = self.store.state[MATCH_TOP]
            return read_matches(self._module, rule, first, search(limit), whole)

    def count(self, rule: ir.Rule, arguments: Sequence[Any] = (), timeout: float | None = None, limit: int = 0) -> int:
        with self._searching(jobs.WholeCount(rule), arguments, timeout) as (search, _):
            return search(limit)

    def rows(
        self,
        rule: ir.Rule,
        expressions: Sequence[ir.Expression],
        sink: Callable[[list[list[Any]]], object],
        limit: int = 0,
        timeout: float | None = None,
        arguments: Sequence[Any] = (),
    ) -> None:
        """Hand `sink` the values of some expressions, a list for each, for a batch of matches at a time."""
        self._sinks.append(sink)
        try:
            job = jobs.StreamedFind(rule, _missing(rule, arguments), tuple(expressions))
            with self._searching(job, arguments, timeout) as (search, _):
                search(limit)
        finally:
            self._sinks.pop()

    def rewrite(self, match: RawMatch) -> list[Any]:
        assert match.record is not None
        first = push_match(self._module, match)
        try:
            with self._running(jobs.Rewrite(match.rule, False)) as (function, _):
                if len(match.record.cells) > _SHALLOW:
                    self._go_deeper()
                function(first, *match.record.values)
        finally:
            self.store.state[MATCH_TOP] = first
        values = [self._module.results[t.storage][n] for n, t in enumerate(match.rule.results)]
        return [
            bool(value) if type is BOOLEAN else value for value, type in zip(values, match.rule.results, strict=True)
        ]

    def interrupt(self) -> None:
        """Any thread may call this."""
        if self._pacing.run is not None:
            self._defer(Interrupted("interrupted"))

    def end_search(self) -> None:
        """Have a search that is running aside end as if its time were up."""
        if (run := self._pacing.run) and run.aside:
            run.deadline = 0.0

    def replan(self, rules: Iterable[ir.Rule] | None = None) -> None:
        self._planning.replan(self.program.rules.values() if rules is None else rules)

    def explain(self, rule: ir.Rule) -> str:
        from grshell.ir.analysis import used_subpatterns
        from grshell.plan.explain import explain
        from grshell.plan.statistics import Statistics

        statistics = Statistics(self.store)
        owners: list[ir.Rule | ir.Subpattern] = [rule, *used_subpatterns(rule.pattern)]
        tables = [
            explain(
                f"{owner.name}:",
                self._module.frames.of(owner).pattern,
                lambda p: self._module.plan(p, rule.parameters),
                statistics,
            )
            for owner in owners
        ]
        return "\n".join([*tables, f"In a loop, {rule.name} {self._scheduling.describe(rule)}."])

    def generated_source(self, rule: ir.Rule) -> str:
        name = self._module.need(jobs.Apply(rule))
        self._module.flush()
        return "\n\n".join(function.source for function in self._module.reachable([name]))

    def profile(self) -> dict[str, Profile]:
        profiles = {name: self._profiler.of(rule) for name, rule in self.program.rules.items()}
        for name, profile in profiles.items():
            rule = self.program.rules[name]
            if rule in self._module.agendas or profile.steps > LONG * max(profile.calls, profile.matches, 100):
                profiles[name] = profile._replace(agenda=self._scheduling.describe(rule))
        return profiles

    def snapshot(self, previous: Snapshot | None = None) -> Snapshot:
        """Not during a run. It shares with `previous` what has not changed."""
        graph = snapshot.Snapshot(self.store, previous.graph if previous else None)
        return Snapshot(
            graph, self.runtime.snapshot(), self._planning.save(), self._scheduling.save(), self._unreviewed
        )

    def restore(self, saved: Snapshot) -> None:
        saved.graph.restore()
        self.runtime.restore(saved.runtime)
        self._planning.restore(saved.planning)
        self._scheduling.restore(saved.scheduling)
        self._unreviewed = saved.unreviewed

    @contextmanager
    def _running(
        self, job: Job, *, tracer: Tracer | None = None, aside: bool = False, timeout: float | None = None
    ) -> Iterator[tuple[Callable[..., Any], Run]]:
        """A run `aside` leaves no trace in the counters, plans and random numbers."""
        state, pacing = self.store.state, self._pacing
        outer, run = pacing.run, Run(self.store, aside, tracer is not None, timeout)
        if outer and outer.thread != run.thread and not outer.traced:
            raise GraphError("another thread is running rules on this graph")
        if self._in_external:
            raise RunError("an external function cannot run rules on the graph that called it")
        saved = [(index, state[index]) for index in _OF_A_RUN] if aside or outer else [(FUEL, 0)]
        planning, randomness = (self._planning.save(False), self.runtime.snapshot()) if aside else (None, None)
        pacing.run, run.is_outermost, name, is_abandoned = run, outer is None, "", False
        if outer is None:
            pacing.stop_with, self._hooks.on_match = None, self.on_match
            self._hooks.start(tracer)
            if (self.timing, self.warns) != (self._module.is_timed, self._module.warns):
                self._module.is_timed, self._module.warns = self.timing, self.warns
                self._module.forget(lambda _: True)
        state[REWRITE_LIMIT], state[MATCH_LIMIT], state[ASIDE] = _NO_LIMIT, max(self.max_matches, 0), aside
        state[DEPTH_LIMIT] = state[DEPTH] + _SHALLOW
        pacing.refuel(run)
        try:
            with deferring_signals(self._defer), guarded(self._module, self._tiers.failures, aside):
                name = self._enter(job, run)
                if not aside and self._unreviewed > HOT_OVER_MANY_RUNS:
                    self._review()
                run.ticked = perf_counter()
                yield self._module.bound(name), run
            if pacing.stop_with and outer is None:
                raise pacing.stop_with
        except BaseException as error:
            is_abandoned = isinstance(error, Interrupted | LimitError) or not isinstance(error, Error)
            if isinstance(error, RunError):
                error.matches, error.rewrites = self._progress(run)
            raise
        finally:
            steps, seconds = pacing.book(run)
            pacing.run = outer
            self._unreviewed += 0 if aside else steps
            for index, value in saved:
                state[index] = value
            if aside:
                self._planning.restore(planning)
                self.runtime.restore(randomness)
            if run.narrow:
                run.narrow()
            if outer is None:
                self._profiler.add_run(0.0 if aside else perf_counter() - run.started)
                self._tiers.end_run(name, seconds, is_abandoned)

    def _enter(self, job: Job, run: Run) -> str:
        if isinstance(job, jobs.Run | jobs.Evaluation) and not run.aside:
            self._entries.pop(job, None)
            self._entries[job] = None
            if len(self._entries) > _KEPT_SEQUENCES:
                oldest = next(iter(self._entries))
                del self._entries[oldest]
                self._module.discard(oldest)
        name = self._module.need(job)
        try:
            self._module.flush()
        except RecursionError:
            self._go_deeper()
            self._module.flush()
        return name

    def _progress(self, run: Run) -> tuple[int, int]:
        return self.store.state[MATCH_COUNT] - run.matches, self.store.state[REWRITES] - run.rewrites

    def _defer(self, error: BaseException) -> None:
        if self._in_external and not isinstance(error, Interrupted):
            self._from_signal = error
            raise error
        self._pacing.stop_with = self._pacing.stop_with or error

    def _go_deeper(self) -> None:
        state, run = self.store.state, self._pacing.run
        if state[DEPTH] > MAX_DEPTH:
            raise LimitError(
                f"the recursion is too deep: calls nest at most {MAX_CALL_DEPTH:,} times, "
                f"and one match has at most {MAX_DEPTH:,} nested parts"
            )
        from grshell.engine.recursion import widen

        state[DEPTH_LIMIT] = MAX_DEPTH
        if run and not run.narrow:
            run.narrow = widen(4 * MAX_DEPTH)

    def _tick(self) -> None:
        pacing, run = self._pacing, self._pacing.run
        assert run is not None
        steps, seconds = pacing.book(run)
        self._unreviewed += 0 if run.aside else steps
        pacing.stop_if_due(run)
        if pacing.is_look_due(run) and not run.aside:
            if run.steps > run.next_review:
                run.next_review = 2 * run.steps
                self._review()
            else:
                self._scheduling.review()
                self._module.flush()
            if self.store.journal.on_tick and not self.store.state[REWRITING]:
                self.store.journal.on_tick()
        if self.on_progress and run.is_outermost:
            self.on_progress(*self._progress(run))
        self._tiers.look(seconds, sys._getframe(1))
        pacing.adapt(steps, seconds, self._tiers.is_waiting)
        pacing.refuel(run)
        run.ticked = perf_counter()

    def _pulse(self) -> None:
        """A tick that counts no steps."""
        run, now = self._pacing.run, perf_counter()
        assert run is not None
        seconds, run.ticked = now - run.ticked, now
        self._pacing.stop_if_due(run)
        self._tiers.look(seconds, sys._getframe(1))
        if self.on_progress and run.is_outermost:
            self.on_progress(*self._progress(run))

    def _survey_instead(self, number: int, limit: int, first: int, spent: int, outer: int, *arguments: Any) -> int:
        """What a search that has taken so many steps, for so many candidates of its first loop, returns; or -1."""
        module, state, run = self._module, self.store.state, self._pacing.run
        job, given = module.subjects[number]
        rule, only_counts = job.rule, isinstance(job, jobs.Count | jobs.WholeCount)
        assert run is not None
        size = self._planning.size_if_long(module.plan(rule.pattern, given), spent, outer)
        if not (size and (run.surveys == "any" or (run.surveys == "all" and not limit))):
            return -1
        from grshell.engine.adaptive.surveys import Surveying

        surveying = Surveying(module, self._tiers, self._pulse, rule, given, arguments)
        if not surveying.is_possible:
            return -1
        values, drain = arguments[len(given) :], None
        if isinstance(job, jobs.StreamedFind):
            drain = partial(self._call, jobs.Rows(rule, job.expressions), first, *values)
        state[MATCH_TOP] = state[MATCH_TOP] if only_counts else first
        with self._uncounted(run):
            found = surveying.run(limit, self.threads or cores(), not only_counts, drain)
        if only_counts or drain:
            return self.store.kernel[execution.searched](module.counters(rule), size, found)
        return int(self._call(jobs.FinishSurvey(rule), first, found, size, *values))

    def _try_survey(self, number: int, *arguments: Any) -> int:
        """Push the records of all matches by a survey, however short a search would be, and count them; or give -1."""
        from grshell.engine.adaptive.surveys import Surveying

        rule, given = self._module.subjects[number]
        surveying, run = Surveying(self._module, self._tiers, self._pulse, rule, given, arguments), self._pacing.run
        assert run is not None
        with self._uncounted(run):
            return surveying.run(0, self.threads or cores(), True, None) if surveying.is_possible else -1

    def _verified(self, job: jobs.Verify, search: Callable[[int], int], arguments: list[Any], limit: int) -> int:
        found = self._call(job, limit, *arguments)
        if (claimed := search(limit)) != found:
            raise InternalError(f"the search of '{job.rule.name}' finds {claimed} matches, and the plain one {found}")
        return claimed

    def _warn_destroyed(self, number: int) -> None:
        rule: ir.Rule = self._module.subjects[number]
        if rule not in self._warned_of and self.on_notice:
            self._warned_of.add(rule)
            self.on_notice(
                f"a match of '{rule.name}' is rewritten although an earlier rewrite of the same call has destroyed it, "
                f"because all matches are found first; '{rule.name}*' searches again after each rewrite"
            )

    @contextmanager
    def _uncounted(self, run: Run) -> Iterator[None]:
        """How often a survey tests a condition depends on the clock, so its steps must decide nothing."""
        counters, fuel = self.store.kernel[COUNTERS], self.store.state[FUEL]
        saved, counts = (run.steps, run.fuel, run.next_look, run.aside), counters[:]
        run.aside = True
        try:
            yield
        finally:
            run.steps, run.fuel, run.next_look, run.aside = saved
            counters[: len(counts)], self.store.state[FUEL] = counts, fuel

    def _call(self, job: Job, *arguments: Any) -> Any:
        """From inside a run."""
        assert self._pacing.run is not None
        return self._module.bound(self._enter(job, self._pacing.run))(*arguments)

    def _review(self) -> None:
        self._unreviewed = 0
        self._planning.review()
        self._scheduling.review()
        self._module.flush()

    def _search_undefined(
        self, kind: type[jobs.WholeFind | jobs.WholeCount], number: int, limit: int, *arguments: Any
    ) -> Any:
        """Search with a plan that also looks for the parameters whose arguments are null."""
        rule: ir.Rule = self._module.subjects[number]
        return self._call(kind(rule, _missing(rule, arguments)), limit, *arguments)

    def _apply_undefined(self, number: int, *arguments: Any) -> Any:
        return self._call(jobs.StepwiseApply(self._module.subjects[number]), *arguments)

    @contextmanager
    def _searching(
        self,
        job: jobs.WholeFind | jobs.WholeCount | jobs.StreamedFind,
        arguments: Sequence[Any],
        timeout: float | None,
        surveys: bool = True,
    ) -> Iterator[tuple[Callable[[int], int], list[Any]]]:
        """A search, given its limit, with no effect on what a sequence finds later. Missing arguments are null."""
        rule = job.rule
        whole = [*arguments, *(parameter.type.zero() for parameter in rule.parameters[len(arguments) :])]
        if self._pacing.run is None:
            self._planning.prepare(rule)
        try:
            with self._running(job, aside=True, timeout=timeout) as (function, run):
                run.surveys = "any" if surveys else "none"
                first, savepoint = self.store.state[MATCH_TOP], self.store.begin()

                def search(limit: int) -> int:
                    return int(function(limit, *whole))

                if self.store.verifies and not unrepeatable_node(searched_code(rule.pattern)):
                    yield partial(self._verified, jobs.Verify(rule, _missing(rule, whole)), search, whole), whole
                else:
                    yield search, whole
                self.store.rollback(savepoint)
                self.store.state[MATCH_TOP] = first
        finally:
            if self.program.rules.get(rule.name) is not rule:
                self._module.forget_rule(rule)

    def _call_external(self, number: int, arguments: list[Any]) -> Any:
        routine: ir.Routine = self._module.subjects[number]
        if routine.name not in self.externals:
            raise RunError(f"no Python function is given for the external '{routine.name}'")
        self._in_external = True
        try:
            result = self.externals[routine.name](*arguments)
        except Error:
            raise
        except Exception as error:
            if error is self._from_signal:
                raise
            raise RunError(f"the external '{routine.name}' raised {type(error).__name__}: {error}") from error
        finally:
            self._in_external = False
        if len(routine.results) > 1:
            for index, (value, kind) in enumerate(zip(result, routine.results, strict=True)):
                self._module.results[kind.storage][index] = value
        return result


def _missing(rule: ir.Rule, arguments: Sequence[Any]) -> frozenset[ir.Variable]:
    given = zip_longest(rule.parameters, arguments)
    return frozenset(parameter for parameter, value in given if parameter in rule.pattern.elements and not value)
