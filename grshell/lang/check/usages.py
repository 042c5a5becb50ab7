"""The arguments of subpatterns, where they are matched, rewritten or created."""

from __future__ import annotations

from grshell import ir
from grshell.lang.check import effects
from grshell.lang.check.calls import check_arguments
from grshell.lang.check.expressions import expression
from grshell.lang.check.report import counted, fault
from grshell.lang.check.scope import Scope
from grshell.lang.check.types import converts
from grshell.lang.syntax.tree import Tree


def subpattern_named(name: Tree, scope: Scope) -> ir.Subpattern:
    subpatterns = scope.program.subpatterns
    full = scope.full(name.text, subpatterns)
    if full not in subpatterns:
        raise scope.report.unknown("subpattern", name, subpatterns)
    return subpatterns[full]


def inputs(name: str, parameters: list[ir.Variable], tree: Tree, scope: Scope) -> list[ir.Expression]:
    for argument in tree[0]:
        if argument.kind == "yielded":
            raise fault("an argument with 'yield' must stand after '---'", argument)
    arguments = [expression(argument, scope) for argument in tree[0]]
    check_arguments(name, parameters, arguments, tree)
    return arguments


def outputs(name: str, parameters: list[ir.Variable], tree: Tree, scope: Scope) -> list[ir.Read]:
    written = tree[1].children if tree[1] else []
    if len(written) != len(parameters):
        raise fault(f"'{name}' yields {counted(len(parameters), 'value')}, not {len(written)}", tree)
    targets = []
    for parameter, argument in zip(parameters, written, strict=True):
        if argument.kind != "yielded":
            raise fault("an argument after '---' is 'yield' and a def variable", argument)
        target = effects.target(argument, scope)
        if not converts(parameter.type, target.type):
            raise fault(f"'{name}' yields {parameter.type} here, not {target.type}", argument)
        assert isinstance(target, ir.Read)
        targets.append(target)
    return targets
