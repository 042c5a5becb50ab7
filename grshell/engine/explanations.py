"""What `explain` and `show profile` say of a rule's searches."""

from __future__ import annotations

from grshell import ir
from grshell.codegen import jobs
from grshell.codegen.kernels.execution import COUNTERS, IS_SORTED, SUSPECT, VOTES
from grshell.codegen.module import Module
from grshell.engine.adaptive.surveys import planned_order
from grshell.engine.runner import Runner
from grshell.ir.analysis import can_survey, has_tasks, nested, used_subpatterns
from grshell.plan import explain
from grshell.plan.statistics import Statistics

_SLOW = 200  # steps for each call or match
_WORTH_A_REMARK = 50_000  # steps


class Explainer:
    def __init__(self, runner: Runner) -> None:
        self._runner, self._module = runner, runner.module

    def plans(self, rule: ir.Rule) -> str:
        module, statistics = self._module, Statistics(self._module.store)
        owners: list[ir.Rule | ir.Subpattern] = [rule, *used_subpatterns(rule.pattern)]
        lines = [
            explain.explain(
                f"{owner.name}:", module.frames.of(owner).pattern, lambda p: module.plan(p, rule.parameters), statistics
            )
            for owner in owners
        ]
        if can_survey(rule.pattern, rule.parameters) and (survey := planned_order(module, rule)):
            lines += ["A long search for all matches becomes a survey:", *explain.survey_rows(*survey)]
        return "\n".join([*lines, f"In a loop, {rule.name} {self._runner.agendas.describe(rule)}."])

    def remarks(self, rule: ir.Rule) -> list[str]:
        return [*(f"uses {index}" for index in self._indices(rule)), *filter(None, [self._bottleneck(rule)])]

    def _indices(self, rule: ir.Rule) -> list[str]:
        module, counters = self._module, self._module.store.kernel[COUNTERS]
        outermost = [rule.pattern, *(subpattern.pattern for subpattern in used_subpatterns(rule.pattern))]
        patterns = {inner for outer in outermost for inner in nested(outer)}
        found = [
            words for plan in module.plans.values() if plan.pattern in patterns for words in explain.indices_of(plan)
        ]
        agendas = filter(None, (module.agendas.get(rule), module.bags.get(rule)))
        found += [explain.index_words(sweep.through) for agenda in agendas for sweep in agenda.shared.sweeps]
        ordered = (job for job in module.searches_of(rule) if isinstance(job, jobs.SortedFind))
        if rule in module.rules and counters[module.counters(rule) + IS_SORTED]:
            found += [explain.index_words(job.seek.through) for job in ordered]
        return list(dict.fromkeys(found))

    def _bottleneck(self, rule: ir.Rule) -> str:
        module, profile = self._module, self._runner.profiler.of(rule)
        effort = profile.steps // max(profile.calls, profile.matches, 1)
        if profile.steps < _WORTH_A_REMARK or effort < _SLOW:
            return ""
        counters, at = module.store.kernel[COUNTERS], module.counters(rule)
        site, where = (
            counters[at + SUSPECT],
            "in its nested patterns" if has_tasks(rule.pattern) else "in many short searches",
        )
        if 20 * counters[at + VOTES] > profile.steps:
            plan, step = module.sites[site & ~1]
            where = f"at {explain.costly_part(plan, step, bool(site & 1))}"
            where += "" if plan.pattern is rule.pattern else f" in {_nested_words(plan.pattern, module)}"
        unit = "call" if profile.calls > profile.matches + 1 else "match"
        return f"is slow, with {effort:,} steps for each {unit}; most are {where}"


def _nested_words(pattern: ir.Pattern, module: Module) -> str:
    owner = module.frames[pattern].owner
    check = next(
        (node for node in ir.walk(owner.pattern) if isinstance(node, ir.Check) and node.pattern is pattern), None
    )
    if pattern is owner.pattern:
        return f"the subpattern '{owner.name}'"
    line = f" in line {pattern.place.line}" if pattern.place else ""
    return f"the {check.origin if check else 'nested pattern'}{line}"
