"""The kernel for the built-ins that read and change the graph. It returns elements as references, not as slots."""

from __future__ import annotations

from typing import Any

from grshell.errors import RunError
from grshell.graph.kernels.attributes import set_visited
from grshell.graph.kernels.columns import (
    FLAG_LIMIT,
    FUEL,
    IS_A,
    IS_NODE,
    OPEN,
    REWRITES,
    SOURCE,
    STATE,
    TARGET,
    TYPE,
    TYPE_LIMIT,
    WALKED,
)
from grshell.graph.kernels.elements import add_edge, add_node, is_a, is_in_current_graph, live_slot, reference, slot_of
from grshell.graph.kernels.iteration import INCOMING, OUTGOING, count_of, far_end, next_element, next_incident
from grshell.graph.kernels.retyping import concrete, copy_attributes, redirect_source, redirect_target, retype
from grshell.graph.kernels.undo import begin, rollback
from grshell.graph.kernels.unique_ids import slot_with_id
from grshell.subset import IN_PYTHON, SUPPLIED, Callback, dict_put, is_long, list_append, restart_natively

reserve_flag: Callback[[int], None] = Callback()
refuse_cast: Callback[[int, int], None] = Callback()
deepen: Callback[[int], int] = Callback()
HAS_CLASSES: int = SUPPLIED

UNBOUNDED = 1 << 40


def cast_element(ref: int, t: int) -> int:
    if ref != 0 and not is_a(slot_of(ref), t):
        refuse_cast(slot_of(ref), t)
    return ref


def is_subtype(t: int, of: int, properly: bool) -> bool:
    return IS_A[t * TYPE_LIMIT + of] != 0 and not (properly and t == of)


def end_of(e: int, source: bool) -> int:
    """An edge's source or target, or null if the edge is deleted and that end's slot now holds an edge."""
    n = SOURCE[e] if source else TARGET[e]
    return reference(n) if IS_NODE[abs(TYPE[n])] else 0


def opposite_end(e: int, n: int) -> int:
    return end_of(e, SOURCE[e] != n)


def all_of_type(t: int) -> Any:
    if IN_PYTHON and is_long(count_of(t)):
        return restart_natively()
    found: Any = {}
    e = next_element(t, t)
    while e != 0:
        dict_put(found, reference(e), None)
        e = next_element(e, t)
    return found


def around(n: int, ways: int, edge_type: int, node_type: int, nodes: bool) -> Any:
    found: Any = {}
    at = next_incident(0, n, ways, edge_type, node_type)
    while at != 0:
        dict_put(found, reference(far_end(at) if nodes else abs(at)), None)
        at = next_incident(at, n, ways, edge_type, node_type)
    return found


def count_around(n: int, ways: int, edge_type: int, node_type: int, nodes: bool) -> int:
    count = 0
    at = next_incident(0, n, ways, edge_type, node_type)
    while at != 0:
        if at > 0 or ways != OUTGOING | INCOMING or far_end(at) != n:
            count += 1
        at = next_incident(at, n, ways, edge_type, node_type)
    return len(around(n, ways, edge_type, node_type, True)) if nodes and count > 1 else count


def is_around(n: int, goal: int, ways: int, edge_type: int, node_type: int, nodes: bool) -> bool:
    at = next_incident(0, n, ways, edge_type, node_type)
    while at != 0 and reference(far_end(at) if nodes else abs(at)) != goal:
        at = next_incident(at, n, ways, edge_type, node_type)
    return at != 0


def count_walk(steps: int) -> None:
    """Burn fuel for a walk. The loop around it ticks, and a search counts these steps as its own."""
    STATE[WALKED] += steps
    STATE[FUEL] -= steps


def explore(n: int, goal: int, bound: int, ways: int, edge_type: int, node_type: int, edges: Any) -> Any:
    """Search depth first until the node or edge `goal` is met. Return the depth that is left at each node reached."""
    left: Any = {}
    path: Any = []
    at = 0
    while bound > 0 or len(path) > 0:
        at = next_incident(at, n, ways, edge_type, node_type) if bound > 0 else 0
        if at == 0:
            if len(path) == 0:
                break
            at = int(path.pop())
            n = SOURCE[at] if at > 0 else TARGET[-at]
            bound += 1
            continue
        count_walk(1)
        edge = reference(abs(at))
        far = reference(far_end(at))
        if edges is not None:
            dict_put(edges, edge, None)
        if far not in left or (bound < UNBOUNDED >> 1 and int(left[far]) < bound - 1):
            dict_put(left, far, bound - 1)
            list_append(path, at)
            n = far_end(at)
            at = 0
            bound -= 1
        if (goal == far) | (goal == edge):
            break
    return left


def reach(n: int, goal: int, bound: int, ways: int, edge_type: int, node_type: int, nodes: bool) -> Any:
    if nodes:
        return dict.fromkeys(explore(n, goal, bound, ways, edge_type, node_type, None))
    edges: Any = {}
    explore(n, goal, bound, ways, edge_type, node_type, edges)
    return edges


def reaches(n: int, goal: int, bound: int, ways: int, edge_type: int, node_type: int, nodes: bool) -> bool:
    return goal in reach(n, goal, bound, ways, edge_type, node_type, nodes)


def add_copy(original: int, source: int, target: int) -> int:
    t = abs(TYPE[original])
    e = add_node(t) if source == 0 else add_edge(t, source, target)
    if e != original:  # The copy of a deleted element may get that element's slot.
        copy_attributes(original, e)
    return reference(e)


def add_deep_copy(original: int, source: int, target: int) -> int:
    made = add_copy(original, source, target)
    return int(deepen(made)) if HAS_CLASSES else made


def is_present(ref: int, t: int) -> bool:
    """Whether an element is of a type, and in the current graph."""
    e = live_slot(ref)
    return e != 0 and is_a(e, t) and is_in_current_graph(e)


def element_numbered(number: int, t: int) -> int:
    e = slot_with_id(number)
    return reference(e) if e != 0 and is_a(e, t) else 0


def take_rewrites(before: int, taken: int) -> int:
    """Move the rewrites counted since `before` from the counter to `taken`, where a rollback cannot reset them."""
    taken += STATE[REWRITES] - before
    STATE[REWRITES] = before
    return taken


def add_rewrites(count: int) -> int:
    STATE[REWRITES] += count
    return STATE[REWRITES]


def retype_checked(e: int, t: int) -> int:
    if IS_NODE[abs(TYPE[e])] != IS_NODE[t]:
        refuse_cast(e, t)
    if TYPE[e] < 0:
        raise RunError("the element has been deleted")
    return reference(retype(e, concrete(t)))


def redirect_both(e: int, source: int, target: int) -> None:
    redirect_source(e, source)
    redirect_target(e, target)


def mark_visited(e: int, flag: int, value: bool) -> None:
    if flag < 0 or flag >= STATE[FLAG_LIMIT]:
        reserve_flag(flag)
    set_visited(e, flag, value)


def restart_transaction() -> None:
    """Take back what the innermost transaction has done, and keep it open."""
    rollback(STATE[OPEN] - 1)
    begin()


def open_savepoint(depth: int) -> int:
    if depth < 0 or depth >= STATE[OPEN]:
        raise RunError("there is no open transaction with this number")
    return depth
