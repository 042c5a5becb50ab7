"""Sparing a parser the statements that it has seen before, but for their names and values.

This module knows no syntax. A parser reads a statement, and says where its names and values stand and what it means.
With holes in those places, its text is a *template*, and a later statement that fills the template means the same with
its own names and values. Whatever fills none, and so every fault, is left to the parser.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, groupby, islice, repeat
from operator import attrgetter, methodcaller
from typing import Any, Generic, TypeVar

from grshell.formats.document import Notes
from grshell.tuples import NamedTuple

_Meaning = TypeVar("_Meaning")

_SAMPLING = 7  # Of so many statements that the parser reads, one is learnt.
_PATIENCE = 40  # Compiling a hole costs about as much as parsing so many.
_MOST_HOLES, _MOST_CHARACTERS = 600, 100_000  # These bound all templates together.
_LONGEST = 100  # holes
_RUN = 512  # statements
_PROGRESS = 1 << 20  # characters
_last_group = attrgetter("lastindex")


class Hole(NamedTuple):
    """Where a name or value stands. The pattern has no group, and matches only what the parser would read alike."""

    start: int
    end: int
    pattern: str


class Templates(Generic[_Meaning]):
    """The templates of one text, as a single regular expression in which they share their beginnings.

    The pattern `gap` matches what may precede a statement, and `follower` asserts that a statement has ended. Between
    its holes, any `comment` may take the place of another.
    """

    def __init__(self, text: str, notes: Notes, gap: str, comment: str, follower: str = "") -> None:
        self._text, self._notes, self._gap, self._comment, self._follower = text, notes, gap, comment, follower
        self._trie: dict[str, Any] = {}
        """A key is the pattern up to the end of a hole, or of a statement. Only the former leads to a dictionary."""
        self._regex: re.Pattern[str] | None = None
        self._by_last_group: dict[int, tuple[_Meaning, Callable[[re.Match[str]], Iterable[str]]]] = {}
        self._parsed = self._credit = self._holes = self._characters = self._reported = 0
        self._is_stale = False
        self.end = 0
        """Where the latest `runs` have ended."""

    def wants_example(self) -> bool:
        """Count a statement that the parser has read, and say whether to `learn` it."""
        self._parsed += 1
        return self._parsed % _SAMPLING == 0

    def learn(
        self, start: int, end: int, holes: Sequence[Hole | None], meaning: _Meaning, unused: Sequence[Hole] = ()
    ) -> None:
        """Make a statement a template, whose values are those of `holes`. A hole may repeat, and None gives ""."""
        ordered = sorted({*filter(None, holes), *unused})
        if len(holes) + len(unused) > _LONGEST:
            return
        branch = self._trie
        for hole in [*ordered, None]:
            parts = re.split(self._comment, self._text[start : hole.start if hole else end])
            key = self._comment.join(map(re.escape, parts)) + (f"({hole.pattern})" if hole else f"{self._follower}()")
            if key not in branch:
                size = sum(map(len, parts))
                if self._holes >= _MOST_HOLES or self._characters + size > _MOST_CHARACTERS:
                    break
                branch[key] = {} if hole else (meaning, [ordered.index(own) if own else -1 for own in holes])
                self._holes, self._characters, self._is_stale = self._holes + 1, self._characters + size, True
            branch, start = branch[key], hole.end if hole else end
        self._credit += _SAMPLING * (len(ordered) + 1)
        if self._credit < _PATIENCE * self._holes:
            return
        if self._is_stale:
            self._by_last_group = {}
            self._regex = re.compile(f"{self._gap}(){self._pattern(self._trie, [], [1])}|")  # It never skips text.
        elif self._holes >= _MOST_HOLES or 2 * self._characters > _MOST_CHARACTERS:
            # The text has moved on to statements for which there is no room.
            self._trie, self._holes, self._characters = {}, 0, 0
        self._is_stale, self._credit = False, 0

    def runs(self, at: int) -> Iterator[tuple[_Meaning, list[str], list[int]]]:
        """Take the statements from `at` on, while they fill templates.

        A run is some statements of one template: its meaning, the values of one after the other, and their starts.
        """
        self.end = at
        matches = self._regex.finditer(self._text, at) if self._regex else ()
        for last_group, alike in groupby(matches, _last_group):
            if last_group is None:
                break
            meaning, values_of = self._by_last_group[last_group]
            while run := list(islice(alike, _RUN)):
                yield meaning, list(chain.from_iterable(map(values_of, run))), list(map(re.Match.end, run, repeat(1)))
                self._advance(run[-1].end())
        self._advance(self.end)

    def _advance(self, end: int) -> None:
        self.end = end
        if end > self._reported:
            self._reported = end + _PROGRESS
            self._notes.progress(end / len(self._text))

    def _pattern(self, branch: dict[str, Any], above: list[int], groups: list[int]) -> str:
        """`above` has the groups on the way to this branch, and `groups` all that are written so far."""
        choices = []
        for key, below in branch.items():
            groups.append(len(groups) + 1)
            own = [*above, groups[-1]]
            if isinstance(below, dict):
                key += self._pattern(below, own, groups)
            else:
                self._by_last_group[own[-1]] = below[0], _groups([own[number] for number in below[1]])
            choices.append(key)
        return f"(?:{'|'.join(choices)})" if choices else "(?!)"


def _groups(numbers: list[int]) -> Callable[[re.Match[str]], Iterable[str]]:
    return methodcaller("group", *numbers) if len(numbers) > 1 else lambda found: map(found.group, numbers)
