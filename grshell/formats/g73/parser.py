"""Parsing Anthonisse's graph-defining language of 1973."""

from __future__ import annotations

import re
from array import array
from bisect import bisect
from collections.abc import Callable, Collection, Iterator
from itertools import compress, count, islice, repeat
from typing import TypeVar

from grshell.errors import FileError, Place, Source, did_you_mean
from grshell.formats.document import Notes
from grshell.formats.tables.numbering import Numbering
from grshell.formats.templates import Hole, Templates

_KEYWORD = re.compile(r"\s*(?:'\s*([a-z]+)\s*'|(parameters|graph|[vae]infos|vertices|arcs|edges|fini))", re.IGNORECASE)
_BLANKS = re.compile(r"[\s\0]*+")  # Comments are replaced by null characters.
_WORD = r'[-a-z0-9.+"⏨\w]++'  # Naming the usual letters makes this quicker.
_ENTITY = rf"{_WORD}(?:[\s\0]++{_WORD})*+"
_WORDS = re.compile(rf"[\s\0]*+({_ENTITY})?")
_NUMBER = r"(?:(?:\d++\.?+\d*+|\.\d++)(?:e[-+]?\d++)?|e[-+]?\d++)"
_ORDER = {"vinfos": 0, "ainfos": 1, "einfos": 1, "vertices": 2, "arcs": 3, "edges": 3, "fini": 4}
_CLASSES = {"iv": "vertex informations", "ia": "arc informations", "v": "vertices"}
_BOUNDS = {"am", "tl", "alm", "alfl", *(c + end for c in _CLASSES for end in ("m", "fl", "lm", "lfl", "ll"))}
_FLAGS = {c + end for c in (*_CLASSES, "al") for end in ("num", "alph", "in", "nin", "r", "l")}
_FLAGS |= {"codedvinf", "vinf", "codedainf", "ainf", "codedvert", "vert", "directed", "nondirected", "test", "real"}
_is_count, _is_whole = re.compile(r"\+?[0-9]{1,15}").fullmatch, re.compile(r"[-+]?[0-9]{1,30}").fullmatch

_Offset = Callable[[int], int]
_T = TypeVar("_T")


class Entities:
    """The vertices, or the informations of one kind. They have labels from 1 on, and 0 stands for none."""

    def __init__(self, text_size: int) -> None:
        self.numbering = Numbering(text_size)
        self.numbering.of([""])
        self.size = 1
        """The numbers from here on are those of entities that were dropped."""
        self.lists: dict[str, array[int]] = {}
        """The members of each list, which may repeat."""
        self.open_list: str | None = ""
        """The list that takes unknown entities. With "" there are no lists and all are taken; with None, none is."""

    @property
    def texts(self) -> list[str]:
        return self.numbering.names[: self.size]


def numbers_in(information: str) -> list[float]:
    """The numbers in a numerical information. Any other information has none."""
    if information.isdecimal():
        return [float(information)]
    text = re.sub('₁₀|["⏨]', "e", "".join(information.split())) if not re.search("[a-zA-Z]", information) else ""
    if not re.fullmatch(rf"[-+]?{_NUMBER}(?:[-+]{_NUMBER})*", text):
        return []
    return [float(re.sub(r"^([-+]?)e", r"\g<1>1e", part)) for part in re.findall(rf"[-+]?{_NUMBER}", text)]


def _squeezed(cells: list[str], keeps_blanks: bool = False) -> list[str]:
    """Take comments, line ends and blanks out of some cells."""
    joined = ",".join(cells)
    parts = joined.replace("\0", "").split("\n" if keeps_blanks else None)
    return cells if len(parts) <= 1 and "\0" not in joined else "".join(parts).split(",")


