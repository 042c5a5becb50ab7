"""The store's primitives, in the subset of Python that runs natively (see `grshell.subset`).

Nodes and edges are *slots*: indices of the columns below. Slot 0 is null, and slot `t` is the head of the ring of
the elements of type `t`; its row holds that type's default attribute values.

A *reference* is a slot together with its generation. Variables, containers and handles hold references, so they notice
when a slot is used again. Until then a deleted element can still be read.
"""

from __future__ import annotations

from array import array
from collections.abc import Callable
from typing import Any

from grshell.errors import RunError
from grshell.subset import float_bits

STATE: array[int]
TYPE: array[int]  # negative once the element is deleted, 0 for a ring's head
NEXT: array[int]  # the ring of a type; in a free slot, the free list
PREV: array[int]
SOURCE: array[int]
TARGET: array[int]
NEXT_OUT: array[int]
PREV_OUT: array[int]
NEXT_IN: array[int]
PREV_IN: array[int]
FIRST_OUT: array[int]  # these four are for nodes, and share the memory of columns that only edges need
FIRST_IN: array[int]
OUT_DEGREE: array[int]
IN_DEGREE: array[int]
SERIAL: array[int]  # the number in a generated name, or -1 - k for the k-th given name
GENERATION: array[int]  # twice the generation; the lowest bit says that a variable may hold the element
ROW: array[int]  # where the element's attributes start in INTS, FLOATS and OBJECTS
INTS: array[int]
FLOATS: array[float]
OBJECTS: list[Any]
VISITED: array[int]  # for each slot and flag, 1 + the generation that was visited

COUNT: array[int]  # by type
ROW_SIZE: array[int]
STORAGES: array[int]  # which of the HAS_ bits below hold for the type
IS_NODE: array[int]
IS_A: array[int]  # at type * TYPE_LIMIT + supertype
FREE: array[int]  # by row size, since a slot keeps its row
LIMBO: array[int]  # like FREE, but the slots may not be used while anything is held
NAME_OWNER: array[int]  # by given name
VARIABLE_TAG: array[int]  # by variable; see `graph.variables`
VARIABLE_INT: array[int]
LOG: array[int]
LOGGED_OBJECTS: list[Any]

TYPE_LIMIT: int
HAS_ROWS: int

grow_slots: Callable[[], None]
grow_rows: Callable[[int], None]
grow_column: Callable[[Any, int], None]
copy_containers: Callable[[int], None]

# STATE
SLOTS = 0
SLOT_LIMIT = 1
ROWS = 2
ROW_LIMIT = 3
NEXT_SERIAL = 4
HELD = 5  # while positive, someone keeps bare slots, so no deleted slot is used again
LOGGING = 6
LOG_SIZE = 7
FLAG_LIMIT = 8
OPEN = 9  # savepoints
STATE_SIZE = 32  # the rest belongs to the engine

HAS_INTS = 1
HAS_FLOATS = 2
HAS_OBJECTS = 4
HAS_CONTAINERS = 8

ELEMENT_TAG = 1

# A log entry is three words: its kind with details from bit 8 on, a slot, and an old value.
CREATED = 1
DELETED = 2
REPLACED = 3
RECAST = 4
SET_INT = 5
SET_FLOAT = 6
SET_OBJECT = 7
MOVED_SOURCE = 8
MOVED_TARGET = 9
RENAMED = 10
SET_VISITED = 11
TURNED_TYPE = 12
TURNED_OUT = 13
TURNED_IN = 14


def reference(e: int) -> int:
    return GENERATION[e] >> 1 << 32 | e


def slot_of(ref: int) -> int:
    """The slot of an element that can be read."""
    e = ref & 0xFFFF_FFFF
    if e == 0 or GENERATION[e] >> 1 != ref >> 32:
        refuse(ref)
    return e


def live_slot(ref: int) -> int:
    """The slot of an element that is in the graph, or 0."""
    e = ref & 0xFFFF_FFFF
    return e if TYPE[e] > 0 and GENERATION[e] >> 1 == ref >> 32 else 0


def refuse(ref: int) -> None:
    raise RunError("the element is null" if ref == 0 else "the element has been deleted")


def is_a(e: int, t: int) -> bool:
    return IS_A[abs(TYPE[e]) * TYPE_LIMIT + t] != 0


