"""What each rule has cost."""

from __future__ import annotations

from collections import defaultdict
from time import perf_counter
from typing import NamedTuple

from grshell import ir
from grshell.codegen.kernel import APPLIED, CALLS, COUNTER_SIZE, FINDS, STEPS, TIMING
from grshell.codegen.module import Module


class Profile(NamedTuple):
    calls: int = 0
    matches: int = 0
    rewrites: int = 0
    steps: int = 0
    seconds: float = 0.0
    agenda: str = ""
    """Whether the rule works from an agenda, or what prevents that, in words."""


class Profiler:
    """Times each call until a run is hot. From then on, unless `exact`, the run's time is shared out by steps."""

    def __init__(self, module: Module) -> None:
        self.exact = False
        self._module = module
        self._counters = module.store.column("COUNTERS")
        self._seconds: defaultdict[int, float] = defaultdict(float)
        self._account = -1
        self._since = 0.0
        self._steps_before: list[int] | None = None
        module.store.kernel["switch_clock"] = self._switch

    def of(self, rule: ir.Rule) -> Profile:
        at = self._module.rules.get(rule)
        if at is None:
            return Profile()
        calls, matches, rewrites, steps = (self._counters[at + n] for n in (CALLS, FINDS, APPLIED, STEPS))
        return Profile(calls, matches, rewrites, steps, self._seconds[at])

    def start(self) -> None:
        self._account, self._steps_before = -1, None
        self._module.store.state[TIMING] = 1

    def get_hot(self) -> None:
        if not self.exact and self._steps_before is None:
            self._switch(-1)
            self._module.store.state[TIMING] = 0
            self._steps_before = self._counters[STEPS::COUNTER_SIZE].tolist()

    def stop(self) -> None:
        if self._steps_before is not None:
            before = self._steps_before + [0] * len(self._module.rules)
            steps = [now - old for now, old in zip(self._counters[STEPS::COUNTER_SIZE], before, strict=False)]
            seconds = (perf_counter() - self._since) / max(sum(steps), 1)
            for number, share in enumerate(steps):
                self._seconds[number * COUNTER_SIZE] += seconds * share
        self._switch(-1)

    def _switch(self, account: int) -> None:
        now = perf_counter()
        self._seconds[self._account] += now - self._since
        self._account, self._since = account, now
