"""The paper's tagged labels: `x_0` is the list `x:0`, unless the rule declares a variable of that name."""

from __future__ import annotations

import re
from collections.abc import Container

from lark import Token

_TYPES = ("INT", "CHAR", "STRING", "ATOM", "LIST")
_WORDS = ("empty", "indeg", "outdeg", "length")
_BLANK = r"(?:\s|//[^\n]*+)*+"
_VARIABLES = re.compile(rf"{_BLANK}\({_BLANK}(?:\)|\w+{_BLANK}(?:,|:{_BLANK}(?:int|char|string|atom|list)\b))")


class Tags:
    """Stands between the lexer and the parser, and splits only names that would be an error as they are."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._recent: list[Token] = []
        """The tokens since the last opening parenthesis or semicolon."""
        self._variables: set[str] = set()
        self._most_parts = 1

    def split(self, token: Token, acceptable: Container[str]) -> list[Token]:
        self._note(token)
        if token.type != "NAME" or "_" not in token:
            return [token]
        starts_value = "TEXT" in acceptable
        is_rule = _VARIABLES.match(self._text, token.end_pos or 0)
        follows_value = token[0] == "_" and "PLUS" in acceptable and not is_rule
        return (self._pieces(token, follows_value) if starts_value or follows_value else None) or [token]

    def _note(self, token: Token) -> None:
        """Learn a rule's variables from its head."""
        if token.type in ("LPAR", "SEMICOLON"):
            self._recent = []
        elif token.type in _TYPES and self._recent and self._recent[-1].type == "COLON":
            if self._recent[0].type == "LPAR":
                self._variables, self._most_parts = set(), 1
            for name in (name for name in self._recent if name.type == "NAME"):
                self._variables.add(str(name))
                self._most_parts = max(self._most_parts, name.count("_") + 1)
            self._recent = []
        self._recent.append(token)

    def _pieces(self, token: Token, follows_value: bool) -> list[Token] | None:
        """Split a name at its underscores, preferring long variables. The result is None if a piece means nothing."""
        parts, pieces = token.split("_"), list[Token]()
        index, at = 0, token.start_pos or 0

        def add(kind: str, text: str) -> None:
            nonlocal at
            pieces.append(Token(kind, text, at, token.line, token.column, token.line, token.end_column, at + len(text)))
            at += len(text)

        if follows_value:
            add("COLON", "_")
            index = 1
        while index < len(parts):
            ends = range(min(index + self._most_parts, len(parts)), index, -1)
            end = next((end for end in ends if "_".join(parts[index:end]) in self._variables), index + 1)
            text, index = "_".join(parts[index:end]), end
            if text in self._variables:
                add("NAME", text)
            elif text.isdecimal() or text in _WORDS:
                add("NUMBER" if text.isdecimal() else text.upper(), text)
            elif text or index < len(parts):
                return None
            if index < len(parts):
                add("COLON", "_")
        return pieces
