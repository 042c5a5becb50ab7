"""The kernel of the undo log.

Changes made during a pause are not logged, so an entry may find its surroundings changed. Each one therefore checks
what it relies on, and the graph stays sound.
"""

from __future__ import annotations

from typing import Any

from grshell.graph.kernels.attributes import set_float, set_int, set_object
from grshell.graph.kernels.barrier import (
    ASSIGNED,
    GONE,
    MADE,
    VISITED_FIELD,
)
from grshell.graph.kernels.columns import (
    CALL_BACK,
    CHANGED_IN_PLACE,
    COUNT,
    CREATED,
    DELETED,
    FIRST_IN,
    FIRST_OUT,
    FLAG_LIMIT,
    HAS_CONTAINERS,
    HAS_IDS,
    HAS_OBJECTS,
    HAS_ROWS,
    HELD,
    IS_NODE,
    JOURNAL_ROOM,
    LOG,
    LOG_HOLDS,
    LOG_SIZE,
    LOGGED_OBJECTS,
    LOGGING,
    MOVED_SOURCE,
    MOVED_TARGET,
    NAME_MOVES,
    NAME_OWNER,
    NEXT_SERIAL,
    OPEN,
    PAUSE_COPIES,
    PREV,
    PREV_IN,
    PREV_OUT,
    RECAST,
    RENAMED,
    REPLACED,
    REWRITES,
    ROW,
    SAVED_CELLS,
    SAVEPOINTS,
    SERIAL,
    SET_FLOAT,
    SET_INT,
    SET_OBJECT,
    SET_VISITED,
    SOURCE,
    STATE,
    TARGET,
    TURNED_IN,
    TURNED_OUT,
    TURNED_TYPE,
    TYPE,
    UNIQUE_ID,
    VISITED,
    end_callback,
    grow_column,
)
from grshell.graph.kernels.elements import announce_if_watched, delete, log, release, touch_slot
from grshell.graph.kernels.retyping import change_ring, hand_over
from grshell.graph.kernels.rings import link_in, link_out, link_type, unlink_in, unlink_out, unlink_type
from grshell.graph.kernels.touches import (
    ELEMENT_TOUCHED,
    touch,
    touch_turn,
)
from grshell.graph.kernels.unique_ids import take_id
from grshell.model.values import refill
from grshell.subset import IN_PYTHON, LONG_LOOP, Callback, bits_float, is_long, restart_natively

keep_paused_changes: Callback[[], None] = Callback()
commit_in_pause: Callback[[Any, Any], None] = Callback()


def begin() -> int:
    """Open a savepoint, and give its depth."""
    end_paused_changes()
    depth = STATE[OPEN]
    at = 3 * depth
    if at + 3 > len(SAVEPOINTS):
        grow_column(SAVEPOINTS, at + 3)
    SAVEPOINTS[at] = STATE[LOG_SIZE]
    SAVEPOINTS[at + 1] = STATE[LOGGING]
    SAVEPOINTS[at + 2] = STATE[REWRITES]
    STATE[OPEN] = depth + 1
    STATE[LOGGING] = 1
    return depth


def pause() -> int:
    """Stop logging; `resume` takes the result."""
    was_logging = STATE[LOGGING]
    STATE[LOGGING] = 0
    if STATE[OPEN] > 0 and not STATE[LOG_HOLDS]:
        STATE[LOG_HOLDS] = 1
        STATE[HELD] += 1
    return was_logging


def end_paused_changes() -> None:
    if STATE[PAUSE_COPIES]:
        keep_paused_changes()


def resume(was_logging: int) -> None:
    end_paused_changes()
    STATE[LOGGING] = was_logging if STATE[OPEN] > 0 else 0


def commit(depth: int) -> None:
    """Close a savepoint and all inside it. What they did is kept, unless one around them is rolled back."""
    if depth < STATE[OPEN]:
        end_paused_changes()
        if not SAVEPOINTS[3 * depth + 1]:
            forget(SAVEPOINTS[3 * depth])
        close(depth)


