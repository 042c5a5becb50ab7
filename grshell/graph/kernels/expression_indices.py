"""The kernel of the indices that the engine keeps unasked: on expressions of one element, for those that pass a filter.

An index is a hash table of *groups*, and each group is a treap of `graph.kernels.treaps`. The elements of a group agree
in the keys that a search tests for equality, and are ordered by the key that it compares, and then by their names. So
the order of a walk depends on the graph alone, and an index can be dropped and filled again without showing.

This module does not know the expressions. A generated function asks `next_stale` for each element that may have
changed, evaluates them, and calls `put_in_group` or `leave_group`.
"""

from __future__ import annotations

from array import array
from typing import Any

from grshell.graph.kernels.barrier import IS_LIVE, ITS_GRAPH, NOTE_COUNT, drop_queue, pop_note, start_queue
from grshell.graph.kernels.columns import (
    CURRENT_GRAPH,
    IN_DEGREE,
    NOTES,
    OUT_DEGREE,
    QUEUES,
    SERIAL,
    STATE,
    TYPE,
)
from grshell.graph.kernels.elements import is_a, is_in_current_graph, reference
from grshell.graph.kernels.iteration import count_of, next_element
from grshell.graph.kernels.treaps import (
    ELEMENT,
    ENTRIES,
    HIGHER,
    INDEX_NUMBER,
    INDEX_SIZE,
    INDEXED_TYPE,
    KEY,
    LOWER,
    ROOT_ENTRY,
    extreme_entry,
    hang,
    new_entry,
    next_entry,
    unhang,
)
from grshell.subset import (
    IN_PYTHON,
    is_long,
    item_word,
    list_item,
    rare,
    restart_natively,
    set_item_word,
    shift_right_unsigned,
    wrap64,
)

GROUP_TABLES: list[Any] = []  # by INDEX_NUMBER: a hash table with linear probing, of pairs of a hash and a root
MEMBERSHIPS: list[Any] = []  # by INDEX_NUMBER: for each slot, its entry and the hash of its group

# An index, behind its queue. It has no use for the words of a declared index that follow INDEXED_TYPE.
FILL_AT = INDEXED_TYPE + 1  # the element that a fill has come to, or 0
GROUP_BITS = INDEXED_TYPE + 2  # The table has 2 to this power pairs; 0 until the index is first filled.
GROUP_COUNT = INDEXED_TYPE + 3
MEMBER_ROOM = INDEXED_TYPE + 4  # the slots that MEMBERSHIPS has room for


def mixed_in(code: int, word: int) -> int:
    """Add one more key to a group's hash. Groups of a single key never share a hash."""
    code = wrap64((code ^ word) * -0x61C8_8646_80B5_83EB)
    return code ^ shift_right_unsigned(code, 32)


def twin_of(index: int) -> int:
    """Each index has a twin, right behind it, for whichever subgraph is the current one."""
    return index + INDEX_SIZE if STATE[CURRENT_GRAPH] != 0 else index


def needs_fill(index: int) -> bool:
    """A fill that is under way here has been cut short by an error."""
    is_ours = QUEUES[index + IS_LIVE] != 0 and QUEUES[index + ITS_GRAPH] == STATE[CURRENT_GRAPH]
    return not is_ours or QUEUES[index + FILL_AT] != 0


def is_behind(index: int) -> bool:
    return QUEUES[index + NOTE_COUNT] != 0 or needs_fill(index)


def backlog(index: int) -> int:
    """About the steps that bringing an index up to date takes."""
    return 20 * (count_of(QUEUES[index + INDEXED_TYPE]) if needs_fill(index) else QUEUES[index + NOTE_COUNT])


def first_stale(index: int) -> int:
    if needs_fill(index):
        start_fill(index)
    return next_stale(index)


