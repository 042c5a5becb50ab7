"""The kernel that reads labels and host graphs from UTF-8 text (see `grshell.subset`)."""

from __future__ import annotations

from array import array

from grshell.graph.kernels.columns import INTS, NEXT_SERIAL, ROW, SERIAL, SLOTS, STATE, TYPE_LIMIT
from grshell.graph.kernels.elements import add_edge, add_node
from grshell.runtime.kernels.labels import LABEL_INT, label_append, label_mixed
from grshell.subset import Callback

TEXT = array("B")  # ends in a zero
CURSOR = array("q", [0])
NODE_BY_ID = array("i")  # a hash table of slots; its size is a power of two
ID_OF_NODE = array("q")

MARK_WORDS = array("q")  # by mark, as `read_word` packs it; no mark is number 0
NODE_TYPES = array("i")  # at twice the mark, plus 1 for a root; 0 where there is none
EDGE_TYPES = array("i")

misread: Callback[[str, int], None] = Callback()
"""The reader supplies this function, which raises an error at an offset of the text."""

NEWLINE, SPACE, QUOTE, HASH, OPEN_ROUND, CLOSE_ROUND, PLUS, COMMA, MINUS, SLASH = b'\n "#()+,-/'
ZERO, COLON, OPEN_ANGLE, CLOSE_ANGLE, ROOT, OPEN_SQUARE, CLOSE_SQUARE, UNDERSCORE, BAR = b"0:<>R[]_|"
LETTER_A, LETTER_E = b"ae"
EMPTY_WORD = int.from_bytes(b"empty", "big")
HIGHEST_ID = 999_999_999_999_999


def peek() -> int:
    """The next byte that is neither blank nor in a comment."""
    byte = TEXT[CURSOR[0]]
    if byte == SPACE:
        CURSOR[0] += 1
        byte = TEXT[CURSOR[0]]
    return byte if byte > SPACE and byte != SLASH else skip_blanks()


def skip_blanks() -> int:
    at = CURSOR[0]
    while True:
        byte = TEXT[at]
        if byte == SLASH and TEXT[at + 1] == SLASH:
            while TEXT[at] != NEWLINE and TEXT[at] != 0:
                at += 1
        elif byte == SPACE or 9 <= byte <= 13:
            at += 1
        else:
            CURSOR[0] = at
            return byte


def take(byte: int) -> bool:
    if peek() != byte:
        return False
    CURSOR[0] += 1
    return True


def need(byte: int) -> None:
    if not take(byte):
        refuse_byte(byte)


def refuse_byte(byte: int) -> None:
    misread("expected '" + chr(byte) + "'", CURSOR[0])


def is_digit(byte: int) -> bool:
    return ZERO <= byte <= ZERO + 9


def is_in_word(byte: int) -> bool:
    return LETTER_A <= byte | 32 < LETTER_A + 26 or is_digit(byte) or byte == UNDERSCORE


def read_word() -> int:
    """The bytes of a short word as one number."""
    at = CURSOR[0]
    word = 0
    while is_in_word(TEXT[at]):
        word = word << 8 | TEXT[at] if word < 1 << 48 else word
        at += 1
    CURSOR[0] = at
    return word


def read_number(highest: int) -> int:
    at = CURSOR[0]
    number = 0
    while is_digit(TEXT[at]):
        number = 10 * number + TEXT[at] - ZERO
        if number > highest:
            misread("this number is too large", CURSOR[0])
        at += 1
    CURSOR[0] = at
    return number


def read_string() -> int:
    at = CURSOR[0] + 1
    characters = 0
    while TEXT[at] != QUOTE:
        point = TEXT[at]
        if point == NEWLINE or point == 0:
            misread("this string is never closed", CURSOR[0])
        at += 1
        if point >= 0xC0:
            point &= 0x1F if point < 0xE0 else 0xF if point < 0xF0 else 0x7
            while TEXT[at] & 0xC0 == 0x80:
                point = point << 6 | TEXT[at] & 0x3F
                at += 1
        characters = label_append(characters, point << 3 | LABEL_INT)
    CURSOR[0] = at + 1
    return characters | 1


def read_atom() -> int:
    """Read one item of a list and give its code, which is 0 for the word `empty`."""
    byte = peek()
    start = CURSOR[0]
    if byte == QUOTE:
        return read_string()
    if is_digit(byte):
        return read_number(0x7FFF_FFFF) << 3 | LABEL_INT
    if byte == MINUS:
        CURSOR[0] += 1
        if is_digit(peek()):
            return -read_number(0x8000_0000) << 3 | LABEL_INT
    elif read_word() == EMPTY_WORD:
        return 0
    misread("expected an integer, a string or 'empty'", start)
    return 0


