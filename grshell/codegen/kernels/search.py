"""The kernel behind generated searches: the stack of tasks, and choosing among rings."""

from __future__ import annotations

from array import array
from typing import Any

from grshell.codegen.frames import KEEP, KIND, STOP, TALLY
from grshell.codegen.kernels.execution import (
    CALLS,
    COUNTERS,
    DEPTH,
    DEPTH_LIMIT,
    FOUND,
    HAS_CELL_OBJECTS,
    IS_SORTED,
    MATCH_LIMIT,
    MATCH_OBJECTS,
    MATCHES,
    STEPS,
    WANTED,
    go_deeper,
    push_cells,
)
from grshell.graph.kernels.columns import (
    COUNT,
    FIRST_IN,
    FIRST_OUT,
    IN_DEGREE,
    NEXT,
    NEXT_IN,
    NEXT_OUT,
    OUT_DEGREE,
    STATE,
    TYPE_LIMIT,
    grow_column,
)
from grshell.graph.kernels.elements import is_in_current_graph, turn_in, turn_out, turn_type
from grshell.graph.kernels.iteration import far_end, next_incident
from grshell.subset import dict_put, rare

FRAMES = array("q")  # a stack of the frames of the match that is being built; see `codegen.frames`
FRAME_OBJECTS: list[Any] = []
NUMBERED: list[Any] = []  # the tasks, by the numbers in their frames
LOCK = array("i")  # by slot: the level at which the element is part of the match

# The kinds of ring
OUT_RING = 0
IN_RING = 1
TYPE_RING = 2

SHORT_RING = 12


def make_room(top: int) -> None:
    if top > len(FRAMES):
        grow_column(FRAMES, top)


def enter_part() -> None:
    STATE[DEPTH] += 1
    if STATE[DEPTH] > STATE[DEPTH_LIMIT]:
        go_deeper()


def proceed(frame: int, top: int) -> bool:
    """Run a task, and with it the rest of the chain. The result says whether the search is over."""
    kind = FRAMES[frame + KIND]
    if kind == KEEP:
        return keep_frames(frame, top)
    if kind < 0:
        STATE[FOUND] += kind == TALLY
        return kind == STOP or STATE[FOUND] == STATE[WANTED]
    enter_part()
    stop: bool = NUMBERED[kind](frame, top)
    STATE[DEPTH] -= 1
    return stop


def keep_frames(first: int, top: int) -> bool:
    """Copy a whole match to the stack of records, and say whether that makes enough of them."""
    size = top - first
    at = push_cells(size)
    MATCHES[at] = size
    i = 1
    while i < size:
        MATCHES[at + i] = FRAMES[first + i]
        i += 1
    if STATE[HAS_CELL_OBJECTS]:
        keep_objects(first, at, size)
    STATE[FOUND] += 1
    return STATE[FOUND] == STATE[WANTED]


@rare
def keep_objects(first: int, at: int, size: int) -> None:
    if at + size > len(MATCH_OBJECTS):
        grow_column(MATCH_OBJECTS, at + size)
    i = min(size, len(FRAME_OBJECTS) - first)
    while i > 0:
        i -= 1
        MATCH_OBJECTS[at + i] = FRAME_OBJECTS[first + i]


def shortest_ring(preferred: int, source: int, target: int, t: int) -> int:
    """Where to look for an edge, given its ends and its one possible type; each is 0 if it is not known."""
    length = OUT_DEGREE[source] if preferred == OUT_RING else IN_DEGREE[target]
    if length > SHORT_RING:
        if source != 0 and OUT_DEGREE[source] < length:
            preferred = OUT_RING
            length = OUT_DEGREE[source]
        if target != 0 and IN_DEGREE[target] < length:
            preferred = IN_RING
            length = IN_DEGREE[target]
        if t != 0 and COUNT[t] < length and is_in_current_graph(source if source != 0 else target):
            preferred = TYPE_RING
    return preferred


def ring_start(ring: int, source: int, target: int, t: int) -> int:
    if ring == TYPE_RING:
        return NEXT[t] if NEXT[t] != t else 0
    return FIRST_OUT[source] if ring == OUT_RING else FIRST_IN[target]


def ring_next(ring: int, e: int, first: int) -> int:
    e = NEXT_OUT[e] if ring == OUT_RING else NEXT_IN[e] if ring == IN_RING else NEXT[e]
    return e if e != first and e >= TYPE_LIMIT else 0


def turn_ring(ring: int, e: int) -> None:
    if ring == OUT_RING:
        turn_out(e)
    elif ring == IN_RING:
        turn_in(e)
    else:
        turn_type(e)


def reach_over(nodes: Any, ways: int, edge_type: int, node_type: int) -> Any:
    """The far ends of some nodes' edges. Both are dictionaries of slots."""
    reached: Any = {}
    rest: Any = iter(nodes)
    n = int(next(rest, 0))
    while n != 0:
        at = next_incident(0, n, ways, edge_type, node_type)
        while at != 0:
            dict_put(reached, far_end(at), None)
            at = next_incident(at, n, ways, edge_type, node_type)
        n = int(next(rest, 0))
    return reached


def is_worth_sorting(counters: int, count: int) -> bool:
    """Whether a rule's searches have been so long that keeping its `count` candidates in order pays."""
    steps = COUNTERS[counters + STEPS]
    if steps > 32 * COUNTERS[counters + CALLS] and steps > 8 * count + 4096:
        COUNTERS[counters + IS_SORTED] = 1
    return STATE[MATCH_LIMIT] == 0 and COUNTERS[counters + IS_SORTED] != 0
