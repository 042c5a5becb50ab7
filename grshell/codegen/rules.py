"""Which search serves a rule's `find` and `apply`."""

from __future__ import annotations

from grshell.codegen.calls import build_stepwise_apply
from grshell.codegen.module import Job, Module
from grshell.codegen.searches import RuleApplier, RuleCounter, RuleSearch, RuleStreamer, Streamed
from grshell.codegen.writer import Function
from grshell.ir.analysis import has_tasks, has_yields

STEPWISE = "stepwise"


def build_find(module: Module, job: Job) -> Function:
    if job.variant is None and job.subject in module.agendas:
        from grshell.codegen.agendas import AgendaSearch

        return AgendaSearch(module, job).build()
    return (RuleStreamer if isinstance(job.variant, Streamed) else RuleSearch)(module, job).build()


def build_count(module: Module, job: Job) -> Function:
    return RuleCounter(module, job).build()


def build_apply(module: Module, job: Job) -> Function:
    """Find one match and rewrite it: the usual call, kept out of the sequences so that they stay short."""
    rule = job.subject
    if job.variant == STEPWISE or has_tasks(rule.pattern) or has_yields(rule.pattern) or rule in module.agendas:
        return build_stepwise_apply(module, job)
    return RuleApplier(module, job).build()
