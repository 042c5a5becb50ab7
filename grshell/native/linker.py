"""Loads units into a namespace, and connects them with each other and with Python.

A unit calls another function through a cell of its table. While that function has no machine code, the cell leads to a
stub that calls a *trampoline* in Python.
"""

from __future__ import annotations

import builtins
import ctypes
import marshal
import sys
from array import array
from collections.abc import Callable, Collection
from functools import cache as memoised
from types import FunctionType
from typing import Any

from grshell import cache
from grshell.native import elf, library, stack
from grshell.native.compiler import COMPILER, Job
from grshell.native.environment import OWN_COLUMNS, environment_of
from grshell.native.layout import number_layout
from grshell.native.unit import (
    BODY,
    BOX_COUNT,
    BOXED,
    BOXES,
    CALL_COUNT,
    ENTRY,
    FAILURE,
    LOCK,
    MACHINE,
    NUMBERED_CODE,
    ROUND_COUNT,
    SHOULD_LEAVE,
    STACK,
    TABLE,
    Order,
    Piece,
    Unavailable,
    Unit,
)
from grshell.subset import NUMBERED, Namespace

_ARGUMENTS: dict[str, Any] = {
    "i64": ctypes.c_int64,
    "i1": ctypes.c_int64,
    "double": ctypes.c_double,
    "ptr": ctypes.py_object,
}
_RESULTS = _ARGUMENTS | {"i1": ctypes.c_bool, "": None}
CALLS_AT_A_TIME = 16


class Counters:
    """The cells in which a unit that is not optimised counts its use."""

    def __init__(self, table: Any, unit: Unit) -> None:
        self._table, self._cells = table, {cell: n for n, cell in enumerate(unit.table) if cell[0] == "counter"}

    def take(self) -> tuple[int, int]:
        """The calls and the rounds of loops since this was last asked."""
        return self._swap(CALL_COUNT, 0), self._swap(ROUND_COUNT, 0)

    def ask_to_leave(self, wish: bool) -> None:
        self._swap(SHOULD_LEAVE, int(wish))

    def _swap(self, cell: tuple[str, str], new: int) -> int:
        if cell not in self._cells:
            return 0
        old, self._table[self._cells[cell]] = self._table[self._cells[cell]], new
        return old or 0


