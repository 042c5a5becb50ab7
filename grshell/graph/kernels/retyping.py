"""The kernel for retyping, copying, merging and redirecting."""

from __future__ import annotations

from grshell.graph.kernels.barrier import GONE, MADE, RECAST_NODE, announce
from grshell.graph.kernels.columns import (
    ASSIGNED_BY_CODE,
    BATCH,
    COUNT,
    ELEMENT_TAG,
    FIELDS,
    FIRST_IN,
    FIRST_OUT,
    FLOATS,
    GENERATION,
    GRAPHS,
    HAS_CONTAINERS,
    HAS_FLOATS,
    HAS_IDS,
    HAS_INTS,
    HAS_OBJECTS,
    HAS_ROWS,
    IN_DEGREE,
    INTS,
    IS_A,
    IS_ABSTRACT,
    IS_NODE,
    JOURNAL_ROOM,
    LOGGING,
    MOVED_SOURCE,
    MOVED_TARGET,
    NAME_MOVES,
    NAME_OWNER,
    NEXT,
    NEXT_SERIAL,
    OBJECTS,
    OUT_DEGREE,
    PREV,
    PREV_IN,
    PREV_OUT,
    RECAST,
    REPLACED,
    ROW,
    SERIAL,
    SOURCE,
    STATE,
    STORAGES,
    TARGET,
    TYPE,
    TYPE_LIMIT,
    VARIABLE_INT,
    VARIABLE_TAG,
    WATCHED,
    copy_containers,
    move_variables,
    refuse_abstract,
)
from grshell.graph.kernels.elements import (
    add_edge,
    add_node,
    allocate,
    announce_if_watched,
    copy_row,
    delete,
    delete_node,
    delete_stray,
    log,
    made,
    reference,
    require_current,
)
from grshell.graph.kernels.rings import link_in, link_out, link_type, unlink_in, unlink_out, unlink_type
from grshell.graph.kernels.touches import (
    touch_neighbours,
)
from grshell.graph.kernels.unique_ids import swap_ids
from grshell.subset import IN_PYTHON, LONG_LOOP, is_long, rare, restart_natively


def concrete(t: int) -> int:
    if IS_ABSTRACT[t]:
        refuse_abstract(t)
    return t


def copy_attributes(original: int, e: int) -> None:
    if HAS_ROWS and STORAGES[TYPE[e]]:
        copy_row(original, e)


def add_batch(count: int) -> int:
    """Make the elements that BATCH lists by type, source and target, and give the last slot."""
    e = 0
    at = 0
    while at < count:
        source = BATCH[count + at]
        e = add_edge(BATCH[at], source, BATCH[2 * count + at]) if source else add_node(BATCH[at])
        at += 1
    return e


def retype(old: int, t: int) -> int:
    """Put an element of type `t` in the place of `old`, with its name, its edges and the attributes that both have."""
    if TYPE[old] < 0:
        return stillborn(old, t)
    if STATE[GRAPHS]:
        require_current(old)
    if IS_NODE[t]:
        e = add_node(t)
    else:
        e = allocate(t)
        link_out(e, SOURCE[old], old)
        link_in(e, TARGET[old], old)
        made(e)
    take_place(old, e, 0)
    return e


def take_place(old: int, e: int, field: int) -> None:
    """Have a new element succeed an old one. Here and below, the moves of edges are announced with `field`."""
    STATE[NEXT_SERIAL] -= 1
    if HAS_ROWS:
        keep_attributes(old, e)
    if STATE[LOGGING]:
        log(REPLACED, e, old)
    hand_over(old, e, field)
    delete(old)
    if GENERATION[old] & 1:
        NEXT[old] = e  # see `graph.kernels.pins`


@rare
def stillborn(old: int, t: int) -> int:
    """Deletion wins over retyping: the result is deleted too, but has a row of its own to write to."""
    e = add_node(t) if IS_NODE[t] else allocate(t)
    if not IS_NODE[t]:
        link_out(e, SOURCE[old], 0)
        link_in(e, TARGET[old], 0)
        made(e)
    STATE[NEXT_SERIAL] -= 1
    delete(e)
    return e


def keep_attributes(old: int, e: int) -> None:
    t = TYPE[e]
    at = FIELDS[t]
    while at < FIELDS[t + 1]:
        if IS_A[TYPE[old] * TYPE_LIMIT + FIELDS[at]]:
            here = ROW[e] + FIELDS[at + 2]
            there = ROW[old] + FIELDS[at + 2]
            if FIELDS[at + 1] == HAS_INTS:
                INTS[here] = INTS[there]
            elif FIELDS[at + 1] == HAS_FLOATS:
                FLOATS[here] = FLOATS[there]
            elif HAS_ROWS & HAS_OBJECTS:
                OBJECTS[here] = OBJECTS[there]
        at += 3
    if STORAGES[t] & HAS_ROWS & HAS_CONTAINERS:
        copy_containers(e)


