"""Compiling the sequences and expressions that are typed into the shell."""

from __future__ import annotations

import re
from collections.abc import Container, Iterable, Mapping
from typing import TypeVar

from grshell import ir
from grshell.errors import Source
from grshell.frontend.report import Report, Skip, fault
from grshell.frontend.tree import Tree
from grshell.lang.check.dispatch import outermost
from grshell.lang.check.scope import Binding, Scope
from grshell.lang.check.sequences import control
from grshell.lang.script.words import STRING_PATTERN
from grshell.lang.syntax.parser import DEFINITION, EXPRESSION, OLD_SEQUENCE, SEQUENCE, Start, parse
from grshell.lang.syntax.text import Text

_Node = TypeVar("_Node", bound=Tree)


def compile_sequence(
    source: Source,
    program: ir.Program,
    start: int = 0,
    end: int | None = None,
    *,
    old_syntax: bool = False,
    definitions: Mapping[str, ir.Definition] = {},
    graph_variables: Container[str] = (),
) -> ir.Sequence:
    """Compile `source.text[start:end]`. `old_syntax` is that of the `grs` command."""
    scope = _scope(program, definitions, graph_variables)
    with scope.report.finishing():
        tree = _tree(Text(source, start, end), OLD_SEQUENCE if old_syntax else SEQUENCE, scope)
        sequence = control.whole_sequence(tree, scope)
    return sequence


def compile_expression(
    source: Source,
    program: ir.Program,
    start: int = 0,
    end: int | None = None,
    *,
    definitions: Mapping[str, ir.Definition] = {},
    variables: Iterable[ir.Variable] = (),
    graph_variables: Container[str] = (),
) -> ir.Expression:
    scope = _scope(program, definitions, graph_variables)
    scope.names.update({variable.name: Binding(variable, "local") for variable in variables})
    with scope.report.finishing():
        text = Text(source, start, end)
        last = len(text.text.rstrip()) - 1
        bare = re.sub(STRING_PATTERN, "", text.text)
        if text.text[last:][:1] == ";" or (text.text[last:][:1] == ")" and bare.count(")") > bare.count("(")):
            text.text = text.text[:last]  # GrShell also overlooks a stray ';' or ')' at the end.
        expression = scope.expression(_tree(text, EXPRESSION, scope))
    return expression


def compile_definition(
    source: Source,
    program: ir.Program,
    start: int = 0,
    end: int | None = None,
    *,
    definitions: Mapping[str, ir.Definition] = {},
    graph_variables: Container[str] = (),
) -> ir.Definition:
    """Compile the text after `def`. One of `definitions` with that name gets the new body, and is the result."""
    scope = _scope(program, definitions, graph_variables)
    with scope.report.finishing():
        tree = _tree(Text(source, start, end), DEFINITION, scope)
        new, inner = control.definition_head(tree, scope)
        if new.name in program.sequences:
            raise fault(f"the rule set already has a sequence '{new.name}'", tree)
        definition = definitions.get(new.name, new)
        if _signature(definition) != _signature(new):
            raise fault(f"'{new.name}' is already defined, with other types of parameters or results", tree)
        body = control.whole_sequence(tree.body, inner._replace(definitions={**definitions, new.name: definition}))
    definition.parameters, definition.outputs = new.parameters, new.outputs
    definition.body, definition.place = body, new.place
    return definition


def _signature(definition: ir.Definition) -> object:
    return [[variable.type for variable in variables] for variables in (definition.parameters, definition.outputs)]


def _scope(program: ir.Program, definitions: Mapping[str, ir.Definition], graph_variables: Container[str]) -> Scope:
    scope = outermost(program, Report())
    return scope._replace(code_kind="sequence", in_shell=True, definitions=definitions, graph_variables=graph_variables)


def _tree(text: Text, start: Start[_Node], scope: Scope) -> _Node:
    tree = parse(text, start, scope.report.diagnostics)
    if tree is None:
        raise Skip
    return tree
