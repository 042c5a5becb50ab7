"""The kernel that notes the elements which a moving bound has passed; see `plan.clocks`."""

from __future__ import annotations

from grshell.codegen.kernels.execution import spend
from grshell.graph.kernels.barrier import IS_LIVE, push_note
from grshell.graph.kernels.columns import QUEUES
from grshell.graph.kernels.expression_indices import group_root
from grshell.graph.kernels.treaps import ELEMENT, ENTRIES, HIGHER, float_key, is_within_bound, next_entry, seek


def float_bound(value: float, side: int) -> int:
    """No number lies within a bound that is NaN."""
    return float_key(value) if value == value else -0x7FFF_FFFF_FFFF_FFFF if side == HIGHER else 0x7FFF_FFFF_FFFF_FFFF  # noqa: PLR0124


def note_swept(agenda: int, counters: int, index: int, old: int, new: int, side: int, is_open: bool, seed: int) -> None:
    steps = 0
    entry = seek(group_root(index, 0), old, None, side, not is_open)
    while entry != 0 and is_within_bound(entry, new, None, side, is_open) and QUEUES[agenda + IS_LIVE]:
        push_note(agenda, ENTRIES[entry + ELEMENT], seed)
        steps += 1
        entry = next_entry(entry, side)
    spend(counters, steps)
