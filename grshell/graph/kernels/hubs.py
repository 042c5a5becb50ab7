"""The kernel that merges two nodes at the cost of the one with fewer edges, as union-find does.

`:T<a, b>` makes a new node and gives it the edges of both. If one of them is a *hub* of type T, the new node takes over
the hub's slot, so those edges stay where they are. That is left out if the undo log or a holder of the hub could tell.

Either way agendas hear the same, so that they choose the same matches under the debugger: the edges of the smaller
node are announced as moved, those of the hub only as CARRIED, and the new node as recast.
"""

from __future__ import annotations

from array import array

from grshell.graph.kernels.barrier import CARRIED, GONE, MADE, RECAST_NODE, announce
from grshell.graph.kernels.columns import (
    CURRENT_GRAPH,
    FIRST_IN,
    FIRST_OUT,
    GENERATION,
    GRAPH_OF,
    GRAPHS,
    HAS_IDS,
    HELD,
    IN_DEGREE,
    JOURNAL_ROOM,
    LOGGING,
    NEXT_IN,
    NEXT_OUT,
    OPEN,
    OUT_DEGREE,
    SERIAL,
    STATE,
    TYPE,
    VERIFYING,
    WATCHED,
)
from grshell.graph.kernels.elements import add_node, allocate, delete_node, is_in_current_graph, made, turn_type
from grshell.graph.kernels.retyping import copy_attributes, merge, move_source, move_target, retype, take_place
from grshell.graph.kernels.rings import link_type, unlink_type
from grshell.graph.kernels.touches import touch_neighbours

HUB_DEGREE = 4
LARGE_HUB = 64
EVICTED = array("q", [0])  # the slot in which the old hub can still be read


def merge_nodes(a: int, b: int, t: int) -> int:
    """Retype one node and merge another into it. If the result is the slot of one of them, that is now EVICTED."""
    hub = b if OUT_DEGREE[b] + IN_DEGREE[b] > OUT_DEGREE[a] + IN_DEGREE[a] else a
    is_hub = TYPE[hub] == t and OUT_DEGREE[hub] + IN_DEGREE[hub] >= (2 if STATE[VERIFYING] else HUB_DEGREE)
    if is_hub and TYPE[a + b - hub] > 0 and a != b and is_in_current_graph(a) and is_in_current_graph(b):
        return merge_with_hub(a, b, hub)
    e = retype(a, t)
    merge(e, b)
    return e


def merge_with_hub(a: int, b: int, hub: int) -> int:
    small = a + b - hub
    first_out = FIRST_OUT[small]
    first_in = FIRST_IN[small]
    outgoing = OUT_DEGREE[small]
    incoming = IN_DEGREE[small]
    if STATE[LOGGING] | STATE[OPEN] | STATE[HELD] | STATE[HAS_IDS] | GENERATION[hub] & 1:
        e = add_node(TYPE[hub])
    else:
        e = hub
        EVICTED[0] = evict(hub)
    take_place(EVICTED[0] if a == e else a, e, CARRIED)
    other = EVICTED[0] if b == e else b
    while FIRST_OUT[other] != 0:
        move_source(FIRST_OUT[other], e, CARRIED)
    while FIRST_IN[other] != 0:
        move_target(FIRST_IN[other], e, CARRIED)
    delete_node(other)
    if b == e:  # The edges of the first node come first.
        FIRST_OUT[e] = first_out or FIRST_OUT[e]
        FIRST_IN[e] = first_in or FIRST_IN[e]
    if OUT_DEGREE[e] + IN_DEGREE[e] > LARGE_HUB:  # Searches go on through memory, and do not start here again.
        turn_type(e)
    if STATE[WATCHED]:
        announce_moves(first_out, outgoing, True)
        announce_moves(first_in, incoming, False)
        announce(RECAST_NODE, 0, e)
    return e


def evict(hub: int) -> int:
    """Move a node, without its edges, to another slot, and make a new node of its type in the old one."""
    t = TYPE[hub]
    if STATE[JOURNAL_ROOM]:
        touch_neighbours(hub)
    moved = allocate(t)
    unlink_type(hub)
    FIRST_OUT[moved] = 0
    FIRST_IN[moved] = 0
    OUT_DEGREE[moved] = 0
    IN_DEGREE[moved] = 0
    SERIAL[moved] = SERIAL[hub]
    if STATE[GRAPHS]:
        GRAPH_OF[moved] = STATE[CURRENT_GRAPH]
    copy_attributes(hub, moved)
    copy_attributes(t, hub)
    GENERATION[hub] = GENERATION[hub] + 2 & 0x7FFF_FFFF
    link_type(hub, t)
    made(hub)
    return moved


def announce_moves(edge: int, count: int, is_outgoing: bool) -> None:
    while count > 0:
        announce(GONE, 0, edge)
        announce(MADE, 0, edge)
        edge = NEXT_OUT[edge] if is_outgoing else NEXT_IN[edge]
        count -= 1
