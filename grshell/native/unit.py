"""What goes into one compilation and what comes out. A warm start needs nothing else of the compiler."""

from __future__ import annotations

from typing import Any, NamedTuple

from grshell.errors import Error

# The fields of CPython's objects that machine code reads. `Linker` checks them.
TYPE_OFFSET = object.__basicsize__ - 8
SIZE_OFFSET = object.__basicsize__
ITEMS_OFFSET = object.__basicsize__ + 8
FLAGS_OFFSET = object.__basicsize__ + 152  # in a type
IS_LIST = 1 << 25  # the flag of `list` and its subclasses

# Columns that `Linker` adds to the namespace
FAILURE = "NATIVE_FAILURE"  # the id of the innermost piece that failed, above 24 bits for its line
STACK = "NATIVE_STACK"
BOXED, BOXES, BOX_COUNT = "NATIVE_BOXED", "NATIVE_BOXES", 1 << 14  # integers, and their objects in a list

TABLE = "table"
KERNEL = "kernel."
RESUMED = ".resumed"


class Unavailable(Error):
    """Machine code cannot be made or run here."""


class Piece(NamedTuple):
    """A function of the subset, as source.

    The pieces of one `group` are replaced together, so others call them through the table. One without a group stays.
    """

    name: str
    source: str
    group: str = ""
    failure_id: int = 0
    """If not 0, it records where it failed."""
    is_recursive: bool = False


class Unit(NamedTuple):
    """Machine code that finds every address in its table, so it can be kept and loaded anywhere."""

    code: bytes
    table: list[tuple[str, Any]]
    """What each entry is: a kind and a name, a literal or some source."""
    signatures: dict[str, tuple[list[str], str]]
    """The functions that it exports."""
