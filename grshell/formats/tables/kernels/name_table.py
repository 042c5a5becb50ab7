"""A hash table of names, in the subset of Python that runs natively (see `grshell.subset`)."""

from __future__ import annotations

from array import array

from grshell.subset import shift_right_unsigned, wrap64

TEXT = array("B")  # The names to look up, each ended by a zero.
NUMBERS = array("i")  # The numbers of those names.
FIRST_USES = array("i")  # The positions of the names that were new.
KNOWN = array("B")  # All the different names so far, each ended by a zero.
STARTS = array("q")  # Where each numbered name starts in KNOWN, and then where the next one will.
TABLE = array("q")  # Pairs of a key and 1 + a number. The length is a power of two.

SHORT = 7  # Up to this length a name is its own key, so that a lookup touches only one line of the cache.


def cell_of(key: int) -> int:
    return shift_right_unsigned(wrap64(key * 0x2545_F491_4F6C_DD1D), 31) & len(TABLE) - 2


def number_names(count: int, known: int) -> int:
    """Number `count` names, and give how many are known then. The columns have room for all to be new."""
    before = known
    at = 0
    position = 0
    while position < count:
        start = at
        key = 0
        while TEXT[at] != 0:
            key = wrap64(key * (256 if at - start < SHORT else 1_000_003) + TEXT[at])
            at += 1
        at += 1
        if at - start > SHORT + 1:
            key |= -0x8000_0000_0000_0000
        cell = cell_of(key)
        while TABLE[cell + 1] != 0 and (TABLE[cell] != key or (key < 0 and differs(start, TABLE[cell + 1] - 1))):
            cell = cell + 2 & len(TABLE) - 2
        if TABLE[cell + 1] == 0:
            keep(start, at, known)
            FIRST_USES[known - before] = position
            known += 1
            TABLE[cell] = key
            TABLE[cell + 1] = known
        NUMBERS[position] = TABLE[cell + 1] - 1
        position += 1
    return known


def differs(at: int, number: int) -> bool:
    other = STARTS[number]
    while TEXT[at] == KNOWN[other] and TEXT[at] != 0:
        at += 1
        other += 1
    return TEXT[at] != KNOWN[other]


def keep(at: int, end: int, number: int) -> None:
    to = STARTS[number]
    while at < end:
        KNOWN[to] = TEXT[at]
        at += 1
        to += 1
    STARTS[number + 1] = to
