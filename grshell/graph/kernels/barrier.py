"""The write barrier: `announce` tells the journal, agendas and ordered indices of every change to an element.

An agenda or index has a *queue* of notes and some *watches*. A watch hangs in the list of one type and event, so a
change pays only for the queues that care. A queue that is not live has missed changes, and its owner must start afresh.
"""

from __future__ import annotations

from grshell.graph.kernels.columns import (
    GENERATION,
    GRAPH_CHANGES,
    GRAPH_OF,
    GRAPHS,
    IS_A,
    JOURNAL_ROOM,
    NOTES,
    QUEUES,
    SOURCE,
    STATE,
    TARGET,
    TYPE,
    TYPE_LIMIT,
    WATCH_LISTS,
    WATCHED,
    WATCHES,
    make_note_room,
)
from grshell.graph.kernels.touches import (
    ELEMENT_TOUCHED,
    LINKS_TOUCHED,
    touch,
    touch_neighbours,
    use_journal_room,
)
from grshell.subset import rare

# Events. An edge that gets another end is GONE first and MADE afterwards, and so are the edges of a retyped node.
MADE = 0
GONE = 1
RECAST_NODE = 2  # The node has kept its edges, but may have another type, name or attributes.
ASSIGNED = 3
EVENTS = 4

# What was assigned: an attribute's offset times FIELD_KINDS, plus one of these
INT_FIELD = 0
FLOAT_FIELD = 1
OBJECT_FIELD = 2
VISITED_FIELD = 3
FIELD_KINDS = 4

CARRIED = 1  # in the place of a field: the edge is GONE and MADE only because it stays with a hub; see `hubs`

# A watch
NEXT_WATCH = 0  # -1 while it is in no list
ITS_LIST = 1
ITS_QUEUE = 2
ITS_FIELD = 3  # where edges are counted, the type of the far end
ITS_END = 4
ITS_SEED = 5  # tells the queue's owner what to do with the element; -1 drops the queue
WATCH_SIZE = 6

# Which element a watch notes. One that counts notes every edge, also two in a row at one node.
ITSELF = 0
AT_SOURCE = 1
AT_TARGET = 2
COUNT_SOURCE = 3
COUNT_TARGET = 4
COUNT_OTHER_TARGET = 5  # not that of a loop

# A queue
IS_LIVE = 0
FIRST_NOTE = 1
LAST_NOTE = 2
NOTE_COUNT = 3
NOTE_LIMIT = 4
FIRST_WATCH = 5
WATCHES_END = 6
ITS_GRAPH = 7
READS_OTHER_GRAPHS = 8  # If this is set, a watched change to an element of another graph drops the queue.
QUEUE_SIZE = 9

# A note is two words: a reference, and its seed above the next note. NOTES[0] starts the list of free ones.
_LINK = 0xFFFF_FFFF
UNUSED = _LINK  # in the place of a link: all notes behind this one are free


@rare
def announce(event: int, field: int, e: int) -> None:
    if STATE[GRAPHS]:
        GRAPH_CHANGES[GRAPH_OF[e]] += 1
    if STATE[JOURNAL_ROOM]:
        touch(e, ELEMENT_TOUCHED if field != VISITED_FIELD else LINKS_TOUCHED)
        if event != ASSIGNED:
            touch_neighbours(e)
        use_journal_room()
    head = abs(TYPE[e]) * EVENTS + event
    before = 0
    watch = WATCH_LISTS[head]
    while watch != 0:
        queue = WATCHES[watch + ITS_QUEUE]
        following = WATCHES[watch + NEXT_WATCH]
        if not QUEUES[queue + IS_LIVE]:
            unlink_watch(watch, before, head)
        else:
            if not STATE[GRAPHS] or GRAPH_OF[e] == QUEUES[queue + ITS_GRAPH]:
                end = WATCHES[watch + ITS_END]
                if end >= COUNT_SOURCE:
                    note_count(watch, e)
                elif WATCHES[watch + ITS_FIELD] == field:
                    noted = e if end == ITSELF else SOURCE[e] if end == AT_SOURCE else TARGET[e]
                    push_once(queue, noted, WATCHES[watch + ITS_SEED])
            elif QUEUES[queue + READS_OTHER_GRAPHS] and WATCHES[watch + ITS_FIELD] == field:
                drop_queue(queue)
            before = watch
        watch = following


