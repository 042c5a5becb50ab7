"""The kernel that assigns attributes and visited flags, and that lets containers know their owners.

Code that reads an attribute's container into a variable *lends* it. OWNERS then leads from the container's address to
its element and offset, or to its object. Each change in place calls `to_change`, which looks the owner up, so a change
through any alias is a write to the attribute. An entry can be stale; `graph.aliases` checks it before it counts.
"""

from __future__ import annotations

from typing import Any

from grshell.graph.kernels.barrier import (
    ASSIGNED,
    FIELD_KINDS,
    FLOAT_FIELD,
    INT_FIELD,
    OBJECT_FIELD,
    VISITED_FIELD,
)
from grshell.graph.kernels.columns import (
    CHANGED_IN_PLACE,
    FLAG_LIMIT,
    FLOATS,
    GENERATION,
    HAS_CONTAINERS,
    HAS_ROWS,
    INTS,
    JOURNAL_ROOM,
    LOG_HOLDS,
    LOG_SIZE,
    LOGGED_OBJECTS,
    LOGGING,
    OBJECTS,
    OPEN,
    OWNERS,
    ROW,
    SAVED_CELLS,
    SAVED_CONTENTS,
    SAVEPOINTS,
    SET_FLOAT,
    SET_INT,
    SET_OBJECT,
    SET_VISITED,
    STATE,
    STORAGES,
    TYPE,
    VISITED,
    WATCHED,
)
from grshell.graph.kernels.elements import announce_if_watched, log
from grshell.graph.kernels.touches import ELEMENT_TOUCHED, touch
from grshell.model.values import is_container
from grshell.subset import Callback, dict_put, float_bits, rare, set_list_item

OFFSET_BITS = 24

announce_to_owner: Callback[[Any], None] = Callback()
change_in_pause: Callback[[Any], None] = Callback()


def set_int(e: int, offset: int, value: int) -> None:
    cell = ROW[e] + offset
    if STATE[LOGGING] | STATE[WATCHED]:
        observe_number(SET_INT, e, offset, INTS[cell], value)
    INTS[cell] = value


def set_float(e: int, offset: int, value: float) -> None:
    cell = ROW[e] + offset
    if STATE[LOGGING] | STATE[WATCHED]:
        observe_number(SET_FLOAT, e, offset, float_bits(FLOATS[cell]), float_bits(value))
    FLOATS[cell] = value


@rare
def observe_number(kind: int, e: int, offset: int, old: int, new: int) -> None:
    if STATE[LOGGING]:
        log(kind | offset << 8, e, old)
    if old != new:
        announce_if_watched(ASSIGNED, offset * FIELD_KINDS + (INT_FIELD if kind == SET_INT else FLOAT_FIELD), e)


def set_object(e: int, offset: int, value: Any) -> None:
    cell = ROW[e] + offset
    if STATE[LOGGING]:
        if HAS_ROWS & HAS_CONTAINERS and len(OWNERS) > 0:
            save_if_lent(e, offset)
        log(SET_OBJECT | offset << 8, e, len(LOGGED_OBJECTS))
        LOGGED_OBJECTS.append(OBJECTS[cell])
    announce_if_watched(ASSIGNED, offset * FIELD_KINDS + OBJECT_FIELD, e)
    set_list_item(OBJECTS, cell, value)


def lend(e: int, offset: int) -> Any:
    """The container in an attribute, for code that may keep it or change it later."""
    container: Any = OBJECTS[ROW[e] + offset]
    dict_put(OWNERS, id(container), e << OFFSET_BITS | offset)
    return container


def to_change(container: Any) -> Any:
    """Call this right before changing a container that may be an attribute's. It gives the container back."""
    if STATE[OPEN] | STATE[WATCHED] and len(OWNERS) > 0 and id(container) in OWNERS:
        announce_alias(container)
    return container


def announce_alias(container: Any) -> None:
    """Tell an element that still has the container. `graph.aliases` does that for an object."""
    entry: Any = OWNERS[id(container)]
    if isinstance(entry, int):
        e = int(entry) >> OFFSET_BITS
        offset = int(entry) & (1 << OFFSET_BITS) - 1
        if OBJECTS[ROW[e] + offset] is container:
            if TYPE[e] > 0 and STORAGES[TYPE[e]] & HAS_CONTAINERS:
                container_to_change(e, offset)
            elif STATE[JOURNAL_ROOM]:  # The row of a deleted element can still be read.
                touch(e, ELEMENT_TOUCHED)
    else:
        announce_to_owner(container)


def container_to_change(e: int, offset: int) -> Any:
    """The container in an attribute, about to be changed in place. The log gets a copy once for each savepoint."""
    cell = ROW[e] + offset
    if STATE[LOGGING] and int(SAVED_CELLS.get(cell, -1)) < SAVEPOINTS[3 * STATE[OPEN] - 3]:
        SAVED_CELLS[cell] = STATE[LOG_SIZE]
        log_contents(CHANGED_IN_PLACE, e, offset)
    elif STATE[LOG_HOLDS] and not STATE[LOGGING] and cell in SAVED_CELLS:
        change_in_pause(OBJECTS[cell])
    announce_if_watched(ASSIGNED, offset * FIELD_KINDS + OBJECT_FIELD, e)
    return OBJECTS[cell]


@rare
def save_if_lent(e: int, offset: int) -> None:
    """A container that leaves the graph can still be changed through an alias, but a rollback may bring it back."""
    if id(OBJECTS[ROW[e] + offset]) in OWNERS and is_container(OBJECTS[ROW[e] + offset]):
        log_contents(SAVED_CONTENTS, e, offset)


def log_contents(kind: int, e: int, offset: int) -> None:
    container: Any = OBJECTS[ROW[e] + offset]
    copy: Any = container.copy()
    log(kind | offset << 8, e, len(LOGGED_OBJECTS))
    LOGGED_OBJECTS.append(copy)
    LOGGED_OBJECTS.append(container)


def is_visited(e: int, flag: int) -> bool:
    return 0 <= flag < STATE[FLAG_LIMIT] and VISITED[e * STATE[FLAG_LIMIT] + flag] == (GENERATION[e] >> 1) + 1


def set_visited(e: int, flag: int, value: bool) -> None:
    """`Store.reserve_flags` must have made room for the flag."""
    cell = e * STATE[FLAG_LIMIT] + flag
    if STATE[LOGGING]:
        log(SET_VISITED | flag << 8, e, VISITED[cell])
    announce_if_watched(ASSIGNED, VISITED_FIELD, e)
    VISITED[cell] = (GENERATION[e] >> 1) + 1 if value else 0
