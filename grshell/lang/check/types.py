"""Types as they are written, declarations of variables, and what converts to what."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from grshell import ir, runtime
from grshell.frontend.report import fault
from grshell.frontend.tree import Tree, of_kind
from grshell.lang.check.constants import as_java_text
from grshell.lang.check.scope import Role, Scope
from grshell.lang.syntax import ast
from grshell.model import (
    ANY,
    NULL,
    PRIMITIVES,
    STRING,
    ClassType,
    ContainerType,
    ElementType,
    EnumType,
    MatchType,
    OptionalType,
    Primitive,
    Type,
    plain,
)
from grshell.runtime.effects import Effects
from grshell.runtime.overload import Overload

_Spanning = TypeVar("_Spanning", bound=ir.Expression | ir.Sequence)

_ARROW_KINDS = {"-->": "directed", "<-->": "directed", "--": "undirected", "?--?": "arbitrary"}
_TIPS = {("-", "->"): "-->", ("<-", "-"): "<--", ("-", "-"): "--", ("<-", "->"): "<-->", ("?-", "-?"): "?--?"}


def type_of(tree: Tree, scope: Scope) -> Type:
    model = scope.program.model
    if isinstance(tree, ast.OptionalType):
        inner = type_of(tree.type, scope)
        if inner.is_boxed or not isinstance(inner, Primitive | EnumType):
            raise fault(f"only a number, boolean, string or enum can be optional, not {inner}", tree)
        return OptionalType(inner)
    if isinstance(tree, ast.MatchType):
        return match_type(tree.class_word is not None, tree.name, tree.iterated, scope)
    if not isinstance(tree, ast.ContainerType):
        if found := scope.type_named(tree.text):
            return found
        raise scope.report.unknown("type", tree, [*model.types, *model.enums, *model.classes, *PRIMITIVES])
    written = [tree.item, tree.value] if tree.value else [tree.item]
    if (tree.keyword.text == "map") != (tree.value is not None):
        raise fault("a map takes two types, and any other container one", tree)
    if of_kind(written, ast.ContainerType):
        raise fault("a container cannot hold containers", tree)
    kind: Any = tree.keyword.text
    return ContainerType(kind, *(type_of(part, scope) for part in written))


def match_type(is_class: bool, name: Tree, iterated: Tree | None, scope: Scope) -> MatchType:
    program = scope.program
    tables: list[Any] = (
        [program.match_classes] if is_class else [program.rules, program.subpatterns, scope.matches.predeclared]
    )
    full = scope.full(name.text, *tables)
    if not any(full in table for table in tables):
        raise scope.report.unknown("match class" if is_class else "rule or test", name, tables[0])
    if not is_class:
        return scope.matches.named(full, iterated.text if iterated else "", name)
    if iterated:
        raise fault("a match class has no iterated patterns", iterated)
    found: MatchType = tables[0][full]
    return found


def element_type(tree: Tree, scope: Scope, is_node: bool) -> ElementType:
    model, what = scope.program.model, "node type" if is_node else "edge type"
    if not isinstance(tree, ast.OptionalType | ast.MatchType | ast.ContainerType) and not scope.type_named(tree.text):
        raise scope.report.unknown(what, tree, [name for name, type in model.types.items() if type.is_node == is_node])
    found = type_of(tree, scope)
    if not isinstance(found, ElementType) or found.is_node != is_node:
        raise fault(f"'{found}' is not {'a' if is_node else 'an'} {what}", tree)
    return found


def arrow_of(left: Tree, right: Tree) -> str:
    if (left.text, right.text) not in _TIPS:
        raise fault(f"an edge cannot begin with '{left.text}' and end with '{right.text}'", left)
    return _TIPS[left.text, right.text]


def arrow_root(arrow: str, scope: Scope) -> ElementType:
    return scope.program.model.root(_ARROW_KINDS.get(arrow, "directed"))  # type: ignore[arg-type]


def check_arrow(arrow: str, type: ElementType, at: Tree) -> None:
    wanted = _ARROW_KINDS.get(arrow, "directed")
    if wanted not in ("arbitrary", type.kind):
        raise fault(f"the arrow '{arrow}' is for {wanted} edges, but '{type}' is {type.kind}", at)


def without_arrow(tree: ast.AnyVariable) -> ast.Variable | ast.Local:
    """The `x:T` in `-x:T->`. Any other declaration is its own result."""
    return tree.variable if isinstance(tree, ast.EdgeVariable | ast.EdgeLocal) else tree


def _declared_type(tree: ast.AnyVariable, scope: Scope) -> Type:
    """The type of a parameter or variable, which must fit its `var`, `ref` or arrow."""
    if isinstance(tree, ast.EdgeVariable | ast.EdgeLocal):
        edge = element_type(tree.variable.type, scope, False)
        check_arrow(arrow_of(tree.left, tree.right), edge, tree)
        return edge
    if isinstance(tree, ast.Local):
        return type_of(tree.type, scope)
    return type_with_mode(tree.mode, tree.name, tree.type, scope)


def type_with_mode(mode: Tree | None, name: Tree, written: Tree, scope: Scope) -> Type:
    type = type_of(written, scope)
    if isinstance(type, ElementType):
        if mode is None and not type.is_node:
            raise fault(f"an edge is declared with an arrow, such as '-{name.text}:{type}->'", name)
        return type
    wanted = "ref" if isinstance(type, ContainerType | ClassType) else "var"
    if mode is None or mode.text != wanted:
        raise fault(f"a variable of type {type} is declared with '{wanted}': '{wanted} {name.text}:{type}'", name)
    return type


def declare(tree: ast.AnyVariable, scope: Scope, role: Role) -> ir.Variable:
    """Bind the variable that `tree` declares. In the role of an element, one without `var` or `ref` is an `Element`."""
    inner = without_arrow(tree)
    name = inner.name
    type: Type = ANY
    with scope.report.guard():
        type = _declared_type(tree, scope)
    variable = ir.Variable(name.text, type, place=name.place)
    if type is ANY:
        role = "broken"
    elif role == "element":
        if isinstance(type, ElementType) and (isinstance(tree, ast.EdgeVariable) or inner.mode is None):
            variable = ir.Element(name.text, type, place=name.place)
        else:
            role = "parameter"
    with scope.report.guard():
        _exclude(variable, inner, scope, role)
    scope.bind(name, variable, role)
    return variable


def _exclude(variable: ir.Variable, tree: ast.Local | ast.Variable, scope: Scope, role: Role) -> None:
    """GrGen.NET takes excluded types on any parameter, but tests only those of a pattern that have no `<Type>`."""
    if not isinstance(tree, ast.Variable) or not tree.excluded or role == "broken":
        return
    if role not in ("element", "parameter") or not isinstance(variable.type, ElementType):
        raise fault("only a node or edge of a pattern, or a parameter, can exclude types", tree.excluded)
    types = excluded_types(variable.type, tree.excluded, scope)
    is_cast = tree.accepts and any(name.text != "null" for name in tree.accepts.names)
    if isinstance(variable, ir.Element) and scope.owner and not is_cast:
        variable.excluded += types
    else:
        scope.report.warn("as in GrGen.NET, the argument is not tested against the excluded types", tree.excluded.place)


def excluded_types(whole: ElementType, tree: ast.Excluded, scope: Scope, is_exact: bool = True) -> list[ElementType]:
    """The types after a `\\`. Without `is_exact`, `whole` is only a supertype of the type that they are taken from."""
    types = []
    for name in tree.types:
        if not isinstance(name, ast.Name):
            raise fault("only the name of a type can be excluded", name)
        type = type_of(name, scope)
        if not isinstance(type, ElementType):
            type = element_type(name, scope, whole.is_node)
        if type == whole and is_exact:
            raise fault(f"excluding {type} from itself leaves nothing to match", name)
        types += [type] if type.is_node == whole.is_node else []
    return types


def converts(source: Type, target: Type) -> bool:
    """Whether a value may be assigned, passed or returned without a cast."""
    if isinstance(source, ElementType) and plain(target) is STRING:
        return False
    return runtime.conversion(source, target) is not None


def require(
    value: ir.Expression, target: Type, at: Tree, what: str, fits: Callable[[Type, Type], bool] = converts
) -> ir.Expression:
    if not fits(value.type, target):
        hint = f"; it needs a cast, '({target})'" if runtime.conversion(value.type, target, explicit=True) else ""
        raise fault(f"{what} must be of type {target}, not {value.type}{hint}", at)
    return as_java_text(value) if target is STRING else value


def passes(source: Type, target: Type) -> bool:
    """Like `converts`, for arguments and the values of sequences, which do not turn into strings by themselves."""
    return converts(source, target) and (plain(target) is not STRING or plain(source) in (STRING, NULL, ANY))


def require_passable(value: ir.Expression, target: Type, at: Tree, what: str) -> ir.Expression:
    return require(value, target, at, what, passes)


def cast_if_global(value: ir.Expression, target: Type) -> ir.Expression:
    """A sequence checks what comes from a variable of the graph only when it runs, even if that has a declared type."""
    if passes(value.type, target) or not runtime.conversion(value.type, target, explicit=True):
        return value
    return cast(value, target) if reads_global(value) else value


def reads_global(root: object) -> bool:
    return any(isinstance(node, ir.Global) for node in ir.walk(root))


def cast(value: ir.Expression, target: Type) -> ir.Expression:
    return value if value.type == target else ir.Cast(target, value, place=value.place)


def is_dynamic(*values: ir.Expression) -> bool:
    return any(value.type is ANY for value in values)


def read(variable: ir.Variable, at: Tree | None = None) -> ir.Read:
    return ir.Read(variable.type, variable, place=at.place if at else None)


def with_span(node: _Spanning, tree: Tree) -> _Spanning:
    """Record which piece of text a node stands for, so that the debugger and `why` can show it."""
    node.place, node.end = tree.place, tree.end_offset
    return node


def array_of(item: Type) -> ContainerType:
    return ContainerType("array", item)


def primitive(code: str, result: Type | None, arguments: list[ir.Expression], at: Tree, effects: Effects) -> ir.Call:
    """A call of the run-time library that only lowered code makes, so that it has no name in the table of built-ins."""
    overload = Overload(code.partition("(")[0], tuple(argument.type for argument in arguments), result, code, effects)
    return ir.Call(result or NULL, overload, arguments, place=at.place)
