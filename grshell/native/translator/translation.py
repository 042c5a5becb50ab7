"""Assembling one LLVM module from an order's function and the helpers and kernels' functions that it needs."""

from __future__ import annotations

import ast
import re
from functools import cache
from typing import Any

from grshell.native.translator import stubs
from grshell.native.translator.blocks import OBJECT
from grshell.native.translator.functions import Function, is_in_subset, signature
from grshell.native.translator.helpers import helpers
from grshell.native.translator.intrinsics import DECLARATIONS, INSTRUCTIONS
from grshell.native.unit import BODY, ENTRY, KERNEL, OPTIMISED, QUICK, TABLE, Environment, Order, Piece
from grshell.tuples import NamedTuple

_INLINE_LIMIT = 60  # A kernel's function is inlined up to this many loads and stores, counting what it inlines.
_SYMBOL = re.compile(r"@([\w.]+)")
_SLOT = re.compile(r"<(\d+)>")


class Callee(NamedTuple):
    """A function that machine code can call. One with a `symbol` is inlined; any other is called through the table."""

    symbol: str
    parameters: list[str]
    result: str
    is_rare: bool = False


class _Summary(NamedTuple):
    size: int
    """The function's loads and stores, with those that it inlines, or 0 if it is not to be inlined itself."""
    has_loop: bool
    constants: dict[str, int]


class Translation:
    """Translates the orders of one namespace. The text of helpers and kernels is written once and then reused.

    That text refers to the table by placeholders such as `<7>`, which `unit` renumbers for the cells that it needs.
    """

    UNLIKELY = "!0"
    EMPTY = "!1"

    def __init__(self, environment: Environment, layout: str, writable: tuple[str, ...], tier: str) -> None:
        self.writable, self.tier = writable, tier
        self.environment = environment
        self.inlined: set[str] = set()
        """The functions that give their result through a pointer."""
        self._helpers = helpers(layout)
        self._slots: dict[tuple[Any, ...], int] = {}
        self._definitions: dict[str, str] = {}
        self._tags: dict[str, int] = {}
        self._kernels: dict[str, _Summary] = {}
        self._order = Order(Piece(""))
        self._heads: dict[str, str] = {}
        self._open: list[tuple[list[_Summary], dict[str, int]]] = []
        """For each function that is being written: what it inlines, and the constants that it reads."""

    def unit(
        self, order: Order
    ) -> tuple[str, list[str], list[tuple[Any, ...]], tuple[list[str], str], dict[str, int], list[str]]:
        """The module, the symbols that it exports, and the other fields of its `Unit`."""
        self._order, self._open, piece = order, [], order.piece
        self._heads = {head[len("def ") : head.index("(")]: head for head in order.heads}
        tree = _parse(piece.source) if piece.source else self._kernel_tree(piece.name)
        assert tree
        function, summary = self._write(tree, piece, order.resumed, is_whole=True)
        parameters, result = (["i64", OBJECT], signature(tree)[1]) if order.resumed else signature(tree)
        self.define(BODY, function.text(BODY, "noinline", "dso_local"), again=True)
        self.define(ENTRY, stubs.entry(parameters, result, bool(self.writable)), again=True)
        if piece.is_recursive and not order.resumed:
            self.define(
                stubs.DEEPER, stubs.deeper(piece.name, parameters, result, self.stub(parameters, result)), again=True
            )
        symbols, slots, used = [ENTRY], list(self._slots), dict[str, int]()
        for symbol in symbols:
            text = self._definitions[symbol]
            for number in _SLOT.findall(text):
                used.setdefault(number, len(used))
            needed = [*_SYMBOL.findall(text), *(s for n in _SLOT.findall(text) for s in slots[int(n)][2:])]
            symbols += [name for name in dict.fromkeys(needed) if name in self._definitions and name not in symbols]
        table = [slots[int(number)] for number in used]
        code = _SLOT.sub(lambda at: str(used[at[1]]), "\n".join(self._definitions[symbol] for symbol in symbols))
        head = f"@{TABLE} = dso_local global [{len(table) + 1} x ptr] zeroinitializer"
        exported = [TABLE, ENTRY, BODY, *{stub for entry in table for stub in entry[2:]}]
        called = [entry[1] for entry in table if entry[0] == "function"]
        loops = [name for name in called if name in self._kernels and self._kernels[name].has_loop]
        return (
            "\n".join([head, DECLARATIONS, code, *self._metadata()]),
            exported,
            table,
            (parameters, result),
            summary.constants,
            loops,
        )

    def constant(self, name: str) -> int | None:
        kind, *details = self.environment.get(name, ("",))
        if kind != "int":
            return None
        self._open[-1][1][name] = details[0]
        return int(details[0])

    def column(self, name: str) -> tuple[str, str, bool] | None:
        """A column's type code, its canonical name (it may have several), and whether its moves are announced."""
        described = self.environment.get(name, ("",))
        return described[1:] if described[0] == "column" else None

    def is_supplied(self, name: str) -> bool:
        return self.environment.get(name) == ("supplied",)

    def is_instruction(self, name: str) -> bool:
        return name in INSTRUCTIONS and self.environment.get(name, ("intrinsic",)) == ("intrinsic",)

    def slot(self, *entry: object) -> str:
        return f"getelementptr (ptr, ptr @{TABLE}, i64 <{self._slots.setdefault(entry, len(self._slots))}>)"

    def tag(self, column: str) -> str:
        """The alias tag (TBAA) of a column, by which LLVM knows that different columns never overlap."""
        return f"!{self._tags.setdefault(column, 3 + 2 * len(self._tags))}"

    def define(self, symbol: str, template: str, again: bool = False) -> str:
        """Add a definition. In the template, `<kind name>` is a cell of the table, and `<tag column>` an alias tag."""

        def filled(at: re.Match[str]) -> str:
            return f"!tbaa {self.tag(at[2])}" if at[1] == "tag" else f"{self.slot(at[1], at[2])}, !invariant.load !1"

        if again or symbol not in self._definitions:
            text = self._definitions[symbol] = re.sub(r"<([a-z]+) (\w+)>", filled, template)
            for other in re.findall(r"@(\w+)\.\(", text):
                self.helper(other)
        return symbol

    def helper(self, name: str) -> str:
        if f"@{name}.(ptr %out" in self._helpers[name]:
            self.inlined.add(f"{name}.")
        return self.define(f"{name}.", f"define internal {self._helpers[name]}")

    def stub(self, parameters: list[str], result: str) -> str:
        """The symbol of a stub that calls a Python object, which is passed after the other arguments."""
        return self.define(*stubs.python(parameters, result))

    def callee(self, name: str) -> Callee | None:
        """How to call a function natively, which translates it if it is inlined. None means that only Python has it."""
        for piece in self._order.inlined:
            if piece.name == name:
                tree = _parse(piece.source)
                function, summary = self._write(tree, piece)
                self.inlined.add(name)
                self._open[-1][0].append(summary)
                return Callee(self.define(name, function.text(name, "alwaysinline"), again=True), *signature(tree))
        if head := self._heads.get(name):
            return Callee("", *signature(_parse(head + " pass")))
        if (kernel := self._kernel_tree(name)) is None:
            return None
        is_rare = bool(kernel.decorator_list) or isinstance(kernel.body[0], ast.Raise)
        if name not in self._kernels:
            self._kernels[name] = _Summary(0, _has_loop(kernel), {})
            if not is_rare and (self.tier != QUICK or _is_tiny(kernel)):
                self._kernel_function(kernel)
        if self._kernels[name].size:
            self._open[-1][0].append(self._kernels[name])
        return Callee(KERNEL + name if self._kernels[name].size else "", *signature(kernel), is_rare)

    def knows(self, name: str) -> bool:
        is_generated = any(piece.name == name for piece in self._order.inlined) or name in self._heads
        return is_generated or self._kernel_tree(name) is not None

    def only_raises(self, name: str) -> bool:
        tree = self._kernel_tree(name)
        return tree is not None and isinstance(tree.body[0], ast.Raise)

    def _kernel_tree(self, name: str) -> ast.FunctionDef | None:
        kind, *place = self.environment.get(name, ("",))
        return _kernel_tree(*place) if kind == "function" else None

    def _kernel_function(self, tree: ast.FunctionDef) -> None:
        function, summary = self._write(tree, Piece(tree.name))
        is_inlined = summary.size <= _INLINE_LIMIT or bool(self.writable)
        if is_inlined:
            self.inlined.add(KERNEL + tree.name)
            self.define(KERNEL + tree.name, function.text(KERNEL + tree.name, "alwaysinline"))
        self._kernels[tree.name] = summary._replace(size=summary.size if is_inlined else 0)

    def _write(
        self, tree: ast.FunctionDef, piece: Piece, resumed: bool = False, is_whole: bool = False
    ) -> tuple[Function, _Summary]:
        self._open.append(([], {}))
        function = Function(self, tree, resumed, self.tier if is_whole else OPTIMISED).write(
            0 if self.writable else piece.failure_id, piece.is_recursive and not resumed
        )
        inlined, constants = self._open.pop()
        for each in inlined:
            constants |= each.constants
        has_loop = _has_loop(tree) or any(each.has_loop for each in inlined)
        return function, _Summary(1 + function.size + sum(each.size for each in inlined), has_loop, constants)

    def _metadata(self) -> list[str]:
        lines = ['!0 = !{!"branch_weights", i32 1, i32 4000}', "!1 = !{}", '!2 = !{!"columns"}']
        for name, n in self._tags.items():
            lines += [f"!{n} = !{{!{n + 1}, !{n + 1}, i64 0}}", f'!{n + 1} = !{{!"{name}.", !2, i64 0}}']
        return lines


