"""The test whether a match has survived the rewrites since it was found, for the warning about `[r]`."""

from __future__ import annotations

from grshell import ir
from grshell.codegen import jobs
from grshell.codegen.computations.expressions import operand
from grshell.codegen.control.rewrites import Rewrites
from grshell.codegen.frames import children, is_chained, value_parameters
from grshell.codegen.module import Module
from grshell.codegen.writer import Function
from grshell.ir.analysis import conjuncts, free_variables, is_searched, nested
from grshell.ir.effects import is_total
from grshell.model import BOOLEAN


def build_is_intact(module: Module, job: jobs.IsIntact) -> Function:
    """All elements must still be there. Of a rule's own pattern, the ends, conditions and negatives are tested too.

    A condition that could fail or have an effect is passed over, so the test never changes a run.
    """
    owner = job.owner
    writer = Rewrites(module, job, owner)
    writer.wanted = {element for pattern in nested(owner.pattern, checks=False) for element in pattern.elements}

    def test_elements(pattern: ir.Pattern, record: str) -> None:
        writer.enter(pattern, record)
        for element in pattern.elements:
            writer.when(f"TYPE[{writer.names[element]}] < 0", "return False")
        for child in children(pattern):
            if isinstance(child, ir.Usage):
                inner = f"{writer.function(jobs.IsIntact(child.subpattern))}({writer.usage_record(child)})"
                writer.when(f"not {inner}", "return False")
            else:
                writer.each_part(child, test_elements)

    values = value_parameters(owner) if isinstance(owner, ir.Rule) else []
    with writer.define(["match: int", *map(writer.parameter, values)], "bool"):
        test_elements(owner.pattern, "match")
        if isinstance(owner, ir.Rule):
            _test_conditions(writer, owner.pattern)
        writer.line("return True")
    return writer.finish()


def _test_conditions(writer: Rewrites, pattern: ir.Pattern) -> None:
    for connection in (c for c in pattern.connections if not c.either_way):
        for column, end in (("SOURCE", connection.source), ("TARGET", connection.target)):
            if end:
                writer.when(f"{column}[{writer.names[connection.edge]}] != {writer.names[end]}", "return False")
    for part in (part for condition in pattern.conditions for part in conjuncts(condition) if is_total(part)):
        writer.when(f"not {operand(writer.converted(part, BOOLEAN))}", "return False")
    for check in filter(_is_harmless, pattern.checks):
        arguments = ", ".join(["0", *map(writer.passed, free_variables(check.pattern))])
        outcome = f"{writer.function(jobs.Check(check, 'quiet'))}({arguments})"
        writer.when(f"{outcome} & 1 == {int(check.negative)}", "return False")


def _is_harmless(check: ir.Check) -> bool:
    inner = check.pattern
    is_plain = all(map(is_total, inner.conditions)) and all(map(is_searched, inner.elements))
    return is_plain and not is_chained(check) and all(map(_is_harmless, inner.checks))
