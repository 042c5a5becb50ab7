"""Checking and lowering the labels and conditions of one rule."""

from __future__ import annotations

from grshell import ir
from grshell.frontend.report import Report, fault
from grshell.gp import ast
from grshell.gp.ast import Token, Tree, flattened
from grshell.gp.model import ANY_MARK, EDGE_MARKS, NODE_MARKS, edge_type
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
from grshell.tuples import NamedTuple

_ARTICLES = {"int": "an integer", "char": "a character", "string": "a string", "atom": "an atom", "list": "a list"}


class Value(NamedTuple):
    """A label, and the narrowest of GP's types that it is known to have."""

    kind: str
    label: ir.Expression


def mark_of(label: ast.Label, is_node: bool) -> str:
    """The mark of a label, or the empty text if it has none."""
    mark, marks = label.mark, (*(NODE_MARKS if is_node else EDGE_MARKS), ANY_MARK)
    if mark and mark.text not in marks:
        what = "a node" if is_node else "an edge"
        raise fault(f"'{mark.text}' is no mark of {what}; there are {', '.join(marks)}", mark)
    return mark.text if mark else ""


class Expressions:
    def __init__(self, terms: Terms, report: Report) -> None:
        self.terms, self._report = terms, report
        self.declared: dict[str, str] = {}
        """The types of the variables."""
        self.bound: dict[str, ir.Expression] = {}
        self.nodes: dict[str, ir.Element] = {}
        """The nodes of the left-hand side."""

    def kind_of(self, name: Token) -> str:
        if name.text not in self.declared:
            raise self._report.unknown("variable", name, self.declared)
        return self.declared[name.text]

    def value(self, tree: Tree) -> Value:
        terms = self.terms
        match tree:
            case ast.Variable(name=name):
                return self._variable(name)
            case ast.Empty():
                return Value("list", terms.constant(0))
            case ast.Text(quoted=quoted):
                return Value("string", terms.of_text(quoted.text[1:-1]))
            case ast.List():
                return Value("list", terms.joined(self.value(item).label for item in flattened(tree, ast.List)))
            case ast.Concatenation(operands=operands):
                parts = (terms.characters(self._label_of_kind(part, "string", "char")) for part in operands)
                return Value("string", terms.string(terms.joined(parts)))
        return Value("int", terms.of_number(self._number(tree)))

    def _label_of_kind(self, tree: Tree, *kinds: str) -> ir.Expression:
        value = self.value(tree)
        if value.kind not in kinds:
            what = f"'{tree.name.text}'" if isinstance(tree, ast.Variable) else "this"
            raise fault(f"expected {_ARTICLES[kinds[0]]}, but {what} is {_ARTICLES[value.kind]}", tree)
        return value.label

    def condition(self, tree: Tree) -> ir.Expression:
        match tree:
            case ast.Disjunction(operands=operands):
                return logical("or", list(map(self.condition, operands)))
            case ast.Conjunction(operands=operands):
                return logical("and", list(map(self.condition, operands)))
            case ast.Not(operand=operand):
                return call("!", BOOLEAN, "not {0}", self.condition(operand))
            case ast.Comparison(left=left, sign=sign, right=right) if sign.text in ("=", "!="):
                return compare(sign.text, self.value(left).label, self.value(right).label)
            case ast.Comparison(left=left, sign=sign, right=right):
                return compare(sign.text, self._operand(left), self._operand(right))
            case ast.TypeTest(type=type, name=name):
                return has_type(self._variable(name).label, type.text)
            case ast.EdgeTest(source=source, target=target, label=label):
                return self._edge_test(self._node(source), self._node(target), label)
        raise fault("expected a condition, but this is a value", tree)

    def _variable(self, name: Token) -> Value:
        kind = self.kind_of(name)
        if name.text not in self.bound:
            raise fault(f"variable '{name.text}' is unbound: it does not occur on the left-hand side", name)
        return Value(kind, self.bound[name.text])

    def _node(self, name: Token) -> ir.Expression:
        if name.text not in self.nodes:
            raise fault(f"the left-hand side has no node '{name.text}'", name)
        return read(self.nodes[name.text])

    def _operand(self, tree: Tree) -> ir.Expression:
        return number_of(self._label_of_kind(tree, "int"))

    def _number(self, tree: Tree) -> ir.Expression:
        match tree:
            case ast.Number(digits=digits):
                return integer(_literal(digits, 2**31 - 1))
            case ast.Negative(operand=ast.Number(digits=digits)):
                return integer(-_literal(digits, 2**31))
            case ast.Negative(operand=operand):
                return call("-", INT, "wrap32(-{0})", self._operand(operand))
            case ast.Arithmetic(left=left, sign=ast.Token(text=sign), right=right):
                first, second = self._operand(left), self._operand(right)
                if sign == "/" and isinstance(second, ir.Constant) and second.value == 0:
                    raise fault("division by zero", right)
                code = "int_quotient({0}, {1})" if sign == "/" else f"{{0}} {sign} {{1}}"
                effects = reading("fixed", "may" if sign == "/" else "never")
                return operation(sign, INT, f"wrap32({code})", effects, first, second)
            case ast.Degree(keyword=ast.Token(text=word), node=node):
                column = "IN_DEGREE" if word == "indeg" else "OUT_DEGREE"
                effects = reading("incoming" if word == "indeg" else "outgoing", "for_null")
                return operation(word, INT, f"{column}[{{0.slot}}]", effects, self._node(node))
            case ast.Length(operand=operand):
                kind, label = self.value(operand)
                return length_of(label) if kind == "list" else call("size", INT, "label_size({0})", label)
        raise fault("expected a value, but this is a condition", tree)

    def _edge_test(self, source: ir.Expression, target: ir.Expression, label: ast.Label | None) -> ir.Expression:
        model, mark = self.terms.model, mark_of(label, False) if label else None
        marks = ("", *EDGE_MARKS) if mark is None else EDGE_MARKS if mark == ANY_MARK else (mark,)
        types = type_mask(edge_type(model, each) for each in marks)
        wanted = [self.value(label.value).label] if label else []
        code = f"has_labelled_edge({{0.slot}}, {{1.slot}}, {types:#x}, {'{2}, False' if label else '0, True'})"
        effects = reading("outgoing_labels" if label else "outgoing", "for_null")
        return operation("edge", BOOLEAN, code, effects, source, target, *wanted)


def _literal(digits: Token, highest: int) -> int:
    significant = digits.text.lstrip("0") or "0"
    if len(significant) > 10 or int(significant) > highest:
        raise fault("this number is too large: integers have 32 bits", digits)
    return int(significant)
