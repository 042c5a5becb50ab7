"""Assignments and procedure calls, which computations and sequences share."""

from __future__ import annotations

from grshell import ir
from grshell.frontend.report import counted, fault
from grshell.frontend.tree import Tree
from grshell.lang.check.computations import calls, expressions
from grshell.lang.check.computations.calls import builtin
from grshell.lang.check.scope import Binding, Scope
from grshell.lang.check.types import cast_if_global, declare, read, require, require_passable, without_arrow
from grshell.lang.syntax import ast
from grshell.model import ANY, STRING, ClassType, Compound, Primitive, Type, plain
from grshell.runtime.effects import MUTATION

_PURE_CODE = {"function": "a function", "yield": "a yield block"}
_OUTPUT = {
    "emit": "emit",
    "emitdebug": "emitdebug",
    "emithere": "emit",
    "emitheredebug": "emitdebug",
    "record": "record",
}


def sequence_variable(tree: ast.EdgeLocal | ast.Local, scope: Scope) -> ir.Variable:
    """Declare a variable of a sequence, unless this declaration was seen before."""
    name = without_arrow(tree).name
    known = scope.find(name.text)
    if known and known.declaration is name:
        variable: ir.Variable = known.entity
        return variable
    variable = declare(tree, scope, "local")
    assert scope.declarations is not None
    scope.declarations.append(ir.Declare(variable))
    return variable


def target(tree: Tree, scope: Scope, is_yielded: bool = False) -> ir.Target:
    """A variable or attribute that is assigned to."""
    match tree:
        case ast.Yielded(target=inner):
            return target(inner, scope, True)
        case ast.Local() | ast.EdgeLocal() if scope.code_kind == "sequence":
            return read(sequence_variable(tree, scope), tree)
        case ast.Global(name=name):
            return _global(name, scope)
        case ast.Name():
            if not is_yielded and (variable := expressions.undeclared(tree, scope)):
                return variable
            if not scope.find(tree.text) and tree.text in expressions.own_attributes(scope):
                return attribute(expressions.this(tree, scope), tree, scope)
            if not scope.find(tree.text) and tree.text in scope.program.globals:
                return _global(tree, scope)
            binding = scope.lookup(tree, "variable")
            _check_assignable(binding, tree, scope, is_yielded)
            return read(binding.entity, tree)
        case ast.Member(owner=owner, name=name):
            return attribute(expressions.value_expression(owner, scope), name, scope)
    raise fault(f"cannot assign to '{tree.spelling}'", tree)


def target_for(type: Type, tree: Tree, scope: Scope) -> ir.Target:
    """A target that must take the values of a type, such as the success of a sequence or a count of matches."""
    found = target(tree, scope)
    require(ir.Constant(type, type.zero()), found.type, tree, f"the value for '{tree.spelling}'")
    return found


def _global(name: Tree, scope: Scope) -> ir.Global:
    if scope.code_kind == "yield":
        raise fault("a yield block cannot assign to a global variable", name)
    return expressions.global_variable(name, scope)


def _check_assignable(binding: Binding, name: Tree, scope: Scope, is_yielded: bool) -> None:
    role = binding.role
    if role not in ("parameter", "local", "pattern def", "rewrite def"):
        raise fault(f"cannot assign to '{name.text}': it is not a variable; 'def' declares one", name)
    if role == "pattern def" and scope.code_kind not in ("yield", "sequence"):
        raise fault(f"'{name.text}' belongs to the pattern, so the rewrite cannot assign to it", name)
    if scope.code_kind == "sequence":
        if role == "parameter" and not is_yielded:
            raise fault(f"a sequence cannot assign to the parameter '{name.text}'", name)
        if is_yielded and scope.is_deferred:
            raise fault("an exec of a nested pattern or subpattern runs after the rule, so it cannot yield", name)
    elif is_yielded and not role.endswith("def"):
        raise fault(f"'{name.text}' is not a def variable of the pattern or rewrite, so it takes no 'yield'", name)
    elif role.endswith("def") and not is_yielded:
        raise fault(f"write 'yield {name.text}' to assign to this def variable", name)


