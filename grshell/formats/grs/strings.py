"""The strings of exported graphs. Unlike those of scripts, they may span lines, and `\\` keeps the next character."""

from __future__ import annotations

import re

from grshell.errors import Source
from grshell.lang.script.words import ESCAPED_STRING, STRING_PATTERN, quoted, unquoted

_PIECE = re.compile(
    rf"""#.*|^new graph .*|{ESCAPED_STRING}|("(?:[^"\\]|\\[\s\S])*+"|'(?:[^'\\]|\\[\s\S])*+')""", re.MULTILINE
)
_NOT_QUOTES_OR_LINES = bytes(set(range(256)) - set(b'"\n'))
_PIECE_SIZE = 1 << 16  # characters
_UNHELD = re.compile("[\r\ud800-\udfff]")


def as_exported(lines: str) -> str:
    def respelled(found: re.Match[str]) -> str:
        text = unquoted(found[0])
        return found[0] if _UNHELD.search(text) else '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'

    return re.sub(STRING_PATTERN, respelled, lines) if "\\" in lines else lines


def as_script(source: Source) -> Source:
    """Respell the strings of an export as a script has them. Every line keeps its number."""

    def respelled(found: re.Match[str]) -> str:
        if not found[1] or not ("\\" in found[1] or "\n" in found[1]):
            return found[0]
        return quoted(re.sub(r"\\([\s\S])", r"\1", found[1][1:-1])) + "\\\n" * found[1].count("\n")

    return source._replace(text=_PIECE.sub(respelled, source.text)) if _has_any(source.text) else source


def _has_any(text: str) -> bool:
    if "\\" in text or "'" in text:
        return True
    pieces = (text[at : at + _PIECE_SIZE].encode("utf-8", "replace") for at in range(0, len(text), _PIECE_SIZE))
    marks = b"".join([piece.translate(None, _NOT_QUOTES_OR_LINES) for piece in pieces])
    return 2 * marks.count(b'""') != marks.count(b'"')
