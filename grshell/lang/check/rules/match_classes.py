"""Match classes, and the rules that implement them."""

from __future__ import annotations

from grshell import ir
from grshell.frontend.report import fault
from grshell.frontend.tree import Tree, of_kind
from grshell.lang.check.rules.graphlets import Graphlets
from grshell.lang.check.scope import Scope
from grshell.lang.check.types import declare, type_with_mode
from grshell.lang.syntax import ast
from grshell.model import ElementType, MatchType, Type


def predeclare(name: Tree, scope: Scope) -> None:
    full, classes = scope.declared(name), scope.program.match_classes
    if full in classes:
        raise fault(f"there is already a match class '{full}'", name)
    classes[full] = MatchType(f"match<class {full}>")


def add_members(type: MatchType, body: ast.Members, scope: Scope) -> None:
    inner = scope.inner()
    graphlets = of_kind(body.items, ast.Graphlet)
    Graphlets(graphlets, inner)
    for graphlet in graphlets:
        if len(graphlet.parts) > 1 or not any(graphlet.find(ast.Declaration)):
            scope.report.error("a match class declares single nodes and edges, and connects none", graphlet)
    for member in body.items:
        with scope.report.guard():
            if isinstance(member, ast.Def):
                type.definitions.add(declare(member.variable, inner, "pattern def").name)
            elif isinstance(member, ast.MatchVariable):
                mode, name, written = member.mode, member.name, member.type
                inner.bind(name, ir.Variable(name.text, type_with_mode(mode, name, written, inner)), "parameter")
    variables = [binding.entity for binding in inner.names.values() if binding.role != "broken"]
    for variable in sorted(variables, key=lambda variable: not isinstance(variable.type, ElementType)):
        type.add_attribute(variable.name, variable.type)


def unite(type: MatchType, parts: list[Type], at: Tree) -> None:
    """`auto(match<a> | match<b>)`: the named members of all parts."""
    members: dict[str, Type] = {}
    for part in parts:
        assert isinstance(part, MatchType)
        type.definitions |= part.definitions
        for attribute in part.own_attributes:
            if attribute.name[0] != "$" and members.setdefault(attribute.name, attribute.type) != attribute.type:
                raise fault(f"'{attribute.name}' is of type {members[attribute.name]} and of type {attribute.type}", at)
    for name, member in members.items():
        type.add_attribute(name, member)


def check_implementation(type: MatchType, at: Tree, scope: Scope) -> None:
    own = {attribute.name: attribute.type for attribute in type.own_attributes}
    for interface in type.supers:
        assert isinstance(interface, MatchType)
        for name, attribute in interface.attributes.items():
            is_def = name in interface.definitions
            if own.get(name) != attribute.type or is_def != (name in type.definitions):
                wanted = f"{'def ' if is_def else ''}{name}:{attribute.type}"
                scope.report.error(f"'{at.text}' implements {interface.subject}, so it must declare '{wanted}'", at)