class Reader:
    """A list's items are first cut into *cells*, which are the texts of entities. Then each column of those is read."""

    def __init__(self, source: Source, notes: Notes) -> None:
        is_punched = re.search(r"'\s*graph\s*'", source.text, re.IGNORECASE)
        comments = r"''.*?''" if is_punched else r'"[^"]*"'
        self._text = re.sub(comments, lambda found: "\0" * len(found[0]), source.text, flags=re.DOTALL)
        self._source, self._notes, self._at = source, notes, 0
        self._bounds: dict[str, int] | None = None
        self.flags: set[str] = set()
        self.title = ""
        self.entities = {kind: Entities(len(source.text)) for kind in _CLASSES}
        self.vertex_infos: dict[int, int] = {}
        self.tails, self.heads, self.arc_infos = array("i"), array("i"), array("i")
        self.arc_lists: dict[str, int] = {}
        """How many of the arcs each list has."""
        self._templates: dict[str, Templates[None]] = {}
        self._read()

    def _read(self) -> None:
        keyword = self._keyword("parameters", "graph")
        if keyword == "parameters":
            self._parameters()
            self._keyword("graph")
        end = self._text.find(";", self._at)
        self.title = " ".join(self._text[self._at : end].replace("\0", "").split())
        if self._bounds is not None and len(self.title) > self._bounds.get("tl", 80):
            self._notes.add("the title is longer than 'tl' allows, and is cut")
            self.title = self.title[: self._bounds.get("tl", 80)]
        self._at = end if end >= 0 else len(self._text)
        self._need(";")
        rank = 0
        while (keyword := self._keyword(*(word for word in _ORDER if _ORDER[word] >= rank))) != "fini":
            rank = _ORDER[keyword]
            (self._arc_list if rank == 3 else self._list)(("iv", "ia", "v", "al")[rank])
        if self._peek():
            raise self._error("there is text after 'fini'")

    def _parameters(self) -> None:
        self._bounds = {}
        for _ in self._items():
            at, word = self._at, self._raw().lower()
            if word in _BOUNDS:
                self._need("=")
                at, digits = self._at, self._raw()
                if not _is_count(digits):
                    raise self._error("expected a whole number", at)
                self._bounds[word] = int(digits)
            elif word in _FLAGS:
                self.flags.add(word)
            else:
                raise self._error(f"unknown parameter '{word}'{did_you_mean(word, _BOUNDS | _FLAGS)}", at)

    def _list_name(self, kind: str, known: Collection[str]) -> str:
        at, limit = self._at, self._limit("alm" if kind == "al" else f"{kind}lm")
        hole = self._entity(True)
        (name,) = self._spelled(kind, [self._text[hole.start : hole.end]], True, lambda _: hole.start, limit != 0)
        self._need("=", ":")
        if limit == 0:
            self._notes.add(f"the names of the lists of {_CLASSES.get(kind, 'arcs')} are dropped, as their bound is 0")
            return "1"
        if name in known:
            raise self._error(f"there is already a list '{name}'", at)
        self._check(len(known) + 1, limit, f"lists of {_CLASSES.get(kind, 'arcs')}", at)
        return name

    def _list(self, kind: str) -> None:
        entities = self.entities[kind]
        name = self._list_name(kind, entities.lists)
        entities.lists.setdefault(name, array("i"))

        def item() -> list[Hole | None]:
            return [self._entity(True), self._information()] if kind == "v" else [self._entity(False)]

        cells, offset, _ = self._cells(kind, item)
        entities.open_list, width = None if cells else name, 2 if kind == "v" else 1
        texts = self._spelled(kind, cells[::width], kind == "v", lambda n: offset(n * width))
        infos = self._used("iv", cells[1::2], lambda n: offset(2 * n + 1)) if kind == "v" else array("i")
        labels = self._enter(kind, texts, name, lambda n: offset(n * width))
        self.vertex_infos.update(compress(zip(labels, infos, strict=False), map(min, labels, infos)))

    def _arc_list(self, kind: str) -> None:
        name = self._list_name(kind, self.arc_lists)
        cells, offset, item_offset = self._cells(kind, self._arc_item)
        infos = self._used("ia", cells[2::3], lambda n: offset(3 * n + 2))
        del cells[2::3]
        ends = self._used("v", cells, lambda n: offset(n + n // 2))
        if cells and self._limit("am") == 0:
            self._notes.add("all arcs are dropped, as the bound 'am' is 0")
            return
        del cells
        before, is_arc = len(self.tails), list(map(min, ends[::2], ends[1::2])) if not all(ends) else None
        for arcs, column in (self.tails, ends[::2]), (self.heads, ends[1::2]), (self.arc_infos, infos):
            arcs.extend(compress(column, is_arc) if is_arc else column)
        self.arc_lists[name] = self.arc_lists.get(name, 0) + len(self.tails) - before
        if (limit := self._limit("am")) is not None and len(self.tails) > limit:
            row = next(islice(compress(count(), is_arc or repeat(1)), limit - before, None))
            self._check(len(self.tails), limit, "arcs", item_offset(3 * row))

    def _arc_item(self) -> list[Hole | None]:
        """Give a tail, a head and an information for each arc. Rows without a head keep the order of first uses."""

        def ends(may_be_many: bool) -> list[tuple[Hole, Hole | None]]:
            items = self._items(")") if may_be_many and self._take("(") else [None]
            return [(self._entity(True), self._information()) for _ in items]

        tails = ends(True)
        self._need(":")
        heads = ends(len(tails) == 1)
        uses = [(tail, None, info) for tail, info in tails if info or len(tails) > 1]
        arcs = [(tail, head, info or usual) for tail, usual in tails for head, info in heads]
        return [cell for row in (*uses, *arcs) for cell in row]

    def _cells(self, kind: str, item: Callable[[], list[Hole | None]]) -> tuple[list[str], _Offset, _Offset]:
        """Read a list's items. The functions give the offset of a cell, and that of its item."""
        text, cells, starts, firsts = self._text, list[str](), array("q"), array("q")
        templates = self._templates.setdefault(kind, Templates(text, self._notes, _BLANKS.pattern, r"\0++"))
        for _ in self._items():
            for _, own, own_starts in templates.runs(self._at):
                starts.fromlist(own_starts)
                firsts.extend(range(len(cells), len(cells) + len(own), len(own) // len(own_starts)))
                cells += own
            self._at = templates.end
            self._peek()
            starts.append(self._at)
            firsts.append(len(cells))
            holes = item()
            cells += [text[hole.start : hole.end] if hole else "" for hole in holes]
            if self._peek() == "," and templates.wants_example():
                templates.learn(starts[-1], self._at + 1, holes, None)

        def item_offset(cell: int) -> int:
            return starts[bisect(firsts, cell) - 1]

        def offset(cell: int) -> int:
            self._at = item_offset(cell)
            hole = item()[cell - firsts[bisect(firsts, cell) - 1]]
            return hole.start if hole else self._at

        return cells, offset, item_offset

    def _used(self, kind: str, cells: list[str], offset: _Offset) -> array[int]:
        """Give the labels for uses of entities. One that is in no list gets 0, unless the last list was left open."""
        entities = self.entities[kind]

        def label(cell: str) -> int:
            if not (_is_count(cell) and 0 < int(cell) < entities.size):
                raise ValueError(f"none of the {_CLASSES[kind]} has the label '{cell}'")
            return int(cell)

        if f"coded{'vert' if kind == 'v' else f'{kind[1]}inf'}" in self.flags:
            return array("i", self._converted(label, _squeezed(cells), offset, 0))
        texts = self._spelled(kind, cells, kind == "v", offset)
        if entities.open_list is not None or self._limit(f"{kind}m") == 0:
            known, labels = entities.size, self._enter(kind, texts, None, offset)
            if entities.open_list:
                entities.lists[entities.open_list].extend(range(known, entities.size))
        elif max(labels := entities.numbering.of(texts), default=0) >= entities.size:
            also = ", with their arcs" if kind == "v" else ""
            self._notes.add(f"{_CLASSES[kind]} that are in no list are dropped{also}")
            return array("i", [label if label < entities.size else 0 for label in labels])
        return labels

    def _enter(self, kind: str, texts: list[str], name: str | None, offset: _Offset) -> array[int]:
        """Give entities their labels, and put them into the list of this name."""
        entities, limit = self.entities[kind], self._limit(f"{kind}m")
        if limit == 0 and any(texts):
            self._notes.add(f"all {_CLASSES[kind]} are dropped, as the bound '{kind}m' is 0")
            return array("i", [0]) * len(texts)
        labels, entities.size = entities.numbering.of(texts), len(entities.numbering.names)
        if limit is not None and entities.size - 1 > limit:
            self._check(limit + 1, limit, _CLASSES[kind], offset(labels.index(limit + 1)))
        if name:
            entities.lists[name] += labels
        return labels

    def _spelled(
        self, kind: str, cells: list[str], is_identifier: bool, offset: _Offset, is_checked: bool = True
    ) -> list[str]:
        """Give entities the one spelling by which they are known."""

        def numerical(text: str) -> str:
            if is_identifier and _is_whole(text):
                return str(int(text))
            if is_identifier or not (numbers := numbers_in(text)):
                raise ValueError(f"'{text}' is not numerical; the parameter '{kind}alph' allows it")
            return "".join([f"{n:+.15g}" for n in numbers]).lstrip("+").replace("e", '"')

        if is_checked and self._bounds is not None and f"{kind}alph" not in self.flags and self._limit(f"{kind}m"):
            return self._converted(numerical, _squeezed(cells), offset, "")
        return _squeezed(cells, keeps_blanks=f"{kind}in" in self.flags)

    def _converted(self, convert: Callable[[str], _T], cells: list[str], offset: _Offset, empty: _T) -> list[_T]:
        """Convert each different cell once."""
        numbering, results = Numbering(len(self._text)), list[_T]()
        numbers = numbering.of(cells)
        try:
            for cell in numbering.names:
                results.append(convert(cell) if cell else empty)
        except ValueError as error:
            raise self._error(str(error), offset(numbers.index(len(results)))) from None
        return list(map(results.__getitem__, numbers))

    def _information(self) -> Hole | None:
        if not self._take("("):
            return None
        information = self._entity(False)
        self._need(")")
        return information

    def _items(self, closing: str = ";") -> Iterator[None]:
        if closing == ";" and self._take(";"):
            return
        while True:
            self._peek()
            yield
            if self._need(",", closing) == closing:
                return

    def _raw(self) -> str:
        """Read up to the next sign, and leave out blanks."""
        start, self._at = self._at, _WORDS.match(self._text, self._at).end()  # type: ignore[union-attr]
        return "".join(self._text[start : self._at].replace("\0", "").split())

    def _entity(self, is_identifier: bool) -> Hole:
        found = _WORDS.match(self._text, self._at)
        assert found
        self._at = found.end()
        if not found[1]:
            raise self._error(f"expected {'an identifier' if is_identifier else 'an information'}")
        return Hole(*found.span(1), _ENTITY)

    def _limit(self, name: str) -> int | None:
        return None if self._bounds is None else self._bounds.get(name, 0)

    def _check(self, count: int, limit: int | None, what: str, at: int) -> None:
        if limit is not None and count > limit:
            raise self._error(f"there are more {what} than the {limit} that the parameters allow", at)

    def _keyword(self, *wanted: str) -> str:
        self._peek()
        found = _KEYWORD.match(self._text, self._at)
        word = (found[1] or found[2]).lower() if found else ""
        if not found or word not in wanted:
            raise self._error(f"expected {' or '.join(map(repr, wanted))}")
        self._at = found.end()
        return word

    def _peek(self) -> str:
        """Pass over comments and blanks."""
        self._at = _BLANKS.match(self._text, self._at).end()  # type: ignore[union-attr]
        return self._text[self._at : self._at + 1]

    def _take(self, sign: str) -> bool:
        is_there = self._peek() == sign
        self._at += is_there
        return is_there

    def _need(self, *signs: str) -> str:
        sign = self._peek()
        if sign not in signs:
            raise self._error(f"expected {' or '.join(map(repr, signs))}")
        self._at += 1
        return sign

    def _error(self, message: str, at: int | None = None) -> FileError:
        return FileError(message, Place(self._source, self._at if at is None else at))
