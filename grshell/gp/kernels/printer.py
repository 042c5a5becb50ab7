"""The kernel that writes labels and host graphs as UTF-8 text (see `grshell.subset`)."""

from __future__ import annotations

from array import array

from grshell.gp.kernels.scanner import (
    CLOSE_ROUND,
    COLON,
    EDGE_TYPES,
    EMPTY_WORD,
    MARK_WORDS,
    MINUS,
    NEWLINE,
    NODE_TYPES,
    QUOTE,
    ZERO,
)
from grshell.graph.kernels.columns import (
    INTS,
    IS_NODE,
    NEXT_SERIAL,
    ROW,
    ROW_SIZE,
    SERIAL,
    SLOTS,
    SOURCE,
    STATE,
    TARGET,
    TYPE,
    grow_column,
)
from grshell.runtime.kernels.labels import LABEL_ATOMS, label_spread

OUTPUT = array("B")
WRITTEN = array("q", [0, 0])  # the bytes in OUTPUT, and the edges so far

CHUNK = 1 << 20
START_WORD = int.from_bytes(b"  (", "big")
ROOT_WORD = int.from_bytes(b"(R)", "big")
COMMA_WORD = int.from_bytes(b", ", "big")
HASH_WORD = int.from_bytes(b" # ", "big")


def put(byte: int) -> None:
    at = WRITTEN[0]
    if at == len(OUTPUT):
        grow_column(OUTPUT, at + 1)
    OUTPUT[at] = byte
    WRITTEN[0] = at + 1


def put_word(word: int) -> None:
    shift = 0
    while word >> shift > 255:
        shift += 8
    while shift >= 0:
        put(word >> shift & 255)
        shift -= 8


def put_number(number: int) -> None:
    if number < 0:
        put(MINUS)
        number = -number
    first = WRITTEN[0]
    while number > 9:
        put(ZERO + number % 10)
        number //= 10
    put(ZERO + number)
    last = WRITTEN[0] - 1
    while first < last:
        digit = OUTPUT[first]
        OUTPUT[first] = OUTPUT[last]
        OUTPUT[last] = digit
        first += 1
        last -= 1


def put_character(point: int) -> None:
    more = 0 if point < 0x80 else 1 if point < 0x800 else 2 if point < 0x10000 else 3
    put((point if more == 0 else 0xFF80 >> more | point >> 6 * more) & 255)
    while more > 0:
        more -= 1
        put(0x80 | point >> 6 * more & 0x3F)


def put_string(code: int, at: int) -> None:
    """Write a string. LABEL_ATOMS serves as a stack, and is in use below `at`."""
    end = label_spread(code & -2, at)
    put(QUOTE)
    while at < end:
        put_character(LABEL_ATOMS[at] >> 3)
        at += 1
    put(QUOTE)


def put_label(code: int) -> None:
    end = label_spread(code, 0)
    if end == 0:
        put_word(EMPTY_WORD)
    at = 0
    while at < end:
        if at > 0:
            put(COLON)
        if LABEL_ATOMS[at] & 1:
            put_string(LABEL_ATOMS[at], end)
        else:
            put_number(LABEL_ATOMS[at] >> 3)
        at += 1


def put_id(node: int) -> None:
    serial = SERIAL[node]
    put_number(serial if serial >= 0 else STATE[NEXT_SERIAL] - 1 - serial)


def put_node(node: int) -> int:
    """Write what comes before an element's label, and give the element's mark."""
    put_id(node)
    kind = 0
    while NODE_TYPES[kind] != TYPE[node]:
        kind += 1
    if kind & 1:
        put_word(ROOT_WORD)
    return kind >> 1


def put_edge(edge: int) -> int:
    put_number(WRITTEN[1])
    WRITTEN[1] += 1
    put_word(COMMA_WORD)
    put_id(SOURCE[edge])
    put_word(COMMA_WORD)
    put_id(TARGET[edge])
    mark = len(EDGE_TYPES) - 1
    while mark > 0 and EDGE_TYPES[mark] != TYPE[edge]:
        mark -= 1
    return mark


def put_elements(slot: int, nodes: int) -> int:
    """Write a chunk of the nodes or the edges from a slot on, and say where the next one starts."""
    while slot < STATE[SLOTS] and WRITTEN[0] < CHUNK:
        if TYPE[slot] > 0 and IS_NODE[TYPE[slot]] == nodes:
            put_word(START_WORD)
            mark = put_node(slot) if nodes else put_edge(slot)
            put_word(COMMA_WORD)
            put_label(INTS[ROW[slot]] if ROW_SIZE[TYPE[slot]] else 0)
            if mark:
                put_word(HASH_WORD)
                put_word(MARK_WORDS[mark])
            put(CLOSE_ROUND)
            put(NEWLINE)
        slot += 1
    return slot
