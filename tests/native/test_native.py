"""The translator against CPython, on functions of the subset."""

import ctypes
import functools
import math
import operator
import sys
from array import array

import pytest

from grshell.native import elf, llvm, stack
from grshell.native.linker import Linker
from grshell.native.unit import Order, Piece
from grshell.subset import Namespace

INTS = [0, 1, -1, 7, -7, 63, 2**31 - 1, -(2**31), 2**63 - 1, -(2**63)]
FLOATS = [0.0, -0.0, 1.5, -2.25, 0.1, 1e300, math.inf, math.nan]


def both(source, **extra):
    """The function `f` in CPython and as machine code, each with its own globals."""
    spaces = [Namespace(**{"COLUMN": array("h", [1, -2, 3]), "ITEMS": ["a", "b"], **extra}) for _ in range(2)]
    for space in spaces:
        exec(source, space.globals)
    return spaces[0].globals["f"], Linker(spaces[1]).function(Order(Piece("f", source)))


def test_integer_arithmetic():
    expressions = [
        *("wrap64(a + b)", "wrap32(a * b)", "wrap16(a - b)", "wrap8(-a)", "~a ^ b & a | 5", "a >> (b & 63)"),
        *("wrap64(a << (b & 63))", "shift_right_unsigned(a, b & 63)", "min(a, b, 3)", "max(a, b)", "a or b"),
        *(f"{e} if b not in (0, -1) else 0" for e in ("a // b", "a % b", "quotient(a, b)", "remainder(a, b)")),
        *("1 if -2 < a <= b and not b == 7 else 2", "int(a < b) + (a > 0)"),
    ]
    body = "".join(f"    if k == {k}:\n        return {e}\n" for k, e in enumerate(expressions))
    python, native = both(f"def f(k: int, a: int, b: int) -> int:\n{body}    return 0\n")
    cases = [(k, a, b) for k in range(len(expressions)) for a in INTS for b in INTS]
    assert [native(*case) for case in cases] == [python(*case) for case in cases]


def test_float_arithmetic():
    expressions = ["a + b * 2", "divide(a, b)", "single(a - b)", "square_root(a)", "abs(-a)", "min(a, b)", "max(a, b)"]
    expressions += ["1.0 if a != b else 0.5", "1.0 if a <= b else 0.5", "bits_float(float_bits(a))"]
    body = "".join(f"    if k == {k}:\n        return {e}\n" for k, e in enumerate(expressions))
    python, native = both(f"def f(k: int, a: float, b: float) -> float:\n{body}    return 0.0\n")
    cases = [(k, a, b) for k in range(len(expressions)) for a in FLOATS for b in FLOATS]
    assert [repr(native(*case)) for case in cases] == [repr(python(*case)) for case in cases]


OBJECTS = """def f(n: int, marker: object) -> object:
    seen = {}
    text = ""
    while n > 0:
        n -= 1
        COLUMN.append(n)
        COLUMN[0] += len(COLUMN)
        seen[n % 3] = marker if n & 1 else [n, n > 2, n / 2]
        ITEMS[n & 1] = marker
        if n in seen and ITEMS[-1] is marker:
            text += f"{n};" + str(COLUMN[len(COLUMN) - 1]).strip()
    ITEMS.clear()
    return (text, COLUMN[0], COLUMN[1], [v for v in seen.values() if v is not marker])
"""


@pytest.mark.parametrize("own_loader", {elf.IS_SUPPORTED, False})
def test_objects_and_growing_columns(own_loader, monkeypatch):
    monkeypatch.setattr(elf, "IS_SUPPORTED", own_loader)
    python, native = both(OBJECTS + f"# {own_loader}\n")
    marker = object()
    references = sys.getrefcount(marker)
    assert native(200, marker) == python(200, marker)
    assert sys.getrefcount(marker) == references


def test_exceptions_pass_through():
    _, native = both(
        "def f(n: int) -> int:\n    if n < 0:\n        raise ValueError('low')\n    return len(ITEMS[n])\n"
    )
    with pytest.raises(ValueError, match="low"):
        native(-1)
    with pytest.raises(IndexError):
        native(2)
    assert native(1) == 1


@pytest.mark.parametrize(
    ("can_switch", "depth"), [(stack.CAN_SWITCH, 100_000 if stack.CAN_SWITCH else 9), (False, 1000)]
)
def test_endless_recursion_is_an_exception(monkeypatch, can_switch, depth):
    monkeypatch.setattr(stack, "_SIZES", (16 << 20,))
    monkeypatch.setattr(stack, "_spare", [])
    monkeypatch.setattr(stack, "CAN_SWITCH", can_switch)
    head = "def f(n: int, a: int, b: int, c: int, d: int, e: int, g: int, h: int) -> int:"
    source = f"{head}\n    return h if n == 0 else f(n - 1, a, b, c, d, e, g, h) ^ n\n"
    function = Linker(Namespace()).function(Order(Piece("f", source, is_recursive=True), heads=(head,)))
    assert function(depth, *[0] * 6, 7) == functools.reduce(operator.xor, range(depth + 1), 7)
    with pytest.raises(RecursionError):
        function(-1, *[0] * 7)


def test_code_that_calls_the_c_library_loads():
    text = """declare double @cbrt(double)
define dso_local double @body(double %n) { %root = call double @cbrt(double %n)
 ret double %root }"""
    if elf.IS_SUPPORTED:
        memory, addresses = elf.load(*elf.link(llvm.object_code(text, True), ["body"]))
        assert ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(addresses["body"])(8.0) == 2.0


def test_numbers_in_lists_are_written_in_place_only_where_nobody_sees_it():
    numbers = [0, 5, -6, 256, 257, -257, 2**30 - 1, 2**30, -(2**30), 2**40, -(2**63), 70_000, 70_000 + 2**14, 999]
    source = """def f(wholes: object, reals: object, given: object) -> object:
    kept = []
    n = 0
    while n < len(given) * len(given):
        value = int(given[n % len(given)])
        wholes[n % 3] = value
        reals[n % 3] = float(wholes[(n + 1) % 3]) / 2
        if n % 5 == 0:
            list_append(kept, wholes[n % 3])
            list_append(kept, reals[n % 3])
        if n % 7 < 2:
            list_append(kept, value)
        list_append(kept, str(value) + str(int(wholes[-1]) == value))
        n += 1
    return kept + wholes + reals
"""
    python, native = both(source)
    results = [repr(f([10**30 // 10**25, 1, 1], [0.5, 1, 2.5], numbers)) for f in (python, native)]
    assert results[0] == results[1] and numbers[-1] == 999
    with pytest.raises(IndexError):
        native([], [], numbers)
