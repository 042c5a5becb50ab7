"""The statements of functions, procedures, and `eval` and `yield` blocks."""

from __future__ import annotations

from grshell import ir
from grshell.frontend.report import counted, fault
from grshell.frontend.tree import Tree
from grshell.lang.check.computations import assignments
from grshell.lang.check.computations.calls import builtin
from grshell.lang.check.computations.expressions import coerced, condition, lockable
from grshell.lang.check.computations.loops import loop_head
from grshell.lang.check.computations.outlining import branching
from grshell.lang.check.constants import fold
from grshell.lang.check.scope import Scope
from grshell.lang.check.sequences import control
from grshell.lang.check.types import declare, read, require, require_passable
from grshell.lang.syntax import ast
from grshell.model import ANY, BOOLEAN, INTEGERS, STRING, EnumType, Type


def block(tree: ast.Statements, scope: Scope) -> list[ir.Statement]:
    inner = scope.inner()
    statements: list[ir.Statement] = []
    for before, child in zip([None, *tree.items], tree.items, strict=False):
        with scope.report.guard():
            if before and isinstance(before, ast.Return):
                scope.report.error("this statement is never reached", child)
            made = _statement(child, inner)
            for statement in made:
                statement.place = statement.place or child.place
            statements += made
    return statements


def _statement(tree: Tree, scope: Scope) -> list[ir.Statement]:
    match tree:
        case ast.LocalDef(variable=declaration, value=value):
            return [_local(declaration, value, scope)]
        case ast.Assign(target=target, value=value):
            return [assignments.assign(target, scope.expression(value), scope)]
        case ast.Compound():
            return assignments.compound(tree, scope)
        case ast.Do(targets=targets, call=call):
            return assignments.procedure_call(targets, call, scope)
        case ast.If(branches=guarded, otherwise=otherwise):
            branches = [
                ir.If(_test(part.condition, scope), block(part.body, scope), place=part.place) for part in guarded
            ]
            return branching(branches, block(otherwise, scope) if otherwise else [])
        case ast.Switch(cases=cases):
            return _switch_with_break(tree, scope) if any(map(_breaks, cases)) else _switch(tree, scope)
        case ast.While(condition=test, body=body):
            return [ir.While(_test(test, scope), block(body, _in_loop(scope)))]
        case ast.DoWhile(body=body, condition=test):
            return [ir.While(_test(test, scope), block(body, _in_loop(scope)), test_first=False)]
        case ast.For(loop=head, body=body):
            return [_for(head, body, _in_loop(scope))]
        case ast.Lock(value=written, body=body):
            return [ir.Declare(ir.Variable("lock", ANY), lockable(written, scope)), *block(body, scope)]
        case ast.Break() | ast.Continue():
            if not scope.in_loop:
                raise fault(f"'{tree.text}' must stand in a loop", tree)
            return [ir.Break()] if isinstance(tree, ast.Break) else _continue(scope)
        case ast.Return():
            if scope.results is None:
                raise fault("'return' cannot stand in an eval or yield block", tree)
            return [return_values(tree, scope.results, scope)]
    assert isinstance(tree, ast.Exec)
    if scope.no_exec:
        raise fault(f"'exec' cannot stand in {scope.no_exec}", tree)
    return [ir.Exec(control.whole_sequence(tree.sequence, scope))]


def _in_loop(scope: Scope) -> Scope:
    return scope.inner(in_loop=True, continues=None)


def _continue(scope: Scope) -> list[ir.Statement]:
    if scope.continues is None:
        return [ir.Continue()]
    return [ir.Assign(read(scope.continues), ir.Constant(BOOLEAN, True)), ir.Break()]


def _breaks(tree: Tree) -> bool:
    """Whether a `break` stands in a part of a switch, outside of the loops and switches that are nested there."""
    if isinstance(tree, ast.Break):
        return True
    return isinstance(tree, ast.SwitchCase | ast.Statements | ast.If | ast.Guarded | ast.Lock) and any(
        map(_breaks, filter(None, tree.children))
    )


