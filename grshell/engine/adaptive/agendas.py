"""Which rules work from an agenda. It goes by counted steps alone, so every engine decides alike."""

from __future__ import annotations

from typing import TYPE_CHECKING

from grshell import ir
from grshell.codegen import jobs
from grshell.codegen.kernels.execution import CALLS, COUNTER_SIZE, COUNTERS, FINDS, STEPS
from grshell.codegen.module import Module
from grshell.engine.adaptive.replanning import Replanner, price_of_planning
from grshell.graph.kernels import barrier
from grshell.graph.kernels.barrier import IS_LIVE
from grshell.graph.kernels.columns import QUEUES
from grshell.tuples import NamedTuple

if TYPE_CHECKING:
    from grshell.codegen.matching.agendas import Agenda
    from grshell.ir.dependencies import Dependencies

LONG = 48  # steps for each call or match, beyond those for the pattern's own elements
FIRST_REVIEW = 5000  # steps of one rule
FEWEST_CALLS = 3
_START_UP = 64  # steps for each element, since a new agenda must rule out every old candidate once
_PLANS = 4  # an agenda costs about as much to make as so many plans


class _Record(NamedTuple):
    """A rule's counters when it was last judged, and the steps for each call that it needed without an agenda."""

    steps: int = 0
    calls: int = 0
    finds: int = 0
    effort: float = 0.0


SavedAgendas = tuple[dict[ir.Rule, _Record], dict[ir.Rule, "Agenda"]]


class AgendaPolicy:
    """A rule gets an agenda if it searches long and no plan helps. It loses it if that gains too little."""

    def __init__(self, module: Module, replanner: Replanner) -> None:
        self._module, self._replanner = module, replanner
        self._counters = module.store.kernel[COUNTERS]
        self._records: dict[ir.Rule, _Record] = {}
        self._made: dict[ir.Rule, Agenda] = {}
        self._dependencies: dict[ir.Rule, Dependencies] = {}
        self._program: ir.Program | None = None

    def use(self, program: ir.Program) -> None:
        if program is not self._program:
            self._program = program
            self._assign({})

    def review(self) -> None:
        steps = self._counters[STEPS::COUNTER_SIZE]
        for rule, count in zip(list(self._module.rules), steps, strict=False):
            if count >= FIRST_REVIEW and count >= self._records.get(rule, _Record()).steps + FIRST_REVIEW:
                self._judge(rule)

    def grant(self, rule: ir.Rule, effort: float = 0.0) -> None:
        from grshell.codegen.matching.agendas import new_agenda

        if not (dependencies := self._analysis(rule)).obstacle:
            if rule not in self._made:
                self._made[rule] = new_agenda(self._module, rule, dependencies, effort)
            anchors = dict.fromkeys(route.anchor for route in self._made[rule].seeds)
            self._replanner.plan_from(rule, list(anchors))
            self._assign(self._module.agendas | {rule: self._made[rule]})

    def describe(self, rule: ir.Rule) -> str:
        from grshell.codegen.matching.agendas import is_followed

        dependencies, has_agenda = self._analysis(rule), rule in self._module.agendas
        if dependencies.obstacle:
            return f"searches anew each time, because it reads {dependencies.obstacle}"
        if not is_followed(dependencies):
            cause = "takes its elements in a given order" if dependencies.is_ordered else "has so many elements"
            start = "fails" if has_agenda else "once its searches are long, fails"
            return f"{start} at once while nothing that it reads changes, and else searches anew, because it {cause}"
        start = "works from its agenda" if has_agenda else "gets an agenda once that saves long searches"
        return (
            f"{start}, but searches anew after a change to {dependencies.unrouted}" if dependencies.unrouted else start
        )

    def save(self) -> SavedAgendas:
        return dict(self._records), dict(self._module.agendas)

    def restore(self, saved: SavedAgendas) -> None:
        self._records = dict(saved[0])
        self._assign(dict(saved[1]))

    def _judge(self, rule: ir.Rule) -> None:
        at, old = self._module.rules[rule], self._records.get(rule, _Record())
        now = _Record(self._counters[at + STEPS], self._counters[at + CALLS], self._counters[at + FINDS], old.effort)
        price = self._module.remembered((rule, "price"), lambda: price_of_planning(rule))
        if now.calls < FEWEST_CALLS or now.calls == old.calls or now.steps < _PLANS * price:
            return
        steps, uses = now.steps - old.steps, max(now.calls - old.calls, now.finds - old.finds)
        if rule in self._module.agendas:
            # Its first searches are whole ones, so it is judged by all that it has cost since it was granted.
            gains_little = steps > 0.7 * old.effort * uses + _START_UP * self._module.store.size()
            if uses > 8 * FEWEST_CALLS and (gains_little or (steps < LONG * uses and self._is_idle(rule))):
                self._records[rule] = now._replace(effort=3 * steps / uses)
                self._assign({r: agenda for r, agenda in self._module.agendas.items() if r is not rule})
            return
        self._records[rule] = now
        is_long = steps / uses > max(LONG + 2 * len(rule.pattern.elements), old.effort)
        if is_long and not self._analysis(rule).obstacle and not self._replanner.improve(rule, steps / uses):
            self._records[rule] = now._replace(effort=steps / uses)
            self.grant(rule, steps / uses)

    def _is_idle(self, rule: ir.Rule) -> bool:
        """Whether its arguments change too often for any of its queues to be live."""
        agenda, queues = self._module.agendas[rule], self._module.store.kernel[QUEUES]
        return bool(agenda.keys) and not any(queues[queue + IS_LIVE] for queue in agenda.queues)

    def _analysis(self, rule: ir.Rule) -> Dependencies:
        from grshell.ir.dependencies import Dependencies

        if rule not in self._dependencies:
            self._dependencies[rule] = Dependencies(rule, self._module.store.model)
        return self._dependencies[rule]

    def _assign(self, agendas: dict[ir.Rule, Agenda]) -> None:
        module = self._module
        changed, module.agendas = agendas.keys() ^ module.agendas.keys(), agendas
        for rule in changed:
            for queue in () if rule in agendas else self._made[rule].queues:
                module.store.kernel[barrier.drop_queue](queue)
            module.renew([jobs.Find(rule), jobs.Find(rule, False), jobs.Apply(rule), jobs.Count(rule)])
