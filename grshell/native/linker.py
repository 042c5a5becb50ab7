"""Puts machine code in the place of a namespace's Python functions."""

from __future__ import annotations

import builtins
import ctypes
import marshal
import os
import sys
from array import array
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

from grshell import cache
from grshell.native import elf
from grshell.native.stack import LargeStack
from grshell.native.unit import (
    BOX_COUNT,
    BOXED,
    BOXES,
    FAILURE,
    FLAGS_OFFSET,
    ITEMS_OFFSET,
    RESUMED,
    SIZE_OFFSET,
    STACK,
    TABLE,
    Piece,
    Unavailable,
    Unit,
)

_ARGUMENTS: dict[str, Any] = {
    "i64": ctypes.c_int64,
    "i1": ctypes.c_int64,
    "double": ctypes.c_double,
    "ptr": ctypes.py_object,
}
_RESULTS = _ARGUMENTS | {"i1": ctypes.c_bool, "": None}


class Linker:
    """Machine code runs with the interpreter's lock held, and raises Python's exceptions."""

    def __init__(self, namespace: dict[str, Any], announced: Collection[str] = ()) -> None:
        """Whoever moves one of the `announced` columns calls `follow_columns`. That saves a load on each use."""
        _check_layout()
        self._announced = announced
        self._columns: list[tuple[Any, int, array[Any]]] = []
        self._namespace = namespace
        self._stack = LargeStack()
        self._addresses: dict[str, int] = {}
        self._callers: dict[str, list[tuple[Any, int]]] = {}
        self._kept: list[object] = []
        namespace.update({FAILURE: array("q", [0]), STACK: self._stack.bounds, "NATIVE_NAMESPACE": namespace})
        namespace.update({BOXED: array("q", [0]) * BOX_COUNT, BOXES: [0] * BOX_COUNT})

    def compile(
        self, pieces: Sequence[Piece], resumed: Sequence[Piece], others: Sequence[Piece], deep: Iterable[str] = ()
    ) -> dict[str, Callable[..., Any]]:
        """Compile `pieces`, and give the entries into the loops of `resumed`. `others` are further ones that they call.

        Those named in `deep` may reach a recursive piece.
        """
        unit = self._unit(pieces, resumed, others)
        names = [TABLE, *unit.signatures]
        loaded = elf.load(unit.code, names) if elf.IS_SUPPORTED else None
        if loaded is None:
            from grshell.native import llvm

            loaded = llvm.load(unit.code, names)
        memory, addresses = loaded
        self._kept.append(memory)
        table = (ctypes.c_void_p * len(unit.table)).from_address(addresses[TABLE])
        for number, (kind, payload) in enumerate(unit.table):
            table[number] = self._entry(kind, payload)
            if kind == "function":
                self._callers.setdefault(payload, []).append((table, number))
            elif kind == "items":
                self._columns.append((table, number, self._namespace[payload]))
        self.follow_columns()

        functions: dict[str, Callable[..., Any]] = {}
        for name, (parameters, result) in unit.signatures.items():
            functions[name] = ctypes.PYFUNCTYPE(_RESULTS[result], *(_ARGUMENTS[kind] for kind in parameters))(
                addresses[name]
            )
            functions[name].__dict__["linker"] = self  # keeps the code and all that it points to alive
        for name in deep:
            for symbol in functions.keys() & {name, name + RESUMED}:
                functions[symbol] = self._stack.wrap(functions[symbol])
        for piece in pieces:
            self._namespace[piece.name] = functions[piece.name]
            self._point(piece.name, addresses[piece.name])
        return {piece.name: functions[piece.name + RESUMED] for piece in resumed}

    def follow_columns(self) -> None:
        for table, number, column in self._columns:
            table[number] = column.buffer_info()[0]

    def take_failure(self) -> tuple[int, int] | None:
        """The `failure_id` and the line of the innermost piece that failed since this was last asked."""
        failure = self._namespace[FAILURE]
        place, failure[0] = failure[0], 0
        return (place >> 24, place & 0xFF_FFFF) if place else None

    def _point(self, name: str, address: int) -> None:
        self._addresses[name] = address
        for table, number in self._callers.get(name, ()):
            table[number] = address

    def _unit(self, pieces: Sequence[Piece], resumed: Sequence[Piece], others: Sequence[Piece]) -> Unit:
        constants = sorted((name, value) for name, value in self._namespace.items() if type(value) is int)
        heads = [(piece.name, piece.source.partition("\n")[0]) for piece in others]
        in_python = sorted({piece.name for piece in others} - self._addresses.keys())
        machine = os.uname().machine if hasattr(os, "uname") else os.environ.get("PROCESSOR_ARCHITECTURE", "")
        key = cache.key(
            "code", sys.platform, machine, repr((constants, pieces, resumed, heads, in_python, self._announced))
        )
        if data := cache.load(key):
            return Unit(*marshal.loads(data))

        from grshell.native import llvm

        llvm.prefetch()
        from grshell.native.translate import Translation

        translation = Translation(self._namespace, pieces, others, in_python, self._announced)
        for piece in pieces:
            translation.add(piece)
        for piece in resumed:
            translation.add(piece, resumed=True)
        unit = Unit(
            llvm.object_code(translation.text(), elf.IS_SUPPORTED), list(translation.table), translation.signatures
        )
        cache.store(key, marshal.dumps(tuple(unit)))
        return unit

    def _entry(self, kind: str, payload: Any) -> int | None:
        if kind in ("function", "items"):
            return self._addresses.get(payload, 0)
        if kind == "api":
            return ctypes.c_void_p.from_buffer(ctypes.pythonapi[payload]).value
        if kind == "global":
            value = self._namespace[payload] if payload in self._namespace else getattr(builtins, payload)
        elif kind == "lambda":
            value = eval(payload, self._namespace)
        else:
            value = sys.intern(payload) if isinstance(payload, str) else payload
        self._kept.append(value)
        return id(value)


def _check_layout() -> None:
    probe = array("q", [1, 2, 3])
    if (
        sys.implementation.name != "cpython"
        or sys.maxsize < 2**62
        or not hasattr(ctypes.pythonapi, "PyObject_VectorcallMethod")
    ):
        raise Unavailable("it needs a 64-bit CPython")
    found = [ctypes.c_int64.from_address(id(probe) + offset).value for offset in (ITEMS_OFFSET, SIZE_OFFSET)]
    if (
        tuple(found) != probe.buffer_info()
        or ctypes.c_uint32.from_address(id(list) + FLAGS_OFFSET).value != list.__flags__
    ):
        raise Unavailable("this Python lays out its arrays in an unknown way")