def log(kind: int, e: int, old: int) -> None:
    at = STATE[LOG_SIZE]
    if at + 3 > len(LOG):
        grow_column(LOG, at + 3)
    LOG[at] = kind
    LOG[at + 1] = e
    LOG[at + 2] = old
    STATE[LOG_SIZE] = at + 3


def link_type(e: int, before: int) -> None:
    after = NEXT[before]
    NEXT[e] = after
    PREV[e] = before
    NEXT[before] = e
    PREV[after] = e


def unlink_type(e: int) -> None:
    before = PREV[e]
    after = NEXT[e]
    NEXT[before] = after
    PREV[after] = before


def link_out(e: int, n: int, before: int) -> None:
    """Put an edge into its source's ring behind the edge `before`, or at the end if that is 0."""
    SOURCE[e] = n
    OUT_DEGREE[n] += 1
    first = FIRST_OUT[n]
    if first == 0:
        FIRST_OUT[n] = e
        NEXT_OUT[e] = e
        PREV_OUT[e] = e
    else:
        if before == 0:
            before = PREV_OUT[first]
            after = first
        else:
            after = NEXT_OUT[before]
        NEXT_OUT[e] = after
        PREV_OUT[e] = before
        NEXT_OUT[before] = e
        PREV_OUT[after] = e


def link_in(e: int, n: int, before: int) -> None:
    TARGET[e] = n
    IN_DEGREE[n] += 1
    first = FIRST_IN[n]
    if first == 0:
        FIRST_IN[n] = e
        NEXT_IN[e] = e
        PREV_IN[e] = e
    else:
        if before == 0:
            before = PREV_IN[first]
            after = first
        else:
            after = NEXT_IN[before]
        NEXT_IN[e] = after
        PREV_IN[e] = before
        NEXT_IN[before] = e
        PREV_IN[after] = e


def unlink_out(e: int) -> None:
    n = SOURCE[e]
    before = PREV_OUT[e]
    after = NEXT_OUT[e]
    OUT_DEGREE[n] -= 1
    NEXT_OUT[before] = after
    PREV_OUT[after] = before
    if FIRST_OUT[n] == e:
        FIRST_OUT[n] = after if after != e else 0


def unlink_in(e: int) -> None:
    n = TARGET[e]
    before = PREV_IN[e]
    after = NEXT_IN[e]
    IN_DEGREE[n] -= 1
    NEXT_IN[before] = after
    PREV_IN[after] = before
    if FIRST_IN[n] == e:
        FIRST_IN[n] = after if after != e else 0


def turn_type(e: int) -> None:
    """Make the next search of this element's type start behind it."""
    t = TYPE[e]
    if PREV[t] != e:
        if STATE[LOGGING]:
            log(TURNED_TYPE, t, PREV[t])
        unlink_type(t)
        link_type(t, e)


def turn_out(e: int) -> None:
    n = SOURCE[e]
    if STATE[LOGGING]:
        log(TURNED_OUT, n, FIRST_OUT[n])
    FIRST_OUT[n] = NEXT_OUT[e]


def turn_in(e: int) -> None:
    n = TARGET[e]
    if STATE[LOGGING]:
        log(TURNED_IN, n, FIRST_IN[n])
    FIRST_IN[n] = NEXT_IN[e]


def allocate(t: int) -> int:
    """A slot for a new element, first in its type's ring, with the default attribute values."""
    size = ROW_SIZE[t] if HAS_ROWS else 0
    if STATE[LOGGING] and STATE[LOG_SIZE] + 3 > len(LOG):
        grow_column(LOG, STATE[LOG_SIZE] + 3)  # whatever can run out of memory does so before the graph changes
    e = FREE[size]
    if e == 0 and STATE[HELD] == 0:
        e = LIMBO[size]
        LIMBO[size] = 0
    if e != 0:
        FREE[size] = NEXT[e]
        GENERATION[e] = (GENERATION[e] | 1) + 1 & 0x7FFF_FFFF
    else:
        e = STATE[SLOTS]
        if e == STATE[SLOT_LIMIT]:
            grow_slots()
        if size:
            add_row(e, size)
        STATE[SLOTS] = e + 1
    TYPE[e] = t
    if size:
        copy_row(t, e)
    COUNT[t] += 1
    link_type(e, t)
    serial = STATE[NEXT_SERIAL]
    SERIAL[e] = serial
    STATE[NEXT_SERIAL] = serial + 1
    if STATE[LOGGING]:
        log(CREATED, e, 0)
    return e


