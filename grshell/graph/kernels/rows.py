"""The kernel that lays the rows of attribute values out anew, when types have got more attributes."""

from __future__ import annotations

from array import array
from typing import Any

from grshell.graph.kernels.columns import (
    FLOATS,
    FREE,
    HAS_FLOATS,
    HAS_INTS,
    HAS_OBJECTS,
    INTS,
    LIMBO,
    NEXT,
    OBJECTS,
    ROW,
    ROW_SIZE,
    SLOTS,
    STATE,
    TYPE,
    TYPE_LIMIT,
)
from grshell.graph.kernels.elements import add_row, free_slot
from grshell.subset import IN_PYTHON, is_long, restart_natively

ROW_GROWTH = array("i")  # by type, the cells that its row gains; -1 if its attributes stay where they are
# From MOVES[t] to MOVES[t + 1], further on, lie the attributes of type `t`: a HAS_ bit, the old offset, the new one.
# A new attribute's old offset is -1, and a new container's bit is HAS_CONTAINERS.
MOVES = array("i")
OLD_INTS = array("q")
OLD_FLOATS = array("d")
OLD_OBJECTS: list[Any] = []


def first_slot_to_move() -> int:
    if IN_PYTHON and is_long(STATE[SLOTS] // 8):
        return restart_natively()  # type: ignore[no-any-return]
    e = TYPE_LIMIT
    while e < STATE[SLOTS] and ROW_GROWTH[abs(TYPE[e])] < 0:
        e += 1
    return e


def growth_of_rows(e: int) -> int:
    if IN_PYTHON and is_long((STATE[SLOTS] - e) // 8):
        return restart_natively()  # type: ignore[no-any-return]
    cells = 0
    while e < STATE[SLOTS]:
        cells += max(ROW_GROWTH[abs(TYPE[e])], 0)
        e += 1
    return cells


def move_rows(e: int, old_start: int) -> None:
    """Give the slots from `e` on new rows. The OLD_ columns hold the cells that began at `old_start`."""
    if IN_PYTHON and is_long(STATE[SLOTS] - e):
        return restart_natively()  # type: ignore[no-any-return]
    while e < STATE[SLOTS]:
        t = abs(TYPE[e])
        old_row = ROW[e] - old_start
        add_row(e, ROW_SIZE[t])
        at = MOVES[t]
        while at < MOVES[t + 1]:
            is_new = MOVES[at + 1] < 0
            old = ROW[t] + MOVES[at + 2] if is_new else old_row + MOVES[at + 1]
            new = ROW[e] + MOVES[at + 2]
            if MOVES[at] == HAS_INTS:
                INTS[new] = INTS[old] if is_new else OLD_INTS[old]
            elif MOVES[at] == HAS_FLOATS:
                FLOATS[new] = FLOATS[old] if is_new else OLD_FLOATS[old]
            elif MOVES[at] == HAS_OBJECTS:
                OBJECTS[new] = OBJECTS[old] if is_new else OLD_OBJECTS[old]
            else:
                OBJECTS[new] = OBJECTS[old].copy()
            at += 3
        e += 1
    size = len(FREE)
    while size > 0:  # Rows only grow, so no slot comes into a list that is still to be read.
        size -= 1
        free = FREE[size]
        limbo = LIMBO[size]
        FREE[size] = 0
        LIMBO[size] = 0
        free_again(free)
        free_again(limbo)


def free_again(e: int) -> None:
    while e != 0:
        following = NEXT[e]
        free_slot(e, -TYPE[e])
        e = following
