"""Calls of rules and defined sequences within a sequence."""

from __future__ import annotations

from collections.abc import Sequence

from grshell import ir
from grshell.frontend.report import fault
from grshell.frontend.tree import Token, Tree
from grshell.lang.check.computations import assignments, expressions, filters
from grshell.lang.check.computations.calls import builtin, check_count
from grshell.lang.check.scope import Scope
from grshell.lang.check.types import (
    array_of,
    cast,
    cast_if_global,
    converts,
    passes,
    read,
    require_passable,
    with_span,
)
from grshell.lang.syntax import ast
from grshell.model import BOOLEAN, GRAPH, INT, Compound, ContainerType, ElementType, Type

KINDS = (ast.Invoke, ast.Flagged, ast.Every, ast.Some, ast.Count, ast.Returning)


def invocation(tree: Tree, scope: Scope) -> ir.Sequence:
    match tree:
        case ast.Invoke(name=name, arguments=arguments, filters=written):
            called = _invoke(name, arguments, scope)
            if written.calls:
                if not isinstance(called, ir.RuleCall):
                    raise fault("only a rule or test takes filters", written)
                called.filter = filters.applied(written.calls, scope.matches.of(called.rule), scope, called.rule)
            return called
        case ast.Elsewhere(graph=graph, call=inner):
            return ir.InGraph(_graph(graph, scope), with_span(invocation(inner, scope), inner))
        case ast.Returning(targets=targets, call=inner):
            return _returning(targets, inner, scope)
        case ast.Flagged(flag=flag, call=inner):
            if flag.text == "?":
                call = rule_call(inner, "'?'", scope)
                call.test_only = True
                return call
            marked = invocation(inner, scope)
            marked.breakpoint = True
            return marked
        case ast.Every(calls=[inner], filters=ast.FilterCalls(calls=[])):
            return _every(inner, scope)
        case ast.Count(call=inner, target=target):
            call = _every(inner, scope)
            call.count = assignments.target_for(INT, target, scope)
            return call
        case ast.Some(first=first, second=second, call=inner):
            call = _every(inner, scope)
            call.choose = _amount(second or first, scope)
            call.at_least = _amount(first, scope) if second else None
            return call
    raise fault("expected the call of a rule", tree)


def rule_call(tree: Tree, user: str, scope: Scope) -> ir.RuleCall:
    call = invocation(tree, scope)
    if not isinstance(call, ir.RuleCall):
        raise fault(f"{user} applies to rules only", tree)
    return call


def _every(tree: Tree, scope: Scope) -> ir.RuleCall:
    call = rule_call(tree, "'[…]'", scope)
    if call.every:
        raise fault("expected a rule without brackets", tree)
    call.every = True
    return call


def _graph(tree: Tree, scope: Scope) -> ir.Expression:
    name = ast.Name([tree], tree.whole, tree.start, tree.end, tree.text) if isinstance(tree, Token) else tree
    return expressions.coerced(name, GRAPH, scope, "what stands before a rule")


def _amount(tree: Tree | None, scope: Scope) -> ir.Expression:
    if tree is None or tree.text == "*":
        return ir.Constant(INT, -1 if tree else 1)
    return expressions.coerced(tree, INT, scope, "the number of matches")


def _invoke(name: Tree, arguments: ast.Arguments | None, scope: Scope) -> ir.Sequence:
    program = scope.program
    word = scope.full(name.text, program.rules, program.sequences)
    written = arguments.items if arguments else []
    if word not in scope.definitions and (rule := program.rules.get(word)):
        return ir.RuleCall(rule, _arguments(name, rule.parameters, written, scope))
    if definition := scope.definitions.get(word) or program.sequences.get(word):
        return ir.SequenceCall(definition, _arguments(name, definition.parameters, written, scope))
    if word == "def" and written:
        return ir.Compute(result=expressions.defined(written, scope))
    is_variable = word in ("true", "false") or word in (scope.graph_variables or ()) or scope.find(word)
    if is_variable and arguments is None:
        variable = ast.Name([name], name.whole, name.start, name.end, word)
        return ir.Compute(result=expressions.coerced(variable, BOOLEAN, scope, "a variable that stands as a sequence"))
    if word in program.routines:
        raise fault(f"'{word}' is not a rule; a function or procedure is called in braces", name)
    raise scope.report.unknown("rule or sequence", name, [*program.rules, *program.sequences, *scope.definitions])


