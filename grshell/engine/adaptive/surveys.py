"""Running a survey: a long search of a graph that stands still, through sorted lists and on every core.

The candidates for the first node are cut into chunks. Their matches are counted first, so each chunk knows where its
records go, and their order is the same with any number of threads.
"""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import accumulate
from typing import Any

from grshell import ir
from grshell.codegen import jobs
from grshell.codegen.frames import record_size
from grshell.codegen.kernels import adjacency, execution
from grshell.codegen.kernels.adjacency import CONTROL, IS_APART, IS_CANCELLED, PULSE, TALLIES
from grshell.codegen.kernels.execution import MATCH_COUNT, MATCH_TOP
from grshell.codegen.matching.surveys import WRITTEN
from grshell.codegen.module import Module
from grshell.engine.adaptive.adjacency_lists import AdjacencyLists
from grshell.engine.tiering.tiers import Tiers
from grshell.graph.kernels.columns import CURRENT_GRAPH
from grshell.plan.survey import MOST_LOOPS, Outline
from grshell.plan.survey_order import best_order

_CHUNKS = 512
_BATCH = 1 << 18  # cells of records, of which a survey that hands them on keeps about so many at a time
_MOST_ENTRIES = 2**31 // 6
_SECONDS_FOR_AN_ENTRY = 1e-6  # in CPython
_WORTH_THREADS = 200_000  # entries
_PULSE = 0.005  # seconds

Chunk = tuple[int, int, int]
"""The first candidate, the end, and the number of their matches or where their records go."""


def _outline(module: Module, rule: ir.Rule, given: frozenset[ir.Variable]) -> Outline:
    node = module.store.model.node
    return module.remembered((rule, given), lambda: Outline(rule.pattern, given, lambda: ir.Element("end", node)))


def planned_order(module: Module, rule: ir.Rule) -> tuple[Outline, tuple[ir.Element, ...]] | None:
    """How a survey of the graph as it is now would go, if it searched for the parameters too."""
    module.store.kernel.link(adjacency)
    outline = _outline(module, rule, frozenset())
    lists = AdjacencyLists(module, outline)
    if len(outline.nodes) + len(outline.observed) > MOST_LOOPS or lists.entries() >= _MOST_ENTRIES:
        return None
    module.store.kernel[PULSE].append(lambda: None)
    try:
        lists.build(lambda: None)
        return outline, best_order(outline, lists.sampling({}))[0]
    finally:
        lists.free()
        module.store.kernel[PULSE].clear()


