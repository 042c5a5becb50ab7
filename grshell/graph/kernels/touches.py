"""The kernel of the journal (see `graph.journal`): it lists each slot that is written to, once.

JOURNAL has the slots, and TOUCHED says for each slot what was written. Callers test STATE[JOURNAL_ROOM] first.
"""

from __future__ import annotations

from grshell.graph.kernels.columns import (
    IS_NODE,
    JOURNAL,
    JOURNAL_ROOM,
    JOURNAL_SIZE,
    NEXT,
    NEXT_IN,
    NEXT_OUT,
    PREV,
    PREV_IN,
    PREV_OUT,
    SOURCE,
    STATE,
    TARGET,
    TOUCHED,
    TYPE,
    WATCHED,
    grow_column,
)
from grshell.subset import rare

# The bits of TOUCHED
LINKS_TOUCHED = 1  # Only what no file holds has changed, such as the slot's place in a ring.
ELEMENT_TOUCHED = 2


@rare
def touch(e: int, what: int) -> None:
    if TOUCHED[e] == 0:
        at = STATE[JOURNAL_SIZE]
        if at == len(JOURNAL):
            grow_column(JOURNAL, at + 1)
        JOURNAL[at] = e
        STATE[JOURNAL_SIZE] = at + 1
    TOUCHED[e] |= what


def touch_neighbours(e: int) -> None:
    """Touch all that changes when an element enters or leaves its rings. The element is in them at the moment."""
    touch(PREV[e], LINKS_TOUCHED)
    touch(NEXT[e], LINKS_TOUCHED)
    if not IS_NODE[abs(TYPE[e])]:
        touch(SOURCE[e], LINKS_TOUCHED)
        touch(TARGET[e], LINKS_TOUCHED)
        touch(PREV_OUT[e], LINKS_TOUCHED)
        touch(NEXT_OUT[e], LINKS_TOUCHED)
        touch(PREV_IN[e], LINKS_TOUCHED)
        touch(NEXT_IN[e], LINKS_TOUCHED)


def touch_turn(t: int, e: int) -> None:
    """Touch all that changes when the head of a type's ring moves behind one of its elements."""
    touch(PREV[t], LINKS_TOUCHED)
    touch(NEXT[t], LINKS_TOUCHED)
    touch(e, LINKS_TOUCHED)
    touch(NEXT[e], LINKS_TOUCHED)


def use_journal_room() -> None:
    """The journal turns itself off when its room is used up, so that a long run does not pay for it."""
    STATE[JOURNAL_ROOM] -= 1
    if STATE[JOURNAL_ROOM] == 0:
        STATE[WATCHED] -= 1