def read_label() -> int:
    label = read_atom()
    while take(COLON) or take(UNDERSCORE):
        atom = read_atom()
        if atom != 0:
            label = label_append(label, atom)
    return label


def read_mark(is_node: bool) -> int:
    if not take(HASH):
        return 0
    peek()
    start = CURSOR[0]
    word = read_word()
    mark = len(MARK_WORDS) - 1
    while mark > 0 and MARK_WORDS[mark] != word:
        mark -= 1
    if is_node and (mark == 0 or NODE_TYPES[2 * mark] == 0):
        misread("expected the mark of a node: red, green, blue or grey", start)
    if mark == 0:
        misread("expected the mark of an edge: red, green, blue, grey or dashed", start)
    return mark


def skip_position() -> bool:
    """Pass over the coordinates that GP 2's editor writes."""
    if not take(OPEN_ANGLE):
        return False
    while PLUS <= peek() <= ZERO + 9 or peek() | 32 == LETTER_E:
        CURSOR[0] += 1
    need(CLOSE_ANGLE)
    return True


def read_id() -> int:
    """Read an identifier. A number stands for itself, and a name gets a negative number."""
    return read_number(HIGHEST_ID) if is_digit(peek()) else -read_name()


def read_name() -> int:
    if not is_in_word(peek()):
        misread("expected an identifier", CURSOR[0])
    name = 0
    while is_in_word(TEXT[CURSOR[0]]):
        name = label_append(name, TEXT[CURSOR[0]] << 3 | LABEL_INT)
        CURSOR[0] += 1
    return name


def id_entry(key: int) -> int:
    """Find an identifier in the hash table. A number hashes to itself, so neighbours share lines of the cache."""
    mask = len(NODE_BY_ID) - 1
    at = key & mask
    while NODE_BY_ID[at] != 0 and ID_OF_NODE[NODE_BY_ID[at]] != key:
        at = at + (label_mixed(key) & mask | 1) & mask
    return at


def read_node() -> None:
    peek()
    start = CURSOR[0]
    key = read_id()
    entry = id_entry(key)
    if NODE_BY_ID[entry] != 0:
        misread("there is a node with this identifier already", start)
    root = 0
    if take(OPEN_ROUND):
        need(ROOT)
        need(CLOSE_ROUND)
        root = 1
    need(COMMA)
    label = read_label()
    node = add_node(NODE_TYPES[2 * read_mark(True) + root])
    INTS[ROW[node]] = label
    NODE_BY_ID[entry] = node
    ID_OF_NODE[node] = key
    skip_position()


def keep_numbers() -> None:
    """A node's number becomes that of its generated name, so it is printed again. Nodes with names come after."""
    node = TYPE_LIMIT
    highest = -1
    while node < STATE[SLOTS]:
        highest = max(highest, ID_OF_NODE[node])
        node += 1
    node = TYPE_LIMIT
    while node < STATE[SLOTS]:
        if ID_OF_NODE[node] < 0:
            highest += 1
        SERIAL[node] = highest if ID_OF_NODE[node] < 0 else ID_OF_NODE[node]
        node += 1
    STATE[NEXT_SERIAL] = highest + 1


def read_end() -> int:
    need(COMMA)
    peek()
    start = CURSOR[0]
    node = NODE_BY_ID[id_entry(read_id())]
    if node == 0:
        misread("there is no node with this identifier", start)
    return node


def read_edge() -> None:
    read_id()
    source = read_end()
    target = read_end()
    need(COMMA)
    label = read_label()
    edge = add_edge(EDGE_TYPES[read_mark(False)], source, target)
    INTS[ROW[edge]] = label


def read_graph() -> int:
    """Read a whole graph, and give the offset of what follows it."""
    need(OPEN_SQUARE)
    if skip_position():
        need(BAR)
    while take(OPEN_ROUND):
        read_node()
        need(CLOSE_ROUND)
    if not take(BAR):
        misread("expected a node or '|'", CURSOR[0])
    keep_numbers()
    while take(OPEN_ROUND):
        read_edge()
        need(CLOSE_ROUND)
    if not take(CLOSE_SQUARE):
        misread("expected an edge or ']'", CURSOR[0])
    peek()
    return CURSOR[0]
