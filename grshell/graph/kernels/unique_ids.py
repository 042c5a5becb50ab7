"""The kernel of unique ids. As in GrGen.NET, a new element gets the lowest id that is free in its graph.

UNIQUE_ID is the state. Each graph's *table* follows from it, and is built when it is first needed. A table is an array:
two head words, and then two words for each id. The first of these has the id's slot (0 if the id is free) above a bit
that says whether the id is in the heap. The second words together are a min-heap that holds all free ids, and perhaps
some that have been taken since.
"""

from __future__ import annotations

from array import array
from typing import Any

from grshell.graph.kernels.columns import (
    CURRENT_GRAPH,
    HAS_IDS,
    IS_NODE,
    NEXT,
    SLOTS,
    STATE,
    TYPE_LIMIT,
    UNIQUE_ID,
    grow_column,
)
from grshell.subset import (
    IN_PYTHON,
    head_word,
    is_long,
    item_word,
    rare,
    restart_natively,
    set_head_word,
    set_item_word,
)

ID_TABLES: list[Any] = []  # by graph; None until it is built

IDS_ISSUED = 0
ID_HEAP_SIZE = 1
NO_ID = -1


def unique_id(e: int) -> int:
    """In a model without unique ids, the slot serves."""
    return UNIQUE_ID[e] if STATE[HAS_IDS] else e - TYPE_LIMIT


def slot_with_id(id: int) -> int:
    """The element of the current graph that has an id, or 0."""
    table: Any = id_table()
    return item_word(table, 2 + 2 * id) >> 1 if 0 <= id < head_word(table, IDS_ISSUED) else 0


@rare
def take_id(e: int, wanted: int) -> None:
    """Give an element that has entered the current graph the id that it wants if that is free, and else the lowest."""
    UNIQUE_ID[e] = NO_ID
    table: Any = id_table()
    if wanted == NO_ID or slot_with_id(wanted) != 0:
        wanted = lowest_free_id(table)
    UNIQUE_ID[e] = wanted
    enter_id(table, wanted, e)


@rare
def release_id(e: int) -> None:
    """The element keeps its number, which it asks for again if a rollback revives it."""
    free_id(id_table(), UNIQUE_ID[e])


@rare
def swap_ids(one: int, other: int) -> None:
    table: Any = id_table()
    id = UNIQUE_ID[one]
    UNIQUE_ID[one] = UNIQUE_ID[other]
    UNIQUE_ID[other] = id
    enter_id(table, UNIQUE_ID[one], one)
    enter_id(table, id, other)


def id_table() -> Any:
    if STATE[CURRENT_GRAPH] >= len(ID_TABLES):
        grow_column(ID_TABLES, STATE[CURRENT_GRAPH] + 1)
    if ID_TABLES[STATE[CURRENT_GRAPH]] is None:
        build_id_table(STATE[SLOTS])
    return ID_TABLES[STATE[CURRENT_GRAPH]]


@rare
def build_id_table(most: int) -> None:
    if IN_PYTHON and is_long(most if STATE[CURRENT_GRAPH] == 0 else 0):
        return restart_natively()  # type: ignore[no-any-return]
    table: Any = array("q", bytes(64))
    t = 1
    while t < len(IS_NODE):
        e = NEXT[t]
        while e != t:
            if UNIQUE_ID[e] != NO_ID:
                enter_id(table, UNIQUE_ID[e], e)
            e = NEXT[e]
        t += 1
    ID_TABLES[STATE[CURRENT_GRAPH]] = table


def enter_id(table: Any, id: int, e: int) -> None:
    while head_word(table, IDS_ISSUED) <= id:
        issued = head_word(table, IDS_ISSUED)
        if 4 + 2 * issued > len(table):
            table.frombytes(bytes(8 * len(table)))
        set_head_word(table, IDS_ISSUED, issued + 1)
        if issued != id:
            free_id(table, issued)
    set_item_word(table, 2 + 2 * id, e << 1 | item_word(table, 2 + 2 * id) & 1)


def free_id(table: Any, id: int) -> None:
    is_in_heap = item_word(table, 2 + 2 * id) & 1
    set_item_word(table, 2 + 2 * id, 1)
    if not is_in_heap:
        at = head_word(table, ID_HEAP_SIZE)
        set_head_word(table, ID_HEAP_SIZE, at + 1)
        while at > 0 and item_word(table, 3 + 2 * (at - 1 >> 1)) > id:
            set_item_word(table, 3 + 2 * at, item_word(table, 3 + 2 * (at - 1 >> 1)))
            at = at - 1 >> 1
        set_item_word(table, 3 + 2 * at, id)


def lowest_free_id(table: Any) -> int:
    while head_word(table, ID_HEAP_SIZE) > 0:
        id = pop_lowest_id(table)
        set_item_word(table, 2 + 2 * id, item_word(table, 2 + 2 * id) & -2)
        if item_word(table, 2 + 2 * id) == 0:
            return id
    return head_word(table, IDS_ISSUED)


def pop_lowest_id(table: Any) -> int:
    lowest = item_word(table, 3)
    size = head_word(table, ID_HEAP_SIZE) - 1
    set_head_word(table, ID_HEAP_SIZE, size)
    last = item_word(table, 3 + 2 * size)
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and item_word(table, 5 + 2 * child) < item_word(table, 3 + 2 * child):
            child += 1
        if item_word(table, 3 + 2 * child) >= last:
            break
        set_item_word(table, 3 + 2 * at, item_word(table, 3 + 2 * child))
        at = child
    set_item_word(table, 3 + 2 * at, last)
    return lowest
