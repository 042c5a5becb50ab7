"""Some pieces, and the kernel functions that they use, as one LLVM module."""

from __future__ import annotations

import ast
import builtins
import re
from array import array
from collections.abc import Collection, Sequence
from functools import cache
from types import FunctionType
from typing import Any

from grshell.native.blocks import OBJECT, WORDS
from grshell.native.expressions import passed_as
from grshell.native.functions import Function, is_in_subset, signature
from grshell.native.helpers import HELPERS
from grshell.native.intrinsics import DECLARATIONS, INSTRUCTIONS
from grshell.native.unit import KERNEL, RESUMED, TABLE, Piece
from grshell.subset import INTRINSICS

_INLINE_LIMIT = 130  # loads and stores, with all that is inlined in turn


class Translation:
    UNLIKELY = "!0"
    EMPTY = "!1"

    def __init__(
        self,
        namespace: dict[str, Any],
        pieces: Sequence[Piece],
        others: Sequence[Piece],
        in_python: Collection[str],
        announced: Collection[str],
    ) -> None:
        """`others` are pieces that may be called but are not compiled here; those `in_python` are not compiled yet."""
        self.announced = {id(namespace[name]) for name in announced}
        self._in_python = in_python
        self.table: dict[tuple[str, Any], int] = {}
        self.signatures: dict[str, tuple[list[str], str]] = {}
        self.inlined: set[str] = set()
        """The functions that give their result through a pointer."""
        self._namespace = namespace
        self._pieces = {piece.name: piece for piece in (*others, *pieces)}
        self._compiled = {piece.name for piece in pieces}
        self._trees: dict[str, ast.FunctionDef | None] = {}
        self._definitions: dict[str, str] = {}
        self._sizes: dict[str, int] = {}
        self._inlined_sizes: list[int] = []
        self._tags: dict[str, int] = {}
        self._own_names = {id(v): name for name, v in sorted(namespace.items(), reverse=True) if isinstance(v, array)}

    def add(self, piece: Piece, resumed: bool = False) -> None:
        tree = _parse(piece.source)
        symbol = piece.name + RESUMED * resumed
        self._pieces.setdefault(piece.name, piece)
        self._inlined_sizes.append(0)
        function = Function(self, tree, resumed)
        function.shares_exits = bool(piece.group)
        text = function.write(piece.failure_id, piece.is_recursive).text(symbol, "", "dso_local")
        self._inlined_sizes.pop()
        self._definitions[symbol] = text
        parameters, result = signature(tree)
        self.signatures[symbol] = ["i64", OBJECT] if resumed else parameters, result

    def text(self) -> str:
        metadata = ['!0 = !{!"branch_weights", i32 1, i32 4000}', "!1 = !{}", '!2 = !{!"columns"}']
        for name, number in self._tags.items():
            metadata += [
                f"!{number} = !{{!{number + 1}, !{number + 1}, i64 0}}",
                f'!{number + 1} = !{{!"{name}.", !2, i64 0}}',
            ]
        table = f"@{TABLE} = dso_local global [{len(self.table) + 1} x ptr] zeroinitializer"
        return "\n".join([table, DECLARATIONS, *self._definitions.values(), *metadata])

    def global_value(self, name: str) -> Any:
        return self._namespace[name] if name in self._namespace else getattr(builtins, name)

    def own_name(self, column: str) -> str:
        """One name for all the names of a column."""
        return self._own_names[id(self._namespace[column])]

    def is_instruction(self, name: str) -> bool:
        return name in INSTRUCTIONS and self.global_value(name) is INTRINSICS.get(name, getattr(builtins, name, None))

    def slot(self, kind: str, payload: object) -> str:
        return f"getelementptr (ptr, ptr @{TABLE}, i64 {self.table.setdefault((kind, payload), len(self.table))})"

    def tag(self, column: str) -> str:
        """Tells LLVM that two columns never overlap."""
        return f"!{self._tags.setdefault(column, 3 + 2 * len(self._tags))}"

    def helper(self, name: str) -> str:
        if f"{name}." not in self._definitions:
            text = re.sub(r"<(\w+) (\w+)>", lambda at: f"{self.slot(at[1], at[2])}, !invariant.load !1", HELPERS[name])
            self._definitions[f"{name}."] = f"define internal {text}"
            if f"@{name}.(ptr %out" in text:
                self.inlined.add(f"{name}.")
            for other in re.findall(r"@(\w+)\.\(", text):
                self.helper(other)
        return f"{name}."

    def callee(self, name: str, caller: str) -> tuple[str, list[str], str] | None:
        """The symbol and the signature of a function that can be called as machine code."""
        tree = self._tree(name)
        if tree is None:
            return None
        parameters, result = signature(tree)
        if name not in self._pieces:
            return self._kernel_function(tree), parameters, result
        group, callers = self._pieces[name].group, self._pieces.get(caller)
        if name in self._compiled and (not group or (callers and callers.group == group and name != caller)):
            return name, parameters, result
        return self._through_table(tree), parameters, result

    def only_raises(self, name: str) -> bool:
        tree = self._tree(name)
        return tree is not None and isinstance(tree.body[0], ast.Raise)

    def _tree(self, name: str) -> ast.FunctionDef | None:
        if name not in self._trees:
            function = self._namespace.get(name)
            if name in self._pieces:
                self._trees[name] = _parse(self._pieces[name].source.partition("\n")[0] + " pass")
            elif isinstance(function, FunctionType) and function.__globals__ is self._namespace:
                self._trees[name] = _kernel_tree(function.__code__.co_filename, function.__code__.co_firstlineno)
            else:
                self._trees[name] = None
        return self._trees[name]

    def _kernel_function(self, tree: ast.FunctionDef) -> str:
        symbol = KERNEL + tree.name
        if symbol not in self._sizes:
            self._sizes[symbol] = _INLINE_LIMIT + 1
            self._inlined_sizes.append(0)
            function = Function(self, tree)
            is_cold = function.is_cold = tree.name.startswith(("refuse", "tick", "must_restart"))
            size = function.write().size + self._inlined_sizes.pop()
            is_inlined = not is_cold and size <= _INLINE_LIMIT and tree.name != "log"
            self.inlined.update([symbol] * is_inlined)
            self._sizes[symbol] = size * is_inlined
            attributes = "alwaysinline" if is_inlined else "noinline cold" if is_cold else "noinline"
            self._definitions[symbol] = function.text(symbol, attributes)
        self._inlined_sizes[-1] += self._sizes[symbol]
        return symbol

    def callback(self, name: str, arguments: list[str]) -> str:
        """A function that calls a global of Python with numbers, given by their kinds, and with other globals.

        Such calls are mostly rare ones, and would be a lot of code wherever they stand.
        """
        symbol = ".".join(["callback", name, *arguments])
        if symbol not in self._definitions:
            head = ", ".join(f"a__{n}: {WORDS[kind]}" for n, kind in enumerate(arguments) if kind in WORDS)
            passed = ", ".join(f"a__{n}" if kind in WORDS else kind for n, kind in enumerate(arguments))
            self._define_cold(symbol, f"def callback({head}) -> None: return {name}({passed})")
        return symbol

    def _define_cold(self, symbol: str, source: str) -> None:
        function = Function(self, _parse(source))
        function.is_cold = True
        self._definitions[symbol] = function.write().text(symbol, "noinline cold")

    def _through_table(self, tree: ast.FunctionDef) -> str:
        """Call the machine code that the table names at that moment, or while there is none, the Python function."""
        name, (parameters, result) = tree.name, signature(tree)
        if f"linked.{name}" not in self._definitions:
            choice = "getelementptr i8, ptr %known, i64 0"
            if name in self._in_python:
                arguments = ", ".join(argument.arg for argument in tree.args.args)
                head = self._pieces[name].source.partition("\n")[0]
                self._define_cold(f"python.{name}", f"{head} return NATIVE_NAMESPACE[{name!a}]({arguments})")
                choice = f"select i1 %is_null, ptr @python.{name}, ptr %known"
            values = ", ".join(f"{passed_as(kind)} %a{number}" for number, kind in enumerate(parameters))
            pair = f"{{{passed_as(result)}, i1}}"
            self._definitions[f"linked.{name}"] = f"""define internal {pair} @linked.{name}({values}) alwaysinline {{
  %known = load ptr, ptr {self.slot("function", name)}
  %is_null = icmp eq ptr %known, null
  %callee = {choice}
  %result = call {pair} %callee({values})
  ret {pair} %result
}}"""
        return f"linked.{name}"


def _parse(source: str) -> ast.FunctionDef:
    tree = ast.parse(source).body[0]
    assert isinstance(tree, ast.FunctionDef)
    return tree


@cache
def _kernel_tree(file: str, line: int) -> ast.FunctionDef | None:
    """None for a function that is not in the subset, or whose source is not at hand."""
    try:
        with open(file, encoding="utf-8") as opened:
            text = "".join(opened.readlines()[line - 1 :])
    except OSError:
        return None
    found = re.match(r"def .*\n(?:[ )].*\n|\n)*", text)
    tree = _parse(found[0]) if found else None
    return tree if tree and is_in_subset(tree) else None
