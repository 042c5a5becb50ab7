"""Finding the undeclared names of a query that are narrowed by what is only shown, such as `return b.age`."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

from grshell import ir
from grshell.errors import Diagnostic, Error
from grshell.graph.store import Store
from grshell.lang.interactive.declarations import extended
from grshell.lang.interactive.edits import Edited, parsed
from grshell.lang.interactive.inference import Inference, Narrowed
from grshell.lang.syntax import ast
from grshell.lang.syntax.parser import RULE_FILE
from grshell.model import ElementType
from grshell.tuples import NamedTuple


class Narrowing(NamedTuple):
    """A name that cannot match some elements of the graph, although no condition rules them out."""

    name: Narrowed
    wider: ElementType
    rest: Callable[[], ir.Rule]
    """Compiles a test whose matches are left out of the query."""

    def note(self, is_certain: bool) -> Diagnostic:
        name, types, use, becomes_null = self.name
        effect = "leaves out matches" if is_certain else "may leave out matches"
        null = ", with null where the attribute is missing" if becomes_null else ""
        message = f"'{use.spelling}' narrows '{name}' to {' or '.join(map(str, types))}, which {effect}"
        return Diagnostic(f"{message}; declare '{name}:{self.wider}' to get them{null}", use.place, "note")


def narrowings(inference: Inference, body: ast.File, program: ir.Program, store: Store) -> list[Narrowing]:
    """`inference` has inferred the types for the test in `body` and for the expressions behind it."""
    suspects = [name for name in inference.narrowed() if _has_others(store, [_root(name, program)], name.types)]
    if not suspects:
        return []
    wide = Inference(program, store, body.whole.text, only_matching=True)
    (test,) = body.find(ast.Action)
    wide.declaration(test)
    try:
        wide.infer()
    except Error:
        return []  # The conditions need the narrower type too.

    def rest(name: Narrowed) -> ir.Rule:
        declarations = parsed(Edited(body.whole, wide.edits(body)), RULE_FILE).declarations
        rule = extended(program, declarations).rules[test.name.text]
        next(element for element in rule.pattern.elements if element.name == name.name).excluded += name.types
        return rule

    def narrowing(name: Narrowed) -> Narrowing:
        types = wide.types_of(name.name)
        return Narrowing(name, _root(name, program) if types[1:] else types[0], cache(lambda: rest(name)))

    return [narrowing(name) for name in suspects if _has_others(store, wide.types_of(name.name), name.types)]


def _root(name: Narrowed, program: ir.Program) -> ElementType:
    return program.model.node if name.types[0].is_node else program.model.any_edge


def _has_others(store: Store, wide: list[ElementType], narrow: list[ElementType]) -> bool:
    kinds = (kind for type in wide for kind in type.subtypes)
    return any(store.count(kind, True) for kind in kinds if not any(map(kind.is_a, narrow)))