def _switch_with_break(tree: ast.Switch, scope: Scope) -> list[ir.Statement]:
    """As in GrGen.NET, `break` leaves only the switch, which therefore becomes a loop of one round."""
    scope.report.warn("a 'break' in this switch leaves only the switch, not the loop around it", tree.place)
    continues = ir.Variable("continues", BOOLEAN)
    body = _switch(tree, scope.inner(continues=continues))
    once = ir.While(ir.Constant(BOOLEAN, False), body, test_first=False)
    return [ir.Declare(continues), once, *([ir.If(read(continues), _continue(scope))] if scope.in_loop else [])]


def _test(tree: Tree, scope: Scope) -> ir.Expression:
    """A fault in a condition does not hide those of the statements under it."""
    with scope.report.guard():
        return condition(tree, scope)
    return ir.Constant(BOOLEAN, False)


def _local(declaration: ast.EdgeVariable | ast.Variable, value: Tree | None, scope: Scope) -> ir.Declare:
    initial = None
    with scope.report.guard():
        initial = scope.expression(value) if value else None
    variable = declare(declaration, scope, "local")
    if value and initial:
        initial = require(initial, variable.type, value, f"the value for '{variable.name}'")
    return ir.Declare(variable, initial)


def _switch(tree: ast.Switch, scope: Scope) -> list[ir.Statement]:
    value = scope.expression(tree.subject)
    if value.type not in (*INTEGERS, STRING, BOOLEAN) and not isinstance(value.type, EnumType):
        raise fault(f"cannot switch on {value.type}", tree.subject)
    subject, branches = ir.Variable("subject", value.type), []
    seen: dict[object, list[ir.Statement]] = {}
    for case in tree.cases:
        with scope.report.guard():
            key = fold(coerced(case.label, value.type, scope, "a case"), value.type, {}) if case.label else None
            if key in seen:
                raise fault("the switch has this case already", case)
            seen[key] = block(case.body, scope)
            if case.label:
                test = builtin("==", [read(subject), ir.Constant(value.type, key)], case, scope)
                branches.append(ir.If(test, seen[key], place=case.place))
    return [ir.Declare(subject, value), *branching(branches, seen.get(None, []))]


def _for(head: ast.Loop, body: ast.Statements, scope: Scope) -> ir.Statement:
    name, second, source = head.first.name, head.second, head.source
    nested = scope.nested(source.text) if isinstance(source, ast.Name) and not scope.find(source.text) else None
    if nested is None:
        domain, prelude = loop_head(head, scope)
        return ir.For(domain, prelude + block(body, scope))
    if second or not isinstance(nested.node, ir.Iterated):
        raise fault(f"'{source.text}' is not an iterated pattern", source)
    names = nested.bodies[0].scope.names
    if name.text not in names:
        raise scope.report.unknown("variable", name, names, where=f" of '{source.text}'")
    scope.names[name.text] = names[name.text]
    return ir.ForInstances(nested.node, block(body, scope))


def return_values(tree: ast.Return, results: list[Type], scope: Scope) -> ir.Return:
    written = tree.arguments.items if tree.arguments else []
    if len(written) != len(results):
        raise fault(f"'return' must give {counted(len(results), 'value')} here, not {len(written)}", tree)
    check = require_passable if scope.code_kind in ("function", "procedure") else require
    values = [
        check(scope.expression(value), type, value, f"result {number}" if len(results) > 1 else "the result")
        for number, (value, type) in enumerate(zip(written, results, strict=True), 1)
    ]
    return ir.Return(values, place=tree.place)


def open_end(tree: Tree) -> Tree | None:
    """Where a body can end without a `return`."""
    match tree:
        case ast.Return():
            return None
        case ast.Statements(items=[*_, last]):
            return open_end(last)
        case ast.If(branches=guarded, otherwise=Tree() as otherwise):
            return tree if any(open_end(part.body) for part in guarded) or open_end(otherwise) else None
    return tree