def hand_over(old: int, e: int, field: int) -> None:
    """Pass an element's name, unique id, variables and, for a node, edges to another, which has none."""
    if (
        IN_PYTHON
        and IS_NODE[TYPE[e]]
        and OUT_DEGREE[old] + IN_DEGREE[old] > LONG_LOOP
        and is_long(OUT_DEGREE[old] + IN_DEGREE[old])
    ):
        return restart_natively()  # type: ignore[no-any-return]
    serial = SERIAL[old]
    SERIAL[e] = serial
    STATE[NAME_MOVES] += 1
    if STATE[HAS_IDS]:
        swap_ids(old, e)
    if serial < 0:
        NAME_OWNER[-1 - serial] = e
    if GENERATION[old] & 1:
        GENERATION[e] |= 1
        ref = reference(old)
        at = len(ASSIGNED_BY_CODE)
        if at < len(VARIABLE_INT):
            move_variables(ref, reference(e))
        while at > 0:
            at -= 1
            i = ASSIGNED_BY_CODE[at]
            if VARIABLE_INT[i] == ref and VARIABLE_TAG[i] == ELEMENT_TAG:
                VARIABLE_INT[i] = reference(e)
    if IS_NODE[TYPE[e]]:
        while FIRST_OUT[old] != 0:
            edge = FIRST_OUT[old]
            announce_if_watched(GONE, field, edge)
            unlink_out(edge)
            link_out(edge, e, 0)
            announce_if_watched(MADE, field, edge)
        while FIRST_IN[old] != 0:
            edge = FIRST_IN[old]
            announce_if_watched(GONE, field, edge)
            unlink_in(edge)
            link_in(edge, e, 0)
            announce_if_watched(MADE, field, edge)


def recast(e: int, t: int) -> int:
    """Change an element's type to one that has the same attributes."""
    old = TYPE[e]
    if old > 0 and old != t:
        if STATE[LOGGING]:
            log(RECAST | old << 8, e, PREV[e])
        change_ring(e, t, t)
    return e


def change_ring(e: int, t: int, before: int) -> None:
    if STATE[WATCHED] and not IS_NODE[t]:
        announce(GONE, 0, e)
    if STATE[JOURNAL_ROOM]:
        touch_neighbours(e)
    COUNT[TYPE[e]] -= 1
    unlink_type(e)
    TYPE[e] = t
    COUNT[t] += 1
    link_type(e, before)
    announce_if_watched(RECAST_NODE if IS_NODE[t] else MADE, 0, e)


def redirect_source(e: int, n: int) -> None:
    if can_redirect(e, n):
        move_source(e, n, 0)


def redirect_target(e: int, n: int) -> None:
    if can_redirect(e, n):
        move_target(e, n, 0)


def can_redirect(e: int, n: int) -> bool:
    if STATE[GRAPHS]:
        require_current(e)
        require_current(n)
    if TYPE[n] < 0:
        delete_stray(e)
    return TYPE[e] > 0


def move_source(e: int, n: int, field: int) -> None:
    announce_if_watched(GONE, field, e)
    if STATE[LOGGING]:
        log(MOVED_SOURCE | PREV_OUT[e] << 9 | (256 if FIRST_OUT[SOURCE[e]] == e else 0), e, SOURCE[e])
    unlink_out(e)
    link_out(e, n, 0)
    announce_if_watched(MADE, field, e)


def move_target(e: int, n: int, field: int) -> None:
    announce_if_watched(GONE, field, e)
    if STATE[LOGGING]:
        log(MOVED_TARGET | PREV_IN[e] << 9 | (256 if FIRST_IN[TARGET[e]] == e else 0), e, TARGET[e])
    unlink_in(e)
    link_in(e, n, 0)
    announce_if_watched(MADE, field, e)


def merge(into: int, other: int) -> None:
    if IN_PYTHON and OUT_DEGREE[other] + IN_DEGREE[other] > LONG_LOOP and is_long(OUT_DEGREE[other] + IN_DEGREE[other]):
        return restart_natively()  # type: ignore[no-any-return]
    if into != other:
        while FIRST_OUT[other] != 0:
            redirect_source(FIRST_OUT[other], into)
        while FIRST_IN[other] != 0:
            redirect_target(FIRST_IN[other], into)
        delete_node(other)
