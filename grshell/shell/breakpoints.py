"""Breakpoints and watchpoints. They go by names, so they outlast `reload`."""

from __future__ import annotations

import re
from collections.abc import Mapping

from grshell import ir, lang
from grshell.api.internals import Internals
from grshell.errors import Source
from grshell.graph.changes import Change
from grshell.graph.store import Store
from grshell.model import ANY, Boxed, Type
from grshell.shell.workspace import Workspace
from grshell.tuples import NamedTuple

Scope = Mapping[str, Boxed | None]

CHANGES = {
    "new": ("created",),
    "delete": ("deleted",),
    "retype": ("retyped",),
    "set": ("assigned",),
    "": ("created", "deleted", "retyped", "assigned", "source", "target", "renamed"),
}


class ScopedExpression:
    """An expression of the debugger, which is compiled anew for each set of variables in its scope."""

    def __init__(self, source: Source, start: int, end: int) -> None:
        self._text = source, start, end
        self.names = set(re.findall(r"(?<![\w.:])\w+", source.text[start:end]))
        self._compiled: dict[object, tuple[ir.Expression, list[ir.Variable]]] = {}

    def compile(self, workspace: Workspace, types: Mapping[str, Type]) -> tuple[ir.Expression, list[ir.Variable]]:
        source, start, end = self._text
        program = Internals(workspace.graph).program
        used = tuple((name, type) for name, type in types.items() if name in self.names)
        if (key := (program, used)) not in self._compiled:
            variables = [ir.Variable(name, type) for name, type in used]
            expression = lang.compile_expression(
                source,
                program,
                start,
                end,
                definitions=workspace.definitions,
                variables=variables,
                graph_variables=workspace.graph.variables,
            )
            self._compiled[key] = expression, variables
        return self._compiled[key]

    def value(self, workspace: Workspace, scope: Scope) -> Boxed | None:
        expression, variables = self.compile(workspace, {n: value.type if value else ANY for n, value in scope.items()})
        values = {v: value.value if (value := scope[v.name]) and not v.type.is_boxed else value for v in variables}
        return Internals(workspace.graph).engine.evaluate(expression, values)


class Breakpoint(NamedTuple):
    """A breakpoint or watchpoint.

    | event | `subject` |
    |---|---|
    | call, match | the name of a rule or sequence |
    | a key of CHANGES | the name of a type, or with `is_element` of an element |
    | a procedure of `Debug::` | a regular expression for its message |
    """

    text: str
    event: str
    subject: str
    condition: ScopedExpression | None = None
    only: bool = False
    is_element: bool = False
    attribute: str = ""
    stops: bool = True
    """A point that does not stop keeps later points and `Debug::halt` from stopping."""

    @property
    def kind(self) -> str:
        return "watchpoint" if self.event in CHANGES else "breakpoint"

    def covers(self, change: Change, store: Store) -> bool:
        if change.kind not in CHANGES.get(self.event, ()):
            return False
        if self.attribute and self.attribute != (change.attribute and change.attribute.name):
            return False
        if self.is_element:
            return store.names.of(change.slot) == self.subject
        types = [store.type_of(change.slot), *([store.types[change.old_type]] if change.old_type else [])]
        return any(one.name == self.subject for type in types for one in ([type] if self.only else type.ancestors))
