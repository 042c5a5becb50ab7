"""Expressions that need statements. Each becomes a function, whose parameters are what it reads from around it."""

from __future__ import annotations

from grshell import ir
from grshell.frontend.tree import Tree
from grshell.ir.base import replace
from grshell.lang.check.types import read
from grshell.model import BOOLEAN, Type

LONG_CHAIN = 16
"""A longer chain of operators or branches is cut up, which keeps the IR shallow."""


def as_function(name: str, statements: list[ir.Statement], result: Type, at: Tree) -> ir.RoutineCall:
    """Wrap statements in a function and give its call. They end in `Return`, and assign only to their own variables."""
    nodes = list(ir.walk(statements))
    own = {node.variable for node in nodes if isinstance(node, ir.Declare | ir.Domain | ir.Filter)}
    own |= {node.value for node in nodes if isinstance(node, ir.Items) and node.value}
    parameters: dict[object, ir.Variable] = {}
    arguments: list[ir.Expression] = []
    for node in nodes:
        if isinstance(node, ir.Count | ir.Instances) or (isinstance(node, ir.Read) and node.variable not in own):
            key = getattr(node, "variable", node)
            if key not in parameters:
                parameters[key] = ir.Variable(getattr(key, "name", "matches"), node.type)
                arguments.append(replace(node))
            node.__class__, node.__dict__ = ir.Read, {**vars(read(parameters[key])), "place": node.place}
    routine = ir.Routine(name, list(parameters.values()), [result], statements, True, place=at.place)
    return ir.RoutineCall(result, routine, arguments, place=at.place)


def stored(name: str, value: ir.Expression, statements: list[ir.Statement]) -> ir.Variable:
    """A new variable that holds a value. Its declaration is added to `statements`."""
    variable = ir.Variable(name, value.type)
    statements.append(ir.Declare(variable, value))
    return variable


def branching(branches: list[ir.If], otherwise: list[ir.Statement]) -> list[ir.Statement]:
    """Join `If`s by `else`. A long chain becomes a row of short ones, each of which may hand on to the next."""
    if len(branches) <= LONG_CHAIN:
        for branch in reversed(branches):
            branch.otherwise, otherwise = otherwise, [branch]
        return otherwise
    is_open = ir.Variable("open", BOOLEAN)

    def setting(value: bool) -> ir.Statement:
        return ir.Assign(read(is_open), ir.Constant(BOOLEAN, value))

    starts = range(0, len(branches), LONG_CHAIN)
    groups = [[setting(False), *branching(branches[at : at + LONG_CHAIN], [setting(True)])] for at in starts]
    return [ir.Declare(is_open), setting(True), *(ir.If(read(is_open), group) for group in [*groups, otherwise])]
