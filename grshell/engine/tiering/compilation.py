"""Chooses which functions of one graph are compiled to machine code, and loads that code when it comes.

A function's *heat* is the time that CPython has spent in it. It comes from samples of the stack at each tick, and from
counting the calls that machine code makes to CPython. A function is *ripe* once its heat is a share of what compiling
it will cost. Ripe functions go to the compiler's process, the hottest first, while the run goes on. So heat spreads
from a loop to what the loop calls, and what never runs is never compiled.

That first code is quick to make, and `optimiser` replaces what stays hot.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from types import CodeType, FrameType
from typing import Any

from grshell.codegen import jobs
from grshell.codegen.kernels.execution import DEPTH
from grshell.codegen.module import ANNOUNCED, Module
from grshell.codegen.writer import Function
from grshell.engine.pacing import Pacer
from grshell.engine.tiering.optimiser import Optimiser
from grshell.engine.tiering.variants import ISOLATED, PLAIN, RESUMED, Key, Orders
from grshell.machine import cores, has_idle_core
from grshell.native.compiler import COMPILER, Job
from grshell.native.linker import CALLS_AT_A_TIME, Linker
from grshell.native.unit import OPTIMISED, QUICK, Order, Piece, Unavailable, Unit
from grshell.subset import name_of

WORTH_A_COMPILER = 0.012  # seconds in CPython
_STARTING = 0.12  # seconds that the compiler needs to start
_FOR_A_UNIT, _FOR_A_LINE = 0.002, 0.00006  # seconds for quick code
_TO_OPTIMISE = 8  # times as long
_FOR_A_CALL, _FOR_A_CALLED_LINE = 1e-6, 5e-8  # seconds in CPython
# A function is ripe at a share of its cost. Where the compiler takes time from the run, that share bounds the loss.
_WITH_AN_IDLE_CORE, _WITH_BUSY_CORES, _WITH_ONE_CORE = 0.01, 2.0, 5.0
_AT_ONCE = 3  # jobs, so that the compiler is never idle and yet the order follows the heat
_MIXED_DEPTH = 400  # Deeper than this, wait for machine code, as calls between the tiers need much stack.
_KERNEL_LINES = 25
_FRAMES_SAMPLED = 32

_OF_SURVEYS = ("NODES", "STARTS", "FARS", "RUNS", "EDGES", "SITES", "MARKS", "PATHS", "TRIPLES", "PLACES")
"""The announced columns of `codegen.kernels.adjacency`, which most runs never import."""


def notice(fault: str) -> str:
    return f"native code is not available ({fault}); running in CPython"


class Compilation(Linker):
    def __init__(
        self,
        module: Module,
        is_eager: bool,
        resumable: dict[CodeType, Any],
        notify: Callable[[str], object],
        pacer: Pacer,
    ) -> None:
        """With `is_eager`, each function is waited for when it is first called."""
        super().__init__(module.store.kernel, [*map(name_of, ANNOUNCED), *_OF_SURVEYS], ("TYPE_LIMIT", "HAS_ROWS"))
        self.jobs: dict[Key, tuple[Order, Job]] = {}
        self._module, self._is_eager, self._resumable = module, is_eager, resumable
        self._notify, self._pacer = notify, pacer
        self.isolated: dict[str, Callable[..., int]] = {}
        self._orders = Orders(module)
        self.optimiser = Optimiser(self, self._orders.of, self._load, lambda name: _TO_OPTIMISE * self._cost(name))
        self._successors: dict[str, Callable[..., Any]] = {}
        self._is_available = True
        self._met: set[Key] = set()
        self._heat: dict[Key, float] = {}
        """The seconds that CPython has spent on the functions that are neither compiled nor ordered."""
        self._ripe: set[Key] = set()
        self._total = 0.0
        self._sampled: dict[FrameType, float] = {}
        self._roots: set[str] = set()
        self._is_out_of_stack = False
        self._share = _WITH_BUSY_CORES if cores() > 1 and COMPILER.uses_worker else _WITH_ONE_CORE
        self._look_for_idle_core()
        module.store.on_move = self.follow_columns
        self.namespace["call_numbered"] = lambda number, *rest: self.trampoline(module.numbered[number])(*rest)
        for name in module.task_numbers:
            self.define(name)

    def define(self, name: str) -> None:
        if name in self._module.task_numbers:
            self.set_number(name, self._module.task_numbers[name])

    def forget(self, name: str) -> None:
        self.retire(name)
        self.optimiser.forget(name)
        self._successors.pop(name, None)
        self._roots.discard(name)
        self.isolated.pop(name, None)
        for key in ((name, PLAIN), (name, RESUMED), (name, ISOLATED)):
            self._met.discard(key)
            self._ripe.discard(key)
            self._heat.pop(key, None)
            self.jobs.pop(key, None)

    def meet(self, name: str, variant: int = PLAIN) -> None:
        """Note that a function runs for the first time: load it from the cache, or start to measure its heat."""
        key = name, variant
        if key in self._met or self._is_out_of_stack:
            return
        self._met.add(key)
        if self._is_available and (order := self._first_order(key)):
            best = order._replace(tier=OPTIMISED)
            if unit := self.cached(best) or self.shipped(best) or (order != best and self.cached(order)):
                self._load(order, unit)
            else:
                self._heat[key] = 0.0
                if self._is_eager:
                    self._wait(key)

    def on_call(self, name: str, count: int) -> None:
        """Machine code has called a function through CPython, another `CALLS_AT_A_TIME` times."""
        self.meet(name)
        if name not in self.entries:
            self._pacer.slow_down()
        self._warm((name, PLAIN), CALLS_AT_A_TIME * (_FOR_A_CALL + _FOR_A_CALLED_LINE * self._lines(name)))
        if self._module.store.state[DEPTH] > _MIXED_DEPTH:
            self._wait((name, PLAIN))
        elif count % (32 * CALLS_AT_A_TIME) == 1:  # A kernel's long loop has no ticks.
            self._advance()

    def obtain(self, name: str, seconds: float) -> bool:
        """Whether a kernel's function has machine code, after waiting for it if CPython would take much longer."""
        self.meet(name)
        self._warm((name, PLAIN), seconds)
        if seconds > 2 * (_STARTING + self._cost(name)):
            self._wait((name, PLAIN))
        return name in self.entries

    def isolate(self, name: str, writable: tuple[str, ...], seconds: float) -> None:
        """Order the isolated variant of a function that would take `seconds` in CPython."""
        self._orders.writable = writable
        self.meet(name, ISOLATED)
        self._warm((name, ISOLATED), seconds)
        self._advance()

    def add_time(self, seconds: float, frame: FrameType | None) -> None:
        """Share the seconds since the last tick among the generated functions on the stack; the innermost gets most.

        For a function with a loop, only the next sample tells which variant should get the heat. A call that is still
        running then needs the resumed variant, and one that has ended needs the plain one.
        """
        module, sampled, is_inside_lasting = self._module, dict[FrameType, float](), False
        for _ in range(_FRAMES_SAMPLED):
            if frame is None or frame.f_code.co_name == "_survey_instead":  # The search that asked will not go on.
                break
            if frame.f_globals is self.namespace and module.is_current(frame.f_code):
                name, share = frame.f_code.co_name, seconds / 4 if sampled else seconds
                sampled[frame] = 0.0
                if not module.functions[name].can_resume:
                    self._warm((name, PLAIN), 0 if is_inside_lasting else share)
                elif frame in self._sampled or isinstance(module.functions[name].job, jobs.Run):
                    self.meet(name, RESUMED)
                    self._warm((name, RESUMED), 0 if is_inside_lasting else seconds)
                    is_inside_lasting = True
                else:
                    self.meet(name, RESUMED)
                    sampled[frame] = share
            frame = frame.f_back
        for ended in self._sampled.keys() - sampled.keys():
            self._warm((ended.f_code.co_name, PLAIN), self._sampled[ended])
        self._sampled = sampled
        self._advance()
        self.let_others_run()

    def end_run(self, root: str, seconds: float, is_abandoned: bool) -> None:
        """A run that ended before its first sample gives its time to the functions that it calls."""
        was_sampled, self._sampled = bool(self._sampled), {}
        self.release_stack()
        if is_abandoned:
            if self.jobs or self.optimiser.jobs:
                COMPILER.stop()
        elif not was_sampled and root in self._module.functions and root not in self.entries:
            names = [*self._module.functions[root].calls, *([root] if root in self._roots else [])]
            self._roots.add(root)
            for name in names:
                self._warm((name, PLAIN), seconds / len(names))
            self._advance()

    def hand_over(self, name: str, line: int, values: dict[str, Any]) -> Any:
        self.optimiser.stay(name)
        return self._successors[name](line, values)

    def failures(self) -> list[tuple[str, int]]:
        return [(self._orders.failure_ids[number], line) for number, line in self.take_failures()]

    def in_python(self, name: str, arguments: tuple[Any, ...]) -> Any:
        """Run a function, and all that it calls, in CPython, because the stack is too short for machine code."""
        module, resumable = self._module, dict(self._resumable)
        compiled = [name for name in self.entries if name in module.functions]
        self._is_out_of_stack = True
        self._resumable.clear()
        for each in compiled:
            module.bind(each, module.in_python(each))
        try:
            return module.in_python(name)(*arguments)
        finally:
            self._is_out_of_stack = False
            self._resumable.update(resumable)
            for each in self.entries.keys() & compiled:
                module.bind(each, self.entries[each])

    def _lines(self, name: str) -> int:
        function = self._module.functions.get(name)
        return len(function.places) if function else _KERNEL_LINES

    def _cost(self, name: str) -> float:
        """The seconds that compiling a function will take. They grow faster than its size."""
        lines = self._lines(name)
        return _FOR_A_UNIT + _FOR_A_LINE * lines * (1 + lines / 400)

    def _warm(self, key: Key, seconds: float) -> None:
        if key in self._heat:
            self._heat[key] += seconds
            self._total += seconds
            if self._heat[key] >= self._share * self._cost(key[0]):
                self._ripe.add(key)

    def _advance(self) -> None:
        """Load the code that has come, and order the hottest of the ripe functions."""
        if self._is_out_of_stack:
            return
        self._look_for_idle_core()
        if self.jobs or self.optimiser.jobs:
            COMPILER.poll()
            self._collect()
        if self._is_available:
            self.optimiser.advance(self._share, _STARTING)
        is_worth_it = self._total >= max(WORTH_A_COMPILER, self._share * _STARTING)
        while self._ripe and len(self.jobs) < _AT_ONCE and is_worth_it and self._is_available:
            self._submit(max(self._ripe, key=lambda key: self._heat[key] / self._cost(key[0])))

    def _look_for_idle_core(self) -> None:
        """A compiler that has been started early has had one, and now keeps it busy."""
        if self._share == _WITH_BUSY_CORES and (COMPILER.was_prepared or has_idle_core()):
            self._share = _WITH_AN_IDLE_CORE
            self._ripe.update(key for key, heat in self._heat.items() if heat >= self._share * self._cost(key[0]))

    def _submit(self, key: Key) -> None:
        self._ripe.discard(key)
        if self._heat.pop(key, None) is not None and self._is_available and (order := self._first_order(key)):
            self.jobs[key] = order, self.submit(order)

    def _collect(self) -> None:
        for key, (order, job) in list(self.jobs.items()):
            if job.is_done and key in self.jobs:
                del self.jobs[key]
                if job.unit:
                    self._load(order, job.unit)
                elif job.is_fatal:
                    self._give_up(job.fault)
                elif not job.fault:
                    self._heat[key] = 0.0

    def _wait(self, key: Key) -> None:
        """Block until a function is compiled, unless the run should stop."""
        while self._is_available and not self._is_out_of_stack and (key in self._heat or key in self.jobs):
            if self._pacer.is_due():
                return
            self._submit(key)
            COMPILER.poll(0.02)
            self._collect()

    def _load(self, order: Order, unit: Unit) -> None:
        name, module = order.piece.name, self._module
        try:
            entry = self.load(order, unit)
        except Unavailable as error:
            self._give_up(error.message)
            return
        if not order.writable:
            self.optimiser.note((name, RESUMED if order.resumed else PLAIN), entry.counters)  # type: ignore[attr-defined]
        if order.resumed:
            self._successors[name] = entry
            self._resumable[module.in_python(name).__code__] = partial(self._resume, module.functions[name], entry)
        elif order.writable:
            self.isolated[name] = entry
            return
        elif name in module.functions:
            module.bind(name, entry)
        for callee in () if self._is_eager else unit.loops:  # These have loops, so one call may take long.
            if (callee, PLAIN) not in self._met and not self._has_code(Order(Piece(callee))):
                self.meet(callee)
                self._warm((callee, PLAIN), self._share * self._cost(callee))

    def _resume(self, function: Function, entry: Callable[..., Any], line: int, values: dict[str, Any]) -> Any:
        """Go on in machine code with CPython's locals, of which it holds some containers in another form."""
        if names := function.unboxed_locals & values.keys():
            from grshell.runtime.kernels.unboxed import unboxed

            values = {**values, **{name: self._module.store.kernel[unboxed](values[name]) for name in names}}
        return entry(line, values)

    def _give_up(self, fault: str) -> None:
        if self._is_available:
            self._is_available = False
            self._notify(notice(fault))

    def _has_code(self, order: Order) -> bool:
        return bool(self.cached(order) or self.shipped(order))

    def _first_order(self, key: Key) -> Order | None:
        """A kernel's function is optimised at once, since it has no point at which it could hand over."""
        order = self._orders.of(key)
        is_quick = order and order.piece.source and not (self._is_eager or order.writable)
        return order._replace(tier=QUICK) if order and is_quick else order
