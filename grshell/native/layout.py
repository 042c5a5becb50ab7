"""Probing how this interpreter lays out its objects, since machine code reads them directly."""

from __future__ import annotations

import ctypes
import sys
from array import array
from functools import cache

from grshell.native.unit import FLAGS_OFFSET, IS_LIST, ITEMS_OFFSET, SIZE_OFFSET, TYPE_OFFSET, Unavailable

# The size word of a positive and a negative integer of one digit, and of one of two digits. Since 3.12 it is a tag.
_HEADS = {(1, -1, 2): "size", (8, 10, 16): "tag"}


def _word(value: object, offset: int, kind: type[ctypes._SimpleCData[int]] = ctypes.c_int64) -> int:
    return kind.from_address(id(value) + offset).value


@cache
def number_layout() -> str:
    """The layout of integers, "size" or "tag". It is empty if numbers and reference counts need calls to CPython.

    Raises Unavailable if not even arrays and lists can be read.
    """
    is_cpython = sys.implementation.name == "cpython" and hasattr(ctypes.pythonapi, "PyObject_VectorcallMethod")
    if not is_cpython or sys.maxsize < 2**62:
        raise Unavailable("it needs a 64-bit CPython")
    column, items = array("q", [1, 2, 3]), [None, ...]
    if (
        (_word(column, ITEMS_OFFSET), _word(column, SIZE_OFFSET)) != column.buffer_info()
        or (_word(items, TYPE_OFFSET), _word(items, SIZE_OFFSET)) != (id(list), 2)
        or _word(list, FLAGS_OFFSET, ctypes.c_uint32) != list.__flags__
        or not list.__flags__ & IS_LIST
        or ctypes.c_int64.from_address(_word(items, ITEMS_OFFSET) + 8).value != id(...)
    ):
        raise Unavailable("this Python lays out its objects in an unknown way")
    if TYPE_OFFSET != 8 or sys.byteorder != "little" or hasattr(sys, "gettotalrefcount"):
        return ""
    numbers, real = [int(text) for text in ("70000", "-70000", "1" + "0" * 12)], float("1.5")
    before, holders = _word(items, 0, ctypes.c_int32), [items] * 5
    is_known = (
        _word(items, 0, ctypes.c_int32) == before + len(holders)
        and _word(numbers[1], ITEMS_OFFSET, ctypes.c_uint32) == 70000
        and sys.int_info.bits_per_digit == 30
        and ctypes.c_double.from_address(id(real) + SIZE_OFFSET).value == real
    )
    heads = (_word(numbers[0], SIZE_OFFSET), _word(numbers[1], SIZE_OFFSET), _word(numbers[2], SIZE_OFFSET))
    return _HEADS.get(heads, "") if is_known else ""
