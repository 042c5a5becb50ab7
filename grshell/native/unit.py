"""What goes into one compilation and what comes out. A warm start needs nothing else of the compiler."""

from __future__ import annotations

from typing import Any, NamedTuple

from grshell.errors import Error

# The fields of CPython's objects that machine code reads. `native.layout` checks them.
TYPE_OFFSET = object.__basicsize__ - 8
SIZE_OFFSET = object.__basicsize__
ITEMS_OFFSET = object.__basicsize__ + 8
FLAGS_OFFSET = object.__basicsize__ + 152  # in a type
IS_LIST = 1 << 25  # the flag of `list` and its subclasses

# Columns that `Linker` adds to the namespace
FAILURE = "NATIVE_FAILURE"  # ids of pieces that failed, above 24 bits for the line; see `Linker.take_failures`
STACK = "NATIVE_STACK"  # see `native.stack`
LOCK = "NATIVE_LOCK"  # the thread's state while the interpreter's lock is let go; and whether to let it go
NUMBERED_CODE = "NATIVE_NUMBERED"  # the addresses of the functions in `subset.NUMBERED`, or 0
BOXED, BOXES, BOX_COUNT = "NATIVE_BOXED", "NATIVE_BOXES", 1 << 14  # integers, and their objects in a list

# Symbols
TABLE = "table"
BODY = "body"
ENTRY = "entry"  # the same function, as Python calls it
KERNEL = "kernel."


class Unavailable(Error):
    """Machine code cannot be made or run here."""


class Piece(NamedTuple):
    """A function of the subset. Without a `source` it is a kernel's."""

    name: str
    source: str = ""
    failure_id: int = 0
    """If not 0, it records where it failed."""
    is_recursive: bool = False


class Order(NamedTuple):
    """One function to compile. It calls all others through its table, so each can come and go by itself."""

    piece: Piece
    inlined: tuple[Piece, ...] = ()
    heads: tuple[str, ...] = ()
    """The first lines of the other functions that it may call, but for those of kernels."""
    resumed: bool = False
    """Whether it is the variant that goes on in the middle of a loop; see `native.translator.functions`."""
    writable: tuple[str, ...] = ()
    """With these columns, it is the *isolated* variant, for any number of threads at once.

    That gives up, with the result -2, where it would need Python or write to another column.
    """


class Unit(NamedTuple):
    """Machine code that finds every address in its table, so it can be kept and loaded anywhere."""

    image: tuple[Any, ...]
    """For `native.elf` or `native.llvm` to load."""
    table: list[tuple[Any, ...]]
    """What each entry is: a kind, then a name, a literal or some source."""
    signature: tuple[list[str], str]
    constants: dict[str, int]
    """The globals that it has built in."""
    loops: list[str]
    """The functions of kernels that it calls and that may run for long."""


Environment = dict[str, tuple[Any, ...]]
"""What the compiler knows of a namespace's globals.

Each is ("int", value), ("column", type code, its one name, whether its moves are announced), ("function", file, line),
("intrinsic",) or ("object",).
"""
