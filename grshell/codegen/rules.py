"""Which search serves a rule's `find` and `apply`."""

from __future__ import annotations

from grshell.codegen.calls import build_stepwise_apply
from grshell.codegen.expressions import Expressions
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
    if job.variant is None and job.subject in module.agendas:
        writer = Expressions(module, job, owner=job.subject)
        with writer.define(
            ["limit: int", *(writer.parameter(p, as_slot=False) for p in job.subject.parameters)], "int"
        ):
            found = f"{writer.function('find', job.subject)}({', '.join(['limit', *writer.names.values()])})"
            writer.write(
                ["first: int = STATE[MATCH_TOP]", f"found: int = {found}", "STATE[MATCH_TOP] = first", "return found"]
            )
        return writer.finish()
    return RuleCounter(module, job).build()


def build_survey(module: Module, job: Job) -> Function:
    from grshell.codegen.surveys import Surveyor

    return Surveyor(module, job).build()


def build_apply(module: Module, job: Job) -> Function:
    """Find one match and rewrite it: the usual call, kept out of the sequences so that they stay short."""
    rule = job.subject
    if job.variant == STEPWISE or has_tasks(rule.pattern) or has_yields(rule.pattern) or rule in module.agendas:
        return build_stepwise_apply(module, job)
    return RuleApplier(module, job).build()
