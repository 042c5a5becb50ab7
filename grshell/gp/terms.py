"""Building IR expressions over the codes of labels (see `runtime.kernels.labels`). Constants are folded."""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from itertools import takewhile
from typing import Literal

from grshell import ir
from grshell.gp.model import label_type
from grshell.model import BOOLEAN, INT, ElementType, Model, Type
from grshell.runtime.effects import Effects, reading
from grshell.runtime.kernels import labels
from grshell.runtime.kernels.labels import LABEL_INT, LABEL_LONG
from grshell.runtime.overload import Overload

_PIECE = 16
_TYPE_TESTS = {
    "int": f"{{0}} & 7 == {LABEL_INT}",
    "char": f"{{0}} & 7 == {LABEL_INT | 1}",
    "string": "{0} & 1 != 0",
    "atom": "label_is_atom({0})",
}


def call(name: str, result: Type, code: str, *arguments: ir.Expression) -> ir.Call:
    """A function of labels and numbers that cannot fail."""
    return operation(name, result, code, reading("fixed", "for_null"), *arguments)


def operation(name: str, result: Type, code: str, effects: Effects, *arguments: ir.Expression) -> ir.Call:
    parameters = tuple(argument.type for argument in arguments)
    return ir.Call(result, Overload(name, parameters, result, code, effects), list(arguments))


def read(variable: ir.Variable) -> ir.Read:
    return ir.Read(variable.type, variable)


def integer(value: int) -> ir.Constant:
    return ir.Constant(INT, value)


def compare(sign: str, left: ir.Expression, right: ir.Expression) -> ir.Expression:
    """`sign` is spelled as in GP. Comparing needs only a constant's code, so its cells are not loaded."""
    sides = [_operand_of("constant", side) or side for side in (left, right)]
    return call(sign, BOOLEAN, f"{{0}} {'==' if sign == '=' else sign} {{1}}", *sides)


def logical(operator: Literal["and", "or"], operands: list[ir.Expression]) -> ir.Expression:
    """Join the operands as a balanced tree, which keeps the IR shallow."""
    if len(operands) == 1:
        return operands[0]
    half = len(operands) // 2
    return ir.Logical(BOOLEAN, operator, logical(operator, operands[:half]), logical(operator, operands[half:]))


def has_type(label: ir.Expression, type: str) -> ir.Expression:
    return call(type, BOOLEAN, _TYPE_TESTS[type], label)


def number_of(label: ir.Expression) -> ir.Expression:
    if isinstance(label, ir.Constant):
        return integer(label.value >> 3)
    return _operand_of("label", label) or call("value", INT, "{0} >> 3", label)


def length_of(label: ir.Expression) -> ir.Expression:
    """The length of a list. A piece of another list is counted without being built."""
    if isinstance(label, ir.Call) and label.overload.name in ("rest", "front"):
        return call("-", INT, "{0} - {1}", length_of(label.arguments[0]), label.arguments[1])
    return call("length", INT, "label_length({0})", label)


def type_mask(types: Iterable[ElementType]) -> int:
    return sum(1 << type.id for type in types)


def _operand_of(name: str, expression: ir.Expression) -> ir.Expression | None:
    return expression.arguments[0] if isinstance(expression, ir.Call) and expression.overload.name == name else None


def constant_code(label: ir.Expression) -> int | None:
    bare = _operand_of("constant", label) or label
    return bare.value if isinstance(bare, ir.Constant) else None


class Terms:
    """The expressions whose value is a label."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.type = label_type(model)
        self._kernel = self.type.kernel

    def of_element(self, element: ir.Element) -> ir.Member:
        return ir.Member(self.type, read(element), element.type.attribute("label"))

    def constant(self, code: int) -> ir.Expression:
        """The graph may have another table of labels than the program, so a long constant enters its cells there."""
        bare = ir.Constant(self.type, code)
        if code & 6 != LABEL_LONG:
            return bare
        learnt = f"{{0}} if label_cell({code & -2}) != 0 else label_learn({self._parts(code)}) | {code & 1}"
        return call("constant", self.type, learnt, bare)

    def of_number(self, number: ir.Expression) -> ir.Expression:
        if isinstance(number, ir.Constant):
            return self.constant(number.value << 3 | LABEL_INT)
        return call("label", self.type, f"{{0}} << 3 | {LABEL_INT}", number)

    def of_text(self, text: str) -> ir.Expression:
        return self.constant(self.type.items[f'"{text}"'])

    def characters(self, string: ir.Expression) -> ir.Expression:
        if (code := constant_code(string)) is not None:
            return self.constant(code & -2)
        return _operand_of("spelled", string) or call("characters", self.type, "{0} & -2", string)

    def string(self, characters: ir.Expression) -> ir.Expression:
        if (code := constant_code(characters)) is not None:
            return self.constant(code | 1)
        return call("spelled", self.type, "{0} | 1", characters)

    def joined(self, items: Iterable[ir.Expression]) -> ir.Expression:
        """The constants at the front become one. A long list is joined in pieces, to stay shallow."""
        parts = list(items)
        codes = [code or 0 for code in takewhile(lambda code: code is not None, map(constant_code, parts))]
        parts[: len(codes)] = [self.constant(reduce(self._kernel[labels.label_join], codes, 0))]
        while len(parts) > 1:
            parts = [reduce(self._join, parts[at : at + _PIECE]) for at in range(0, len(parts), _PIECE)]
        return parts[0]

    def atom(self, label: ir.Expression, index: int) -> ir.Expression:
        """A negative index counts from the end."""
        if index >= 0:
            return call("item", self.type, "label_atom({0}, {1})", label, integer(index))
        return call("last", self.type, "label_last({0})", self.middle(label, 0, -1 - index))

    def middle(self, label: ir.Expression, before: int, after: int) -> ir.Expression:
        if after:
            label = call("front", self.type, "label_without({0}, {1})", label, integer(after))
        return call("rest", self.type, "label_rest({0}, {1})", label, integer(before)) if before else label

    def _join(self, front: ir.Expression, back: ir.Expression) -> ir.Expression:
        codes = constant_code(front), constant_code(back)
        if 0 in codes:
            return back if codes[0] == 0 else front
        return call(":", self.type, "label_join({0}, {1})", front, back)

    def _parts(self, code: int) -> list[int]:
        """The cells of a label as `label_learn` takes them: each comes after those that it refers to."""
        parts, pending = [], [code & -2]
        while pending:
            if (code := pending.pop()) & 7 == LABEL_LONG:
                front, last = self._kernel[labels.label_front](code), self._kernel[labels.label_last](code)
                parts += [last, front]
                pending += [front & -2, last & -2]
        return parts[::-1]
