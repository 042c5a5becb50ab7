"""Where the commands of a script begin and end."""

from __future__ import annotations

import re

from grshell.lang.script.words import STRING_PATTERN

BLANK_PATTERN = r"(?:\s+|;;|[#§].*|\\\n)*+"
_BLANK = re.compile(BLANK_PATTERN)
_MARKS = re.compile(rf"{STRING_PATTERN}|\\[ \t]*\n|;;|<<|>>|[][(){{}}\n#§]")
_WITH_SEQUENCE = re.compile(r"(?:(?:debug|validate(?:\s+exitonfailure)?)\s+)?(?:xgrs|exec|grs|def)\b")


def next_command(text: str, at: int) -> int:
    """Pass over white space and comments."""
    return _BLANK.match(text, at).end()  # type: ignore[union-attr]


def command_end(text: str, start: int) -> tuple[int, bool]:
    """Where a command ends, and whether it asks for more lines. A sequence goes on while a bracket is open."""
    if text.startswith("!", start):
        return len(text) if (end := text.find("\n", start)) < 0 else end, False
    is_sequence = bool(_WITH_SEQUENCE.match(text, start))
    depth, first_line_end = 0, None
    backtracks: list[bool] = []  # for each `<<`, whether its `;;` is still to come
    for mark in _MARKS.finditer(text, start):
        sign = mark[0]
        if sign in ("#", "§") or (sign == "\n" and depth <= 0):
            return (mark.start() if depth <= 0 else first_line_end or mark.start()), False
        if sign == "\n":
            first_line_end = first_line_end or mark.start()
        elif sign == ";;" and depth <= 0:
            if not (backtracks and backtracks[-1]):
                return mark.start(), False
            backtracks[-1] = False
        elif is_sequence:
            depth += (sign in "([{") - (sign in ")]}")
            if depth == 0 and sign == "<<":
                backtracks.append(True)
            elif depth == 0 and sign == ">>":
                del backtracks[-1:]
    return (depth > 0 and first_line_end) or len(text), depth > 0 or text.rstrip(" \t\n").endswith("\\")
