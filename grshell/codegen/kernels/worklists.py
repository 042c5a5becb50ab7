"""The kernel of agendas, which are the worklists of rules.

An agenda is a queue of `graph.kernels.barrier` that serves one rule with one set of arguments. Its invariant: while it
is live, every match of the rule has an element that is on it, or that one of its notes leads to. A note therefore
leaves the agenda only when it yields no match.

A search that starts at a hub or a lone counter may be as long as a whole one. A few such notes are *parked*: they wait
until no other note is left.
"""

from __future__ import annotations

from array import array

from grshell.codegen.kernels.execution import (
    AGENDA_STATE,
    COUNTERS,
    MATCH_TOP,
    MATCHES,
    STEPS,
    TYPE_LISTS,
    move_cells,
    spend,
)
from grshell.graph.kernels.barrier import (
    FIRST_WATCH,
    IS_LIVE,
    NOTE_LIMIT,
    QUEUE_SIZE,
    WATCH_SIZE,
    WATCHES_END,
    drop_queue,
    pop_note,
    push_note,
    push_once,
    start_queue,
)
from grshell.graph.kernels.columns import (
    COUNT,
    CURRENT_GRAPH,
    FUEL,
    IN_DEGREE,
    NEXT,
    NOTES,
    OUT_DEGREE,
    QUEUES,
    STATE,
    TYPE_LIMIT,
    grow_column,
)
from grshell.graph.kernels.elements import is_a, is_in_current_graph, live_slot, reference
from grshell.graph.kernels.iteration import OUTGOING, far_end, next_incident
from grshell.subset import GOLDEN_RATIO, IN_PYTHON, is_long, rare, restart_natively, shift_right_unsigned, wrap64

AGENDA_KEY = array("q", [0] * 64)  # the graph, the arguments and the global variables of the current search
HITS = array("q")  # for each note that gave matches: its reference, its cost above its seed, the end of its records
SEEN = array("q")  # a hash table of records

# STATE
SEED = AGENDA_STATE
HITS_SIZE = AGENDA_STATE + 1

# An agenda, behind its queue
DEBT = QUEUE_SIZE  # the steps of whole searches since it was last live
WHOLE_COST = QUEUE_SIZE + 1  # the steps of the longest whole search
LAST_USE = QUEUE_SIZE + 2  # 0 while it serves no key
PARKED_WORDS = QUEUE_SIZE + 3  # the words of PARKED_NOTES that are in use
PARKED_NOTES = QUEUE_SIZE + 4  # for each parked note: its reference, its seed and its cost
PARKED_ROOM = 12
ITS_KEY = PARKED_NOTES + PARKED_ROOM  # Behind the key lies the last value of each moving bound.

LONG_SEARCH = 32  # steps
SLACK = 256  # the notes and steps that any agenda may take


def agenda_for(first: int, ways: int, key_size: int, size: int) -> int:
    """The one among a rule's queues that serves the arguments in AGENDA_KEY, or 0."""
    AGENDA_KEY[0] = STATE[CURRENT_GRAPH]
    while ways > 0:
        i = 0
        while i < key_size and QUEUES[first + ITS_KEY + i] == AGENDA_KEY[i]:
            i += 1
        if i == key_size and QUEUES[first + LAST_USE] != 0:
            return first
        first += size
        ways -= 1
    return 0


def is_abroad(ref: int) -> bool:
    """Whether an element lies in another graph than the current one."""
    return ref != 0 and not is_in_current_graph(ref & 0xFFFF_FFFF)


def claim_agenda(first: int, ways: int, key_size: int, size: int) -> int:
    """Have an agenda serve AGENDA_KEY: one that is not live if there is any, and then the one unused for longest."""
    agenda = first
    while ways > 1:
        first += size
        ways -= 1
        is_idler = QUEUES[first + IS_LIVE] < QUEUES[agenda + IS_LIVE]
        is_older = QUEUES[first + LAST_USE] < QUEUES[agenda + LAST_USE]
        if is_idler or (is_older and QUEUES[first + IS_LIVE] == QUEUES[agenda + IS_LIVE]):
            agenda = first
    drop_queue(agenda)
    QUEUES[agenda + DEBT] = 0
    QUEUES[agenda + WHOLE_COST] = 0
    while key_size > 0:
        key_size -= 1
        QUEUES[agenda + ITS_KEY + key_size] = AGENDA_KEY[key_size]
    return agenda


