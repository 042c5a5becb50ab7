"""The input and output of one compilation. They are apart from the compiler, which a cached unit does not need."""

from __future__ import annotations

import os
from typing import Any

from grshell.errors import Error
from grshell.tuples import NamedTuple

# The fields of CPython's objects that machine code reads. `native.layout` checks them.
TYPE_OFFSET = object.__basicsize__ - 8
SIZE_OFFSET = object.__basicsize__
ITEMS_OFFSET = object.__basicsize__ + 8
FLAGS_OFFSET = object.__basicsize__ + 152  # in a type
IS_LIST = 1 << 25  # the flag of `list` and its subclasses

MACHINE = os.uname().machine if hasattr(os, "uname") else os.environ.get("PROCESSOR_ARCHITECTURE", "")

# Columns that `Linker` adds to the namespace
FAILURE = "NATIVE_FAILURE"  # two words of `failure_id << 24 | line`; see `Linker.take_failures`
STACK = "NATIVE_STACK"  # see `native.stack`
LOCK = "NATIVE_LOCK"  # two words: the thread's state while the GIL is released, and a request to release it
NUMBERED_CODE = "NATIVE_NUMBERED"  # the addresses of the functions in `subset.NUMBERED`, or 0
BOXED, BOXES, BOX_COUNT = "NATIVE_BOXED", "NATIVE_BOXES", 1 << 14  # a cache of integers and their objects

# The symbols in a unit
TABLE = "table"
BODY = "body"  # the function, as machine code calls it
ENTRY = "entry"  # the same function, as Python calls it
KERNEL = "kernel."  # the prefix of a kernel's function that is inlined

# The tiers of machine code. Those but the first count their use, so that what stays hot can be optimised.
OPTIMISED = "optimised"
QUICK = "quick"  # made in a tenth of the time, by calling the kernels and leaving out LLVM's optimisations
PORTABLE = "portable"  # a kernel's function that is optimised, but suits every namespace

# The cells of a table that are written after loading
CALL_COUNT, ROUND_COUNT = ("counter", "calls"), ("counter", "rounds")
SHOULD_LEAVE = "counter", "leave"  # If this is set, quick code hands its running call to optimised code.


class Unavailable(Error):
    """Machine code cannot be made or run here."""


class Piece(NamedTuple):
    """A function of the subset. Without a `source`, it is the kernel's function of that name."""

    name: str
    source: str = ""
    failure_id: int = 0
    """If this is not 0, the function stores it with the line in FAILURE when an exception passes through."""
    is_recursive: bool = False


class Order(NamedTuple):
    """One function to compile. Its calls go through its table, so each function can be replaced on its own."""

    piece: Piece
    inlined: tuple[Piece, ...] = ()
    heads: tuple[str, ...] = ()
    """The `def` lines of the generated functions that it may call, which give their signatures."""
    resumed: bool = False
    """Whether to compile the variant that takes over in the middle of a loop; see `native.translator.functions`."""
    writable: tuple[str, ...] = ()
    """If any columns are named, the *isolated* variant is compiled, which many threads can run at once without the GIL.

    That variant stops with the result -2 where it would need Python or write to a column that is not named here.
    """
    tier: str = OPTIMISED


class Unit(NamedTuple):
    """Machine code that finds every address in its table, so it can be kept and loaded anywhere."""

    image: tuple[Any, ...]
    """The arguments for `elf.load` or `llvm.load`."""
    table: list[tuple[Any, ...]]
    """What the linker puts into each cell of the table, such as ("api", "Py_DecRef") or ("items", "NEXT")."""
    signature: tuple[list[str], str]
    constants: dict[str, int]
    """The integer globals whose values are compiled into the code."""
    loops: list[str]
    """The kernels' functions that the code calls and that have a loop, so that one call may take long."""


Environment = dict[str, tuple[Any, ...]]
"""What the compiler knows of a namespace's globals.

Each is ("int", value), ("column", type code, canonical name, whether its moves are announced),
("function", file, line), ("intrinsic",), ("object",), or ("supplied",) for an integer that the table will hold.
"""
