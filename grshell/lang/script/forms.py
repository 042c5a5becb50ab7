"""Scripts of many `new` commands, read at the speed of one regular expression a line.

This knows no syntax of `new`. `creation.read` reads a command and says where its names and values stand. With those
cut out, its text is a *form*, and a later line that fills in the same form means the same with its own names and
values. Whatever is doubtful or wrong about such a line, it is left to `creation.read`.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from typing import Any

from grshell.errors import Error, Source
from grshell.graph.store import Store
from grshell.lang.script.creation import Creation, Part, make
from grshell.lang.script.lines import BLANK_PATTERN
from grshell.lang.script.literals import plain_value, read_value
from grshell.lang.script.misfits import Misfits
from grshell.lang.script.words import STRING_PATTERN, Words
from grshell.model import STRING, EnumType, Primitive, Type, plain

_LINES_BEFORE_FORM = 3  # compiling one costs as much as reading a dozen
_MOST_FORMS = 10_000
_LINES_AT_ONCE = 1000

_ATOM = r""""[^"\n]*"|'[^'\n]*'|\$?\w+"""
_QUOTED = {'"': r'"([^"\n]*+)"', "'": r"'([^'\n]*+)'"}
_PLAIN = r"(-?\d[\w.]*+(?:[-+]\d++)?|\w[\w:]*+)"
_NESTED = rf"""(?:{STRING_PATTERN}|[^][{{}}"'\n#§;])*+"""
_ANY_VALUE = rf"""((?:{STRING_PATTERN}|<[\w:, ]*>|[{{[]{_NESTED}[]}}]|@\([^()\n]*\)|[^][(){{}}<,"'\n#§;])++)"""
_END = rf"[ \t]*+(?=[\n#§]|;;|\Z){BLANK_PATTERN}"
_FILLING = r""""[^"\n]*"|'[^'\n]*'|[#§].*|;;.*|(?<==)\s*[-+\w.:]+|(?<![:\w])\w++(?!\s*=)|\s"""


class _Form:
    """It refers to names and values by the numbers of their groups, counted from 0. -1 is none."""

    def __init__(
        self, pattern: str, creation: Creation, parts: list[Part], text: str, store: Store, misfits: Misfits | None
    ) -> None:
        self.match = re.compile(pattern).match
        self.successor = self
        """The form that followed it last time, since scripts go in runs or in rounds."""
        self.type, self.misfits, self.is_stand_in = creation.type, creation.misfits, creation.is_stand_in
        numbers = {part.role: number for number, part in enumerate(parts)}
        self.name, self.variable = numbers.get("name", -1), numbers.get("variable", -1)
        self.ends = [
            (numbers[end], store.names.find if text[parts[numbers[end]].start] == "@" else store.variables.slot)
            for end in ("source", "target")
            if end in numbers
        ]
        self.values = [
            (part.attribute, number, _value_reader(part.attribute.type, text[part.start], store, misfits))
            for number, part in enumerate(parts)
            if part.attribute
        ]


class Forms:
    """Those of one store. A command that goes on with one of the `keywords` is no element's `new`."""

    def __init__(self, store: Store, keywords: Iterable[str], misfits: Misfits | None = None) -> None:
        self.store, self._misfits = store, misfits
        self._start = rf"(?=new\s)(?!new[\s\\]+(?:{'|'.join(keywords)})\b(?![:.]))"
        self._node_types = {type.id for type in store.model.node.subtypes}
        self._seen = Counter[str]()
        self._by_pattern: dict[str, _Form] = {}
        self._by_outline: dict[str, _Form] = {}
        self._latest: _Form | None = None

    def learn(self, words: Words, creation: Creation) -> None:
        """From a command that was read as `creation`."""
        text, start, parts = words.source.text, words.start, sorted(creation.parts)
        pattern = _pattern(text, start, words.end, parts) if creation.is_typical else None
        if pattern is None or len(self._seen) > _MOST_FORMS:
            return
        self._seen[pattern] += 1
        if self._seen[pattern] == _LINES_BEFORE_FORM:
            self._by_pattern[pattern] = _Form(
                self._start + pattern + _END, creation, parts, text, self.store, self._misfits
            )
        if form := self._by_pattern.get(pattern):
            self._by_outline[_outline(text, start)] = self._latest = form

    def make_all(self, text: str, at: int) -> tuple[list[int], int]:
        """Make the elements of some commands from `at` on. Give them, and where the next command starts."""
        store, form, slots = self.store, self._latest, list[int]()
        types, nodes = store.type, self._node_types
        while form and len(slots) < _LINES_AT_ONCE:
            found = form.successor.match(text, at)
            if not found:
                other = self._by_outline.get(_outline(text, at)) if text.startswith("new", at) else None
                if not (other and (found := other.match(text, at))):
                    break
                form.successor = other
            form = form.successor
            texts: tuple[Any, ...] = (*found.groups(), None)
            ends: tuple[int, ...] = ()
            if form.ends:
                (one, find_one), (other_end, find_other) = form.ends
                ends = find_one(texts[one]), find_other(texts[other_end])
                if not (ends[0] and ends[1] and types[ends[0]] in nodes and types[ends[1]] in nodes):
                    break
            try:
                values = {attribute: read(texts[number]) for attribute, number, read in form.values}
                slots.append(make(store, form.type, ends, texts[form.name], values, texts[form.variable]))
            except (Error, ValueError):
                break
            for misfit in form.misfits:
                misfit.count += 1
            if form.is_stand_in and self._misfits:
                self._misfits.stand_ins.add(slots[-1])
            at, self._latest = found.end(), form
        return slots, at


def _outline(text: str, at: int) -> str:
    """A line without most of what differs between those of one form. It only serves to guess the form."""
    end = text.find("\n", at, at + 400)
    return re.sub(_FILLING, "", text[at : end if end >= 0 else at + 400])


def _pattern(text: str, at: int, end: int, parts: list[Part]) -> str | None:
    pieces = []
    for part in parts:
        start, stop = part.start, part.end
        if part.role == "value":
            hole = _value_hole(part, text[start])
        else:
            atoms = list(re.compile(_ATOM).finditer(text, start, stop))
            if len(atoms) != 1:
                return None
            start, stop = atoms[0].span()
            is_name = part.role == "name" or text[part.start] == "@"
            hole = _QUOTED.get(text[start], r"(\$?\w++)" if is_name else r"(\w++)")
        pieces += [re.escape(text[at:start]), hole]
        at = stop
    return "".join(pieces) + re.escape(text[at:end].rstrip())


def _value_hole(part: Part, first: str) -> str:
    if not (part.attribute and _is_simple(plain(part.attribute.type), first)):
        return _ANY_VALUE
    return _QUOTED.get(first, _PLAIN)


def _value_reader(type: Type, first: str, store: Store, misfits: Misfits | None) -> Callable[[str], Any]:
    if _is_simple(plain(type), first):
        return str if plain(type) is STRING else lru_cache(4096)(partial(plain_value, type=plain(type)))

    def read(text: str) -> Any:
        words = Words(Source("", text), misfits=misfits)
        value = read_value(words, type, store)
        words.finish()
        return value

    return read


def _is_simple(type: Type, first: str) -> bool:
    """Whether a value that starts so is a string in quotes, or a number, boolean or enum item, in quotes or not."""
    if type is STRING:
        return first in _QUOTED
    return isinstance(type, Primitive | EnumType) and type.storage != "object" and first not in ".+"