def note_count(watch: int, e: int) -> None:
    end = WATCHES[watch + ITS_END]
    near = SOURCE[e] if end == COUNT_SOURCE else TARGET[e]
    far = SOURCE[e] + TARGET[e] - near
    if IS_A[abs(TYPE[far]) * TYPE_LIMIT + WATCHES[watch + ITS_FIELD]] and (far != near or end != COUNT_OTHER_TARGET):
        push_note(WATCHES[watch + ITS_QUEUE], GENERATION[near] >> 1 << 32 | near, WATCHES[watch + ITS_SEED])


def unlink_watch(watch: int, before: int, head: int) -> None:
    if before == 0:
        WATCH_LISTS[head] = WATCHES[watch + NEXT_WATCH]
    else:
        WATCHES[before + NEXT_WATCH] = WATCHES[watch + NEXT_WATCH]
    WATCHES[watch + NEXT_WATCH] = -1
    STATE[WATCHED] -= 1


def push_once(queue: int, e: int, seed: int) -> None:
    ref = GENERATION[e] >> 1 << 32 | e
    last = QUEUES[queue + LAST_NOTE]
    if last == 0 or NOTES[last] != ref or NOTES[last + 1] >> 32 != seed:
        push_note(queue, ref, seed)


def push_note(queue: int, ref: int, seed: int) -> None:
    last = QUEUES[queue + LAST_NOTE]
    if NOTES[0] == 0:
        make_note_room()
    at = NOTES[0]
    if at == 0 or seed < 0 or QUEUES[queue + NOTE_COUNT] >= QUEUES[queue + NOTE_LIMIT]:
        drop_queue(queue)
    if QUEUES[queue + IS_LIVE]:
        following = NOTES[at + 1] & _LINK
        NOTES[0] = following if following != UNUSED else at + 2 if at + 4 <= len(NOTES) else 0
        if following == UNUSED and NOTES[0] != 0:
            NOTES[at + 3] = UNUSED
        NOTES[at] = ref
        NOTES[at + 1] = seed << 32
        if last == 0:
            QUEUES[queue + FIRST_NOTE] = at
        else:
            NOTES[last + 1] |= at
        QUEUES[queue + LAST_NOTE] = at
        QUEUES[queue + NOTE_COUNT] += 1


def pop_note(queue: int) -> int:
    """Take the oldest note off a queue, and give where it can be read until the next is pushed; 0 if there is none."""
    at = QUEUES[queue + FIRST_NOTE]
    if at != 0:
        following = NOTES[at + 1] & _LINK
        QUEUES[queue + FIRST_NOTE] = following
        if following == 0:
            QUEUES[queue + LAST_NOTE] = 0
        QUEUES[queue + NOTE_COUNT] -= 1
        NOTES[at + 1] += NOTES[0] - following
        NOTES[0] = at
    return at


def drop_queue(queue: int) -> None:
    """Its watches leave their lists when a change next comes by."""
    last = QUEUES[queue + LAST_NOTE]
    if last != 0:
        NOTES[last + 1] |= NOTES[0]
        NOTES[0] = QUEUES[queue + FIRST_NOTE]
    QUEUES[queue + IS_LIVE] = 0
    QUEUES[queue + FIRST_NOTE] = 0
    QUEUES[queue + LAST_NOTE] = 0
    QUEUES[queue + NOTE_COUNT] = 0


def start_queue(queue: int, limit: int, graph: int) -> None:
    """From now on, note the changes to one graph, up to `limit` at a time."""
    drop_queue(queue)
    QUEUES[queue + IS_LIVE] = 1
    QUEUES[queue + NOTE_LIMIT] = limit
    QUEUES[queue + ITS_GRAPH] = graph
    watch = QUEUES[queue + FIRST_WATCH]
    while watch < QUEUES[queue + WATCHES_END]:
        if WATCHES[watch + NEXT_WATCH] < 0:
            WATCHES[watch + NEXT_WATCH] = WATCH_LISTS[WATCHES[watch + ITS_LIST]]
            WATCH_LISTS[WATCHES[watch + ITS_LIST]] = watch
            STATE[WATCHED] += 1
        watch += WATCH_SIZE
