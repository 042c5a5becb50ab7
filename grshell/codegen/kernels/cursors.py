"""The kernel that lets a walk through an index go on behind its last match, as a lookup does by turning its ring.

Without that, a loop whose matches stay in their group would pass all earlier ones again each time. CURSORS has, for
the groups in which a match was far from the start, the last candidate that was passed over. That decides which match
comes next, so it is no part of the index, which can be dropped at any time.
"""

from __future__ import annotations

from grshell.codegen.kernels.execution import CURSORS
from grshell.graph.kernels.columns import ASIDE, QUEUES, STATE
from grshell.graph.kernels.elements import live_slot
from grshell.graph.kernels.expression_indices import member_entry, mixed_in
from grshell.graph.kernels.iteration import count_of
from grshell.graph.kernels.treaps import ELEMENT, ENTRIES, GROUP, INDEXED_TYPE
from grshell.subset import dict_get, dict_put, rare

FAR_FROM_START = 4  # candidates


@rare
def set_cursor(index: int, entry: int) -> None:
    if not STATE[ASIDE]:
        if len(CURSORS) > 1024 and len(CURSORS) > count_of(1) + count_of(QUEUES[index + INDEXED_TYPE]):
            CURSORS.clear()
        dict_put(CURSORS, mixed_in(ENTRIES[entry + GROUP], index), ENTRIES[entry + ELEMENT])


def cursor_entry(index: int, start: int) -> int:
    """The entry at which a walk through the group of the entry `start` should begin."""
    if start == 0 or len(CURSORS) == 0 or STATE[ASIDE]:
        return start
    e = live_slot(int(dict_get(CURSORS, mixed_in(ENTRIES[start + GROUP], index), 0)))
    return (member_entry(index, e, ENTRIES[start + GROUP]) if e != 0 else 0) or start