def is_worth_starting(agenda: int, steps: int, notes: int) -> bool:
    """Book a whole search, and start the agenda if such searches have now cost as much as its first notes will."""
    QUEUES[agenda + DEBT] += steps
    QUEUES[agenda + WHOLE_COST] = max(QUEUES[agenda + WHOLE_COST], steps)
    watches = (QUEUES[agenda + WATCHES_END] - QUEUES[agenda + FIRST_WATCH]) // WATCH_SIZE
    if notes < 0 or QUEUES[agenda + DEBT] < notes + watches + LONG_SEARCH:
        return False
    QUEUES[agenda + DEBT] = 0
    QUEUES[agenda + WHOLE_COST] = max(QUEUES[agenda + WHOLE_COST], notes)
    QUEUES[agenda + PARKED_WORDS] = 0
    start_queue(agenda, 2 * QUEUES[agenda + WHOLE_COST] + SLACK, STATE[CURRENT_GRAPH])
    return True


def count_candidates(types: int, type_count: int) -> int:
    count = 0
    while type_count > 0:
        type_count -= 1
        count += COUNT[TYPE_LISTS[types + type_count]]
    return count


def note_candidates(agenda: int, types: int, type_count: int, seed: int) -> None:
    if IN_PYTHON and is_long(2 * count_candidates(types, type_count)):
        return restart_natively()  # type: ignore[no-any-return]
    while type_count > 0:
        e = NEXT[TYPE_LISTS[types]]
        while e >= TYPE_LIMIT and QUEUES[agenda + IS_LIVE]:
            push_note(agenda, reference(e), seed)
            e = NEXT[e]
        types += 1
        type_count -= 1


def note_records(agenda: int, record: int, size: int, cell: int, seed: int) -> None:
    """Note one element of each record from here to the top. Without a `size`, a record begins with its own."""
    while record < STATE[MATCH_TOP]:
        push_once(agenda, MATCHES[record + cell], seed)
        record += size if size else MATCHES[record]


def next_on_agenda(agenda: int, counters: int, before: int) -> int:
    """Take the next element off the agenda, and leave its seed in STATE; 0 if there is none.

    An agenda that has cost far more than a whole search, since the rule's steps stood at `before`, is dropped. Its
    NOTE_LIMIT starts at twice that cost, and grows with the work that dropping it would throw away.
    """
    e = 0
    while e == 0:
        if COUNTERS[counters + STEPS] - before > 2 * QUEUES[agenda + NOTE_LIMIT] + 2 * SLACK:
            drop_queue(agenda)
        at = pop_note(agenda)
        if at != 0:
            STATE[SEED] = NOTES[at + 1] >> 32
            e = 0 if is_parked(agenda, NOTES[at], STATE[SEED]) else live_slot(NOTES[at])
        elif QUEUES[agenda + PARKED_WORDS] != 0 and QUEUES[agenda + IS_LIVE]:
            QUEUES[agenda + PARKED_WORDS] -= 3
            at = agenda + PARKED_NOTES + QUEUES[agenda + PARKED_WORDS]
            STATE[SEED] = QUEUES[at + 1]
            e = live_slot(QUEUES[at])
        else:
            return 0
        COUNTERS[counters + STEPS] += 1
        STATE[FUEL] -= 1
    return e


def is_parked(agenda: int, ref: int, seed: int) -> bool:
    at = agenda + PARKED_NOTES + QUEUES[agenda + PARKED_WORDS] - 3
    while at >= agenda + PARKED_NOTES and (QUEUES[at] != ref or QUEUES[at + 1] != seed):
        at -= 3
    return at >= agenda + PARKED_NOTES


@rare
def park(agenda: int, ref: int, seed: int, cost: int) -> None:
    """Set a costly note aside. If there is no room, it displaces a much cheaper note or goes back on the queue."""
    at = agenda + PARKED_NOTES
    end = at + QUEUES[agenda + PARKED_WORDS]
    if end < at + PARKED_ROOM:
        at = end
        QUEUES[agenda + PARKED_WORDS] += 3
    else:
        while at < end and 2 * QUEUES[at + 2] > cost:
            at += 3
        if at == end:
            push_note(agenda, ref, seed)
            return
        push_note(agenda, QUEUES[at], QUEUES[at + 1])
    QUEUES[at] = ref
    QUEUES[at + 1] = seed
    QUEUES[at + 2] = cost


