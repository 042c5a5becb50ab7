"""The kernel for stepping through the elements of a type and the edges at a node."""

from __future__ import annotations

from grshell.graph.kernels.columns import (
    COUNT,
    FIRST_IN,
    FIRST_OUT,
    IS_A,
    IS_NODE,
    NEXT,
    NEXT_IN,
    NEXT_OUT,
    SOURCE,
    TARGET,
    TYPE,
    TYPE_LIMIT,
)
from grshell.graph.kernels.elements import is_a

OUTGOING = 1
INCOMING = 2
WAYS = {"outgoing": OUTGOING, "incoming": INCOMING, "both": OUTGOING | INCOMING}


def next_element(e: int, t: int) -> int:
    """The element of type `t` or a subtype that follows `e`, which is `t` at the start; 0 at the end."""
    e = NEXT[e]
    while e < TYPE_LIMIT:
        e = 1 if e == t else e + 1
        while e < len(IS_NODE) and (e == t or not IS_A[e * TYPE_LIMIT + t]):
            e += 1
        if e == len(IS_NODE):
            return 0
        e = NEXT[e]
    return e


def count_of(of: int) -> int:
    count = 0
    t = 1
    while t < len(IS_NODE):
        count += COUNT[t] * IS_A[t * TYPE_LIMIT + of]
        t += 1
    return count


def next_incident(at: int, n: int, ways: int, edge_type: int, node_type: int) -> int:
    """The fitting edge at `n` that follows `at`, which is 0 at the start and the end. An incoming one is negative.

    As in GrGen.NET, each ring's first edge comes last.
    """
    while TYPE[n] > 0:
        if at >= 0 and ways & OUTGOING and at != FIRST_OUT[n]:
            at = NEXT_OUT[at if at != 0 else FIRST_OUT[n]]
        elif ways & INCOMING and FIRST_IN[n] != 0 and at != -FIRST_IN[n]:
            at = -NEXT_IN[-at if at < 0 else FIRST_IN[n]]
        else:
            at = 0
        if at == 0 or (is_a(abs(at), edge_type) and is_a(far_end(at), node_type)):
            return at
    return 0


def far_end(at: int) -> int:
    return TARGET[at] if at > 0 else SOURCE[-at]