def attribute(owner: ir.Expression, name: Tree, scope: Scope) -> ir.Member | ir.DynamicMember:
    """An attribute that is assigned to."""
    found = expressions.member(owner, name, scope)
    if not isinstance(found, ir.Member | ir.DynamicMember):
        raise fault(f"the attribute '{name.text}' is abstract, so it cannot be assigned to", name)
    _check_may_change(found, name, scope)
    if isinstance(found, ir.Member) and scope.code_kind != "sequence":
        if found.attribute.const:
            raise fault(f"the attribute '{name.text}' is const", name)
        if isinstance(owner.type, Compound) and owner.type.const:
            raise fault(f"the class {owner.type} is const, so its attributes cannot be assigned to", name)
    return found


def _check_may_act(action: str, at: Tree, scope: Scope) -> None:
    if scope.code_kind in _PURE_CODE:
        raise fault(f"{_PURE_CODE[scope.code_kind]} cannot {action}", at)


def _changed_container(tree: Tree, scope: Scope) -> ir.Expression:
    container = expressions.value_expression(tree, scope)
    _check_may_change(container, tree, scope)
    return container


def _check_may_change(changed: ir.Expression, at: Tree, scope: Scope, action: str = "change an attribute") -> None:
    """Matches and transient objects are no part of the graph, so even a function may change them."""
    if isinstance(changed, ir.Member | ir.DynamicMember):
        owner = changed.owner.type
        if not isinstance(owner, ClassType) or owner.kind == "object":
            _check_may_act(action, at, scope)


def assign(tree: Tree, value: ir.Expression, scope: Scope) -> ir.Statement:
    inner = _without_yield(tree)
    if flag := expressions.visited_flag(inner, scope):
        _check_may_act("set a visited flag", tree, scope)
        return _do("visited=", [*flag, value], tree, scope)
    match inner:
        case ast.Index(owner=container, key=key):
            return _do("[]=", [_changed_container(container, scope), scope.expression(key), value], tree, scope)
        case ast.Call(type_argument=None, arguments=elements) if inner.text == "nameof":
            _check_may_act("set a name", tree, scope)
            return _do("nameof=", [*(scope.expression(element) for element in elements.items), value], tree, scope)
        case ast.Output(variable=declaration) if scope.code_kind != "sequence":
            variable = declare(declaration, scope, "local")
            return ir.Declare(variable, require(value, variable.type, tree, f"'{variable.name}'"), place=tree.place)
    place = target(tree, scope)
    check = require_passable if scope.code_kind == "sequence" else require
    value = cast_if_global(value, place.type) if scope.code_kind == "sequence" else value
    return ir.Assign(place, check(value, place.type, tree, f"the value for '{inner.spelling}'"), place=tree.place)


def _without_yield(tree: Tree) -> Tree:
    return tree.target if isinstance(tree, ast.Yielded) else tree


def _do(name: str, arguments: list[ir.Expression], at: Tree, scope: Scope) -> ir.Do:
    return ir.Do(builtin(name, arguments, at, scope), place=at.place)


def compound(tree: ast.Compound, scope: Scope) -> list[ir.Statement]:
    """`|=`, `&=`, `\\=` or `+=` on a container, with an optional `=> flag` that records whether it changed."""
    left, sign, right, change = tree.target, tree.operator, tree.value, tree.change
    container = _changed_container(_without_yield(left), scope)
    if sign.text == "+=" and isinstance(type := plain(container.type), Primitive) and not type.is_boxed:
        from grshell.lang.hints import for_update

        raise fault(f"'+=' is for arrays and deques, not {type}{for_update(left.spelling, '+', right.spelling)}", sign)
    do = _do(sign.text, [container, scope.expression(right)], sign, scope)
    if change is None:
        return [do]
    operator, flag = change.operator, change.target
    changed = ir.Variable("changed", do.call.type)
    do.targets.append(read(changed))
    value: ir.Expression = read(changed)
    if operator.text != "=>":
        before = scope.expression(_without_yield(flag))
        value = builtin(operator.text[0], [before, value], operator, scope)
    return [ir.Declare(changed), do, assign(flag, value, scope)]


