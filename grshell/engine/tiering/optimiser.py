"""Replaces the machine code that stays hot by optimised code, which is compiled in the background.

Quick and portable code counts its calls and the rounds of its loops. Many calls ask for the plain variant. Many rounds
within one call ask for the resumed variant, to which the running call then hands its locals.
"""

from __future__ import annotations

from collections.abc import Callable

from grshell.engine.tiering.variants import PLAIN, RESUMED, Key
from grshell.native.compiler import Job
from grshell.native.linker import Counters, Linker
from grshell.native.unit import Order, Unit

# About the seconds that optimising saves. An optimised caller inlines most kernels, so those come last.
_FOR_A_CALL, _FOR_A_ROUND, _FOR_A_KERNEL_CALL = 8e-9, 3e-9, 3e-10
_WORTH_A_WORKER = 0.004  # seconds
_AT_ONCE = 2  # jobs, so that the compiler is never idle and yet the order follows the heat


class Optimiser:
    def __init__(
        self,
        linker: Linker,
        order: Callable[[Key], Order | None],
        load: Callable[[Order, Unit], None],
        cost: Callable[[str], float],
    ) -> None:
        """`cost` gives the seconds that optimising a function takes."""
        self._linker, self._order, self._load, self._cost = linker, order, load, cost
        self.jobs: dict[Key, tuple[Order, Job]] = {}
        self.counters: dict[Key, Counters] = {}
        self._heat: dict[Key, float] = {}
        self._total = 0.0
        self._asked: set[Key] = set()
        self._can_resume: set[str] = set()

    def note(self, key: Key, counters: Counters | None) -> None:
        """Tell of code that has been loaded. Optimised code has no counters."""
        if counters:
            self.counters[key] = counters
        else:
            self._asked.add(key)
            self._heat.pop(key, None)
            self._can_resume.update([key[0]] if key[1] == RESUMED else [])

    def stay(self, name: str) -> None:
        """Let a function's further calls stay in their quick code."""
        for counters in filter(None, map(self.counters.get, ((name, PLAIN), (name, RESUMED)))):
            counters.ask_to_leave(False)

    def forget(self, name: str) -> None:
        self.stay(name)
        self._can_resume.discard(name)
        for key in ((name, PLAIN), (name, RESUMED)):
            self._asked.discard(key)
            for table in (self.counters, self._heat, self.jobs):
                table.pop(key, None)

    def advance(self, share: float, starting: float) -> None:
        """Order what would have saved `share` of its cost. Starting a compiler costs `starting` seconds."""
        for key, (order, job) in list(self.jobs.items()):
            if job.is_done:
                del self.jobs[key]
                if job.unit:
                    self._load(order, job.unit)
                elif not job.fault:
                    self._asked.discard(key)
        self._sample()
        if self._total >= max(_WORTH_A_WORKER, share * starting):
            ripe = [key for key, heat in self._heat.items() if heat >= share * self._cost(key[0])]
            ripe.sort(key=lambda key: -self._heat[key] / self._cost(key[0]))
            for key in ripe[: _AT_ONCE - len(self.jobs)]:
                self._submit(key)

    def _sample(self) -> None:
        for (name, variant), counters in self.counters.items():
            calls, rounds = counters.take()
            is_one_call = bool(rounds) and (not calls or variant == RESUMED) and "__" in name
            if is_one_call and name in self._can_resume:
                counters.ask_to_leave(True)
            if (calls or rounds) and (key := (name, RESUMED if is_one_call else PLAIN)) not in self._asked:
                saving = (_FOR_A_CALL if "__" in name else _FOR_A_KERNEL_CALL) * calls + _FOR_A_ROUND * rounds
                self._heat[key] = self._heat.get(key, 0.0) + saving
                self._total += saving

    def _submit(self, key: Key) -> None:
        del self._heat[key]
        self._asked.add(key)
        if order := self._order(key):
            if unit := self._linker.cached(order):
                self._load(order, unit)
            else:
                self.jobs[key] = order, self._linker.submit(order, in_background=True)
