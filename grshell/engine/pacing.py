"""How generated code is made to look up from its work.

It burns a step of fuel for each candidate and each round of a loop, and calls the engine when none is left. The engine
*looks* after fixed numbers of steps, and only then decides what can change a result. The ticks between two looks go by
the clock, and serve Ctrl-C, limits, progress and compiling.
"""

from __future__ import annotations

import os
from _thread import get_ident
from collections.abc import Callable
from time import perf_counter

from grshell.codegen.kernels.execution import FUEL, MATCH_COUNT, REWRITING
from grshell.errors import LimitError
from grshell.graph.kernels.columns import REWRITES
from grshell.graph.store import Store

HOT = 6_000  # steps before a run's first look
_BETWEEN_CHECKPOINTS = 1 << 19
_TICK, _SHORT_TICK = 0.005, 0.001  # seconds
_FEWEST_STEPS = 1000  # between two ticks, about a short one in CPython
_GRACE = 0.1  # seconds


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Run:
    """The bookkeeping of one call into generated code."""

    def __init__(self, store: Store, aside: bool, traced: bool, timeout: float | None) -> None:
        self.aside = aside
        self.traced = traced
        self.is_outermost = False
        self.surveys = "all"
        """Which searches may become surveys: "none", those for "all" matches, or "any"."""
        self.thread = get_ident()
        self.matches, self.rewrites = store.state[MATCH_COUNT], store.state[REWRITES]
        self.started = self.ticked = perf_counter()
        self.deadline = None if timeout is None else self.started + timeout
        self.fuel = 0
        """What it was given at the last tick."""
        self.steps = 0
        self.next_checkpoint = self.next_review = HOT
        self.overdue_since: float | None = None
        self.narrow: Callable[[], None] | None = None
        """Takes back the room for deep recursion, if it has needed any."""


class Pacer:
    def __init__(self, store: Store) -> None:
        self.run: Run | None = None
        self.stop_with: BaseException | None = None
        """What the run raises at its next tick."""
        self._state = store.state
        self._steps = _FEWEST_STEPS

    def refuel(self, run: Run) -> None:
        self._state[FUEL] = run.fuel = min(self._steps, run.next_checkpoint - run.steps)

    def book(self, run: Run) -> tuple[int, float]:
        """The steps and the seconds since the last tick."""
        steps, now = run.fuel - self._state[FUEL], perf_counter()
        seconds, run.ticked, run.fuel = now - run.ticked, now, self._state[FUEL]
        run.steps += steps
        return steps, seconds

    def is_checkpoint_due(self, run: Run) -> bool:
        if run.steps <= run.next_checkpoint:
            return False
        run.next_checkpoint = run.steps + min(max(run.steps // 2, HOT), _BETWEEN_CHECKPOINTS)
        return True

    def adapt(self, steps: int, seconds: float, is_waiting: bool) -> None:
        fitting = steps * (_SHORT_TICK if is_waiting else _TICK) / max(seconds, 1e-6)
        self._steps = int(min(max(fitting, _FEWEST_STEPS / 50), 8 * self._steps, _BETWEEN_CHECKPOINTS))

    def slow_down(self) -> None:
        """CPython is about to do some of the work, so the next tick comes after fewer steps."""
        self._steps = min(self._steps, 8 * _FEWEST_STEPS)
        if self.run and (excess := self._state[FUEL] - self._steps) > 0:
            self._state[FUEL] -= excess
            self.run.fuel -= excess

    def is_due(self) -> bool:
        """Whether the run should stop."""
        deadline = self.run.deadline if self.run else None
        return self.stop_with is not None or (deadline is not None and perf_counter() > deadline)

    def stop_if_due(self, run: Run) -> None:
        """In a computation's loop, which may be half a rewrite, first give it some time to end."""
        if self.is_due():
            run.overdue_since = run.overdue_since or run.ticked
            if not self._state[REWRITING] or run.ticked > run.overdue_since + _GRACE:
                error, self.stop_with = self.stop_with, None
                raise error or LimitError("the time limit is reached")
