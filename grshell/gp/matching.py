"""A label of a left-hand side as conditions on the host's label, and as the values of its variables."""

from __future__ import annotations

from collections.abc import Iterator

from grshell import ir
from grshell.frontend.report import fault
from grshell.gp import ast
from grshell.gp.ast import Tree, flattened
from grshell.gp.expressions import Expressions
from grshell.gp.terms import call, compare, has_type, integer, length_of, number_of
from grshell.model import INT

Tests = Iterator[tuple[ir.Expression, Tree]]
"""Conditions, each with the part of the label that demands it."""


class Matching:
    """Turns labels into tests, and binds their variables. A string is matched as the list of its characters."""

    def __init__(self, expressions: Expressions) -> None:
        self._expressions = expressions
        self._terms = expressions.terms

    def label(self, tree: Tree, host: ir.Expression) -> Tests:
        if not variables_of(tree):
            self._refuse_computed(tree)
            yield compare("=", host, self._expressions.value(tree).label), tree
            return
        items = [item for item in flattened(tree, ast.List) if not isinstance(item, ast.Empty)]
        open_at = self._open_item(items, "list")
        if len(items) == 1 and open_at is None:
            if self._is_variable(items[0], "atom"):
                yield has_type(host, "atom"), tree
            yield from self._atom(items[0], host)
            return
        yield from _length_test(host, len(items), open_at, tree)
        for item, part in zip(items, self._parts(host, len(items), open_at), strict=True):
            yield from self._atom(item, part)

    def _atom(self, item: Tree, host: ir.Expression) -> Tests:
        if isinstance(item, ast.Variable):
            kind = self._expressions.kind_of(item.name)
            if kind not in ("list", "atom"):
                yield has_type(host, kind), item
            yield from self._bind(item, host)
        elif isinstance(item, ast.Concatenation):
            yield from self._string(item, host)
        elif isinstance(item, ast.Negative) and self._is_variable(item.operand, "int"):
            yield has_type(host, "int"), item
            yield from self._bind(item.operand, self._terms.of_number(call("-", INT, "wrap32(-{0})", number_of(host))))
        else:
            self._refuse_computed(item)
            yield compare("=", host, self._expressions.value(item).label), item

    def _string(self, tree: Tree, host: ir.Expression) -> Tests:
        terms, items, letters = self._terms, list[Tree](), list[str]()
        for item in flattened(tree, ast.Concatenation):
            if not isinstance(item, ast.Text) and not self._is_variable(item, "string", "char"):
                raise fault("on the left-hand side, '.' joins only strings and string or char variables", item)
            letters += list(item.quoted.text[1:-1]) if isinstance(item, ast.Text) else [""]
            items += [item] * (len(letters) - len(items))
        open_at, characters = self._open_item(items, "string"), terms.characters(host)
        yield has_type(host, "string"), tree
        yield from _length_test(characters, len(items), open_at, tree)
        for item, letter, part in zip(items, letters, self._parts(characters, len(items), open_at), strict=True):
            if letter:
                yield compare("=", terms.string(part), terms.of_text(letter)), item
            else:
                yield from self._bind(item, terms.string(part))

    def _bind(self, variable: Tree, host: ir.Expression) -> Tests:
        assert isinstance(variable, ast.Variable)
        first = self._expressions.bound.setdefault(variable.name.text, host)
        if first is not host:
            yield compare("=", host, first), variable

    def _parts(self, host: ir.Expression, count: int, open_at: int | None) -> Iterator[ir.Expression]:
        """The pieces of the host's label for the items. A list is reached from its end, so they count from there."""
        for index in range(count):
            if index == open_at:
                yield self._terms.middle(host, index, count - 1 - index)
            else:
                yield self._terms.atom(host, index if open_at is not None and index < open_at else index - count)

    def _open_item(self, items: list[Tree], kind: str) -> int | None:
        """The index of the item that takes whatever the others leave, if there is one."""
        found = [index for index, item in enumerate(items) if self._is_variable(item, kind)]
        if len(found) > 1:
            raise fault(f"a second {kind} variable makes this {kind} ambiguous", items[found[1]])
        return found[0] if found else None

    def _is_variable(self, item: Tree, *kinds: str) -> bool:
        return isinstance(item, ast.Variable) and self._expressions.kind_of(item.name) in kinds

    def _refuse_computed(self, tree: Tree) -> None:
        parts = [tree]
        for part in parts:
            if isinstance(part, ast.List | ast.Concatenation):
                parts += reversed(part.operands)
            elif not isinstance(part, ast.Number | ast.Text | ast.Empty) and not _is_negative_number(part):
                raise fault("the left-hand side cannot compute; match a variable, and test it after 'where'", part)


def _is_negative_number(tree: Tree) -> bool:
    return isinstance(tree, ast.Negative) and isinstance(tree.operand, ast.Number)


def variables_of(tree: Tree) -> list[str]:
    return [variable.name.text for variable in tree.find(ast.Variable)]


def _length_test(host: ir.Expression, count: int, open_at: int | None, tree: Tree) -> Tests:
    if open_at is None:
        yield compare("=", length_of(host), integer(count)), tree
    elif count > 1:
        yield compare(">=", length_of(host), integer(count - 1)), tree
