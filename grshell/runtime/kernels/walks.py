"""The kernel of `isReachable` and `countReachable`: walks through the graph, breadth first, which are kept and resumed.

A walk stops when it meets the node that was asked for, and goes on when the next question has the same start. If the
questions share their goal instead, it runs backwards from there. A change to the edges ends it, and so does the end of
the run. Its steps decide about plans, so a run aside has walks of its own.
"""

from __future__ import annotations

from array import array
from typing import Any

from grshell.errors import InternalError
from grshell.graph.kernels.barrier import IS_LIVE, READS_OTHER_GRAPHS, start_queue
from grshell.graph.kernels.columns import ASIDE, QUEUES, SLOTS, STATE, TYPE, VERIFYING, grow_column
from grshell.graph.kernels.elements import is_a, live_slot, reference
from grshell.graph.kernels.iteration import INCOMING, OUTGOING, far_end, next_incident
from grshell.runtime.kernels.queries import count_walk, reach
from grshell.subset import IN_PYTHON, Callback, is_long, item_word, list_item, rare, restart_natively, set_item_word

# A walk
WALK_START = 0  # a reference, which is negative if the walk runs backwards; 0 once it has ended
WALK_GOAL = 1  # the goal of the question that began it
WALK_DEPTH = 2  # This and the next three words are the other arguments.
WALK_WAYS = 3
WALK_EDGES = 4
WALK_NODES = 5
WALK_USED = 6  # when it last answered
WALK_NEXT = 7  # in its list, the first node whose edges it has not followed
WALK_LEVEL_END = 8
WALK_DEPTH_LEFT = 9
WALK_LENGTH = 10
WALK_TURN = 11  # in its list, the node that last gave a search its match
WALK_SIZE = 12

KEPT_WALKS = 4
WALKS = array("q", [0] * (2 * KEPT_WALKS * WALK_SIZE + 1))  # The last word counts the answers.
WALK_LISTS: list[Any] = []  # by walk: its start, and then the nodes that it has met
MET = array("B")  # by slot, a bit for each walk
EDGE_QUEUES = array("q")  # by type: a queue that is dropped when such an edge changes

new_edge_queue: Callback[[int], None] = Callback()


def is_reachable(n: int, goal: int, depth: int, ways: int, edge_type: int, node_type: int) -> bool:
    end = live_slot(goal)
    is_met = False
    if end != 0 and TYPE[n] > 0 and is_a(end, node_type):
        walk = walk_for(reference(n), goal, depth, ways, edge_type, node_type)
        sought = end if WALKS[walk + WALK_START] > 0 else n
        if not MET[sought] >> walk // WALK_SIZE & 1:
            go_on(walk, sought)
        is_met = MET[sought] >> walk // WALK_SIZE & 1 != 0
    if STATE[VERIFYING] and is_met != (goal in reach(n, goal, depth, ways, edge_type, node_type, True)):
        refuse_walk()
    return is_met


def refuse_walk() -> None:
    raise InternalError("a kept walk gives another answer than a new one")


def count_reachable(n: int, depth: int, ways: int, edge_type: int, node_type: int) -> int:
    walk = whole_walk(n, False, depth, ways, edge_type, node_type)
    return WALKS[walk + WALK_LENGTH] - 1


def whole_walk(n: int, is_backwards: bool, depth: int, ways: int, edge_type: int, node_type: int) -> int:
    """The walk to all nodes that can be reached from a node, or from which it can be."""
    walk = walk_for(-reference(n) if is_backwards else reference(n), 0, depth, ways, edge_type, node_type)
    go_on(walk, 0)
    return walk


def walk_for(start: int, goal: int, depth: int, ways: int, edge_type: int, node_type: int) -> int:
    """A kept walk that answers a question, or else a new one in the place of the one unused for longest."""
    if edge_type >= len(EDGE_QUEUES) or not QUEUES[EDGE_QUEUES[edge_type] + IS_LIVE]:
        end_walks(edge_type)
    if len(MET) < STATE[SLOTS]:
        grow_column(MET, STATE[SLOTS])
    WALKS[len(WALKS) - 1] += 1
    oldest = KEPT_WALKS * WALK_SIZE * STATE[ASIDE]
    walk = oldest + KEPT_WALKS * WALK_SIZE
    is_goal_known = False
    while walk > KEPT_WALKS * WALK_SIZE * STATE[ASIDE]:
        walk -= WALK_SIZE
        is_alike = WALKS[walk + WALK_DEPTH] == depth and WALKS[walk + WALK_WAYS] == ways
        if is_alike and WALKS[walk + WALK_EDGES] == edge_type and WALKS[walk + WALK_NODES] == node_type:
            if WALKS[walk + WALK_START] == start or (goal != 0 and WALKS[walk + WALK_START] == -goal):
                WALKS[walk + WALK_USED] = WALKS[len(WALKS) - 1]
                return walk
            is_goal_known |= goal != 0 and WALKS[walk + WALK_GOAL] == goal and WALKS[walk + WALK_START] != 0
        if WALKS[walk + WALK_USED] < WALKS[oldest + WALK_USED]:
            oldest = walk
    WALKS[oldest + WALK_GOAL] = goal
    WALKS[oldest + WALK_DEPTH] = depth
    WALKS[oldest + WALK_WAYS] = ways
    WALKS[oldest + WALK_EDGES] = edge_type
    WALKS[oldest + WALK_NODES] = node_type
    begin_walk(oldest, -goal if is_goal_known else start)
    return oldest


