"""The kernel of the filters that work on records: they reorder and shorten what `list_matches` has pushed."""

from __future__ import annotations

from grshell.codegen.frames import CHOICE
from grshell.codegen.kernels.execution import MATCH_TOP, MATCHES, TYPE_LISTS, copy_record, move_down, push_cells
from grshell.graph.kernels.columns import STATE
from grshell.graph.kernels.sorting import sort_pairs
from grshell.subset import GOLDEN_RATIO, IN_PYTHON, is_long, restart_natively, shift_right_unsigned, wrap64

USAGE, CASE, INSTANCES = 0, 1, 2  # the kinds of nested parts
_MAGNITUDE = 0x7FFF_FFFF_FFFF_FFFF


def record_key(record: int, cell: int, is_real: bool) -> int:
    """An integer that is ordered as the value is."""
    word = MATCHES[record + cell]
    return -(word & _MAGNITUDE) if is_real and word < 0 else word


def sort_listed(listed: int, count: int, cell: int, is_real: bool, is_descending: bool) -> None:
    if IN_PYTHON and is_long(20 * count):
        return restart_natively()  # type: ignore[no-any-return]
    pairs = push_cells(4 * count)
    i = 0
    while i < count:
        key = record_key(MATCHES[listed + i], cell, is_real)
        MATCHES[pairs + 2 * i] = ~key if is_descending else key
        MATCHES[pairs + 2 * i + 1] = MATCHES[listed + i]
        i += 1
    relist_by_keys(listed, count, pairs)


def relist_by_keys(listed: int, count: int, pairs: int) -> None:
    """Sort listed records by key. Their pairs of key and record top the stack, with room for as many above them."""
    source = sort_pairs(MATCHES, pairs, count)
    while count > 0:
        count -= 1
        MATCHES[listed + count] = MATCHES[source + 2 * count + 1]
    STATE[MATCH_TOP] = pairs


def push_table(count: int) -> int:
    """Push an empty hash table with room for `count` entries, and give the logarithm of its size."""
    bits = 1
    while 1 << bits < 2 * count:
        bits += 1
    at = push_cells(1 << bits)
    while at < STATE[MATCH_TOP]:
        MATCHES[at] = 0
        at += 1
    return bits


def group_listed(listed: int, count: int, cell: int, is_real: bool, keeps_one: bool) -> int:
    """Move each record up to the first that has its key, or keep only that."""
    if IN_PYTHON and is_long(10 * count):
        return restart_natively()  # type: ignore[no-any-return]
    pairs = push_cells(4 * count)
    table = STATE[MATCH_TOP]
    bits = push_table(count)
    kept = 0
    i = 0
    while i < count:
        record = MATCHES[listed + i]
        key = record_key(record, cell, is_real)
        at = shift_right_unsigned(wrap64(key * GOLDEN_RATIO), 64 - bits)
        while MATCHES[table + at] != 0 and record_key(MATCHES[MATCHES[table + at] + 1], cell, is_real) != key:
            at = at + 1 & (1 << bits) - 1
        if MATCHES[table + at] == 0 or not keeps_one:
            pair = pairs + 2 * kept
            MATCHES[table + at] = MATCHES[table + at] or pair
            MATCHES[pair] = MATCHES[table + at]
            MATCHES[pair + 1] = record
            MATCHES[listed + kept] = record
            kept += 1
        i += 1
    relist_by_keys(listed, 0 if keeps_one else count, pairs)
    return kept


def keep_alike(listed: int, count: int, cell: int, is_real: bool, as_last: bool) -> int:
    """Keep the records that have the key of the first one, or of the last."""
    key = record_key(MATCHES[listed + count - 1 if as_last else listed], cell, is_real) if count else 0
    kept = 0
    i = 0
    while i < count:
        if record_key(MATCHES[listed + i], cell, is_real) == key:
            MATCHES[listed + kept] = MATCHES[listed + i]
            kept += 1
        i += 1
    return kept