def note_around(agenda: int, counters: int, n: int, origin: int, ways: int, edge_type: int, seed: int) -> None:
    """Note the far ends of a node's edges; with a negative `edge_type`, the edges themselves."""
    steps = 0
    at = next_incident(0, n, ways, 2, 1) if is_a(n, origin) else 0
    while at != 0 and QUEUES[agenda + IS_LIVE]:
        if is_a(abs(at), abs(edge_type)):
            push_once(agenda, far_end(at) if edge_type > 0 else abs(at), seed)
        steps += 1
        at = next_incident(at, n, ways, 2, 1)
    spend(counters, steps)


def split_note(agenda: int, counters: int, cost: int, n: int, ways: int, edge_type: int, seed: int) -> bool:
    """Note some edges of a node in the place of a note that gave a match only after a long walk through them.

    Otherwise each further match of that note would cost such a walk again. The result says whether it was worth it.
    """
    degree = OUT_DEGREE[n] if ways == OUTGOING else IN_DEGREE[n]
    if not (cost > LONG_SEARCH and 16 * cost > degree > 1 and is_in_current_graph(n)):
        return False
    QUEUES[agenda + NOTE_LIMIT] += 8 * degree
    note_around(agenda, counters, n, 1, ways, -edge_type, seed)
    return True


def keep_hit(e: int, seed: int, cost: int) -> None:
    at = STATE[HITS_SIZE]
    if at + 3 > len(HITS):
        grow_column(HITS, at + 3)
    HITS[at] = reference(e)
    HITS[at + 1] = cost << 20 | seed
    HITS[at + 2] = STATE[MATCH_TOP]
    STATE[HITS_SIZE] = at + 3


def put_hits_back(agenda: int) -> None:
    """Put the notes that gave matches at the end of the queue, so that matches take turns as they do in the rings."""
    QUEUES[agenda + NOTE_LIMIT] += 4  # An agenda that gives matches may grow as the graph does.
    at = 0
    while at < STATE[HITS_SIZE]:
        seed = HITS[at + 1] & 0xF_FFFF
        if HITS[at + 1] >> 20 > 2 * LONG_SEARCH:
            park(agenda, HITS[at], seed, HITS[at + 1] >> 20)
        else:
            push_note(agenda, HITS[at], seed)
        at += 3


def drop_repeats(first: int, found: int, size: int, cell: int, cells: int) -> int:
    """Drop each record whose elements, in some cells, an earlier note gave too. The result is the number left.

    A note that keeps no record leaves the agenda, so that an agenda never has more notes than it needs.
    """
    bits = 2
    while 1 << bits < 2 * found:
        bits += 1
    if len(SEEN) < 1 << bits:
        grow_column(SEEN, 1 << bits)
    at = 1 << bits
    while at > 0:
        at -= 1
        SEEN[at] = -1
    record = first
    top = first
    kept = 0
    while at < STATE[HITS_SIZE]:
        own = top
        while record < HITS[at + 2]:
            length = size if size else MATCHES[record]
            bucket = bucket_of(record + cell, cells, bits)
            if SEEN[bucket] < 0 or SEEN[bucket] >= own:
                move_cells(record, top, length)
                SEEN[bucket] = top + cell
                top += length
            else:
                found -= 1
            record += length
        if top != own:
            HITS[kept] = HITS[at]
            HITS[kept + 1] = HITS[at + 1]
            kept += 3
        at += 3
    STATE[HITS_SIZE] = kept
    STATE[MATCH_TOP] = top
    return found


def bucket_of(start: int, cells: int, bits: int) -> int:
    """Where SEEN has these elements, or has room for them."""
    code = 0
    i = 0
    while i < cells:
        code = wrap64((code + MATCHES[start + i]) * GOLDEN_RATIO)
        i += 1
    bucket = shift_right_unsigned(code, 64 - bits)
    while SEEN[bucket] >= 0:
        i = 0
        while i < cells and MATCHES[SEEN[bucket] + i] == MATCHES[start + i]:
            i += 1
        if i == cells:
            break
        bucket = bucket + 1 & (1 << bits) - 1
    return bucket
