"""Decoding and running GEL's commands, in the subset of Python that runs natively (see `grshell.subset`).

The caller makes room in the columns first.
"""

from __future__ import annotations

from array import array

VARYADIC = -1
COPY, FORWARD, DROP, NOTHING = -1, -2, -3, -4  # Any other command is the number of a symbol to build.
FIXED_TAG, VARYADIC_TAG, FIRST_SIGN_TAG, COMMENT_TAG, FIRST_ABBREVIATION = 0, 1, 2, 5, 11
CUT_SHORT, NO_NUMBER, UNDEFINED, RESERVED_NUMBER, RESERVED_TAG = 1, 2, 3, 4, 5  # These are the faults of bytes,
NO_COMMAND, UNDEFINED_NAME, NEEDS_NUMBER, NEEDS_NO_NUMBER = 6, 7, 8, 9  # and these are those of lines.
LINE_END, SPACE, EXCLAMATION, HASH, PERCENT, STAR, MINUS, ZERO, ONE, NINE, COLON, EQUALS, GREATER = b"\n !#%*-019:=>"
TAB, RETURN = b"\t\r"
LETTERS = b"0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_'"
BEYOND_ASCII, SHORT = 65, 10
DIGIT = array("B", [LETTERS.find(byte) + 1 if byte < 128 else BEYOND_ASCII for byte in range(256)])

STATE = array("q", [0] * 6)
AT, SYMBOLS, HEIGHT, NODES, FAULT, CULPRIT = 0, 1, 2, 3, 4, 5  # These are the indices in STATE.
DATA = array("B")
ABBREVIATIONS: dict[int, int] = {}  # The number of each abbreviation's symbol.
LONG_NAMES: dict[bytes, int] = {}  # The abbreviations for the names that are no numbers by DIGIT.
DEFINITIONS = array("q")  # For each symbol: its arity, and the start and the end of its label in DATA.
COMMANDS = array("q")  # Pairs of a command and its number.
OFFSETS = array("q")  # Where each of those starts in DATA.
STACK = array("q")
SYMBOL = array("i")  # The symbol of each node.
FIRST = array("q", [0])  # Where each node's children start in CHILDREN, and then where the next one's will.
CHILDREN = array("q")
REACHED = array("B")


def decode_bytes(stop: int) -> int:
    """Decode the commands of the binary notation that start before `stop`, up to a fault. Give how many there are."""
    count = 0
    while STATE[AT] < stop:
        OFFSETS[count] = STATE[AT]
        command = NOTHING
        number = 0
        tag = next_number()
        if tag >= FIRST_ABBREVIATION:
            command = int(ABBREVIATIONS.get(tag, -1))
            if command < 0:
                fail(UNDEFINED, tag)
            else:
                number = DEFINITIONS[3 * command]
                if number == VARYADIC:
                    number = next_number()
        elif tag <= VARYADIC_TAG:
            abbreviation = next_number()
            DEFINITIONS[3 * STATE[SYMBOLS]] = next_number() if tag == FIXED_TAG else VARYADIC
            if abbreviation < FIRST_ABBREVIATION:
                fail(RESERVED_NUMBER, abbreviation)
            DEFINITIONS[3 * STATE[SYMBOLS] + 1] = skip_text()
            DEFINITIONS[3 * STATE[SYMBOLS] + 2] = STATE[AT]
            ABBREVIATIONS[abbreviation] = STATE[SYMBOLS]
            STATE[SYMBOLS] += 1
        elif tag < COMMENT_TAG:
            command = COPY + FIRST_SIGN_TAG - tag
            number = next_number()
        elif tag == COMMENT_TAG:
            skip_text()
        else:
            fail(RESERVED_TAG, tag)
        if STATE[FAULT] != 0:
            return count
        COMMANDS[2 * count] = command
        COMMANDS[2 * count + 1] = number
        count += 1
    return count


def fail(fault: int, culprit: int) -> int:
    if STATE[FAULT] == 0:
        STATE[FAULT] = fault
        STATE[CULPRIT] = culprit
    return 0


def next_number() -> int:
    """A number's first byte has as many leading ones as further bytes follow."""
    at = STATE[AT]
    if at >= len(DATA):
        return fail(CUT_SHORT, 0)
    first = DATA[at]
    if first == 0xFF:
        return fail(NO_NUMBER, 0)
    number = first
    more = 0
    while first & 0x80 >> more != 0:
        more += 1
        if at + more >= len(DATA):
            return fail(CUT_SHORT, 0)
        number = (number & 0xFFFF_FFFF_FFFF) << 8 | DATA[at + more]
    STATE[AT] = at + more + 1
    return number & (1 << 7 * more + 7) - 1


def skip_text() -> int:
    """Pass over a length and as many bytes, and give where those start."""
    length = next_number()
    if length > len(DATA) - STATE[AT]:
        return fail(CUT_SHORT, 0)
    STATE[AT] += length
    return STATE[AT] - length