@rare
def start_fill(index: int) -> None:
    release_index(index)
    GROUP_TABLES[QUEUES[index + INDEX_NUMBER]] = array("q", bytes(16 << 4))
    MEMBERSHIPS[QUEUES[index + INDEX_NUMBER]] = array("q")
    QUEUES[index + GROUP_BITS] = 4
    start_queue(index, 1024 + count_of(QUEUES[index + INDEXED_TYPE]), STATE[CURRENT_GRAPH])
    QUEUES[index + FILL_AT] = QUEUES[index + INDEXED_TYPE]


def next_stale(index: int) -> int:
    """The next element whose keys must be computed, or 0. Those that have left the graph leave the index here."""
    t = QUEUES[index + INDEXED_TYPE]
    if QUEUES[index + FILL_AT] != 0:
        QUEUES[index + FILL_AT] = next_element(QUEUES[index + FILL_AT], t)
        return QUEUES[index + FILL_AT]
    at = pop_note(index)
    while at != 0:
        e = NOTES[at] & 0xFFFF_FFFF
        if TYPE[e] > 0 and is_a(e, t) and is_in_current_graph(e):
            return e
        leave_group(index, e)
        at = pop_note(index)
    return 0


@rare
def release_index(index: int) -> None:
    """Free all that an index holds. It is filled again when it is next read."""
    if IN_PYTHON and is_long(10 * QUEUES[index + GROUP_COUNT]):
        return restart_natively()  # type: ignore[no-any-return]
    table: Any = GROUP_TABLES[QUEUES[index + INDEX_NUMBER]]
    cell = 2 << QUEUES[index + GROUP_BITS] if QUEUES[index + GROUP_BITS] != 0 else 0
    while cell > 0:
        cell -= 2
        QUEUES[index + ROOT_ENTRY] = item_word(table, cell + 1)
        while QUEUES[index + ROOT_ENTRY] != 0:
            unhang(index, extreme_entry(QUEUES[index + ROOT_ENTRY], LOWER))
    forget_groups(index)


def forget_groups(index: int) -> None:
    drop_queue(index)
    GROUP_TABLES[QUEUES[index + INDEX_NUMBER]] = None
    MEMBERSHIPS[QUEUES[index + INDEX_NUMBER]] = None
    QUEUES[index + FILL_AT] = 0
    QUEUES[index + GROUP_BITS] = 0
    QUEUES[index + GROUP_COUNT] = 0
    QUEUES[index + MEMBER_ROOM] = 0


def home_cell(group: int, bits: int) -> int:
    return 2 * shift_right_unsigned(group, 64 - bits)


def group_cell(table: Any, bits: int, group: int) -> int:
    """Where a table has a group, or has room for it."""
    cell = home_cell(group, bits)
    while item_word(table, cell + 1) != 0 and item_word(table, cell) != group:
        cell = cell + 2 & (2 << bits) - 1
    return cell


def group_root(index: int, group: int) -> int:
    table: Any = list_item(GROUP_TABLES, QUEUES[index + INDEX_NUMBER])
    return item_word(table, group_cell(table, QUEUES[index + GROUP_BITS], group) + 1)


def have_many_edges(source: int, target: int, least: int) -> bool:
    """Whether an index beats the rings of some ends, where 0 is no end. It has only the current graph's edges."""
    are_long = (source == 0 or OUT_DEGREE[source] >= least) and (target == 0 or IN_DEGREE[target] >= least)
    return are_long and is_in_current_graph(source if source != 0 else target)


def ends_group(source: int, target: int) -> int:
    return mixed_in(0, source << 32 | target)


def first_between(index: int, source: int, target: int) -> int:
    entry = extreme_entry(group_root(index, ends_group(source, target)), HIGHER)
    return ENTRIES[entry + ELEMENT] & 0xFFFF_FFFF if entry != 0 else 0


def next_in_group(index: int, e: int) -> int:
    entry = next_entry(item_word(list_item(MEMBERSHIPS, QUEUES[index + INDEX_NUMBER]), 2 * e), LOWER)
    return ENTRIES[entry + ELEMENT] & 0xFFFF_FFFF if entry != 0 else 0