class Survey:
    """One survey. The arguments are the slots of the given nodes, and then the values."""

    def __init__(
        self,
        module: Module,
        tiers: Tiers,
        pulse: Callable[[], None],
        rule: ir.Rule,
        given: frozenset[ir.Variable],
        arguments: Sequence[Any],
    ) -> None:
        """`pulse` lets the engine hear Ctrl-C and report progress."""
        store = module.store
        store.kernel.link(adjacency)
        self._module, self._tiers, self._pulse, self._rule, self._arguments = module, tiers, pulse, rule, arguments
        self._outline = _outline(module, rule, given)
        self._slots = dict(zip(self._outline.given, arguments, strict=False))
        self._lists = AdjacencyLists(module, self._outline)
        self._control = store.kernel[CONTROL]
        self._found, self._results, self._is_counting = 0, dict[int, int](), False
        self._is_superseded: Callable[[], object] = lambda: False

    @property
    def is_possible(self) -> bool:
        outline, store = self._outline, self._module.store
        return (
            len(outline.nodes) + len(outline.observed) <= MOST_LOOPS
            and self._lists.entries() < _MOST_ENTRIES
            and all(store.type[n] > 0 and store.graph_of(n) == store.state[CURRENT_GRAPH] for n in self._slots.values())
        )

    def run(self, limit: int, threads: int, writes: bool, drain: Callable[[], object] | None) -> int:
        """The number of matches. If it `writes`, it pushes their records, and calls any `drain` after each batch."""
        lists, kernel = self._lists, self._module.store.kernel
        kernel[PULSE].append(self._pulse_within)
        try:
            lists.build(self._pulse)
            order, self._cost = best_order(self._outline, lists.sampling(self._slots))
            count, self._threads = lists.list_candidates(order), threads if self._cost > _WORTH_THREADS else 1
            survey, writing = (
                jobs.Survey(self._rule, self._outline, order, frozenset(lists.looped), each) for each in (False, True)
            )
            step = -(-count // _CHUNKS) or 1
            chunks = [(start, min(start + step, count), 0) for start in range(0, count, step)]
            size = 8 if limit else len(chunks)  # With a limit, the chunks are run in ever larger waves.
            while chunks and not 0 < limit <= self._found:
                wave, chunks, size = chunks[:size], chunks[size:], 2 * size
                counted = [(*chunk[:2], n) for chunk, n in zip(wave, self._work_off(survey, wave), strict=True)]
                wanted = min(sum(n for _, _, n in counted), limit - self._found if limit else 2**63)
                self._found += wanted
                if writes:
                    self._write(writing, counted, wanted, drain, bool(limit or drain))
            return self._found
        finally:
            lists.free()
            kernel[PULSE].clear()

    def _write(
        self, survey: jobs.Survey, counted: list[Chunk], wanted: int, drain: Callable[[], object] | None, splits: bool
    ) -> None:
        store, size = self._module.store, record_size(self._module.frames, self._rule)
        parts, tallies = deque[Chunk](), store.kernel[TALLIES]
        for start, end, count in counted:
            is_split = splits and count * size > _BATCH
            parts += [(n, n + 1, tallies[n]) for n in range(start, end)] if is_split else [(start, end, count)]
        while wanted > 0:
            batch, total = [], 0
            while parts and total < wanted and not (drain and total * size > _BATCH):
                batch.append(parts.popleft())
                total += batch[-1][2]
            places = accumulate(
                (count * size for _, _, count in batch), initial=store.kernel[execution.push_cells](total * size)
            )
            self._work_off(survey, [(*part[:2], place) for part, place in zip(batch, places, strict=False) if part[2]])
            store.state[MATCH_TOP] -= max(total - wanted, 0) * size
            wanted -= total
            if drain:
                drain()

    def _work_off(self, survey: jobs.Survey, chunks: list[Chunk]) -> list[int]:
        """Run the chunks. Other threads need isolated machine code, so this thread works alone until that has come."""
        module, tiers = self._module, self._tiers
        name = module.need(survey)
        module.flush()
        waiting, may_isolate = deque(range(len(chunks))), True
        sites = self._lists.give_sites(self._threads, *module.survey_sites[survey])
        results, self._is_counting = self._results, not survey.writes
        results.clear()
        tiers.isolate(name, WRITTEN, self._cost * _SECONDS_FOR_AN_ENTRY)
        while waiting:
            if may_isolate and (isolated := tiers.isolated(name)):
                self._is_superseded, may_isolate = lambda: False, False
                self._on_threads(isolated, chunks, waiting, sites)
                waiting = deque(number for number in range(len(chunks)) if number not in results)
                continue
            was_native, awaits = tiers.is_native(name), may_isolate
            self._is_superseded = lambda n=was_native, a=awaits: (
                tiers.is_native(name) != n or (a and tiers.isolated(name))
            )  # type: ignore[misc]
            self._control[IS_CANCELLED] = 0
            self._take(module.bound(name), chunks, waiting[0], sites[0])
            if waiting[0] in results:
                waiting.popleft()
            self._pulse_within()
        self._is_counting = False
        return [results[number] for number in range(len(chunks))]

    def _take(self, function: Callable[..., int], chunks: list[Chunk], number: int, sites: int) -> bool:
        start, end, record = chunks[number]
        count = function(start, end, self._lists.stride, sites, record, *self._arguments)
        if count >= 0:
            self._results[number] = count
        return count >= 0

    def _on_threads(
        self, isolated: Callable[..., int], chunks: list[Chunk], waiting: deque[int], sites: list[int]
    ) -> None:
        def work(its_sites: int) -> None:
            with suppress(IndexError):
                while not self._control[IS_CANCELLED] and self._take(isolated, chunks, waiting.popleft(), its_sites):
                    pass

        threads = [threading.Thread(target=work, args=(first,), daemon=True) for first in sites[: len(waiting)]]
        self._control[IS_CANCELLED], self._control[IS_APART] = 0, 1
        try:
            for thread in threads:
                with suppress(RuntimeError):  # The system may refuse another thread.
                    thread.start()
            for thread in threads:
                while thread.is_alive():
                    thread.join(_PULSE)
                    self._pulse_within()
        finally:
            self._control[IS_CANCELLED] = 1
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join()
            self._control[IS_APART] = 0

    def _pulse_within(self) -> None:
        """A chunk that this thread is working on is given up once faster code has come."""
        state = self._module.store.state
        so_far = self._found + (sum(list(self._results.values())) if self._is_counting else 0)
        state[MATCH_COUNT] += so_far
        try:
            self._pulse()
        finally:
            state[MATCH_COUNT] -= so_far
        if self._is_superseded():
            self._control[IS_CANCELLED] = 1
