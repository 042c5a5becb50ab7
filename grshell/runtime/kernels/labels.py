"""The kernel of GP's labels (see `grshell.subset`). A label is one integer, its *code*, so equal labels compare equal.

| Lowest bits | Label | Higher bits |
|---|---|---|
| 000 | the empty list | 0 |
| 010 | an integer | its value |
| 100 | a list of two short atoms | their codes |
| 110 | any other list | a hash of its content, which leads to a *cell* |
| xx1 | a string | with the lowest bit cleared, it is the list of its code points |

A cell holds a list's code, the list without its last atom, that atom, and the length. Since codes stem from content
alone, they agree between tables. The functions here accept any code, as a search may call them before a test of shape.
"""

from __future__ import annotations

from array import array
from typing import Any

from grshell.graph.kernels.columns import (
    FIRST_IN,
    FIRST_OUT,
    IN_DEGREE,
    INTS,
    NEXT_IN,
    NEXT_OUT,
    OUT_DEGREE,
    ROW,
    SOURCE,
    TARGET,
    TYPE,
    grow_column,
)
from grshell.subset import wrap64

# The table, which the graphs of one model share. Cell 0 stands for every unknown code.
LABEL_CELLS = array("q", [0] * 4)
LABEL_END = array("q", [4])
LABEL_INDEX = array("I", [0] * 64)

LABEL_ATOMS = array("q")  # scratch space for `label_spread`

LABEL_INT = 2
LABEL_PAIR = 4
LABEL_LONG = 6
LABEL_SHORT = 1 << 29


def label_mixed(value: int) -> int:
    value = wrap64((value ^ (value >> 32 & 0xFFFF_FFFF)) * 0x2545_F491_4F6C_DD1D)
    value = wrap64((value ^ (value >> 29 & 0x7_FFFF_FFFF)) * 0x5851_F42D_4C95_7F2D)
    return value ^ (value >> 32 & 0xFFFF_FFFF)


def label_entry(code: int) -> int:
    """Where in the index the code's cell is, or would be put."""
    mask = len(LABEL_INDEX) - 1
    at = code >> 3 & mask
    while LABEL_INDEX[at] != 0 and LABEL_CELLS[LABEL_INDEX[at]] != code:
        at = at + 1 & mask
    return at


def label_cell(code: int) -> int:
    return LABEL_INDEX[label_entry(code)]


def label_widen_index() -> None:
    LABEL_INDEX.extend(LABEL_INDEX)
    at = len(LABEL_INDEX)
    while at > 0:
        at -= 1
        LABEL_INDEX[at] = 0
    cell = 4
    while cell < LABEL_END[0]:
        LABEL_INDEX[label_entry(LABEL_CELLS[cell])] = cell
        cell += 4


def label_interned(front: int, atom: int) -> int:
    """The code of `front` followed by `atom`, which gets a cell if it is new. A hash that collides is hashed again."""
    code = wrap64(label_mixed(front) + atom)
    while True:
        code = label_mixed(code) & 0x3FFF_FFFF_FFFF_FFF8 | 1 << 62 | LABEL_LONG
        cell = label_cell(code)
        if cell == 0:
            break
        if LABEL_CELLS[cell + 1] == front and LABEL_CELLS[cell + 2] == atom:
            return code
    cell = LABEL_END[0]
    if cell + 4 > len(LABEL_CELLS):
        grow_column(LABEL_CELLS, cell + 4)
    if cell > 2 * len(LABEL_INDEX):
        label_widen_index()
    LABEL_CELLS[cell] = code
    LABEL_CELLS[cell + 1] = front
    LABEL_CELLS[cell + 2] = atom
    LABEL_CELLS[cell + 3] = label_length(front) + 1
    LABEL_END[0] = cell + 4
    LABEL_INDEX[label_entry(code)] = cell
    return code


def label_learn(parts: Any) -> int:
    """Make the cells that a constant needs, from pairs of a front and a last atom. Return the last pair's code."""
    at = 0
    code = 0
    while at < len(parts):
        code = label_interned(int(parts[at]), int(parts[at + 1]))
        at += 2
    return code


def label_is_atom(code: int) -> bool:
    return code & 1 != 0 or code & 7 == LABEL_INT


def label_length(code: int) -> int:
    if code & 7 == LABEL_LONG:
        return LABEL_CELLS[label_cell(code) + 3]
    return 2 if code & 7 == LABEL_PAIR else 1 if code != 0 else 0


def label_size(code: int) -> int:
    """The length of an atom: a string's characters, and 1 for an integer."""
    return label_length(code & -2)


def label_last(code: int) -> int:
    if code & 7 == LABEL_LONG:
        return LABEL_CELLS[label_cell(code) + 2]
    return ((code >> 3 & 2 * LABEL_SHORT - 1) ^ LABEL_SHORT) - LABEL_SHORT if code & 7 == LABEL_PAIR else code


def label_front(code: int) -> int:
    """The list without its last atom."""
    if code & 7 == LABEL_LONG:
        return LABEL_CELLS[label_cell(code) + 1]
    return code >> 33 if code & 7 == LABEL_PAIR else 0


def label_without(code: int, count: int) -> int:
    """The list without its last `count` atoms."""
    while count > 0:
        code = label_front(code)
        count -= 1
    return code


def label_atom(code: int, index: int) -> int:
    if code & 7 == LABEL_PAIR and index == 0:
        return code >> 33
    return label_last(label_without(code, label_length(code) - 1 - index))


def label_append(front: int, atom: int) -> int:
    if front == 0:
        return atom
    if -LABEL_SHORT <= front < LABEL_SHORT and -LABEL_SHORT <= atom < LABEL_SHORT and label_is_atom(front):
        return front << 33 | (atom & 2 * LABEL_SHORT - 1) << 3 | LABEL_PAIR
    return label_interned(front, atom)


def label_spread(code: int, start: int) -> int:
    """Write a list's atoms into LABEL_ATOMS from `start` on, and return the index after the last."""
    end = start + label_length(code)
    if end > len(LABEL_ATOMS):
        grow_column(LABEL_ATOMS, end)
    at = end
    while at > start:
        at -= 1
        LABEL_ATOMS[at] = label_last(code)
        code = label_front(code)
    return end


def label_extended(front: int, code: int, skipped: int) -> int:
    """The list `front`, followed by the list `code` without its first `skipped` atoms."""
    end = label_spread(code, 0)
    while skipped < end:
        front = label_append(front, LABEL_ATOMS[skipped])
        skipped += 1
    return front


def label_join(front: int, back: int) -> int:
    if front == 0 or back == 0:
        return front | back
    return label_append(front, back) if label_is_atom(back) else label_extended(front, back, 0)


def label_rest(code: int, skipped: int) -> int:
    """The list without its first `skipped` atoms."""
    left = label_length(code) - skipped
    if left <= 1:
        return label_last(code) if left == 1 else 0
    return label_extended(0, code, skipped)


def has_labelled_edge(source: int, target: int, types: int, label: int, any_label: bool) -> bool:
    """GP's `edge(…)`, which walks the shorter of the two rings. `types` has a bit for each edge type that counts."""
    forwards = OUT_DEGREE[source] <= IN_DEGREE[target]
    first = FIRST_OUT[source] if forwards else FIRST_IN[target]
    e = first
    while e != 0:
        joins = TARGET[e] == target if forwards else SOURCE[e] == source
        if joins and types >> TYPE[e] & 1 != 0 and (any_label or INTS[ROW[e]] == label):
            return True
        e = NEXT_OUT[e] if forwards else NEXT_IN[e]
        if e == first:
            break
    return False