def _arguments(name: Tree, parameters: list[ir.Variable], written: list[Tree], scope: Scope) -> list[ir.Expression]:
    check_count(name.text, parameters, written, name)
    arguments = []
    for parameter, tree in zip(parameters, written, strict=True):
        type = (parameter.accepts if isinstance(parameter, ir.Element) else None) or parameter.type
        value = cast_if_global(expressions.value_expression(tree, scope), type)
        if scope.is_old and _same_kind(value.type, type) and not converts(value.type, type):
            if isinstance(parameter, ir.Element):
                arguments.append(value)  # The search tests the element's type.
                continue
            value = cast(value, type)
        arguments.append(require_passable(value, type, tree, f"the argument '{parameter.name}' of '{name.text}'"))
    return arguments


def _same_kind(first: Type, second: Type) -> bool:
    return isinstance(first, ElementType) and isinstance(second, ElementType) and first.is_node == second.is_node


def _returning(written: ast.Targets, inner: Tree, scope: Scope) -> ir.Sequence:
    if isinstance(inner, ast.Elsewhere):
        return ir.InGraph(_graph(inner.graph, scope), with_span(_returning(written, inner.call, scope), inner.call))
    for tree in written.items:
        assignments.target(tree, scope)
    return with_results(written, invocation(inner, scope), inner, scope)


def with_results(written: ast.Targets, call: ir.Sequence, inner: Tree, scope: Scope) -> ir.Sequence:
    targets = [assignments.target(tree, scope) for tree in written.items]
    if isinstance(call, ir.RuleCall):
        name, results = call.rule.name, call.rule.results
    elif isinstance(call, ir.SequenceCall):
        name, results = call.definition.name, [output.type for output in call.definition.outputs]
    else:
        raise fault("only a rule or a defined sequence has results", inner)
    assignments.check_results(name, results, written)
    call.targets = targets
    if isinstance(call, ir.RuleCall) and call.every:
        if scope.is_old and all(isinstance(target.type, ElementType) for target in targets):
            _check_targets(name, results, targets, written)
            return _through_arrays(call, [None] * len(targets), inner, scope)
        exact: list[Type] = [array_of(type) for type in results]
        results = list(map(_array_for, results, targets))
        if results != exact:
            _check_targets(name, results, targets, written)
            return _through_arrays(call, results, inner, scope)
    _check_targets(name, results, targets, written)
    return call


def _array_for(result: Type, target: ir.Target) -> Type:
    """The array of a rule's results may hold a supertype."""
    item = target.type.item if isinstance(target.type, ContainerType) else result
    return array_of(item if isinstance(result, Compound) and result.is_a(item) else result)


def _check_targets(name: str, results: list[Type], targets: list[ir.Target], written: ast.Targets) -> None:
    for type, target, tree in zip(results, targets, written.items, strict=True):
        if not passes(type, target.type):
            raise fault(f"'{name}' gives {type} here, which does not fit into a variable of type {target.type}", tree)


def _through_arrays(call: ir.RuleCall, types: Sequence[Type | None], at: Tree, scope: Scope) -> ir.Sequence:
    """Assign each array of results as one of a wider type. Without a type, assign its last item, as 1.4 does."""
    arrays = [ir.Variable("results", array_of(type)) for type in call.rule.results]
    assert scope.declarations is not None
    scope.declarations.extend(map(ir.Declare, arrays))
    values = [
        filters.reinterpreted(read(array), type, at) if type else builtin(".peek", [read(array)], at, scope)
        for type, array in zip(types, arrays, strict=True)
    ]
    assignments: list[ir.Statement] = list(map(ir.Assign, call.targets, values))
    call.targets = list(map(read, arrays))
    with_span(call, at)
    return call if call.test_only else ir.Chain("&&", [call, ir.Compute(assignments)])
