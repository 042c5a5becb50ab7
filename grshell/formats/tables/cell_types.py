"""Telling numbers and booleans from other text, a column at a time, in files that declare no types."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cache

from grshell.errors import Place
from grshell.formats.document import Notes
from grshell.formats.tables.columns import Column

_NO_VALUE = frozenset(
    ("", "na", "n/a", "nan", "null", "none", "\\n", "-", "?", "#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?")
)
_SPACES = " \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}'\N{RIGHT SINGLE QUOTATION MARK}"
# With a leading zero or plus a cell is a code, and a longer number would lose digits.
_WHOLE = "-?(?:0|[1-9][0-9]{0,18})"
# These may be too long or too large for a double. Programs write a double with up to 19 digits.
_BEYOND_DOUBLES = r"(?m)^-?(?:[0-9]{16}|[0.]*+[0-9.]{21}|[0-9.]++[eE][-+]?[3-9][0-9]{2}).*"
_OTHER_MARK = {".": ",", ",": "."}


def _number(mark: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{_OTHER_MARK[mark]}{_SPACES}][0-9]{{3}})++"
    fraction, exponent = rf"[{mark}][0-9]++", "(?:[eE][-+]?[0-9]{1,3})?"
    usual = rf"(?:(?:{grouped}|0|[1-9][0-9]{{0,18}})(?:{fraction})?|{fraction}){exponent}"
    return rf"[-\N{{MINUS SIGN}}]?(?:{usual}|[iI]nf(?:inity)?|NaN)"


@cache
def _lines_of(pattern: str) -> re.Pattern[str]:
    return re.compile(f"(?:(?:{pattern})\n)*+")


def _all_fit(pattern: str, lines: str) -> bool:
    return bool(_lines_of(pattern).fullmatch(lines))


def with_inferred_type(column: Column, name: str, notes: Notes, decimal: str = ".", is_certain: bool = True) -> Column:
    """Convert a column to numbers or booleans if all its texts are such.

    Unless `is_certain`, try both decimal marks.
    """
    texts = column.values
    values = _parsed(texts, name, notes, decimal, is_certain)
    if values is not None:
        return Column(column.rows, values, texts)
    first = next((text for text in texts if text.lower() not in _NO_VALUE), None)
    if first is None or _parsed([first], name, Notes(), decimal, is_certain) is None:
        return column
    rest = column.picked([at for at, text in enumerate(texts) if text.lower() not in _NO_VALUE])
    values = _parsed(rest.values, name, notes, decimal, is_certain) if len(rest.values) < len(texts) else None
    if values is None:
        return column
    if marks := sorted({text for text in texts if text and text.lower() in _NO_VALUE}):
        notes.add(f"in '{name}', {' and '.join(map(repr, marks))} is read as a missing value")
    return Column(rest.rows, values, rest.values)


def _parsed(texts: Sequence[str], name: str, notes: Notes, decimal: str, is_certain: bool) -> Sequence[object] | None:
    lines = "\n".join(texts) + "\n"
    if lines.count("\n") != len(texts):
        return None
    if _all_fit(_WHOLE, lines):
        numbers = list(map(int, texts))
        return numbers if max(max(numbers), ~min(numbers)) < 2**63 else None
    if _all_fit("(?i:true|false)", lines):
        return [text[0] in "tT" for text in texts]
    if decimal == "." and _all_fit(rf"{_WHOLE}(?:\.[0-9]++)?(?:[eE][-+]?[0-9]{{1,3}})?", lines):
        return _reals(texts, lines, name, notes)
    marks = [mark for mark in (decimal, _OTHER_MARK[decimal])[: 2 - is_certain] if _all_fit(_number(mark), lines)]
    if not marks or set(texts) == {"NaN"}:
        return None
    plain = lines.translate(
        str.maketrans({marks[0]: ".", "\N{MINUS SIGN}": "-"} | dict.fromkeys(_OTHER_MARK[marks[0]] + _SPACES))
    )
    result = list(map(int, plain.split())) if _all_fit(_WHOLE, plain) else _reals(plain.split(), plain, name, notes)
    if len(marks) == 2 and (at := next((at for at, text in enumerate(texts) if re.search("[.,]", text)), -1)) >= 0:
        notes.add(f"in '{name}', {texts[at]} is read as {result[at]}; the option 'decimal' says which mark is meant")
    return result


def _reals(texts: Sequence[str], lines: str, name: str, notes: Notes) -> list[float]:
    if "e" in lines or "E" in lines or max(map(len, texts)) > 15:
        from decimal import Decimal

        for text in (found[0] for found in re.finditer(_BEYOND_DOUBLES, lines)):
            if Decimal(text) not in (Decimal(number := float(text)), Decimal(repr(number))):
                notes.add(f"in '{name}', {text[:40]} is rounded to {number!r}, as a double cannot hold it")
                break
    return list(map(float, texts))


def as_text(column: Column, name: str, text: str, place: Place | None, notes: Notes) -> Column:
    """Give up the type that a file declares for a column, because of a text that is not of it."""
    notes.add(f"'{name}' is read as text because of '{text[:40]}'{f' in line {place.line}' if place else ''}")
    values = [str(value).lower() if value.__class__ is bool else str(value) for value in column.values]
    return Column(column.rows, values)


def first_non_number(texts: Sequence[str]) -> int | None:
    """The position of a text that keeps a column of mostly numbers from being one."""
    is_number = re.compile(f"{_number('.')}|{_number(',')}").fullmatch
    if sum(1 for text in texts[:100] if is_number(text)) * 3 < len(texts[:100]) * 2:
        return None
    return next((at for at, text in enumerate(texts) if not is_number(text) and text.lower() not in _NO_VALUE), None)


def decimal_mark(columns: Sequence[Sequence[str]]) -> str | None:
    """The decimal mark of a file's numbers, if they allow only one."""
    found = set()
    for texts in columns:
        lines = "".join(f"{text}\n" for text in texts[:1000] if text.lower() not in _NO_VALUE)
        if len(marks := [mark for mark in ".," if _all_fit(_number(mark), lines)]) == 1:
            found.add(marks[0])
    return found.pop() if len(found) == 1 else None