def output(name: str, arguments: ast.Arguments, scope: Scope) -> list[ir.Statement]:
    """`emit`, `emitdebug`, `emithere`, `emitheredebug` or `record`: one statement for each argument."""
    if not arguments.items:
        raise fault(f"'{name}' needs something to write", arguments)
    return [_do(_OUTPUT[name], [expressions.text(argument, scope)], argument, scope) for argument in arguments.items]


def commit(tree: ast.Commit | ast.Persisted, scope: Scope) -> ir.Compute:
    """End a transaction of the graph's database."""
    return ir.Compute([_do(">:<", [], tree, scope)])


def procedure_call(targets: ast.Targets | None, tree: Tree, scope: Scope) -> list[ir.Statement]:
    tree = _without_yield(tree)
    if not isinstance(tree, ast.Call | ast.Method):
        raise fault("expected an assignment or a call of a procedure", tree)
    name = expressions.called_name(tree, scope) if isinstance(tree, ast.Call) else tree.name.text
    if isinstance(tree, ast.Call) and expressions.is_builtin(tree, scope):
        report = [] if targets else _reporting_call(name, tree, scope)
        if report:
            return report
    call = expressions.call(tree, scope)
    if not calls.is_procedure(call):
        raise fault(f"'{name}' is a function, so its call must be part of an expression", tree)
    if isinstance(call, ir.Call) and call.overload.effects == MUTATION:
        _check_may_change(call.arguments[0], tree, scope, f"call the procedure '{name}'")
    else:
        _check_may_act(f"call the procedure '{name}'", tree, scope)
    do = ir.Do(call, place=tree.place)
    return _with_results(do, name, targets, scope) if targets else [do]


def _reporting_call(name: str, tree: ast.Call, scope: Scope) -> list[ir.Statement]:
    """Lower a procedure that takes any number of values to show, or give nothing for any other procedure.

    Except for `record`, functions may call these too.
    """
    arguments = tree.arguments
    if name == "record":
        _check_may_act("call the procedure 'record'", tree, scope)
    if name in ("emit", "emitdebug", "record"):
        return output(name, arguments, scope)
    is_assertion = name in ("assert", "assertAlways")
    if not (is_assertion or name.startswith("Debug::")) or not arguments.items:
        return []
    checked = [expressions.condition(arguments.items[0], scope)] if is_assertion else []
    texts: list[ir.Expression] = []
    for argument in arguments.items[len(checked) :]:
        texts += [ir.Constant(STRING, " "), expressions.text(argument, scope)]
    message = expressions.concatenate(texts[1:] or [ir.Constant(STRING, "")], tree, scope)
    return [_do(name, [*checked, message], tree, scope)]


def _with_results(do: ir.Do, name: str, targets: ast.Targets, scope: Scope) -> list[ir.Statement]:
    types: list[Type] = [ANY] * len(targets.items)
    if isinstance(do.call, ir.RoutineCall):
        types = do.call.routine.results
    elif isinstance(do.call, ir.Call):
        types = [do.call.overload.result] if do.call.overload.result else []
    check_results(name, types, targets)
    results = [ir.Variable("result", type) for type in types]
    do.targets.extend(map(read, results))
    assignments = [assign(tree, read(result), scope) for tree, result in zip(targets.items, results, strict=True)]
    return [*map(ir.Declare, results), do, *assignments]


def check_results(name: str, results: list[Type], targets: ast.Targets) -> None:
    if len(results) != len(targets.items):
        raise fault(f"'{name}' has {counted(len(results), 'result')}, not {len(targets.items)}", targets)
