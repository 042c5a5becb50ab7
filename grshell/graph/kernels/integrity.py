"""The kernel that checks the store's invariants, for GRSHELL_VERIFY. Each function raises if one does not hold."""

from __future__ import annotations

from typing import Any

from grshell.errors import InternalError
from grshell.graph.kernels.columns import (
    COUNT,
    FIRST_IN,
    FIRST_OUT,
    HAS_IDS,
    HAS_ROWS,
    IN_DEGREE,
    IS_NODE,
    NAME_OWNER,
    NEXT,
    NEXT_IN,
    NEXT_OUT,
    OUT_DEGREE,
    PREV,
    PREV_IN,
    PREV_OUT,
    ROW,
    SERIAL,
    SOURCE,
    STATE,
    TARGET,
    TYPE,
    UNIQUE_ID,
)
from grshell.graph.kernels.elements import is_in_current_graph
from grshell.graph.kernels.unique_ids import slot_with_id
from grshell.subset import IN_PYTHON, is_long, restart_natively


def refuse_store(what: Any, e: int) -> None:
    raise InternalError(f"the store is broken: {what} at slot {e}")


def check_rings(size: int) -> None:
    """Check the current graph, which has `size` elements."""
    if IN_PYTHON and is_long(4 * size):
        return restart_natively()  # type: ignore[no-any-return]
    edge_ends = 0
    t = 1
    while t < len(IS_NODE):
        count = 0
        e = NEXT[t]
        while e != t:
            count += 1
            if TYPE[e] != t or NEXT[PREV[e]] != e or PREV[NEXT[e]] != e or count > COUNT[t]:
                refuse_store("a type's ring", e)
            check_element(e)
            edge_ends += check_edges_at(e) if IS_NODE[t] else -2
            e = NEXT[e]
        if count != COUNT[t]:
            refuse_store("a type's count", t)
        t += 1
    if edge_ends != 0:
        refuse_store("an edge is not in the rings of its ends", 0)


def check_element(e: int) -> None:
    if not is_in_current_graph(e):
        refuse_store("an element's graph", e)
    if HAS_ROWS and ROW[e] < ROW[e - 1]:
        refuse_store("the order of the rows", e)
    if SERIAL[e] < 0 and NAME_OWNER[-1 - SERIAL[e]] != e:
        refuse_store("a name's owner", e)
    if STATE[HAS_IDS] and slot_with_id(UNIQUE_ID[e]) != e:
        refuse_store("a unique id", e)


def check_edges_at(n: int) -> int:
    """The result is the node's degree."""
    e = FIRST_OUT[n]
    left = OUT_DEGREE[n]
    while left > 0 and TYPE[e] > 0 and SOURCE[e] == n and PREV_OUT[NEXT_OUT[e]] == e:
        left -= 1
        e = NEXT_OUT[e] if NEXT_OUT[e] != FIRST_OUT[n] else 0
    if left != 0 or e != 0:
        refuse_store("a ring of outgoing edges", n)
    e = FIRST_IN[n]
    left = IN_DEGREE[n]
    while left > 0 and TYPE[e] > 0 and TARGET[e] == n and PREV_IN[NEXT_IN[e]] == e:
        left -= 1
        e = NEXT_IN[e] if NEXT_IN[e] != FIRST_IN[n] else 0
    if left != 0 or e != 0:
        refuse_store("a ring of incoming edges", n)
    return OUT_DEGREE[n] + IN_DEGREE[n]
