"""The kernel by which the variables of a running sequence keep hold of elements that are deleted or retyped.

Each such variable has a copy in PINS. An element that a variable may hold keeps its slot when it dies, until a sweep
finds no pin for it, and its NEXT says which element took its place, if any.
"""

from __future__ import annotations

from grshell.graph.kernels.columns import PIN_TOP, PINS, STATE, TYPE, grow_column
from grshell.graph.kernels.elements import is_a, live_slot, mark_held, slot_of, successor


def push_pins(count: int) -> int:
    base = STATE[PIN_TOP]
    if base + count > len(PINS):
        grow_column(PINS, base + count)
    STATE[PIN_TOP] = base + count
    while count > 0:
        count -= 1
        PINS[base + count] = 0
    return base


def pin(at: int, ref: int) -> None:
    PINS[at] = ref
    if live_slot(ref) != 0:
        mark_held(ref & 0xFFFF_FFFF)


def followed(ref: int, t: int) -> int:
    """The slot of a pinned element, or of the one in its place if that is of type `t` too."""
    e = slot_of(ref)
    return successor(e) if TYPE[e] < 0 and is_a(successor(e), t) else e
