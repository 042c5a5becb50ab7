"""The fast path for `new`: one regular expression for each shape of line.

This module knows no syntax of `new`. `creation.read` reads a command and says where its names and values stand. With
holes in their places, its text is a *template*, and a later line that fills the same template means the same with its
own names and values. A line that is wrong or unusual in any way is left to `creation.read`.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

from grshell.errors import Error, Source
from grshell.graph.store import Store
from grshell.lang.numbers import real_value
from grshell.lang.script.creation import Creation, Hole, make
from grshell.lang.script.lines import BLANK_PATTERN
from grshell.lang.script.literals import plain_value, read_value
from grshell.lang.script.misfits import Misfits
from grshell.lang.script.words import STRING_PATTERN, Words
from grshell.model import DOUBLE, STRING, EnumType, Primitive, Type, plain

ValueReader = Callable[[str], Any]

_LINES_BEFORE_TEMPLATE = 3  # Compiling a template costs as much as reading a dozen lines.
_MOST_TEMPLATES = 10_000
_MOST_SUCCESSORS = 4
_LINES_AT_ONCE = 1000

_ATOM = r""""[^"\n]*"|'[^'\n]*'|\$?\w+"""
_QUOTED = {'"': r'"([^"\n]*+)"', "'": r"'([^'\n]*+)'"}
_PLAIN = r"(-?\d[\w.]*+(?:[-+]\d++)?|\w[\w:]*+|-Infinity)"
_NESTED = rf"""(?:{STRING_PATTERN}|[^][{{}}"'\n#§;])*+"""
_CONTAINER = rf"<[\w:, ]*>|[{{[]{_NESTED}[]}}]|\]{_NESTED}\["
_ANY_VALUE = rf"""((?:{STRING_PATTERN}|{_CONTAINER}|@\([^()\n]*\)|[^][(){{}}<,"'\n#§;])++)"""
_END = rf"(?:\n(?=n)|[ \t]*+(?=[\n#§]|;;|\Z){BLANK_PATTERN})"  # The first choice is only quicker.
_FILLING = r""""[^"\n]*"|'[^'\n]*'|[#§].*|;;.*|(?<==)\s*[-+\w.:]+|(?<![:\w])\w++(?!\s*=)|\s"""


class Template:
    """A shape of line.

    `name`, `variable`, `ends` and `values` hold indices into a match's groups, and -1 means none.
    """

    def __init__(
        self, pattern: str, creation: Creation, holes: list[Hole], words: Words, store: Store, misfits: Misfits | None
    ) -> None:
        self.regex, text = re.compile(pattern), words.source.text
        pieces = text[words.start : words.end].rstrip().split('"')
        is_all_quoted = len(pieces) == 2 * len(holes) + 1 == 2 * pattern.count(_QUOTED['"']) + 1
        self._around = pieces[::2] if is_all_quoted and holes else None
        """The text around the holes, if they are all that stands in quotes."""
        self.successors = [self]
        """The templates that have lately followed this one, since scripts go in runs or in rounds."""
        self.type, self.misfits, self.is_stand_in = creation.type, creation.misfits, creation.is_stand_in
        numbers = {hole.role: number for number, hole in enumerate(holes)}
        self.name, self.variable = numbers.get("name", -1), numbers.get("variable", -1)
        self.ends = [
            (numbers[end], store.names.find if text[holes[numbers[end]].start] == "@" else store.variables.slot)
            for end in ("source", "target")
            if end in numbers
        ]
        self.values = [
            (hole.attribute, number, _value_reader(hole.attribute.type, text[hole.start], store, misfits))
            for number, hole in enumerate(holes)
            if hole.attribute
        ]

    def columns(self, lines: str) -> list[list[str]] | None:
        """Give the texts in each hole, if all these lines fill the template."""
        if self._around:  # Cutting at the quotes takes half the time.
            first, *middle, last = self._around
            cells, count, step = f"{lines}{first}".split('"'), lines.count("\n"), 2 * self.regex.groups
            if cells[::2] == [first, *[*middle, f"{last}\n{first}"] * count]:
                return [cells[hole::step] for hole in range(1, step, 2)]
        cells, step = self.regex.split(lines), self.regex.groups + 1
        return None if any(cells[::step]) else [cells[hole::step] for hole in range(1, step)]