def add_row(e: int, size: int) -> None:
    row = STATE[ROWS]
    if row + size > STATE[ROW_LIMIT]:
        grow_rows(size)
    ROW[e] = row
    STATE[ROWS] = row + size


def copy_row(original: int, e: int) -> None:
    """Give a new element the attribute values of another of its type."""
    t = TYPE[e]
    storages = STORAGES[t]
    here = ROW[e]
    there = ROW[original]
    i = ROW_SIZE[t]
    while i > 0:
        i -= 1
        if storages & HAS_INTS:
            INTS[here + i] = INTS[there + i]
        if storages & HAS_FLOATS:
            FLOATS[here + i] = FLOATS[there + i]
        if storages & HAS_OBJECTS:
            OBJECTS[here + i] = OBJECTS[there + i]
    if storages & HAS_CONTAINERS:
        copy_containers(e)


def add_node(t: int) -> int:
    n = allocate(t)
    FIRST_OUT[n] = 0
    FIRST_IN[n] = 0
    OUT_DEGREE[n] = 0
    IN_DEGREE[n] = 0
    return n


def add_edge(t: int, source: int, target: int) -> int:
    """An edge at a deleted node shares that node's fate at once."""
    e = allocate(t)
    link_out(e, source, 0)
    link_in(e, target, 0)
    if TYPE[source] < 0 or TYPE[target] < 0:
        delete_stray(e)
    return e


def delete_stray(e: int) -> None:
    """`delete_edge` for the rare paths, where it is not worth inlining."""
    delete_edge(e)


def release(e: int, t: int) -> None:
    size = ROW_SIZE[t] if HAS_ROWS else 0
    NEXT[e] = LIMBO[size]
    LIMBO[size] = e


def bury(e: int, t: int) -> None:
    unlink_type(e)
    TYPE[e] = -t
    COUNT[t] -= 1
    if not STATE[LOGGING]:
        release(e, t)


def delete_edge(e: int) -> None:
    """A logged element keeps its slot and its links, which say where it goes back in."""
    t = TYPE[e]
    if t > 0:
        if STATE[LOGGING]:
            log(DELETED, e, (1 if FIRST_OUT[SOURCE[e]] == e else 0) | (2 if FIRST_IN[TARGET[e]] == e else 0))
        unlink_out(e)
        unlink_in(e)
        bury(e, t)


def delete_node(n: int) -> None:
    t = TYPE[n]
    if t > 0:
        while FIRST_OUT[n] != 0:
            delete_stray(FIRST_OUT[n])
        while FIRST_IN[n] != 0:
            delete_stray(FIRST_IN[n])
        if STATE[LOGGING]:
            log(DELETED, n, 0)
        bury(n, t)


def delete(e: int) -> None:
    if IS_NODE[abs(TYPE[e])]:
        delete_node(e)
    else:
        delete_stray(e)


def set_int(e: int, offset: int, value: int) -> None:
    cell = ROW[e] + offset
    if STATE[LOGGING]:
        log(SET_INT | offset << 8, e, INTS[cell])
    INTS[cell] = value


def set_float(e: int, offset: int, value: float) -> None:
    cell = ROW[e] + offset
    if STATE[LOGGING]:
        log(SET_FLOAT | offset << 8, e, float_bits(FLOATS[cell]))
    FLOATS[cell] = value


def set_object(e: int, offset: int, value: Any) -> None:
    cell = ROW[e] + offset
    if STATE[LOGGING]:
        log(SET_OBJECT | offset << 8, e, len(LOGGED_OBJECTS))
        LOGGED_OBJECTS.append(OBJECTS[cell])
    OBJECTS[cell] = value


def is_visited(e: int, flag: int) -> bool:
    return 0 <= flag < STATE[FLAG_LIMIT] and VISITED[e * STATE[FLAG_LIMIT] + flag] == (GENERATION[e] >> 1) + 1


def set_visited(e: int, flag: int, value: bool) -> None:
    """`Store.reserve_flags` must have made room for the flag."""
    cell = e * STATE[FLAG_LIMIT] + flag
    if STATE[LOGGING]:
        log(SET_VISITED | flag << 8, e, VISITED[cell])
    VISITED[cell] = (GENERATION[e] >> 1) + 1 if value else 0
