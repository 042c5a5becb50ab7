"""Sequences, in the shell and in `exec` alike."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from grshell import ir
from grshell.frontend.report import fault
from grshell.frontend.tree import Token, Tree, of_kind
from grshell.lang.check import constants
from grshell.lang.check.computations import assignments, expressions
from grshell.lang.check.computations.calls import builtin, is_procedure
from grshell.lang.check.computations.loops import loop_head
from grshell.lang.check.computations.outlining import stored
from grshell.lang.check.scope import Scope
from grshell.lang.check.sequences import invocations, parallel, rule_lists
from grshell.lang.check.types import cast, declare, primitive, read, type_of, with_span
from grshell.lang.syntax import ast
from grshell.lang.syntax.parser import MAX_DEPTH
from grshell.model import ANY, BOOLEAN, DOUBLE, GRAPH, INT, STRING, ContainerType, Type
from grshell.runtime.effects import TOTAL

_PRECEDENCE = ast.ranking(";> <;", "||", "&&", "|", "^", "&")
_OLD_PRECEDENCE = ast.ranking(";", "|", "&")
_OLD_OPERATORS = {";": "|", "|": "||", "&": "&&"}
_SCOPES = (ast.Computation, ast.Each, ast.Branch, ast.Backtrack, ast.Locked, ast.Parallel, ast.ParallelArray)


def whole_sequence(tree: Tree, scope: Scope, build: Callable[[Scope], ir.Sequence] | None = None) -> ir.Sequence:
    """A whole sequence, with the declarations of its variables in front."""
    declarations: list[ir.Statement] = []
    inner = scope.inner(code_kind="sequence", declarations=declarations)
    if scope.code_kind != "sequence":
        declarations += _copied_parameters(tree, inner)
    if not scope.is_old:
        inner = inner._replace(graph_variables=_graph_variables(tree, scope))
    elif not any(tree.find(*_SCOPES)):
        for declaration in tree.find(ast.Local):
            with scope.report.guard():
                assignments.sequence_variable(declaration, inner)
    return _after(declarations, build(inner) if build else sequence(tree, inner))


def _copied_parameters(tree: Tree, scope: Scope) -> list[ir.Statement]:
    """A computation in `exec` that assigns to a parameter or a matched element changes a copy of it."""
    yielded = {holder.target.text for holder in tree.find(ast.Yielded)}
    copies: list[ir.Statement] = []
    for name in (step.target.text for step in tree.find(ast.Assignment) if isinstance(step.target, ast.Name)):
        binding = scope.find(name)
        if binding and binding.role in ("parameter", "element") and name not in yielded:
            copy = ir.Variable(name, binding.entity.type, place=binding.entity.place)
            scope.names[name] = binding._replace(entity=copy, role="local")
            copies.append(ir.Declare(copy, read(binding.entity)))
    return copies


def _graph_variables(tree: Tree, scope: Scope) -> set[str]:
    """The names in a sequence that are variables of the graph already, or that the sequence assigns to."""
    known = {name.text for name in tree.find(Token) if name.text in (scope.graph_variables or ())}
    targets: list[Tree] = []
    for holder in tree.find(ast.Targets, ast.Assign, ast.Assignment, ast.Record):
        if isinstance(holder, ast.Assign | ast.Assignment | ast.Record):
            targets.append(holder.target)
        elif isinstance(holder, ast.Targets):
            targets += holder.items
    return known | {target.text for target in targets if isinstance(target, ast.Name)}


def definition_head(tree: ast.Definition | ast.ExternalSequence, scope: Scope) -> tuple[ir.Definition, Scope]:
    """The definition without its body, and the scope for that."""
    name, lists = tree.name, (tree.parameters, tree.outputs)
    inner = scope.inner(code_kind="sequence", is_old=False)
    parameters, outputs = (
        [declare(local, inner, "local") for local in written.items] if written else [] for written in lists
    )
    return ir.Definition(scope.declared(name), parameters, outputs, ir.Compute(), place=name.place), inner


def external_definition(tree: ast.ExternalSequence, scope: Scope) -> ir.Definition:
    """An external sequence calls a Python function, which returns whether it succeeded and then the results."""
    definition, _ = definition_head(tree, scope)
    success = ir.Variable("success", BOOLEAN)
    results = [success, *definition.outputs]
    parameters = [ir.Variable(parameter.name, parameter.type) for parameter in definition.parameters]
    routine = ir.Routine(definition.name, parameters, [r.type for r in results], external=True, place=definition.place)
    scope.program.routines[f"sequence {definition.name}"] = routine
    call = ir.RoutineCall(BOOLEAN, routine, list(map(read, definition.parameters)))
    definition.body = with_span(
        ir.Compute([ir.Declare(success), ir.Do(call, list(map(read, results)))], read(success)), tree
    )
    return definition


def _after(statements: list[ir.Statement], body: ir.Sequence) -> ir.Sequence:
    return ir.Chain(";>", [ir.Compute(statements), body], place=body.place, end=body.end) if statements else body


def sequence(tree: Tree, scope: Scope) -> ir.Sequence:
    if isinstance(tree, ast.Bracketed):
        return sequence(tree.body, scope)
    with scope.report.guard():
        return with_span(_control(tree, scope) or _step(tree, scope), tree)
    return ir.Compute()


def _control(tree: Tree, scope: Scope) -> ir.Sequence | None:
    """Check a sequence that is made of others, or give None for any other."""
    match tree:
        case ast.Sequence() | ast.OldSequence():
            return _chain(tree, scope)
        case ast.Not(operand=operand):
            return ir.Not(sequence(operand, scope))
        case ast.Star(body=body, sign=sign):
            return ir.Repeat(sequence(body, scope), int(sign.text == "+"))
        case ast.OldStar(body=body):
            return ir.Repeat(sequence(body, scope), 1)
        case ast.OldRepeat(body=body, most=most):
            maximum = _bound(most, scope)
            return ir.Repeat(sequence(body, scope), 1, constants.fold(maximum, INT, {}) if maximum else None)
        case ast.Repeat():
            return _repeat(tree, scope)
        case ast.Record(body=body, operator=operator, target=target):
            return _record(sequence(body, scope), target, operator.text[0], scope)
        case ast.Every() if parts := rule_lists.listed(tree):
            return rule_lists.multi_call(parts, scope, sequence, each=False)
        case ast.Transaction(body=ast.Transaction(body=body) as outer) if outer.start == tree.start + 1 and (
            (parts := rule_lists.listed(body)) and isinstance(parts.calls[0], ast.Prefixed)
        ):
            return _multiple_backtrack(parts, None, scope)
        case ast.Transaction(body=body):
            return ir.Transaction(sequence(body, scope))
        case ast.Pause(body=body):
            return ir.Pause(sequence(body, scope))
        case ast.Backtrack(call=call, body=body):
            inner = scope.inner()
            backtrack = _backtrack(call, body, inner)
            scope.keep_readable(inner)
            return backtrack
        case ast.Branch(condition=test, then=then, otherwise=otherwise):
            inner = scope.inner()
            first, second = sequence(test, inner), sequence(then, inner.inner())
            return ir.Branch(first, second, sequence(otherwise, inner.inner()) if otherwise else None)
        case ast.Each(loop=head, body=body):
            inner = scope.inner()
            domain, prelude = loop_head(head, inner)
            return ir.Each(domain, _after(prelude, sequence(body, inner)))
    return _choice(tree, scope) or _elsewhere(tree, scope)


def _backtrack(call: Tree, body: Tree, scope: Scope) -> ir.Sequence:
    if parts := rule_lists.listed(call):
        return _multiple_backtrack(parts, body, scope)
    rule = _rule_call(call, "backtracking", scope)
    if rule.every:
        raise fault("backtracking takes a rule without brackets", call)
    return ir.Backtrack(rule, sequence(body, scope))


def _multiple_backtrack(parts: rule_lists.RuleList, body: Tree | None, scope: Scope) -> ir.Sequence:
    made = rule_lists.multi_call(parts, scope, sequence, each=True)
    assert isinstance(made, ir.MultiCall)
    if body and made.bodies:
        raise fault("each rule has its sequence already", body)
    made.bodies, made.backtracks = [sequence(body, scope)] * len(made.calls) if body else made.bodies, True
    return made


def _elsewhere(tree: Tree, scope: Scope) -> ir.Sequence | None:
    match tree:
        case ast.Inside(graph=graph, body=body):
            return ir.InGraph(
                expressions.coerced(graph, GRAPH, scope, "what follows 'in'"), sequence(body, scope.inner())
            )
        case ast.Locked(value=lock, body=body):
            value = expressions.lockable(lock, scope)
            return _after([ir.Declare(ir.Variable("lock", value.type), value)], sequence(body, scope.inner()))
        case ast.Parallel():
            return parallel.parallel(tree, scope, sequence)
        case ast.ParallelArray():
            return parallel.parallel_array(tree, scope, sequence)
        case ast.Commit():
            return assignments.commit(tree, scope)
        case ast.Persisted(body=body):
            return ir.Chain("&", [sequence(body, scope), with_span(assignments.commit(tree, scope), tree)])
    return None


def _choice(tree: Tree, scope: Scope) -> ir.Sequence | None:
    match tree:
        case ast.Listed(sign=sign, operands=operands):
            if sign.text not in ("&&", "||", "&", "|"):
                raise fault(f"there is no list form of '{sign.text}'", sign)
            checked = [sequence(operand, scope) for operand in operands]
            operator: Any = sign.text
            return ir.Chain(operator, checked, shuffle=True, listed=True) if checked[1:] else checked[0]
        case ast.Choice(options=options):
            weights = [float(constants.number(option.weight).value) for option in options]
            return ir.Weighted(weights, [sequence(option.body, scope) for option in options])
        case ast.SomeOf(random=random, calls=calls):
            return ir.SomeOf([_rule_call(call, "'{<…>}'", scope) for call in calls], one=random is not None)
    return None


def _step(tree: Tree, scope: Scope) -> ir.Sequence:
    """Check a sequence that has no operands: a declaration, assignment, computation or call."""
    match tree:
        case ast.Local() | ast.EdgeLocal():
            return ir.Compute([ir.Declare(assignments.sequence_variable(tree, scope))])
        case ast.Global():
            value = expressions.condition(tree, scope)
            if isinstance(value, ir.Cast):  # An untyped variable that is not set counts as failure.
                is_set = primitive("{0} is not None", BOOLEAN, [value.operand], tree, TOTAL)
                value = ir.Logical(BOOLEAN, "and", is_set, value)
            return ir.Compute(result=value)
        case ast.Assign(target=target, value=ast.Outcome(body=body)):
            assignments.target(target, scope)
            return ir.Chain(";>", [with_span(_record(sequence(body, scope), target, "=", scope), tree), ir.Compute()])
        case ast.Assign(target=target, value=value):
            assignments.target(target, scope)
            return ir.Compute([assignments.assign(target, _simple_value(value, scope), scope)])
        case ast.Computation():
            return _computation(tree, scope.inner())
        case ast.Flagged(flag=flag, call=ast.Computation() as inner) if flag.text == "%":
            computation = _computation(inner, scope.inner())
            computation.breakpoint = True
            return computation
    return invocations.invocation(tree, scope)


def _chain(tree: ast.Sequence | ast.OldSequence, scope: Scope) -> ir.Sequence:
    is_old = isinstance(tree, ast.OldSequence)
    written, operators = tree.split(_OLD_PRECEDENCE if is_old else _PRECEDENCE)
    connectives = of_kind(operators, ast.Connective)
    left, chain, depth = sequence(written[0], scope), None, 0
    for connective, operand in zip(connectives, written[1:], strict=True):
        random, sign = connective.random, connective.sign
        operator: Any = _OLD_OPERATORS[sign.text] if is_old else sign.text
        if chain is None or random or chain.shuffle or chain.operator != operator:
            depth += 1
            if depth > MAX_DEPTH:
                raise fault(f"too many changes of operator in a row: the limit is {MAX_DEPTH}", sign)
            left = chain = ir.Chain(operator, [left], shuffle=random is not None, place=tree.place)
        chain.operands.append(sequence(operand, scope))
        chain.end = operand.end_offset
    return ir.Transaction(left) if is_old and connectives[0].sign.text == "&" else left


def _bound(tree: Tree, scope: Scope) -> ir.Expression | None:
    is_open = isinstance(tree, Token)
    return None if is_open else expressions.coerced(tree, INT, scope, "the bound of a repetition")


def _repeat(tree: ast.Repeat, scope: Scope) -> ir.Sequence:
    body, first, second = sequence(tree.body, scope), tree.least, tree.most
    least = _bound(first, scope)
    if least is None:
        if second:
            raise fault("the lower bound must be a number", first)
        return ir.Repeat(body, int(first.text == "+"))
    most = _bound(second, scope) if second else least
    if isinstance(least, ir.Constant) and (most is None or isinstance(most, ir.Constant)):
        if least.value < 0 or (most and most.value < least.value):
            raise fault("the bounds of a repetition must not be negative, and the lower comes first", first)
        return ir.Repeat(body, least.value, most.value if most else None)
    done, low, high = (ir.Variable(name, INT) for name in ("done", "low", "high"))
    setup: list[ir.Statement] = [ir.Declare(done), ir.Declare(low, least)]
    one_more = builtin("+", [read(done), ir.Constant(INT, 1)], tree, scope)
    steps = [body, ir.Compute([ir.Assign(read(done), one_more)])]
    if most:
        setup.append(ir.Declare(high, most if second else read(low)))
        steps.insert(0, ir.Compute(result=builtin("<", [read(done), read(high)], tree, scope)))
    enough = ir.Compute(result=builtin(">=", [read(done), read(low)], tree, scope))
    return ir.Chain(";>", [ir.Compute(setup), ir.Repeat(ir.Chain("&&", steps)), enough])


def _record(body: ir.Sequence, tree: Tree, operator: Any, scope: Scope) -> ir.Record:
    return ir.Record(body, assignments.target_for(BOOLEAN, tree, scope), operator)


def _rule_call(tree: Tree, user: str, scope: Scope) -> ir.RuleCall:
    call = _step(tree, scope) if isinstance(tree, invocations.KINDS) else None
    if not isinstance(call, ir.RuleCall):
        raise fault(f"{user} needs the call of a rule here", tree)
    return with_span(call, tree)


def _simple_value(tree: Tree, scope: Scope) -> ir.Expression:
    if not isinstance(tree, ast.Drawn):
        return expressions.value_expression(tree, scope)
    random, limit = tree.random, tree.limit
    if not isinstance(limit, ast.Number):
        if not random.percent:
            raise fault("expected a number; '$%(Type)' asks the user for a value", limit)
        return _user_input(type_of(limit, scope), tree, scope)
    bound = constants.number(limit)
    if bound.type is DOUBLE and bound.value != 1:
        raise fault("a random real is drawn by '$(1.0)'", limit)
    return builtin("random", [] if bound.type is DOUBLE else [cast(bound, INT)], tree, scope)


def _user_input(type: Type, at: Tree, scope: Scope) -> ir.Expression:
    answer = builtin("$%", [ir.Constant(STRING, f"Enter a value of type {type}: ")], at, scope)
    return answer if type is STRING else builtin(f"scan<{type}>", [answer], at, scope)


def _computation(tree: ast.Computation, scope: Scope) -> ir.Compute:
    compute = ir.Compute()
    for step in tree.steps:
        with scope.report.guard():
            if compute.result:
                stored("unused", compute.result, compute.statements)
                compute.result = None
            match step:
                case ast.Result(value=value):
                    compute.result = expressions.value_expression(value, scope)
                    if isinstance(compute.result.type, ContainerType):
                        compute.result = cast(compute.result, ANY)  # Any container counts as success.
                case ast.Do(targets=None, call=ast.Method() as call) if not is_procedure(expressions.call(call, scope)):
                    compute.result = scope.expression(call)
                case ast.Do(targets=targets, call=call):
                    compute.statements += assignments.procedure_call(targets, call, scope)
                case ast.Assignment():
                    compute.statements += _assignment(step, scope)
                case ast.Local():
                    compute.statements.append(ir.Declare(assignments.sequence_variable(step, scope), place=step.place))
    return compute


def _assignment(tree: ast.Assignment, scope: Scope) -> list[ir.Statement]:
    """`a = b = value` computes the value once. The value of `s.add(x)`, `s.rem(x)` or `s.clear()` is the container."""
    targets, written = [tree.target], tree.value
    while isinstance(written, ast.Assignment):
        targets.append(written.target)
        written = written.value
    statements = []
    if isinstance(written, ast.Method) and written.name.text in ("add", "rem", "clear"):
        statements, written = assignments.procedure_call(None, written, scope), written.owner
    value = scope.expression(written)
    if len(targets) > 1:
        value = read(stored("value", value, statements))
    return statements + [assignments.assign(target, value, scope) for target in reversed(targets)]
