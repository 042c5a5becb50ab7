"""The statements of functions, procedures, and `eval` and `yield` blocks."""

from __future__ import annotations

from grshell import ir
from grshell.lang.check import effects, sequences
from grshell.lang.check.calls import builtin
from grshell.lang.check.constants import fold
from grshell.lang.check.expressions import condition, expression, lockable, typed
from grshell.lang.check.inlining import branching
from grshell.lang.check.loops import loop_head
from grshell.lang.check.report import counted, fault
from grshell.lang.check.scope import Scope
from grshell.lang.check.types import declare, read, require, require_passable
from grshell.lang.syntax.tree import Tree
from grshell.model import ANY, BOOLEAN, INTEGERS, STRING, EnumType, Type


def block(tree: Tree, scope: Scope) -> list[ir.Statement]:
    inner = scope.inner()
    statements: list[ir.Statement] = []
    for before, child in zip([None, *tree], tree, strict=False):
        with scope.report.guard():
            if before and before.kind == "return":
                scope.report.error("this statement is never reached", child)
            made = _statement(child, inner)
            for statement in made:
                statement.place = statement.place or child.place
            statements += made
    return statements


def _statement(tree: Tree, scope: Scope) -> list[ir.Statement]:
    match tree:
        case Tree("def", [declaration, value]):
            return [_local(declaration, value, scope)]
        case Tree("assign", [target, value]):
            return [effects.assign(target, expression(value, scope), scope)]
        case Tree("compound"):
            return effects.compound(tree, scope)
        case Tree("do", [targets, call]):
            return effects.procedure_call(targets, call, scope)
        case Tree("if", [*guarded, otherwise]):
            branches = [ir.If(_test(part[0], scope), block(part[1], scope), place=part.place) for part in guarded]
            return branching(branches, block(otherwise, scope) if otherwise else [])
        case Tree("switch", [subject, *cases]):
            return _switch_with_break(tree, scope) if any(map(_breaks, cases)) else _switch(subject, cases, scope)
        case Tree("while", [test, body]):
            return [ir.While(_test(test, scope), block(body, _in_loop(scope)))]
        case Tree("do_while", [body, test]):
            return [ir.While(_test(test, scope), block(body, _in_loop(scope)), test_first=False)]
        case Tree("for", [head, body]):
            return [_for(head, body, _in_loop(scope))]
        case Tree("lock", [written, body]):
            return [ir.Declare(ir.Variable("lock", ANY), lockable(written, scope)), *block(body, scope)]
        case Tree("break" | "continue"):
            if not scope.in_loop:
                raise fault(f"'{tree.kind}' must stand in a loop", tree)
            return [ir.Break()] if tree.kind == "break" else _continue(scope)
        case Tree("return"):
            if scope.results is None:
                raise fault("'return' cannot stand in an eval or yield block", tree)
            return [return_values(tree, scope.results, scope)]
    if scope.no_exec:
        raise fault(f"'exec' cannot stand in {scope.no_exec}", tree)
    return [ir.Exec(sequences.embedded(tree[0], scope))]


def _in_loop(scope: Scope) -> Scope:
    return scope.inner(in_loop=True, continues=None)


def _continue(scope: Scope) -> list[ir.Statement]:
    if scope.continues is None:
        return [ir.Continue()]
    return [ir.Assign(read(scope.continues), ir.Constant(BOOLEAN, True)), ir.Break()]


def _breaks(tree: Tree) -> bool:
    """Whether a `break` stands in a part of a switch, outside of the loops and switches that are nested there."""
    if tree.kind == "break":
        return True
    return tree.kind in ("switch_case", "statements", "if", "guarded", "lock") and any(map(_breaks, filter(None, tree)))


def _switch_with_break(tree: Tree, scope: Scope) -> list[ir.Statement]:
    """As in GrGen.NET, `break` leaves only the switch, which therefore becomes a loop of one round."""
    scope.report.warn("a 'break' in this switch leaves only the switch, not the loop around it", tree.place)
    continues = ir.Variable("continues", BOOLEAN)
    once = ir.While(
        ir.Constant(BOOLEAN, False), _switch(tree[0], tree[1:], scope.inner(continues=continues)), test_first=False
    )
    return [ir.Declare(continues), once, *([ir.If(read(continues), _continue(scope))] if scope.in_loop else [])]


def _test(tree: Tree, scope: Scope) -> ir.Expression:
    """A fault in a condition does not hide those of the statements under it."""
    with scope.report.guard():
        return condition(tree, scope)
    return ir.Constant(BOOLEAN, False)


def _local(declaration: Tree, value: Tree | None, scope: Scope) -> ir.Declare:
    initial = None
    with scope.report.guard():
        initial = expression(value, scope) if value else None
    variable = declare(declaration, scope, "local")
    if value and initial:
        initial = require(initial, variable.type, value, f"the value for '{variable.name}'")
    return ir.Declare(variable, initial)


def _switch(written: Tree, cases: list[Tree], scope: Scope) -> list[ir.Statement]:
    value = expression(written, scope)
    if value.type not in (*INTEGERS, STRING, BOOLEAN) and not isinstance(value.type, EnumType):
        raise fault(f"cannot switch on {value.type}", written)
    subject, branches = ir.Variable("subject", value.type), []
    seen: dict[object, list[ir.Statement]] = {}
    for case in cases:
        with scope.report.guard():
            *label, body = case
            key = fold(typed(label[0], value.type, scope, "a case"), value.type, {}) if label else None
            if key in seen:
                raise fault("the switch has this case already", case)
            seen[key] = block(body, scope)
            if label:
                test = builtin("==", [read(subject), ir.Constant(value.type, key)], case, scope)
                branches.append(ir.If(test, seen[key], place=case.place))
    return [ir.Declare(subject, value), *branching(branches, seen.get(None, []))]


def _for(head: Tree, body: Tree, scope: Scope) -> ir.Statement:
    (name, _), second, source = head
    nested = scope.nested(source.text) if source.kind == "name" and not scope.find(source.text) else None
    if nested is None:
        domain, prelude = loop_head(head, scope)
        return ir.For(domain, prelude + block(body, scope))
    if second or not isinstance(nested.node, ir.Iterated):
        raise fault(f"'{source.text}' is not an iterated pattern", source)
    names = nested.levels[0].scope.names
    if name.text not in names:
        raise scope.report.unknown("variable", name, names, where=f" of '{source.text}'")
    scope.names[name.text] = names[name.text]
    return ir.ForInstances(nested.node, block(body, scope))


def return_values(tree: Tree, results: list[Type], scope: Scope) -> ir.Return:
    written = tree[0].children if tree[0] else []
    if len(written) != len(results):
        raise fault(f"'return' must give {counted(len(results), 'value')} here, not {len(written)}", tree)
    check = require_passable if scope.part in ("function", "procedure") else require
    values = [
        check(expression(value, scope), type, value, f"result {number}" if len(results) > 1 else "the result")
        for number, (value, type) in enumerate(zip(written, results, strict=True), 1)
    ]
    return ir.Return(values, place=tree.place)


def open_end(tree: Tree) -> Tree | None:
    """Where a body can end without a `return`."""
    match tree:
        case Tree("return"):
            return None
        case Tree("statements", [*_, last]):
            return open_end(last)
        case Tree("if", [*guarded, Tree() as otherwise]):
            return tree if any(open_end(part[1]) for part in guarded) or open_end(otherwise) else None
    return tree
