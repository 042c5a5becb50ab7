"""Parsing the beginning of a text that is still being typed, to tell what can come next."""

from __future__ import annotations

from contextlib import suppress

from grshell.errors import Source
from grshell.frontend.tree import Tree
from grshell.lang.syntax.parser import END, Parser, Stack, TooDeep, flatten
from grshell.lang.syntax.tables import row
from grshell.lang.syntax.text import Text


class Prefix(Parser):
    """Reads until the text ends, or until it is whole and what follows does not continue it. Errors are passed over."""

    def __init__(self, text: str, start: str) -> None:
        # The parser looks ahead, as to tell `count[rule]` from `count[3]`, so it is shown the name that is to come.
        super().__init__(Text(Source("<prefix>", f"{text} name")), start, [])
        self._stack = Stack(self.first_state, None, None, 0, None, 0)
        with suppress(TooDeep):
            self._read(len(text))
        self.rest = self.text[self._stack.end : len(text)]

    def _read(self, end: int) -> None:
        while (at := self._skip(self._stack.end)) < end:
            after = self._advance(self._stack)
            if after is None and self.is_whole:
                return
            if after is None and self.text[at] == "}":  # The prompt allows leaving out the last ';' of a block.
                after = self._try(self._stack, self.tables.literals[";"])
            self._stack = after or self._stack._replace(end=at + 1)

    def _after(self, terminal: str) -> Stack | None:
        with suppress(TooDeep):
            return self._try(self._stack, terminal)
        return None

    @property
    def is_whole(self) -> bool:
        return self._after(END) is not None

    @property
    def takes_expression(self) -> bool:
        return self._after("STRING") is not None

    def takes_keyword(self, word: str) -> bool:
        return self._after(self.tables.literals[word]) is not None

    def takes_name_as(self, nonterminal: str) -> bool:
        """Whether a name can come next, as the beginning of this rule of the grammar."""
        after = self._after("NAME")
        return after is not None and nonterminal in row(after.below.state)

    def trees(self) -> list[Tree]:
        """What has been read, in order: the finished nodes, and the tokens of those that are not finished."""
        after, values = self._after("NAME"), []
        stack = after.below if after else self._stack
        while stack:
            values.append(stack.value)
            stack = stack.below
        return list(filter(None, flatten(values[::-1])))