def _parse(source: str) -> ast.FunctionDef:
    tree = ast.parse(source).body[0]
    assert isinstance(tree, ast.FunctionDef)
    if " if IN_PYTHON else " in source:
        _ForMachineCode().visit(tree)
    return tree


class _ForMachineCode(ast.NodeTransformer):
    def visit_IfExp(self, node: ast.IfExp) -> Any:
        is_choice = isinstance(node.test, ast.Name) and node.test.id == "IN_PYTHON"
        return self.visit(node.orelse) if is_choice else self.generic_visit(node)


def _is_tiny(tree: ast.FunctionDef) -> bool:
    """Whether a function only returns one expression, which is no more code than a call of it."""
    statements = tree.body[isinstance(tree.body[0], ast.Expr) and isinstance(tree.body[0].value, ast.Constant) :]
    return len(statements) == 1 and isinstance(statements[0], ast.Return)


def _has_loop(tree: ast.FunctionDef) -> bool:
    def within(statements: list[ast.stmt]) -> bool:
        return any(
            isinstance(s, ast.While) or (isinstance(s, ast.If) and within(s.body + s.orelse)) for s in statements
        )

    return within(tree.body)


@cache
def _lines(file: str) -> list[str]:
    try:
        with open(file, encoding="utf-8") as opened:
            return opened.readlines()
    except OSError:
        return []


@cache
def _kernel_tree(file: str, line: int) -> ast.FunctionDef | None:
    """None for a function that is not in the subset, or whose source is not at hand."""
    found = re.match(r"(?:@rare\n)?def .*\n(?:[ )].*\n|\n)*", "".join(_lines(file)[line - 1 :]))
    tree = _parse(found[0]) if found else None
    return tree if tree and is_in_subset(tree) else None