class Templates:
    """The templates for one store. `new` followed by one of the `keywords` makes no element, so it fills none."""

    def __init__(
        self, store: Store, keywords: Iterable[str], misfits: Misfits | None = None, lines_before_template: int = 0
    ) -> None:
        self.store, self._misfits = store, misfits
        self._lines_before_template = lines_before_template or _LINES_BEFORE_TEMPLATE
        self._start = rf"(?=new\s)(?!new[\s\\]+(?:{'|'.join(keywords)})\b(?![:.]))"
        self._model = store.model
        self._node_types = {type.id for type in store.model.node.subtypes}
        self._seen = Counter[str]()
        self._by_pattern: dict[str, Template] = {}
        self._by_outline: dict[str, Template] = {}
        self._latest: Template | None = None

    def serves(self, store: Store) -> bool:
        return store is self.store and store.model is self._model

    def learn(self, words: Words, creation: Creation) -> None:
        """Count a command that was read as `creation`, and make it a template once it has been seen often enough."""
        text, start, holes = words.source.text, words.start, sorted(creation.holes)
        pattern = _pattern(text, start, words.end, holes) if creation.is_template else None
        if pattern is None or len(self._seen) > _MOST_TEMPLATES:
            return
        self._seen[pattern] += 1
        if self._seen[pattern] == self._lines_before_template:
            guard = "" if text.startswith(("new :", "new @"), start) else self._start  # No keyword starts like these.
            self._by_pattern[pattern] = Template(
                guard + pattern + _END, creation, holes, words, self.store, self._misfits
            )
        if template := self._by_pattern.get(pattern):
            self._by_outline[_outline(text, start)] = self._latest = template

    def match(self, text: str, at: int) -> tuple[Template, re.Match[str]] | None:
        """Find the template that the line at `at` fills."""
        if self._latest is None:
            return None
        successors = self._latest.successors
        for template in successors:
            if found := template.regex.match(text, at):
                self._latest = template
                return template, found
        other = self._by_outline.get(_outline(text, at)) if text.startswith("new", at) else None
        if not (other and (found := other.regex.match(text, at))):
            return None
        successors[:], self._latest = [other, *successors][:_MOST_SUCCESSORS], other
        return other, found

    def make_all(self, text: str, at: int) -> tuple[list[int], int]:
        """Make the elements of some commands from `at` on. Give them, and where the next command starts."""
        store, slots, types, nodes = self.store, list[int](), self.store.type, self._node_types
        while len(slots) < _LINES_AT_ONCE and (matched := self.match(text, at)):
            template, found = matched
            texts: tuple[Any, ...] = (*found.groups(), None)
            ends: tuple[int, ...] = ()
            if template.ends:
                (one, find_one), (other_end, find_other) = template.ends
                ends = find_one(texts[one]), find_other(texts[other_end])
                if not (ends[0] and ends[1] and types[ends[0]] in nodes and types[ends[1]] in nodes):
                    break
            try:
                values = {attribute: read(texts[number]) for attribute, number, read in template.values}
                slots.append(make(store, template.type, ends, texts[template.name], values, texts[template.variable]))
            except (Error, ValueError):
                break
            for misfit in template.misfits:
                misfit.count += 1
            if template.is_stand_in and self._misfits:
                self._misfits.stand_ins.add(slots[-1])
            at = found.end()
        return slots, at


def _outline(text: str, at: int) -> str:
    """A line without most of what differs between those of one template. It only serves to guess the template."""
    end = text.find("\n", at, at + 400)
    return re.sub(_FILLING, "", text[at : end if end >= 0 else at + 400])


def _pattern(text: str, at: int, end: int, holes: list[Hole]) -> str | None:
    pieces = []
    for hole in holes:
        start, stop = hole.start, hole.end
        if hole.role == "value":
            group = _value_group(hole, text[start])
        else:
            atoms = list(re.compile(_ATOM).finditer(text, start, stop))
            if len(atoms) != 1:
                return None
            start, stop = atoms[0].span()
            is_name = hole.role == "name" or text[hole.start] == "@"
            group = _QUOTED.get(text[start], r"(\$?\w++)" if is_name else r"(\w++)")
        pieces += [re.escape(text[at:start]), group]
        at = stop
    return "".join(pieces) + re.escape(text[at:end].rstrip())


def _value_group(hole: Hole, first: str) -> str:
    if not (hole.attribute and _is_simple(plain(hole.attribute.type), first)):
        return _ANY_VALUE
    return _QUOTED.get(first, _PLAIN)


def _value_reader(type: Type, first: str, store: Store, misfits: Misfits | None) -> ValueReader:
    inner = plain(type)

    def read_plain(text: str) -> Any:
        is_missing = text == "null" and inner is not type and first not in _QUOTED
        return None if is_missing else plain_value(text, inner)

    if _is_simple(inner, first):
        return str if inner is STRING else real_value if type is DOUBLE else lru_cache(4096)(read_plain)

    def read(text: str) -> Any:
        words = Words(Source("", text), misfits=misfits)
        value = read_value(words, type, store)
        words.finish()
        return value

    return read


def _is_simple(type: Type, first: str) -> bool:
    """Whether a value with this first character is a string in quotes, or else a number, boolean or enum item."""
    if type is STRING:
        return first in _QUOTED
    return isinstance(type, Primitive | EnumType) and type.storage != "object" and first not in ".+"
