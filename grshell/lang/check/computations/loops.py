"""The head of a `for` loop, in a computation or a sequence."""

from __future__ import annotations

from typing import Literal

from grshell import ir, runtime
from grshell.frontend.report import fault
from grshell.frontend.tree import Tree
from grshell.lang.check.computations import assignments, expressions, indices
from grshell.lang.check.scope import Scope
from grshell.lang.check.types import cast, passes, read, type_of
from grshell.lang.syntax import ast
from grshell.model import ANY, INT, STRING, ClassType, ContainerType, ElementType, MatchType, Type, TypeValue

_NEIGHBOURS: dict[str, tuple[Literal["outgoing", "incoming", "both"], Literal["edges", "nodes"]]] = {
    "outgoing": ("outgoing", "edges"),
    "incoming": ("incoming", "edges"),
    "incident": ("both", "edges"),
    "adjacentOutgoing": ("outgoing", "nodes"),
    "adjacentIncoming": ("incoming", "nodes"),
    "adjacent": ("both", "nodes"),
}


def loop_head(tree: ast.Loop, scope: Scope) -> tuple[ir.Domain, list[ir.Statement]]:
    """Bind the loop's variables in `scope`. The statements go in front of the body."""
    first, second, source = tree.first, tree.second, tree.source
    domain = _domain(source, second is not None, scope)
    domain.place = source.place
    domain.variable, prelude = _variable(first, domain.variable.type, scope)
    if isinstance(source, ast.Range) and first.type and first.type.text != "int":
        raise fault("the variable of a range is of type int", first)
    if second:
        if not isinstance(domain, ir.Items) or domain.value is None:
            raise fault("only a loop over a map, array or deque has two variables", second)
        domain.value, more = _variable(second, domain.value.type, scope)
        prelude += more
    return domain, prelude


def _domain(source: Tree, has_two: bool, scope: Scope) -> ir.Domain:
    """What the loop runs over. Its variables have the types of the values that it gives."""
    if isinstance(source, ast.Range):
        first, last = (
            expressions.coerced(bound, INT, scope, "the bound of a range") for bound in (source.first, source.last)
        )
        return ir.Range(ir.Variable("", INT), first, last)
    if isinstance(source, ast.Call) and expressions.is_builtin(source, scope) and (walk := _walk(source, scope)):
        return walk
    container = indices.loop_source(source, scope) or expressions.value_expression(source, scope)
    type = container.type
    if type is ANY:
        return ir.Items(ir.Variable("", ANY), container, ir.Variable("", ANY) if has_two else None)
    if not isinstance(type, ContainerType):
        raise fault(f"a loop cannot run over {type}", source)
    if not has_two or type.kind == "set":
        return ir.Items(ir.Variable("", type.item), container)
    key, value = (type.item, type.value) if type.value else (INT, type.item)
    return ir.Items(ir.Variable("", key), container, ir.Variable("", value))


def _walk(call: ast.Call, scope: Scope) -> ir.Domain | None:
    """The domain of a loop over `nodes`, `edges` or a node's neighbours, which needs no container."""
    name, written, model = expressions.called_name(call, scope), call.arguments.items, scope.program.model
    if name in ("nodes", "edges") and len(written) <= 1:
        root = model.node if name == "nodes" else model.any_edge
        type, bound = _type_argument(written[0] if written else None, root, call, scope)
        return ir.Elements(ir.Variable("", bound), type)
    if name not in _NEIGHBOURS or not 1 <= len(written) <= 3:
        return None
    direction, yields = _NEIGHBOURS[name]
    edge, node = [*written, None, None][1:3]
    edge_type, edge_bound = _type_argument(edge, model.any_edge, call, scope)
    node_type, node_bound = _type_argument(node, model.node, call, scope)
    variable = ir.Variable("", edge_bound if yields == "edges" else node_bound)
    origin = expressions.coerced(written[0], model.node, scope, f"the first argument of '{name}'")
    return ir.Neighbours(variable, origin, direction, yields, edge_type, node_type)


def _type_argument(tree: Tree | None, root: ElementType, call: ast.Call, scope: Scope) -> tuple[ir.Expression, Type]:
    value = scope.expression(tree) if tree else expressions.type_constant(root, call)
    if value.type is STRING and scope.code_kind == "sequence":
        value = cast(value, ANY)  # The name of a type is looked up when the loop starts.
    if isinstance(value.type, TypeValue) and value.type.bound.is_a(root):
        return value, value.type.bound
    if isinstance(value.type, TypeValue) or not runtime.conversion(value.type, TypeValue(root)):
        raise fault(f"expected {'a node' if root.is_node else 'an edge'} type", tree or call)
    return cast(value, TypeValue(root)), root


def _variable(tree: ast.LoopVariable, given: Type, scope: Scope) -> tuple[ir.Variable, list[ir.Statement]]:
    """The variable that the loop sets, and the statements that pass its value on to the one that the text names."""
    name, written = tree.name, tree.type
    item = ir.Variable((name.name if isinstance(name, ast.Global) else name).text, given, place=name.place)
    if isinstance(name, ast.Global) or (written is None and (scope.find(name.text) or scope.in_shell)):
        target = assignments.target(name, scope)
        return item, [ir.Assign(target, _narrowed(item, target.type, name), place=name.place)]
    variable = ir.Variable(name.text, type_of(written, scope) if written else given, place=name.place)
    scope.bind(name, variable, "local")
    if isinstance(given, MatchType) and variable.type != given and scope.code_kind != "sequence":
        raise fault(f"the loop gives values of type {given}, not {variable.type}", name)
    if variable.type == given or (isinstance(given, ElementType) and given.is_a(variable.type)):
        return variable, []
    return item, [ir.Declare(variable, _narrowed(item, variable.type, name), place=name.place)]


def _narrowed(item: ir.Variable, type: Type, at: Tree) -> ir.Expression:
    given = item.type
    is_downcast = isinstance(given, ElementType) and isinstance(type, ElementType) and given.is_node == type.is_node
    is_downcast |= isinstance(type, ClassType) and type.kind != "match" and type.is_a(given)
    if not (is_downcast or passes(given, type)):
        raise fault(f"the loop gives values of type {given}, not {type}", at)
    return cast(read(item, at), type)
