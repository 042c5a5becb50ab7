"""Enums, classes, their inheritance and their connection assertions."""

from __future__ import annotations

from typing import Any

from grshell import runtime
from grshell.frontend.report import fault
from grshell.frontend.tree import Tree
from grshell.lang.check import constants
from grshell.lang.check.computations.expressions import coerced
from grshell.lang.check.declarations import members, routines
from grshell.lang.check.declarations.packages import with_scopes
from grshell.lang.check.scope import Scope
from grshell.lang.check.types import element_type, type_of
from grshell.lang.syntax import ast
from grshell.model import INT, Assertion, ClassType, Compound, ElementType, ExternalType, Index

_DIRECTIONS = ("directed", "undirected", "arbitrary")
_SWITCHES = ("node edge unique", "node edge graph", "index unique", "object class unique")
_COUNTS: dict[str, Any] = {"countIncident": "both", "countIncoming": "incoming", "countOutgoing": "outgoing"}


def check_model(declarations: list[Tree], scope: Scope) -> None:
    """Fill in the model and the routines of `scope.program`."""
    model, report = scope.program.model, scope.report
    classes: dict[Compound, ast.Class | ast.ExternalClass] = {}
    for tree, inner in with_scopes(declarations, scope):
        with report.guard():
            if isinstance(tree, ast.Enum):
                _enum(tree, inner)
            elif isinstance(tree, ast.Class):
                classes[_class(tree, inner)] = tree
            elif isinstance(tree, ast.ExternalClass):
                type: Compound = model.externals.setdefault(_new_name(tree.name, inner), ExternalType(tree.name.text))
                type.place, classes[type] = tree.name.place, tree
            elif isinstance(tree, ast.ModelSwitch):
                _switch(tree, inner)
    for type, tree in classes.items():
        _supertypes(type, tree.supertypes, scope.in_package_of(type.name))
    _break_cycles(classes, scope)
    model.seal()
    ordered = sorted(classes, key=lambda type: len(type.ancestors))
    for type in (type for type in ordered if isinstance(type, ElementType)):
        tree = classes[type]
        for assertion in tree.assertions.assertions if isinstance(tree, ast.Class) else ():
            with report.guard():
                type.assertions += _assertions(type, assertion, scope.in_package_of(type.name))
    for tree in declarations:
        if isinstance(tree, ast.External):
            with report.guard():
                routines.signature(tree, scope)
    members.check_members({type: classes[type].members for type in ordered}, scope)
    for tree in declarations:
        if isinstance(tree, ast.AttributeIndex | ast.CountIndex):
            with report.guard():
                _index(tree, scope)


def _switch(tree: ast.ModelSwitch, scope: Scope) -> None:
    words = tree.spelling.removesuffix(";").strip()
    if tree.text == "for":
        if tree.words[0].text not in ("function", "equalsAny", "sequence"):
            raise fault("expected 'function', 'equalsAny' or 'sequence'", tree.words[0])
    elif tree.text != "external" and words not in _SWITCHES:
        raise scope.report.unknown("declaration", tree, _SWITCHES, words)
    scope.program.model.switches.add(words)


def _index(tree: ast.AttributeIndex | ast.CountIndex, scope: Scope) -> None:
    name, indices = tree.name, scope.program.model.indices
    if scope.declared(name) in indices:
        raise fault(f"there is already an index '{name.text}'", name)
    if isinstance(tree, ast.CountIndex):
        if tree.function.text not in _COUNTS or not 1 <= len(tree.types.types) <= 3:
            raise fault(f"expected one of {', '.join(_COUNTS)}, with one to three types", tree.function)
        node, *others = (element_type(part, scope, n != 1) for n, part in enumerate(tree.types.types))
        indices[name.text] = Index(name.text, node, None, _COUNTS[tree.function.text], *others)
        return
    type = type_of(tree.type, scope)
    if not isinstance(type, ElementType):
        raise fault("an index holds nodes or edges", tree.type)
    attribute = scope.attribute(type, tree.attribute)
    if not runtime.is_ordered(attribute.type):
        raise fault(f"values of type {attribute.type} have no order, so they cannot be indexed", tree.attribute)
    indices[name.text] = Index(name.text, type, attribute)


def _new_name(name: Tree, scope: Scope) -> str:
    full = scope.declared(name)
    if scope.program.model.declared(full):
        raise fault(f"there is already a type '{full}'", name)
    return full


