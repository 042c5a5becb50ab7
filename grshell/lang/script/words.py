"""The tokens of a command.

A string in plain quotes has no escapes, as in GrShell, so that Windows paths work. One that such quotes cannot hold is
written `e"…"`, with JSON's escapes.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from grshell.errors import Error, Place, Source, did_you_mean
from grshell.tuples import NamedTuple

if TYPE_CHECKING:
    from grshell.lang.script.misfits import Misfits

T = TypeVar("T")

ESCAPED_STRING = r'(?<!\w)e"(?:[^"\\\n]|\\.)*+"'
STRING_PATTERN = rf"""{ESCAPED_STRING}|"[^"\n]*"|'[^'\n]*'"""
_TOKEN = re.compile(
    rf"""(?:\s|\\\n)*(?:(?P<string>{STRING_PATTERN})"""
    r"""|(?P<number>-?(?:0[xX][\da-fA-F]+[yYsSlL]?|(?:\d++(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?[yYsSlLfFdD]?|(?:Infinity|NaN)f?)(?!\w))"""
    r"""|(?P<word>\w+(?:::(?!e")\w+)*)|(?P<sign>->|::|\S)|(?P<end>))"""
)
_ESCAPE = r"\\([abefnrtv]|[0-7]{1,3}|x[0-9a-fA-F]{2}|u[0-9a-fA-F]{4}|c[@-_a-z]|\W)"
_CONTROLS = dict(zip("abefnrtv", "\a\b\x1b\f\n\r\t\v", strict=True))


class Malformed(Error):
    """A command does not have the form that it must have."""


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


def unquoted(text: str) -> str:
    if text[0] != "e":
        return text[1:-1]
    import json

    return str(json.loads(text[1:], strict=False))


def unescaped(text: str) -> str:
    """Resolve the escapes of GrShell's `echo`, which are .NET's.

    A text with any other, such as a path, stays as it is.
    """

    def meaning(found: re.Match[str]) -> str:
        code = found[1]
        if code[0] in "01234567":
            return chr(int(code, 8) & 0xFF)
        if len(code) > 1:
            return chr(ord(code[1].upper()) ^ 64 if code[0] == "c" else int(code[1:], 16))
        return _CONTROLS.get(code, code)

    return text if "\\" in re.sub(_ESCAPE, "", text) else re.sub(_ESCAPE, meaning, text)


def quoted(text: str) -> str:
    if text.isprintable() and not ('"' in text and "'" in text):
        return f"'{text}'" if '"' in text else f'"{text}"'
    import json

    return "e" + json.dumps(text)


class Words:
    """A cursor over the tokens of a stretch of text. With `misfits`, its reader goes on past what the model lacks."""

    def __init__(self, source: Source, start: int = 0, end: int | None = None, misfits: Misfits | None = None) -> None:
        self.source, self.misfits = source, misfits
        self.start = self.last_end = start
        """`last_end` is the end of the token that was taken last."""
        self.end = len(source.text) if end is None else end
        self.seek(start)

    def seek(self, offset: int) -> None:
        found = _TOKEN.match(self.source.text, offset, self.end)
        assert found and found.lastgroup
        self.token = Token(found.lastgroup, found[found.lastgroup], *found.span(found.lastgroup))

    @property
    def at_end(self) -> bool:
        return self.token.kind == "end"

    @property
    def place(self) -> Place:
        return Place(self.source, self.token.start)

    def next(self) -> Token:
        token = self.token
        self.last_end = token.end
        self.seek(token.end)
        return token

    def take(self, *texts: str) -> str:
        """Pass over the next token if it is one of these, and say which."""
        return self.next().text if self.token.text in texts else ""

    def need(self, *texts: str) -> str:
        if self.token.text not in texts:
            raise self.expected(" or ".join(f"'{text}'" for text in texts), did_you_mean(self.token.text, texts))
        return self.next().text

    def expected(self, what: str, hint: str = "") -> Error:
        found = "the end of the line" if self.at_end else f"'{self.token.text[:40]}'"
        return Malformed(f"expected {what}, but found {found}{hint}", self.place)

    def finish(self) -> None:
        if not self.at_end:
            raise self.expected("the end of the command")

    def text(self, what: str = "a name") -> str:
        """Read a word or a string."""
        if self.token.kind not in ("word", "string", "number"):
            raise self.expected(what)
        place, token = self.place, self.next()
        try:
            return unquoted(token.text) if token.kind == "string" else token.text
        except ValueError:
            raise Error("this string has a broken escape", place) from None

    def integer(self, what: str = "a whole number") -> int:
        if not re.fullmatch(r"-?[0-9]{1,18}", self.token.text):
            raise self.expected(what)
        return int(self.next().text)

    def path(self, what: str = "a file name") -> str:
        """Read a string, or all up to the next space."""
        if self.token.kind == "string" or self.at_end:
            return self.text(what)
        text = self.source.text[self.token.start : self.end].split()[0]
        self.seek(self.token.start + len(text))
        return text

    def rest(self) -> str:
        text = self.source.text[self.token.start : self.end]
        self.seek(self.end)
        return text.replace("\\\n", " ").strip()


def located(words: Words, look_up: Callable[[str], T], what: str) -> T:
    """Read a name and look it up, with any error at its place."""
    place, text = words.place, words.text(what)
    try:
        return look_up(text)
    except Error as error:
        raise Error(error.message, place) from None
