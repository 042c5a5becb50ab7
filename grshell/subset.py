"""The subset of Python that `native` turns into machine code, and its intrinsics.

Generated code and the kernels (modules whose functions `link` puts into a graph's namespace) are written in it:

- Parameters and results are annotated. `int`, `float` and `bool` are machine values; anything else is a Python object.
  A local keeps the type of its annotation or first assignment.
- Statements: assignment to one name or item, `if`, `while`, `break`, `continue`, `return`, `raise X(…)`, `pass`, calls.
  There is no `for`, `try`, `with` or nested function, and a kernel's function takes no keyword or default argument.
- A global that is an `array.array` is a column, and is indexed without a bounds check: never out of range or from the
  end. A global `int` is a constant. Other globals are objects. No global is ever bound again.
- Integers have 64 bits. What might overflow goes through `wrap64`. `//` and `%` follow Python and need a divisor
  other than 0, as does `/`; a shift count lies between 0 and 63.
- `NUMBERED[n](…)` calls one of a list of functions, which take integers and give a boolean.
- `if IN_PYTHON and …: return …` is left out of machine code. It is where CPython hands over.
  Of `a if IN_PYTHON else b`, machine code has `b` alone.
- `len`, `abs`, `min`, `max`, `int`, `float`, `bool` and the functions below are machine instructions.
- Any other expression (calls of ordinary Python functions and methods, operators on objects, displays) works through
  CPython's C interface, at about the speed of CPython. Its value is an object, which becomes a number where it is
  assigned to, returned as or passed as one, or inside `int(…)` or `float(…)`.
"""

from __future__ import annotations

import math
import operator
from array import array
from collections.abc import Callable
from struct import Struct
from types import FunctionType, ModuleType
from typing import Any, TypeVar

from grshell.arrays import Column

_SINGLE, _DOUBLE, _LONG = Struct("f"), Struct("d"), Struct("q")


def wrap8(value: int) -> int:
    return (value + 0x80 & 0xFF) - 0x80


def wrap16(value: int) -> int:
    return (value + 0x8000 & 0xFFFF) - 0x8000


def wrap32(value: int) -> int:
    return (value + 0x8000_0000 & 0xFFFF_FFFF) - 0x8000_0000


def wrap64(value: int) -> int:
    return (value + 0x8000_0000_0000_0000 & 0xFFFF_FFFF_FFFF_FFFF) - 0x8000_0000_0000_0000


def quotient(dividend: int, divisor: int) -> int:
    """Division that rounds towards zero. The divisor is not 0, and the result fits."""
    return -(-dividend // divisor) if (dividend < 0) != (divisor < 0) else dividend // divisor


def remainder(dividend: int, divisor: int) -> int:
    """What `quotient` leaves, with the sign of the dividend."""
    return dividend - quotient(dividend, divisor) * divisor


def shift_right_unsigned(value: int, count: int) -> int:
    return wrap64((value & 0xFFFF_FFFF_FFFF_FFFF) >> count)


def is_index(index: int, size: int) -> bool:
    """The size is not negative."""
    return 0 <= index < size


def single(value: float) -> float:
    """Round to single precision."""
    try:
        return float(_SINGLE.unpack(_SINGLE.pack(value))[0])
    except OverflowError:
        return math.copysign(math.inf, value)


def divide(dividend: float, divisor: float) -> float:
    """IEEE division: by zero it gives an infinity or NaN."""
    if divisor != 0.0:
        return dividend / divisor
    return dividend * math.copysign(math.inf, divisor)


def square_root(value: float) -> float:
    return math.sqrt(value) if value >= 0.0 else math.nan


def float_bits(value: float) -> int:
    return int(_LONG.unpack(_DOUBLE.pack(value))[0])


def bits_float(bits: int) -> float:
    return float(_DOUBLE.unpack(_LONG.pack(bits))[0])


def copy_list(items: Any) -> Any:
    """A copy of an object of a subclass of `list` that adds no fields."""
    return type(items)(items)


# Machine code has a direct way to each of these.
dict_get: Any = dict.get
dict_put: Any = operator.setitem
dict_delete: Any = operator.delitem
list_append: Any = list.append
sequence_item: Any = operator.getitem

# The items of a list, without a bounds check. One that is read must be used before the list changes.
list_item: Callable[[Any, int], Any] = operator.getitem
set_list_item: Callable[[Any, int, Any], None] = operator.setitem

# The words of an `array("q")` that is no column, without a bounds check. No head word is ever used as an item word.
head_word: Callable[[Any, int], int] = operator.getitem
item_word: Callable[[Any, int], int] = operator.getitem
set_head_word: Callable[[Any, int, int], None] = operator.setitem
set_item_word: Callable[[Any, int, int], None] = operator.setitem

INTRINSICS = {
    name: globals()[name]
    for name in (
        *("wrap8", "wrap16", "wrap32", "wrap64", "quotient", "remainder", "shift_right_unsigned"),
        *("single", "divide", "square_root", "is_index", "float_bits", "bits_float"),
        *("dict_get", "dict_put", "dict_delete", "list_append", "sequence_item", "copy_list"),
        *("head_word", "item_word", "set_head_word", "set_item_word", "list_item", "set_list_item"),
    )
}


NUMBERED, LINKED = "NUMBERED", "LINKED"  # a namespace's lists of functions, and of the kernels that it has
IN_PYTHON = 1
_Function = TypeVar("_Function", bound=Callable[..., Any])


def rare(function: _Function) -> _Function:
    """Marks a kernel's function that is never inlined, and is compiled only once it is called often."""
    return function


def is_long(steps: int) -> bool:
    """Whether a kernel's function with so much work ahead should call `restart_natively`. An engine has its own."""
    return False


def restart_natively() -> Any:
    """Stands for the result of the calling function's machine code."""
    raise AssertionError


SUPPLIED: Any = None
"""The value of a kernel's global that each namespace sets for itself before it links the kernel."""


def link(kernel: ModuleType, namespace: dict[str, Any]) -> None:
    """Give `namespace` its own copies of a kernel's functions, columns and empty lists and dictionaries.

    Its other globals are shared, and a name that the namespace has already is left alone. So a kernel imports from
    other kernels as usual, by name, and is linked after them. All share the one namespace, so their names must differ.
    """
    copies: dict[int, Any] = {}
    namespace.setdefault(LINKED, []).append(kernel.__name__)
    for name, value in vars(kernel).items():
        if isinstance(value, FunctionType) and value.__module__ == kernel.__name__:
            namespace[name] = FunctionType(value.__code__, namespace, name)
        elif name not in namespace and not name.startswith("__"):
            if isinstance(value, array):
                value = copies.setdefault(id(value), Column(value.typecode, value))
            elif type(value) in (list, dict) and not value:
                value = copies.setdefault(id(value), value.copy())
            namespace[name] = value