def forget(floor: int) -> None:
    if IN_PYTHON and STATE[LOG_SIZE] - floor > LONG_LOOP and is_long((STATE[LOG_SIZE] - floor) // 4):
        return restart_natively()  # type: ignore[no-any-return]
    at = STATE[LOG_SIZE]
    while at > floor:
        at -= 3
        kind = LOG[at] & 255
        if kind == DELETED:
            touch_slot(LOG[at + 1])
            release(LOG[at + 1], -TYPE[LOG[at + 1]])
        elif kind == SET_OBJECT and HAS_ROWS & HAS_OBJECTS:
            take_object(at)
        elif kind >= CHANGED_IN_PLACE and HAS_ROWS & HAS_CONTAINERS:
            forget_contents(at, floor)
        elif kind == CALL_BACK:
            end_callback(False)
    STATE[LOG_SIZE] = floor


def forget_contents(at: int, floor: int) -> None:
    """A log below the `floor` means that a pause is committing a transaction of its own."""
    container: Any = LOGGED_OBJECTS.pop()
    before: Any = take_object(at)
    if floor > 0 and LOG[at] & 255 == CHANGED_IN_PLACE:
        commit_in_pause(container, before)


def close(depth: int) -> None:
    STATE[OPEN] = depth
    STATE[LOGGING] = SAVEPOINTS[3 * depth + 1]
    if depth == 0 and STATE[LOG_HOLDS]:
        STATE[LOG_HOLDS] = 0
        STATE[HELD] -= 1


def rollback(depth: int) -> None:
    """Close a savepoint and all inside it, and take back what they did."""
    if depth < STATE[OPEN]:
        if IN_PYTHON and is_long(STATE[LOG_SIZE] - SAVEPOINTS[3 * depth]):
            return restart_natively()  # type: ignore[no-any-return]
        end_paused_changes()
        STATE[LOGGING] = 0
        STATE[NAME_MOVES] += 1
        floor = SAVEPOINTS[3 * depth]
        at = STATE[LOG_SIZE]
        while at > floor:
            at -= 3
            take_back(at)
        STATE[LOG_SIZE] = floor
        STATE[REWRITES] = SAVEPOINTS[3 * depth + 2]
        close(depth)


def take_back(at: int) -> None:
    kind = LOG[at] & 255
    detail = LOG[at] >> 8
    e = LOG[at + 1]
    old = LOG[at + 2]
    if kind == CREATED:
        if detail == 0:
            delete(e)
    elif kind == DELETED:
        revive(e, old)
    elif kind == SET_INT:
        set_int(e, detail, old)
    elif kind == SET_FLOAT:
        set_float(e, detail, bits_float(old))
    elif kind == SET_OBJECT and HAS_ROWS & HAS_OBJECTS:
        set_object(e, detail, take_object(at))
    elif kind >= CHANGED_IN_PLACE and HAS_ROWS & HAS_CONTAINERS:
        take_back_contents(at)
    elif kind == CALL_BACK:
        end_callback(True)
    elif kind == SET_VISITED:
        VISITED[e * STATE[FLAG_LIMIT] + detail] = old
        announce_if_watched(ASSIGNED, VISITED_FIELD, e)
    elif kind == TURNED_TYPE:
        if TYPE[old] == e:
            if STATE[JOURNAL_ROOM]:
                touch_turn(e, old)
            unlink_type(e)
            link_type(e, old)
    elif TYPE[e] > 0:
        take_back_structure(kind, detail, e, old)
    elif kind == REPLACED:  # during a pause its name may have gone on to a third element
        SERIAL[old] = STATE[NEXT_SERIAL]
        STATE[NEXT_SERIAL] += 1


def take_back_contents(at: int) -> None:
    """The container gets its old items back in place, so that its aliases stay aliases."""
    container: Any = LOGGED_OBJECTS.pop()
    refill(container, take_object(at))
    if LOG[at] & 255 == CHANGED_IN_PLACE:
        set_object(LOG[at + 1], LOG[at] >> 8, container)


def take_back_structure(kind: int, detail: int, e: int, old: int) -> None:
    if kind == RENAMED:
        if STATE[JOURNAL_ROOM]:
            touch(e, ELEMENT_TOUCHED)
        SERIAL[e] = old
        if old < 0:
            NAME_OWNER[-1 - old] = e
    elif kind == RECAST:
        change_ring(e, detail, old if TYPE[old] == detail else detail)
    elif TYPE[old] > 0:
        touch_slot(e)
        if kind == TURNED_OUT and SOURCE[old] == e:
            FIRST_OUT[e] = old
        elif kind == TURNED_IN and TARGET[old] == e:
            FIRST_IN[e] = old
        elif kind == REPLACED:
            hand_over(e, old, 0)
        elif kind == MOVED_SOURCE:
            announce_if_watched(GONE, 0, e)
            unlink_out(e)
            relink_out(e, old, detail >> 1, detail & 1)
            announce_if_watched(MADE, 0, e)
        elif kind == MOVED_TARGET:
            announce_if_watched(GONE, 0, e)
            unlink_in(e)
            relink_in(e, old, detail >> 1, detail & 1)
            announce_if_watched(MADE, 0, e)


def revive(e: int, was_first: int) -> None:
    t = -TYPE[e]
    if not IS_NODE[t]:
        if TYPE[SOURCE[e]] < 0 or TYPE[TARGET[e]] < 0:
            touch_slot(e)
            release(e, t)
            return
        relink_out(e, SOURCE[e], PREV_OUT[e], was_first & 1)
        relink_in(e, TARGET[e], PREV_IN[e], was_first & 2)
    link_type(e, PREV[e] if TYPE[PREV[e]] == t else t)
    TYPE[e] = t
    COUNT[t] += 1
    if STATE[HAS_IDS]:
        take_id(e, UNIQUE_ID[e])
    announce_if_watched(MADE, 0, e)
    if SERIAL[e] < 0:
        owner = NAME_OWNER[-1 - SERIAL[e]]
        if TYPE[owner] <= 0 or SERIAL[owner] != SERIAL[e]:
            NAME_OWNER[-1 - SERIAL[e]] = e


def relink_out(e: int, n: int, before: int, was_first: int) -> None:
    link_out(e, n, before if before != e and TYPE[before] > 0 and SOURCE[before] == n else 0)
    if was_first:
        FIRST_OUT[n] = e


def relink_in(e: int, n: int, before: int, was_first: int) -> None:
    link_in(e, n, before if before != e and TYPE[before] > 0 and TARGET[before] == n else 0)
    if was_first:
        FIRST_IN[n] = e


def take_object(at: int) -> Any:
    if LOG[at] & 255 == CHANGED_IN_PLACE or ROW[LOG[at + 1]] + (LOG[at] >> 8) in SAVED_CELLS:
        SAVED_CELLS[ROW[LOG[at + 1]] + (LOG[at] >> 8)] = -1
    return LOGGED_OBJECTS.pop()


def log_callback(take_it_back: Any) -> None:
    """For a change outside the columns, while the log is on. The function is told whether to take it back."""
    log(CALL_BACK, 0, len(LOGGED_OBJECTS))
    LOGGED_OBJECTS.append(take_it_back)