@rare
def end_walks(edge_type: int) -> None:
    """End the walks along a type of edges, and watch for its next change."""
    if edge_type >= len(EDGE_QUEUES) or EDGE_QUEUES[edge_type] == 0:
        new_edge_queue(edge_type)
    start_queue(EDGE_QUEUES[edge_type], 0, 0)
    QUEUES[EDGE_QUEUES[edge_type] + READS_OTHER_GRAPHS] = 1
    walk = 0
    while walk < 2 * KEPT_WALKS * WALK_SIZE:
        if WALKS[walk + WALK_EDGES] == edge_type:
            WALKS[walk + WALK_START] = 0
        walk += WALK_SIZE


@rare
def begin_walk(walk: int, start: int) -> None:
    if IN_PYTHON and is_long(WALKS[walk + WALK_LENGTH] // 4):
        return restart_natively()  # type: ignore[no-any-return]
    nodes: Any = list_item(WALK_LISTS, walk // WALK_SIZE)
    at = WALKS[walk + WALK_LENGTH]
    while at > 0:
        at -= 1
        MET[item_word(nodes, at)] &= ~(1 << walk // WALK_SIZE)
    nodes = array("q", bytes(256))  # A search may still be going through the old list.
    WALK_LISTS[walk // WALK_SIZE] = nodes
    set_item_word(nodes, 0, abs(start) & 0xFFFF_FFFF)
    WALKS[walk + WALK_START] = start
    WALKS[walk + WALK_USED] = WALKS[len(WALKS) - 1]
    WALKS[walk + WALK_NEXT] = 0
    WALKS[walk + WALK_TURN] = 0
    WALKS[walk + WALK_LEVEL_END] = 1
    WALKS[walk + WALK_DEPTH_LEFT] = WALKS[walk + WALK_DEPTH]
    WALKS[walk + WALK_LENGTH] = 1


@rare
def go_on(walk: int, sought: int) -> None:
    """Walk until a node is met, or to the end. All nodes of a path but its first must be of the given type."""
    nodes: Any = list_item(WALK_LISTS, walk // WALK_SIZE)
    room = len(nodes)
    bit = 1 << walk // WALK_SIZE
    is_forwards = WALKS[walk + WALK_START] > 0
    ways = WALKS[walk + WALK_WAYS]
    ways = ways if is_forwards or ways == OUTGOING | INCOMING else OUTGOING + INCOMING - ways
    far_type = WALKS[walk + WALK_NODES] if is_forwards else 1
    while WALKS[walk + WALK_NEXT] < WALKS[walk + WALK_LENGTH] and WALKS[walk + WALK_DEPTH_LEFT] > 0:
        if MET[sought] & bit:
            break
        if IN_PYTHON and WALKS[walk + WALK_NEXT] & 1023 == 1023 and is_long(10 * WALKS[walk + WALK_LENGTH]):
            return restart_natively()  # type: ignore[no-any-return]
        n = item_word(nodes, WALKS[walk + WALK_NEXT])
        steps = 1
        at = next_incident(0, n, ways, 2, 1) if is_forwards or is_a(n, WALKS[walk + WALK_NODES]) else 0
        while at != 0:
            far = far_end(at)
            if not MET[far] & bit and is_a(abs(at), WALKS[walk + WALK_EDGES]) and is_a(far, far_type):
                if WALKS[walk + WALK_LENGTH] == room:
                    nodes.frombytes(bytes(8 * room))
                    room *= 2
                set_item_word(nodes, WALKS[walk + WALK_LENGTH], far)
                WALKS[walk + WALK_LENGTH] += 1
                MET[far] |= bit
            steps += 1
            at = next_incident(at, n, ways, 2, 1)
        count_walk(steps)
        WALKS[walk + WALK_NEXT] += 1
        if WALKS[walk + WALK_NEXT] == WALKS[walk + WALK_LEVEL_END]:
            WALKS[walk + WALK_LEVEL_END] = WALKS[walk + WALK_LENGTH]
            WALKS[walk + WALK_DEPTH_LEFT] -= 1