def keep_unsymmetric(listed: int, count: int, layout: int) -> int:
    """Keep the first of the records that have the same elements of their own, and cover the same in all."""
    if IN_PYTHON and is_long(30 * count):
        return restart_natively()  # type: ignore[no-any-return]
    table = STATE[MATCH_TOP]
    bits = push_table(count)
    kept = 0
    i = 0
    while i < count:
        cover = push_covered(MATCHES[listed + i], layout)
        at = shift_right_unsigned(MATCHES[cover], 64 - bits)
        while MATCHES[table + at] != 0 and not is_same_cover(MATCHES[table + at], cover):
            at = at + 1 & (1 << bits) - 1
        if MATCHES[table + at] == 0:
            MATCHES[table + at] = cover
            MATCHES[listed + kept] = MATCHES[listed + i]
            kept += 1
        else:
            STATE[MATCH_TOP] = cover
        i += 1
    STATE[MATCH_TOP] = table
    return kept


def push_covered(record: int, layout: int) -> int:
    """Push a hash, and the number and the sorted list of a record's elements. Its own ones count again, as negative.

    From `layout` on, TYPE_LISTS describes each pattern: the number and the cells of its elements, and the number of
    its nested parts. Each of those has a kind, a cell, and the number and the descriptions' offsets of its patterns.
    """
    cover = push_cells(2)
    push_pair(record, layout)  # A frame is paired with its description, and an element with -1.
    at = cover + 2
    while at < STATE[MATCH_TOP]:
        if MATCHES[at + 1] >= 0:
            push_frame(MATCHES[at], MATCHES[at + 1], layout, at == cover + 2)
            MATCHES[at] = 0
        at += 2
    count = STATE[MATCH_TOP] - cover - 2 >> 1
    push_cells(2 * count)
    at = sort_pairs(MATCHES, cover + 2, count)
    end = at + 2 * count
    size = 0
    mixed = 0
    last = 0
    while at < end:
        if MATCHES[at] != 0 and MATCHES[at] != last:
            last = MATCHES[at]
            MATCHES[cover + 2 + size] = last
            mixed = wrap64((mixed ^ shift_right_unsigned(mixed, 29) ^ last) * GOLDEN_RATIO)
            size += 1
        at += 2
    MATCHES[cover] = mixed
    MATCHES[cover + 1] = size
    STATE[MATCH_TOP] = cover + 2 + size
    return cover


def push_frame(frame: int, at: int, layout: int, is_root: bool) -> None:
    """Push a frame's elements, and the frames of its nested parts. Its pattern is described from `at` on."""
    parts = at + TYPE_LISTS[at] + 1
    while at + 1 < parts:
        at += 1
        push_pair(MATCHES[frame + TYPE_LISTS[at]], -1)
        if is_root and TYPE_LISTS[parts] != 0:
            push_pair(-MATCHES[frame + TYPE_LISTS[at]], -1)
    at = parts + 1
    left = TYPE_LISTS[parts]
    while left > 0:
        inner = frame + MATCHES[frame + TYPE_LISTS[at + 1]]
        if TYPE_LISTS[at] == INSTANCES:
            while MATCHES[inner + CHOICE] != 0:
                push_pair(inner, layout + TYPE_LISTS[at + 3])
                inner += MATCHES[inner + CHOICE]
        else:
            case = MATCHES[inner + CHOICE] if TYPE_LISTS[at] == CASE else 0
            push_pair(inner, layout + TYPE_LISTS[at + 3 + case])
        at += 3 + TYPE_LISTS[at + 2]
        left -= 1


def push_pair(key: int, value: int) -> None:
    at = push_cells(2)
    MATCHES[at] = key
    MATCHES[at + 1] = value


def is_same_cover(one: int, other: int) -> bool:
    at = 0
    while at < MATCHES[one + 1] + 2 and MATCHES[one + at] == MATCHES[other + at]:
        at += 1
    return at == MATCHES[one + 1] + 2


def clip_listed(listed: int, count: int, kept: int, at_end: bool) -> int:
    i = 0
    while at_end and i < kept:
        MATCHES[listed + i] = MATCHES[listed + count - kept + i]
        i += 1
    return kept


def keep_listed(first: int, listed: int, count: int, size: int) -> None:
    """Put the listed records in the place of all from `first` on."""
    top = STATE[MATCH_TOP]
    while count > 0:
        copy_record(MATCHES[listed], size)
        listed += 1
        count -= 1
    move_down(top, first)
