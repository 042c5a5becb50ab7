"""Cutting the lines that make edges in a saved graph, in the subset of Python that runs natively."""

from __future__ import annotations

from array import array

LINES = array("B")  # each behind a line end; then one more, and zeros
ENDS = array("B")  # the names of each source and target, each ended by a zero
RESTS = array("B")  # each line's assignments, and a line end
SERIALS = array("q")  # of the edges' generated names
SIZES = array("q", [0, 0])  # of ENDS and RESTS

FORM = array("B", b'\nnew @("' + b'") - :' + b'($ = "$' + b') -> @("' + b') - @("' + b'")\n')
START, TYPE, NAME, ARROW, DASH, END, FORM_SIZE = 0, 8, 14, 21, 29, 36, 39
QUOTE, LINE_END = 34, 10


def cut_edges(count: int, type_size: int) -> int:
    """Give 1 if all `count` lines are `new @("a") - :T($ = "$1F"…) -> @("b")`, with the first one's type."""
    SIZES[0] = 0
    SIZES[1] = 0
    at = 0
    first_type = 0
    line = 0
    while line < count:
        at = behind(copy_name(behind(at, START, TYPE)), TYPE, NAME)
        if first_type == 0:
            first_type = at
        same = 0
        while at > 0 and same < type_size and LINES[at + same] == LINES[first_type + same]:
            same += 1
        at = read_serial(behind(at + same if same == type_size else -1, NAME, ARROW), line)
        if at < 0:
            return 0
        end = at
        while LINES[end] != LINE_END:
            end += 1
        target = end - 2
        while target > at and LINES[target - 1] != QUOTE:
            target -= 1
        arrow = target - (DASH - ARROW)
        if behind(arrow, ARROW, DASH) < 0:
            arrow = target - (END - DASH)
            if behind(arrow, DASH, END) < 0:
                return 0
        if arrow < at or behind(copy_name(target), END, FORM_SIZE) < 0:
            return 0
        while at < arrow:
            RESTS[SIZES[1]] = LINES[at]
            SIZES[1] += 1
            at += 1
        RESTS[SIZES[1]] = LINE_END
        SIZES[1] += 1
        at = end
        line += 1
    return 1


# Each of these takes an offset into LINES and gives the one behind what it read. -1 says that something did not fit.


def behind(at: int, part: int, next_part: int) -> int:
    while at >= 0 and part < next_part:
        at = at + 1 if LINES[at] == FORM[part] else -1
        part += 1
    return at


def copy_name(at: int) -> int:
    if at < 0 or LINES[at] == QUOTE:
        return -1
    size = SIZES[0]
    while LINES[at] != QUOTE and LINES[at] != LINE_END:
        ENDS[size] = LINES[at]
        size += 1
        at += 1
    ENDS[size] = 0
    SIZES[0] = size + 1
    return at


def read_serial(at: int, line: int) -> int:
    if at < 0 or LINES[at] == QUOTE or (LINES[at] == 48 and LINES[at + 1] != QUOTE):
        return -1
    serial = 0
    while LINES[at] != QUOTE:
        digit = LINES[at]
        if serial >= 1 << 52 or not (48 <= digit <= 57 or 65 <= digit <= 70):
            return -1
        serial = serial * 16 + digit - (48 if digit <= 57 else 55)
        at += 1
    SERIALS[line] = serial
    return at + 1
