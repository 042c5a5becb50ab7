"""The arguments of subpatterns, where they are matched, rewritten or created."""

from __future__ import annotations

from grshell import ir
from grshell.frontend.report import counted, fault
from grshell.frontend.tree import Tree
from grshell.lang.check.computations import assignments
from grshell.lang.check.computations.calls import check_arguments
from grshell.lang.check.scope import Scope
from grshell.lang.check.types import converts
from grshell.lang.syntax import ast


def subpattern_named(name: Tree, scope: Scope) -> ir.Subpattern:
    subpatterns = scope.program.subpatterns
    full = scope.full(name.text, subpatterns)
    if full not in subpatterns:
        from grshell.lang.hints import for_unknown

        raise scope.report.unknown("subpattern", name, subpatterns, hint=for_unknown("subpattern", name.text))
    return subpatterns[full]


def inputs(name: str, parameters: list[ir.Variable], tree: ast.UsageArguments, scope: Scope) -> list[ir.Expression]:
    for argument in tree.inputs.items:
        if isinstance(argument, ast.Yielded):
            raise fault("an argument with 'yield' must stand after '---'", argument)
    arguments = [scope.expression(argument) for argument in tree.inputs.items]
    check_arguments(name, parameters, arguments, tree)
    return arguments


def outputs(name: str, parameters: list[ir.Variable], tree: ast.UsageArguments, scope: Scope) -> list[ir.Read]:
    written = tree.outputs.items if tree.outputs else []
    if len(written) != len(parameters):
        raise fault(f"'{name}' yields {counted(len(parameters), 'value')}, not {len(written)}", tree)
    targets = []
    for parameter, argument in zip(parameters, written, strict=True):
        if not isinstance(argument, ast.Yielded):
            raise fault("an argument after '---' is 'yield' and a def variable", argument)
        target = assignments.target(argument, scope)
        if not converts(parameter.type, target.type):
            raise fault(f"'{name}' yields {parameter.type} here, not {target.type}", argument)
        assert isinstance(target, ir.Read)
        targets.append(target)
    return targets
