"""A rule set bound to a graph."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from time import perf_counter
from typing import Any, Literal, NamedTuple

from grshell import ir
from grshell.codegen import BUILDERS
from grshell.codegen.kernel import (
    ASIDE,
    EPOCH,
    FUEL,
    MATCH_COUNT,
    MATCH_LIMIT,
    MATCH_TOP,
    REWRITE_LIMIT,
    REWRITING,
    TIMING,
)
from grshell.codegen.module import Job, Module
from grshell.codegen.rules import STEPWISE
from grshell.codegen.searches import WHOLE
from grshell.engine.callbacks import install_callbacks
from grshell.engine.guard import catching_interrupts, guarded
from grshell.engine.matches import RawMatch, covered, push_match, read_matches
from grshell.engine.planning import Planning
from grshell.engine.profile import Profile, Profiler
from grshell.engine.scheduling import LONG, Scheduling
from grshell.engine.tiers import Tiers
from grshell.engine.tracing import Hooks, Tracer
from grshell.errors import Error, GraphError, Interrupted, LimitError, RunError
from grshell.graph import snapshot
from grshell.graph.columns import REWRITES
from grshell.graph.store import Store
from grshell.lang.script.literals import parse_literal
from grshell.model import BOOLEAN, Boxed
from grshell.runtime.environment import Runtime

Mode = Literal["auto", "python", "native"]

HOT = 6_000  # steps in one run
HOT_OVER_MANY_RUNS = 100_000
_LONGEST_TICK = 1 << 18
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
        self.on_progress: Callable[[int, int], None] | None = None
        self.on_notice: Callable[[str], None] | None = None
        self.on_match: Callable[[RawMatch], None] | None = None
        self.timing = False

        install_callbacks(store)
        store.kernel.update(tick=self._tick, call_external=self._call_external)
        store.kernel.update(find_undefined=self._find_undefined, apply_undefined=self._apply_undefined)
        self._module = Module(store, BUILDERS)
        store.kernel.update(covered=partial(covered, self._module))
        self._planning = Planning(self._module)
        self._scheduling = Scheduling(self._module, self._planning)
        self._tiers = Tiers(self._module, lambda text: self.on_notice(text) if self.on_notice else None)
        self._profiler = Profiler(self._module)
        self._hooks = Hooks(self._module, self.find)
        self._entries: dict[Job, None] = {}
        self._run: _Run | None = None
        self._unreviewed = 0
        self._interrupts = 0
        self._in_external = False
        self.program = program
        self.use(program)

    @property
    def arguments(self) -> Sequence[Any]:
        """For a tracer: the arguments of the search that it was last told of."""
        return self._hooks.arguments

    def use(self, program: ir.Program) -> None:
        if program.model is not self.store.model and program.model.fingerprint() != self.store.model.fingerprint():
            raise GraphError(f"the rules of '{program.name}' are for another model than the graph's")
        self._module.forget(lambda job: program is not self.program or job.kind in ("run", "sequence"))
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
        with self._running(Job("run", sequence, tracer is not None), tracer=tracer) as (function, run):
            if max_rewrites is not None:
                self.store.state[REWRITE_LIMIT] = min(run.rewrites + max_rewrites, _NO_LIMIT)
            run.deadline = None if timeout is None else run.started + timeout
            success = function()
            return Outcome(success, *self._progress(run), perf_counter() - run.started)

    def evaluate(self, expression: ir.Expression, variables: Mapping[ir.Variable, Any] | None = None) -> Boxed | None:
        job = Job("evaluate", expression, tuple(variables or ()))
        with self._running(job, aside=self._run is not None) as (function, _):
            value: Boxed | None = function(*(variables or {}).values())
            return value

    def find(
        self, rule: ir.Rule, arguments: Sequence[Any] = (), limit: int = 0, timeout: float | None = None
    ) -> list[RawMatch]:
        """Search without any effect on what a sequence finds afterwards. Missing arguments are undefined."""
        arguments = [*arguments, *(parameter.type.zero() for parameter in rule.parameters[len(arguments) :])]
        if self._run is None:
            self._planning.prepare(rule)
        with self._running(Job("find", rule, WHOLE), aside=True) as (function, run):
            run.deadline = None if timeout is None else run.started + timeout
            first, savepoint = self.store.state[MATCH_TOP], self.store.begin()
            count = function(limit, *arguments)
            self.store.rollback(savepoint)
            self.store.state[MATCH_TOP] = first
            return read_matches(self._module, rule, first, count, arguments)

    def rewrite(self, match: RawMatch) -> list[Any]:
        assert match.record is not None
        first = push_match(self._module, match)
        try:
            with self._running(Job("rewrite", match.rule, False)) as (function, _):
                function(first, *match.record.values)
        finally:
            self.store.state[MATCH_TOP] = first
        values = [self.store.kernel[f"RESULT_{t.storage.upper()}"][n] for n, t in enumerate(match.rule.results)]
        return [
            bool(value) if type is BOOLEAN else value for value, type in zip(values, match.rule.results, strict=True)
        ]

    def interrupt(self) -> None:
        if self._run is not None:
            self._interrupts = self._interrupts or 1
            self.store.state[FUEL] = -1

    def replan(self, rules: Iterable[ir.Rule] | None = None) -> None:
        self._planning.replan(self.program.rules.values() if rules is None else rules)

    def explain(self, rule: ir.Rule) -> str:
        from grshell.ir.analysis import used_subpatterns
        from grshell.plan.explain import explain
        from grshell.plan.statistics import Statistics

        statistics = Statistics(self.store)
        owners: list[ir.Rule | ir.Subpattern] = [rule, *used_subpatterns(rule.pattern)]
        tables = [
            explain(f"{owner.name}:", owner.pattern, lambda p: self._module.plan(p, rule.parameters), statistics)
            for owner in owners
        ]
        return "\n".join([*tables, f"In a loop, {rule.name} {self._scheduling.describe(rule)}."])

    def generated_source(self, rule: ir.Rule) -> str:
        name = self._module.need(Job("apply", rule))
        self._tiers.flush()
        return "\n\n".join(function.source for function in self._module.reachable([name], lambda _: True))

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
        self, job: Job, *, tracer: Tracer | None = None, aside: bool = False
    ) -> Iterator[tuple[Callable[..., Any], _Run]]:
        """A run `aside` leaves no trace in the counters, plans and random numbers."""
        if self._in_external:
            raise RunError("an external function cannot run rules on the graph that called it")
        state, outer = self.store.state, self._run
        saved = (
            [(index, state[index]) for index in (FUEL, EPOCH, ASIDE, TIMING, REWRITE_LIMIT, MATCH_COUNT)]
            if aside or outer
            else []
        )
        planning, randomness = (self._planning.save(), self.runtime.snapshot()) if aside else (None, None)
        run = self._run = _Run(aside, tracer is not None, self.store.state[MATCH_COUNT], state[REWRITES])
        if outer is None:
            self._interrupts, self._profiler.exact, self._hooks.on_match = 0, self.timing, self.on_match
            self._hooks.start(tracer)
            self._profiler.start()
        state[REWRITE_LIMIT], state[MATCH_LIMIT], state[FUEL] = _NO_LIMIT, max(self.max_matches, 0), run.fuel
        state[ASIDE] = aside
        try:
            with catching_interrupts(self.interrupt), guarded(self._module, self._tiers.failed_at, aside):
                name = self._enter(job, run)
                if not aside and self._unreviewed > HOT_OVER_MANY_RUNS:
                    self._review(run)
                yield self.store.kernel[name], run
        finally:
            self._run = outer
            if not aside:
                self._unreviewed += run.fuel - state[FUEL]
            if outer is None:
                self._profiler.stop()
            for index, value in saved:
                state[index] = value
            if aside:
                self._planning.restore(planning)
                self.runtime.restore(randomness)

    def _enter(self, job: Job, run: _Run) -> str:
        if job.kind in ("run", "evaluate") and not run.aside:
            if self._entries.pop(job, True):
                self._scheduling.read(job.subject)
            self._entries[job] = None
            if len(self._entries) > _KEPT_SEQUENCES:
                oldest = next(iter(self._entries))
                del self._entries[oldest]
                self._module.discard(oldest)
        name = self._module.need(job)
        self._tiers.flush()
        if name not in run.roots:
            run.roots.append(name)
            if self.mode == "native" and not run.traced:
                self._tiers.promote([name])
        return name

    def _progress(self, run: _Run) -> tuple[int, int]:
        return self.store.state[MATCH_COUNT] - run.matches, self.store.state[REWRITES] - run.rewrites

    def _tick(self) -> None:
        run, state = self._run, self.store.state
        assert run is not None
        steps = run.fuel - state[FUEL]
        run.steps += steps
        self._unreviewed += 0 if run.aside else steps
        state[FUEL] = run.fuel = min(max(run.steps // 2, HOT), _LONGEST_TICK)
        self._stop_if_due(run)
        if run.steps >= run.next_review:
            run.next_review = 2 * run.steps
            self._review(run)
        elif not run.aside:
            self._scheduling.review()
            self._tiers.flush()
        if self.on_progress and not run.aside:
            self.on_progress(*self._progress(run))

    def _stop_if_due(self, run: _Run) -> None:
        """In a computation's loop, which may be half a rewrite, first give it some time to end."""
        is_late = run.deadline is not None and perf_counter() > run.deadline
        if not (self._interrupts or is_late):
            return
        run.warnings += 1
        if not self.store.state[REWRITING] or run.warnings > 3:
            was_interrupted, self._interrupts = self._interrupts, 0
            raise Interrupted("interrupted") if was_interrupted else LimitError("the time limit is reached")

    def _review(self, run: _Run) -> None:
        busy = self._planning.busy_rules()
        if run.aside:
            for rule in busy if not run.is_hot else ():
                self._planning.restart_search(rule)
        else:
            self._unreviewed = 0
            self._planning.review()
            self._scheduling.review()
            self._profiler.get_hot()
        run.is_hot = True
        self._tiers.flush()
        if self.mode == "auto" and not run.traced:
            self._tiers.promote(run.roots, busy)

    def _find_undefined(self, number: int, limit: int, *arguments: Any) -> Any:
        """Search with a plan that also looks for the parameters whose arguments are null."""
        rule: ir.Rule = self._module.subjects[number]
        given = zip(rule.parameters, arguments, strict=True)
        missing = frozenset(parameter for parameter, value in given if parameter in rule.pattern.elements and not value)
        assert self._run is not None
        return self.store.kernel[self._enter(Job("find", rule, missing), self._run)](limit, *arguments)

    def _apply_undefined(self, number: int, *arguments: Any) -> Any:
        assert self._run is not None
        job = Job("apply", self._module.subjects[number], STEPWISE)
        return self.store.kernel[self._enter(job, self._run)](*arguments)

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
            raise RunError(f"the external '{routine.name}' raised {type(error).__name__}: {error}") from error
        finally:
            self._in_external = False
        if len(routine.results) > 1:
            for index, (value, kind) in enumerate(zip(result, routine.results, strict=True)):
                self.store.kernel[f"RESULT_{kind.storage.upper()}"][index] = value
        return result


class _Run:
    """The bookkeeping of one call into generated code."""

    def __init__(self, aside: bool, traced: bool, matches: int, rewrites: int) -> None:
        self.aside = aside
        self.traced = traced
        self.matches = matches
        self.rewrites = rewrites
        self.roots: list[str] = []
        self.started = perf_counter()
        self.deadline: float | None = None
        self.fuel = HOT
        self.steps = 0
        self.next_review = HOT
        self.is_hot = False
        self.warnings = 0