def decode_lines(stop: int) -> int:
    """The same for the readable notation. Its last line has a line end too."""
    count = 0
    while STATE[AT] < stop:
        OFFSETS[count] = STATE[AT]
        number = 0
        first = next_sign()
        command = COPY if first == HASH else FORWARD if first == GREATER else DROP if first == STAR else NOTHING
        if command != NOTHING:
            STATE[AT] += 1
            number = next_decimal()
        elif first == EXCLAMATION:
            define()
        elif first == PERCENT:
            skip_line()
        elif first != LINE_END:
            command = int(ABBREVIATIONS.get(next_name(), -1))
            number = next_decimal() if next_sign() != LINE_END else VARYADIC
            if next_sign() != LINE_END:
                fail(NO_COMMAND, 0)
            elif command < 0:
                fail(UNDEFINED_NAME, 0)
            elif (DEFINITIONS[3 * command] == VARYADIC) == (number == VARYADIC):
                fail(NEEDS_NUMBER if number == VARYADIC else NEEDS_NO_NUMBER, 0)
            elif number == VARYADIC:
                number = DEFINITIONS[3 * command]
        if next_sign() != LINE_END:
            fail(NO_COMMAND, 0)
        if STATE[FAULT] != 0:
            return count
        STATE[AT] += 1
        COMMANDS[2 * count] = command
        COMMANDS[2 * count + 1] = number
        count += 1
    return count


def define() -> int:
    """Read `!name:arity=label`. Blanks before the equals sign allow one behind it."""
    STATE[AT] += 1
    next_sign()
    ABBREVIATIONS[next_name()] = STATE[SYMBOLS]
    if next_sign() != COLON:
        return fail(NO_COMMAND, 0)
    STATE[AT] += 1
    arity = VARYADIC
    if next_sign() == STAR or (DATA[STATE[AT]] == MINUS and DATA[STATE[AT] + 1] == ONE):
        STATE[AT] += 1 if DATA[STATE[AT]] == STAR else 2
    else:
        arity = next_decimal()
    end = STATE[AT]
    if next_sign() != EQUALS:
        return fail(NO_COMMAND, 0)
    STATE[AT] += 2 if STATE[AT] > end and DATA[STATE[AT] + 1] == SPACE else 1
    DEFINITIONS[3 * STATE[SYMBOLS]] = arity
    DEFINITIONS[3 * STATE[SYMBOLS] + 1] = STATE[AT]
    DEFINITIONS[3 * STATE[SYMBOLS] + 2] = skip_line()
    STATE[SYMBOLS] += 1
    return 0


def next_sign() -> int:
    """Pass over blanks, and give the byte behind them."""
    at = STATE[AT]
    while DATA[at] == SPACE or (DATA[at] >= TAB and DATA[at] <= RETURN and DATA[at] != LINE_END):
        at += 1
    STATE[AT] = at
    return DATA[at]


def next_decimal() -> int:
    next_sign()
    at = STATE[AT]
    number = 0
    while DATA[at] >= ZERO and DATA[at] <= NINE and at - STATE[AT] < 18:
        number = 10 * number + DATA[at] - ZERO
        at += 1
    if at == STATE[AT]:
        fail(NO_COMMAND, 0)
    STATE[AT] = at
    return number


def next_name() -> int:
    """Read a name, and give a number that stands for it. Any character beyond ASCII counts as a letter."""
    start = STATE[AT]
    at = start
    number = 0
    while DIGIT[DATA[at]] != 0:
        is_short = number >= 0 and at - start < SHORT and DIGIT[DATA[at]] != BEYOND_ASCII
        number = number * BEYOND_ASCII + DIGIT[DATA[at]] if is_short else -1
        at += 1
    if at == start:
        fail(NO_COMMAND, 0)
    STATE[AT] = at
    return number if number >= 0 else int(LONG_NAMES.setdefault(DATA[start:at].tobytes(), -1 - len(LONG_NAMES)))


def skip_line() -> int:
    at = STATE[AT]
    while DATA[at] != LINE_END:
        at += 1
    STATE[AT] = at
    return at


def execute(count: int) -> int:
    """Run `count` commands, and give how many are done. The next needs more references than the stack has."""
    done = 0
    while done < count:
        command = COMMANDS[2 * done]
        number = COMMANDS[2 * done + 1]
        height = STATE[HEIGHT]
        node = STATE[NODES]
        if command == FORWARD:
            STACK[height] = node + number
            STATE[HEIGHT] = height + 1
        elif command >= 0:
            if number > height:
                return done
            child = 0
            while child < number:
                CHILDREN[FIRST[node] + child] = STACK[height - number + child]
                child += 1
            SYMBOL[node] = command
            FIRST[node + 1] = FIRST[node] + number
            STACK[height - number] = node
            STATE[HEIGHT] = height - number + 1
            STATE[NODES] = node + 1
        elif command != NOTHING:
            if number >= height:
                return done
            if command == COPY:
                STACK[height] = STACK[height - 1 - number]
                STATE[HEIGHT] = height + 1
            else:
                STACK[height - 1 - number] = STACK[height - 1]
                STATE[HEIGHT] = height - number
        done += 1
    return done


def reach(root: int) -> int:
    """Count the nodes that the root reaches. The result is -1 if some reference leads to no node."""
    highest = root
    at = 0
    while at < FIRST[STATE[NODES]]:
        highest = max(highest, CHILDREN[at])
        at += 1
    if highest >= STATE[NODES]:
        return -1
    count = 1
    done = 0
    STACK[0] = root
    REACHED[root] = 1
    while done < count:
        at = FIRST[STACK[done]]
        while at < FIRST[STACK[done] + 1]:
            if REACHED[CHILDREN[at]] == 0:
                REACHED[CHILDREN[at]] = 1
                STACK[count] = CHILDREN[at]
                count += 1
            at += 1
        done += 1
    return count