def put_in_group(index: int, e: int, group: int, key: int) -> None:
    """The treaps' functions work on ROOT_ENTRY, so a group's root is put there for each operation."""
    members: Any = list_item(MEMBERSHIPS, QUEUES[index + INDEX_NUMBER])
    if e >= QUEUES[index + MEMBER_ROOM]:
        make_member_room(index, members, e)
    entry = item_word(members, 2 * e)
    if entry != 0:
        is_same = ENTRIES[entry + KEY] == key and item_word(members, 2 * e + 1) == group
        if is_same and ENTRIES[entry + ELEMENT] == reference(e):
            return
        leave_group(index, e)
    if 2 * QUEUES[index + GROUP_COUNT] >= 1 << QUEUES[index + GROUP_BITS]:
        double_groups(index)
    table: Any = list_item(GROUP_TABLES, QUEUES[index + INDEX_NUMBER])
    cell = group_cell(table, QUEUES[index + GROUP_BITS], group)
    QUEUES[index + ROOT_ENTRY] = item_word(table, cell + 1)
    if QUEUES[index + ROOT_ENTRY] == 0:
        QUEUES[index + GROUP_COUNT] += 1
    entry = new_entry(index, e, key, SERIAL[e])
    hang(index, entry, False)
    set_item_word(table, cell, group)
    set_item_word(table, cell + 1, QUEUES[index + ROOT_ENTRY])
    set_item_word(members, 2 * e, entry)
    set_item_word(members, 2 * e + 1, group)


def leave_group(index: int, e: int) -> None:
    members: Any = list_item(MEMBERSHIPS, QUEUES[index + INDEX_NUMBER])
    if e < QUEUES[index + MEMBER_ROOM] and item_word(members, 2 * e) != 0:
        table: Any = list_item(GROUP_TABLES, QUEUES[index + INDEX_NUMBER])
        cell = group_cell(table, QUEUES[index + GROUP_BITS], item_word(members, 2 * e + 1))
        QUEUES[index + ROOT_ENTRY] = item_word(table, cell + 1)
        unhang(index, item_word(members, 2 * e))
        set_item_word(members, 2 * e, 0)
        set_item_word(table, cell + 1, QUEUES[index + ROOT_ENTRY])
        if QUEUES[index + ROOT_ENTRY] == 0:
            QUEUES[index + GROUP_COUNT] -= 1
            close_gap(table, QUEUES[index + GROUP_BITS], cell)


def close_gap(table: Any, bits: int, gap: int) -> None:
    """Move back each following group that probing could no longer reach across an emptied cell."""
    mask = (2 << bits) - 1
    cell = gap + 2 & mask
    while item_word(table, cell + 1) != 0:
        if cell - home_cell(item_word(table, cell), bits) & mask >= cell - gap & mask:
            set_item_word(table, gap, item_word(table, cell))
            set_item_word(table, gap + 1, item_word(table, cell + 1))
            set_item_word(table, cell + 1, 0)
            gap = cell
        cell = cell + 2 & mask


@rare
def make_member_room(index: int, members: Any, e: int) -> None:
    room = e + e // 4 + 64
    members.frombytes(bytes(16 * (room - QUEUES[index + MEMBER_ROOM])))
    QUEUES[index + MEMBER_ROOM] = room


@rare
def double_groups(index: int) -> None:
    bits = QUEUES[index + GROUP_BITS] + 1
    if IN_PYTHON and is_long(2 << bits):
        return restart_natively()  # type: ignore[no-any-return]
    old: Any = GROUP_TABLES[QUEUES[index + INDEX_NUMBER]]
    table: Any = array("q", [0]) * (2 << bits)
    at = 0
    while at < 1 << bits:
        if item_word(old, at + 1) != 0:
            cell = group_cell(table, bits, item_word(old, at))
            set_item_word(table, cell, item_word(old, at))
            set_item_word(table, cell + 1, item_word(old, at + 1))
        at += 2
    GROUP_TABLES[QUEUES[index + INDEX_NUMBER]] = table
    QUEUES[index + GROUP_BITS] = bits