class Linker:
    """Compiles a kernel's function when machine code first calls it. A subclass may run it in CPython instead."""

    def __init__(
        self, kernels: Namespace, announced: Collection[str] = (), specific: Collection[str] | None = None
    ) -> None:
        """Whoever moves an `announced` column must call `follow_columns`, so the table can hold its items' address.

        The `specific` constants are those that differ between namespaces. By default any constant may differ.
        """
        self.namespace = namespace = kernels.globals
        self._linked = kernels.kernels
        self.entries: dict[str, Callable[..., Any]] = {}
        """The functions that have machine code, by name, as Python callables."""
        self._layout = number_layout()
        for name, column in OWN_COLUMNS.items():
            namespace.setdefault(name, column[:])
        self._announced = tuple(announced)
        constants = {name: value for name, value in namespace.items() if type(value) is int}
        self._specific = {name: constants[name] for name in (constants if specific is None else specific)}
        self._environment = 0, b""
        self._stack = stack.LargeStack(namespace[STACK])
        self._addresses: dict[str, int] = {}
        self._callers: dict[str, list[tuple[Any, int, int]]] = {}
        self._trampolines: dict[str, Callable[..., Any]] = {}
        self._columns: dict[str, tuple[list[int], list[tuple[Any, int]]]] = {}
        self._kept: list[object] = []

    def fits_namespace(self) -> bool:
        """Whether the specific constants still have the values for which the loaded code was made."""
        return all(self.namespace[name] == value for name, value in self._specific.items())

    def function(self, order: Order) -> Callable[..., Any]:
        """Wait for a function's machine code. Raises Unavailable."""
        job = None
        while not (unit := job.unit if job else self.cached(order) or self.shipped(order)):
            if job and job.fault:
                raise Unavailable(job.fault)
            job = self.submit(order) if job is None or job.is_done else job
            COMPILER.poll(0.0 if job.is_done else 0.05)
        return self.load(order, unit)

    def on_call(self, name: str, count: int) -> None:
        """Machine code has called a function that has none. This runs at the first of every CALLS_AT_A_TIME calls."""
        if name not in self.entries:
            self.function(Order(Piece(name)))

    def in_python(self, name: str, arguments: tuple[Any, ...]) -> Any:
        """Run a recursive function for which there is no native stack left. A subclass does so in CPython."""
        raise RecursionError

    def cached(self, order: Order) -> Unit | None:
        unit = COMPILER.cached(self._keys(order))
        return unit if unit and self._has_constants(unit) else None

    def shipped(self, order: Order) -> Unit | None:
        """The library's code for a kernel's function, if this namespace has all that it needs."""
        unit = None if order.piece.source else library.unit_of(self.namespace[order.piece.name].__code__)
        needed = (cell[1] for cell in (unit.table if unit else ()) if cell[0] in ("global", "function", "value"))
        is_whole = all(name in self.namespace or name == BOXES or hasattr(builtins, name) for name in needed)
        return unit if unit and is_whole and self._has_constants(unit) else None

    def hand_over(self, name: str, line: int, values: dict[str, Any]) -> Any:
        """Go on with a call that quick code has left. Only a subclass that asks for that has to provide it."""
        raise NotImplementedError

    def submit(self, order: Order, in_background: bool = False) -> Job:
        if self._environment[0] != 1 + len(self._linked):
            described = marshal.dumps((environment_of(self.namespace, self._announced, self._is_own), self._layout))
            self._environment = 1 + len(self._linked), described
        plain: Any = tuple(order.piece), tuple(map(tuple, order.inlined)), *order[2:]
        request = marshal.dumps((self._environment[1], plain, elf.IS_SUPPORTED))
        return COMPILER.submit(Job(self._keys(order), set(self._specific), request), in_background)

    def load(self, order: Order, unit: Unit) -> Callable[..., Any]:
        if len(unit.image) > 2:
            memory, addresses = elf.load(*unit.image)
        else:
            from grshell.native import llvm

            memory, addresses = llvm.load(*unit.image)
        self._kept.append(memory)
        if ("items", BOXED) in unit.table and BOXED not in self.namespace:
            self.namespace.update({BOXED: array("q", [0]) * BOX_COUNT, BOXES: [0] * BOX_COUNT})
        table = _words(len(unit.table)).from_address(addresses[TABLE])
        for number, (kind, payload, *stub) in enumerate(unit.table):
            if kind == "function":
                self._callers.setdefault(payload, []).append((table, number, addresses[stub[0]]))
                table[number] = self._addresses.get(payload) or addresses[stub[0]]
            elif kind == "items":
                self._columns.setdefault(payload, ([0], []))[1].append((table, number))
                table[number] = self.namespace[payload].buffer_info()[0]
            elif kind == "value":
                table[number] = self.namespace[payload]
            elif kind != "counter":
                table[number] = _api(payload) if kind == "api" else id(self._object(kind, payload))
        parameters, result = unit.signature
        prototype = ctypes.CFUNCTYPE if order.writable else ctypes.PYFUNCTYPE  # CFUNCTYPE releases the GIL.
        entry: Any = prototype(_RESULTS[result], *(_ARGUMENTS[kind] for kind in parameters))(addresses[ENTRY])
        entry.counters = Counters(table, unit) if CALL_COUNT in unit.table else None
        entry.linker = self  # This keeps alive the code and all that it points to.
        if not (order.resumed or order.writable):
            self.entries[order.piece.name] = entry
            self._point_callers_at(order.piece.name, addresses[BODY])
        return entry  # type: ignore[no-any-return]

    def retire(self, name: str) -> None:
        """Drop a function's machine code, so that callers use the namespace's Python function again."""
        if self.entries.pop(name, None):
            self._point_callers_at(name, 0)

    def set_number(self, name: str, number: int) -> None:
        """Record a function's index in `subset.NUMBERED`, so that calls by number reach its machine code."""
        code = self.namespace[NUMBERED_CODE]
        code.extend([0] * (len(self.namespace[NUMBERED]) - len(code)))
        code[number] = self._addresses.get(name, 0)
        self._callers.setdefault(name, []).append((code, number, 0))

    def follow_columns(self) -> None:
        for name, (known, cells) in self._columns.items():
            address = self.namespace[name].buffer_info()[0]
            if address != known[0]:
                known[0] = address
                for table, number in cells:
                    table[number] = address

    def let_others_run(self) -> None:
        """Ask machine code to release the GIL until it next needs an object."""
        self.namespace[LOCK][1] = 1

    def release_stack(self) -> None:
        """Give the large stack back. No machine code may be running."""
        self._stack.give_back()

    def take_failures(self) -> list[tuple[int, int]]:
        """Return and clear the id and line of the innermost failed function, and of the innermost with an odd id."""
        failure = self.namespace[FAILURE]
        places, failure[0], failure[1] = failure.tolist(), 0, 0
        return [(place >> 24, place & 0xFF_FFFF) for place in places if place]

    def trampoline(self, name: str) -> Callable[..., Any]:
        if name in self._trampolines:
            return self._trampolines[name]
        namespace, entries, count = self.namespace, self.entries, 0

        def call(*arguments: Any) -> Any:
            nonlocal count
            count += 1
            if count % CALLS_AT_A_TIME == 1:
                self.on_call(name, count)
            return (entries.get(name) or namespace[name])(*arguments)

        return self._trampolines.setdefault(name, call)

    def _has_constants(self, unit: Unit) -> bool:
        return all(self.namespace.get(name) == value for name, value in unit.constants.items())

    def _is_own(self, value: object) -> bool:
        return isinstance(value, FunctionType) and value.__globals__ is self.namespace

    def _point_callers_at(self, name: str, address: int) -> None:
        self._addresses[name] = address
        for table, number, stub in self._callers.get(name, ()):
            table[number] = address or stub

    def _keys(self, order: Order) -> tuple[str, str]:
        """Two cache keys: one for a unit that serves every namespace, and one that covers the specific constants."""
        origin = "" if order.piece.source else self.namespace[order.piece.name].__code__.co_filename
        key = cache.key("code", sys.platform, MACHINE, origin, repr((order, self._announced, elf.IS_SUPPORTED)))
        return key, cache.key("code", key, repr(self._specific))

    def _object(self, kind: str, payload: Any) -> object:
        namespace = self.namespace
        if kind == "global":
            value = namespace[payload] if payload in namespace else getattr(builtins, payload)
        elif kind == "trampoline":
            value = self.trampoline(payload)
        elif kind == "deeper":

            def value(*arguments: Any) -> Any:
                natively = self.entries.get(payload) or namespace[payload]
                return self._stack.go_deeper(lambda: natively(*arguments), lambda: self.in_python(payload, arguments))

        elif kind == "successor":

            def value(*arguments: Any) -> Any:
                return self.hand_over(payload[0], arguments[0], _locals_at(arguments[1], payload[1]))

        elif kind == "lambda":
            value = eval(payload, namespace)
        else:
            value = sys.intern(payload) if isinstance(payload, str) else payload
        self._kept.append(value)
        return value


def _locals_at(address: int, kinds: tuple[tuple[str, str], ...]) -> dict[str, Any]:
    """Read the locals that quick code has put into a block, one in each word. An object may be unassigned."""
    cells = ((name, kind, address + 8 * number) for number, (name, kind) in enumerate(kinds))
    assigned = ((name, kind, at) for name, kind, at in cells if kind != "ptr" or ctypes.c_int64.from_address(at).value)
    return {name: _ARGUMENTS[kind].from_address(at).value for name, kind, at in assigned}


@memoised
def _api(name: str) -> int | None:
    return ctypes.c_void_p.from_buffer(ctypes.pythonapi[name]).value


@memoised
def _words(count: int) -> Any:
    return ctypes.c_void_p * count
