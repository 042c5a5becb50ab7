"""The kernel that assigns attributes and visited flags."""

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
    FLAG_LIMIT,
    FLOATS,
    GENERATION,
    INTS,
    LOGGED_OBJECTS,
    LOGGING,
    OBJECTS,
    ROW,
    SET_FLOAT,
    SET_INT,
    SET_OBJECT,
    SET_VISITED,
    STATE,
    VISITED,
    WATCHED,
)
from grshell.graph.kernels.elements import log, notice
from grshell.subset import float_bits, rare, set_list_item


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
        notice(ASSIGNED, offset * FIELD_KINDS + (INT_FIELD if kind == SET_INT else FLOAT_FIELD), e)


def set_object(e: int, offset: int, value: Any) -> None:
    cell = ROW[e] + offset
    if STATE[LOGGING]:
        log(SET_OBJECT | offset << 8, e, len(LOGGED_OBJECTS))
        LOGGED_OBJECTS.append(OBJECTS[cell])
    notice(ASSIGNED, offset * FIELD_KINDS + OBJECT_FIELD, e)
    set_list_item(OBJECTS, cell, value)


def is_visited(e: int, flag: int) -> bool:
    return 0 <= flag < STATE[FLAG_LIMIT] and VISITED[e * STATE[FLAG_LIMIT] + flag] == (GENERATION[e] >> 1) + 1


def set_visited(e: int, flag: int, value: bool) -> None:
    """`Store.reserve_flags` must have made room for the flag."""
    cell = e * STATE[FLAG_LIMIT] + flag
    if STATE[LOGGING]:
        log(SET_VISITED | flag << 8, e, VISITED[cell])
    notice(ASSIGNED, VISITED_FIELD, e)
    VISITED[cell] = (GENERATION[e] >> 1) + 1 if value else 0
