"""What each rule has cost."""

from __future__ import annotations

from collections import defaultdict
from itertools import chain, repeat
from time import perf_counter

from grshell import ir
from grshell.codegen.kernels import execution
from grshell.codegen.kernels.execution import APPLIED, CALLS, COUNTER_SIZE, COUNTERS, FINDS, STEPS
from grshell.codegen.module import Module
from grshell.tuples import NamedTuple

_WORTH_SHARING = 0.005  # seconds


class Profile(NamedTuple):
    calls: int = 0
    matches: int = 0
    rewrites: int = 0
    steps: int = 0
    seconds: float = 0.0
    agenda: str = ""
    """Whether the rule works from an agenda, or what prevents that, in words."""


class Profiler:
    """Time is shared out by steps, unless the code times each call. Short runs are shared out together."""

    def __init__(self, module: Module) -> None:
        self._module = module
        self._counters = module.store.kernel[COUNTERS]
        self._seconds: defaultdict[int, float] = defaultdict(float)
        self._account = -1
        self._since = self._unshared = 0.0
        self._steps: list[int] = []
        module.store.kernel[execution.switch_clock] = self._switch

    def of(self, rule: ir.Rule) -> Profile:
        at = self._module.rules.get(rule)
        if at is None:
            return Profile()
        self._share_out()
        calls, matches, rewrites, steps = (self._counters[at + n] for n in (CALLS, FINDS, APPLIED, STEPS))
        return Profile(calls, matches, rewrites, steps, self._seconds[at])

    def add_run(self, seconds: float) -> None:
        self._switch(-1)
        self._unshared += seconds
        if self._unshared > _WORTH_SHARING or self._module.is_timed:
            self._share_out()

    def _share_out(self) -> None:
        if self._unshared:
            before, self._steps = self._steps, self._counters[STEPS::COUNTER_SIZE].tolist()
            steps = [max(now - old, 0) for now, old in zip(self._steps, chain(before, repeat(0)), strict=False)]
            total = 0 if self._module.is_timed else sum(steps)
            for number, share in enumerate(steps if total else ()):
                self._seconds[number * COUNTER_SIZE] += self._unshared * share / total
            self._unshared = 0.0

    def _switch(self, account: int) -> None:
        now = perf_counter()
        self._seconds[self._account] += now - self._since
        self._account, self._since = account, now
