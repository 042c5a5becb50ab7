"""Checking and lowering the labels and conditions of one rule."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from lark import Token

from grshell import ir
from grshell.gp.model import ANY_MARK, EDGE_MARKS, NODE_MARKS, edge_type
from grshell.gp.syntax import Fault, Report, Tree
from grshell.gp.terms import (
    Terms,
    call,
    compare,
    has_type,
    integer,
    length_of,
    logical,
    number_of,
    operation,
    read,
    type_mask,
)
from grshell.model import BOOLEAN, INT
from grshell.runtime.effects import reading

_ARTICLES = {"int": "an integer", "char": "a character", "string": "a string", "atom": "an atom", "list": "a list"}


class Value(NamedTuple):
    """A label, and the narrowest of GP's types that it is known to have."""

    kind: str
    label: ir.Expression


def mark_of(label: Tree, is_node: bool) -> str:
    """No mark is the empty text."""
    token, marks = label.children[1], (*(NODE_MARKS if is_node else EDGE_MARKS), ANY_MARK)
    if token is not None and token not in marks:
        what = "a node" if is_node else "an edge"
        raise Fault(f"'{token}' is no mark of {what}; there are {', '.join(marks)}", token)
    return str(token or "")


def flattened(tree: Tree, kind: str) -> Iterator[Tree]:
    """The operands of an associative operator, whatever their parentheses."""
    if tree.data != kind:
        yield tree
        return
    for child in tree.children:
        yield from flattened(child, kind)


class Expressions:
    def __init__(self, terms: Terms, report: Report) -> None:
        self.terms, self._report = terms, report
        self.declared: dict[str, str] = {}
        """The types of the variables."""
        self.bound: dict[str, ir.Expression] = {}
        self.nodes: dict[str, ir.Element] = {}
        """Those of the left-hand side."""

    def kind_of(self, name: Token) -> str:
        if name not in self.declared:
            raise Fault(f"unknown variable '{name}'{self._report.suggestion(name, self.declared)}", name)
        return self.declared[name]

    def value(self, tree: Tree) -> Value:
        terms, children = self.terms, tree.children
        match tree.data:
            case "variable":
                return self._variable(children[0])
            case "empty":
                return Value("list", terms.constant(0))
            case "text":
                return Value("string", terms.of_text(children[0][1:-1]))
            case "list":
                return Value("list", terms.joined(self.value(item).label for item in flattened(tree, "list")))
            case "concatenation":
                parts = (terms.characters(self.typed(part, "string", "char")) for part in children)
                return Value("string", terms.string(terms.joined(parts)))
            case "number" | "negative" | "arithmetic" | "degree" | "length":
                return Value("int", terms.of_number(self._number(tree)))
        raise Fault("expected a value, but this is a condition", tree)

    def typed(self, tree: Tree, *kinds: str) -> ir.Expression:
        value = self.value(tree)
        if value.kind not in kinds:
            what = f"'{tree.children[0]}'" if tree.data == "variable" else "this"
            raise Fault(f"expected {_ARTICLES[kinds[0]]}, but {what} is {_ARTICLES[value.kind]}", tree)
        return value.label

    def condition(self, tree: Tree) -> ir.Expression:
        match tree.data, tree.children:
            case "disjunction" | "conjunction", operands:
                return logical("and" if tree.data == "conjunction" else "or", list(map(self.condition, operands)))
            case "not_", [operand]:
                return call("!", BOOLEAN, "not {0}", self.condition(operand))
            case "comparison", [left, "=" | "!=" as sign, right]:
                return compare(str(sign), self.value(left).label, self.value(right).label)
            case "comparison", [left, sign, right]:
                return compare(str(sign), self._operand(left), self._operand(right))
            case "type_test", [type, name]:
                return has_type(self._variable(name).label, str(type))
            case "edge_test", [source, target, label]:
                return self._edge_test(self._node(source), self._node(target), label)
        raise Fault("expected a condition, but this is a value", tree)

    def _variable(self, name: Token) -> Value:
        kind = self.kind_of(name)
        if name not in self.bound:
            raise Fault(f"variable '{name}' is unbound: it does not occur on the left-hand side", name)
        return Value(kind, self.bound[name])

    def _node(self, name: Token) -> ir.Expression:
        if name not in self.nodes:
            raise Fault(f"the left-hand side has no node '{name}'", name)
        return read(self.nodes[name])

    def _operand(self, tree: Tree) -> ir.Expression:
        return number_of(self.typed(tree, "int"))

    def _number(self, tree: Tree) -> ir.Expression:
        match tree.data, tree.children:
            case "number", [digits]:
                return integer(_literal(digits, 2**31 - 1))
            case "negative", [_, operand] if operand.data == "number":
                return integer(-_literal(operand.children[0], 2**31))
            case "negative", [_, operand]:
                return call("-", INT, "wrap32(-{0})", self._operand(operand))
            case "arithmetic", [left, sign, right]:
                first, second = self._operand(left), self._operand(right)
                if sign == "/" and isinstance(second, ir.Constant) and second.value == 0:
                    raise Fault("division by zero", right)
                code = "int_quotient({0}, {1})" if sign == "/" else f"{{0}} {sign} {{1}}"
                effects = reading("fixed", "may" if sign == "/" else "never")
                return operation(str(sign), INT, f"wrap32({code})", effects, first, second)
            case "degree", [word, node]:
                column = "IN_DEGREE" if word == "indeg" else "OUT_DEGREE"
                effects = reading("incoming" if word == "indeg" else "outgoing", "for_null")
                return operation(str(word), INT, f"{column}[{{0.slot}}]", effects, self._node(node))
        kind, label = self.value(tree.children[0])
        return length_of(label) if kind == "list" else call("size", INT, "label_size({0})", label)

    def _edge_test(self, source: ir.Expression, target: ir.Expression, label: Tree | None) -> ir.Expression:
        model, mark = self.terms.model, mark_of(label, False) if label else None
        marks = ("", *EDGE_MARKS) if mark is None else EDGE_MARKS if mark == ANY_MARK else (mark,)
        types = type_mask(edge_type(model, each) for each in marks)
        wanted = [self.value(label.children[0]).label] if label else []
        code = f"has_labelled_edge({{0.slot}}, {{1.slot}}, {types:#x}, {'{2}, False' if label else '0, True'})"
        effects = reading("outgoing_labels" if label else "outgoing", "for_null")
        return operation("edge", BOOLEAN, code, effects, source, target, *wanted)


def _literal(digits: Token, highest: int) -> int:
    significant = digits.lstrip("0") or "0"
    if len(significant) > 10 or int(significant) > highest:
        raise Fault("this number is too large: integers have 32 bits", digits)
    return int(significant)