def _enum(tree: ast.Enum, scope: Scope) -> None:
    items = scope.program.model.add_enum(_new_name(tree.name, scope), {}).items
    inner, value = scope.inner(), -1
    for written in tree.items:
        item, initial = written.name, written.value
        value += 1
        with scope.report.guard():
            if initial:
                value = constants.fold(coerced(initial, INT, inner, "the value of an enum item"), INT, {})
            if value >= 1 << 31:
                raise fault(f"the value of '{item.text}' does not fit into the type int", item)
        inner.bind(item, value, "constant")
        items.setdefault(item.text, value)


def _class(tree: ast.Class, scope: Scope) -> Compound:
    modifiers, keyword, name = tree.modifiers, tree.keyword, tree.name
    model = scope.program.model
    kind: Any = keyword.text if keyword else "object"
    root = model.class_root(kind) if kind in ("object", "transient") else None
    full = _new_name(name, scope)
    words = [modifier.text for modifier in modifiers.words]
    directions = [word for word in words if word in _DIRECTIONS]
    if len(set(words)) < len(words) or len(directions) > 1:
        scope.report.error(f"'{modifiers.spelling}' repeats or contradicts itself", modifiers)
    if kind == "edge":
        kind = directions[0] if directions else "directed"
    elif directions or tree.assertions.assertions:
        scope.report.error("only an edge class has a direction or connection assertions", tree)
    type: Compound
    if root:
        type = model.classes[full] = ClassType(full, kind)
        type.supers = [root]
    else:
        type = model.add_type(full, kind)
    type.place = name.place
    type.abstract = "abstract" in words or kind == "arbitrary"
    type.const = "const" in words
    return type


def _supertypes(type: Any, names: ast.NameList, scope: Scope) -> None:
    supers: list[Any] = []
    is_element = isinstance(type, ElementType)
    for name in names.names:
        with scope.report.guard():
            parent: Any = element_type(name, scope, type.is_node) if is_element else type_of(name, scope)
            if is_element and parent.kind not in (type.kind, "arbitrary"):
                raise fault(f"the {type.kind} edge class {type} cannot extend the {parent.kind} {parent}", name)
            if not is_element and getattr(parent, "kind", "") != type.kind:
                raise fault(f"the {type.kind} class {type} can extend only {type.kind} classes, not {parent}", name)
            supers += [] if parent in supers else [parent]
    has_root = any(parent.kind == type.kind for parent in supers)
    type.supers = supers if has_root else supers + type.supers


def _break_cycles(classes: dict[Compound, ast.Class | ast.ExternalClass], scope: Scope) -> None:
    done: set[Compound] = set()
    for start in classes:
        path = {start: iter(list(start.supers))}
        while path:
            type = next(reversed(path))
            parent = next(path[type], None)
            if parent is None:
                done.add(path.popitem()[0])
            elif parent in path:
                cycle = [*list(path)[list(path).index(parent) :], parent]
                scope.report.error(f"a class cannot extend itself: {' extends '.join(map(str, cycle))}", type.place)
                type.supers = [other for other in type.supers if other is not parent]
                if isinstance(type, ElementType) and not type.supers:
                    type.supers = [scope.program.model.root(type.kind)]
            elif parent not in done:
                path[parent] = iter(list(parent.supers))


def _assertions(type: ElementType, tree: ast.Assertion | ast.Inherited, scope: Scope) -> list[Assertion]:
    if isinstance(tree, ast.Inherited):
        return [assertion for parent in type.supers for assertion in parent.assertions]
    ends = [(element_type(end.type, scope, True), bounds(end.bounds)) for end in (tree.left, tree.right)]
    (source, source_bounds), (target, target_bounds) = ends[::-1] if tree.arrow.text == "<--" else ends
    return [Assertion(source, source_bounds, target, target_bounds, tree.arrow.text in ("--", "?--?", "<->"))]


def bounds(tree: ast.Bounds | None) -> tuple[int, int | None]:
    """`[n]`, `[n:m]`, `[n:*]`, `[*]` or `[+]`."""
    if tree is None or tree.limits[0].text in ("*", "+"):
        return int(tree is not None and tree.limits[0].text == "+"), None
    lowest, highest = (None if limit.text == "*" else _whole(limit) for limit in (tree.limits[0], tree.limits[-1]))
    assert lowest is not None
    if highest is not None and highest < lowest:
        raise fault(f"the upper bound {highest} is below the lower bound {lowest}", tree)
    return lowest, highest


def _whole(tree: Tree) -> int:
    value = constants.number(tree).value if tree.text != "+" else None
    if not isinstance(value, int) or value < 0:
        raise fault("a bound is a whole number", tree)
    return value
