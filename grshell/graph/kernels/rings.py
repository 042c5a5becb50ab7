"""The kernel of the doubly linked rings: the elements of a type, and the edges out of and into a node."""

from __future__ import annotations

from grshell.graph.kernels.columns import (
    FIRST_IN,
    FIRST_OUT,
    IN_DEGREE,
    NEXT,
    NEXT_IN,
    NEXT_OUT,
    OUT_DEGREE,
    PREV,
    PREV_IN,
    PREV_OUT,
    SOURCE,
    TARGET,
)


def link_type(e: int, before: int) -> None:
    after = NEXT[before]
    NEXT[e] = after
    PREV[e] = before
    NEXT[before] = e
    PREV[after] = e


def unlink_type(e: int) -> None:
    before = PREV[e]
    after = NEXT[e]
    NEXT[before] = after
    PREV[after] = before


def link_out(e: int, n: int, before: int) -> None:
    """Put an edge into its source's ring behind the edge `before`, or at the end if that is 0."""
    SOURCE[e] = n
    OUT_DEGREE[n] += 1
    first = FIRST_OUT[n]
    if first == 0:
        FIRST_OUT[n] = e
        NEXT_OUT[e] = e
        PREV_OUT[e] = e
    else:
        if before == 0:
            before = PREV_OUT[first]
            after = first
        else:
            after = NEXT_OUT[before]
        NEXT_OUT[e] = after
        PREV_OUT[e] = before
        NEXT_OUT[before] = e
        PREV_OUT[after] = e


def link_in(e: int, n: int, before: int) -> None:
    TARGET[e] = n
    IN_DEGREE[n] += 1
    first = FIRST_IN[n]
    if first == 0:
        FIRST_IN[n] = e
        NEXT_IN[e] = e
        PREV_IN[e] = e
    else:
        if before == 0:
            before = PREV_IN[first]
            after = first
        else:
            after = NEXT_IN[before]
        NEXT_IN[e] = after
        PREV_IN[e] = before
        NEXT_IN[before] = e
        PREV_IN[after] = e


def unlink_out(e: int) -> None:
    n = SOURCE[e]
    before = PREV_OUT[e]
    after = NEXT_OUT[e]
    OUT_DEGREE[n] -= 1
    NEXT_OUT[before] = after
    PREV_OUT[after] = before
    if FIRST_OUT[n] == e:
        FIRST_OUT[n] = after if after != e else 0


def unlink_in(e: int) -> None:
    n = TARGET[e]
    before = PREV_IN[e]
    after = NEXT_IN[e]
    IN_DEGREE[n] -= 1
    NEXT_IN[before] = after
    PREV_IN[after] = before
    if FIRST_IN[n] == e:
        FIRST_IN[n] = after if after != e else 0
