"""Parsing Anthonisse's graph-defining language of 1973."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from grshell.errors import FileError, Place, Source, did_you_mean
from grshell.formats.document import Notes
from grshell.tuples import NamedTuple

_KEYWORD = re.compile(r"\s*(?:'\s*([a-z]+)\s*'|(parameters|graph|[vae]infos|vertices|arcs|edges|fini))", re.IGNORECASE)
_ENTITY = re.compile(r"""[\w\s.+"₁₀⏨-]*""")
_NUMBER = r"(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|e[-+]?\d+)"
_ORDER = {"vinfos": 0, "ainfos": 1, "einfos": 1, "vertices": 2, "arcs": 3, "edges": 3, "fini": 4}
_CLASSES = {"iv": "vertex informations", "ia": "arc informations", "v": "vertices"}
_BOUNDS = {"am", "tl", "alm", "alfl", *(c + end for c in _CLASSES for end in ("m", "fl", "lm", "lfl", "ll"))}
_FLAGS = {c + end for c in (*_CLASSES, "al") for end in ("num", "alph", "in", "nin", "r", "l")}
_FLAGS |= {"codedvinf", "vinf", "codedainf", "ainf", "codedvert", "vert", "directed", "nondirected", "test", "real"}


class Entities:
    """The vertices, or the informations of one kind, in the order of their labels, each with the lists it is in."""

    def __init__(self) -> None:
        self.lists: dict[str, list[str]] = {}
        self.members: dict[str, dict[str, None]] = {}
        self.by_label: list[str] = []
        self.open_list: str | None = ""
        """The list that takes unknown entities. With "" there are no lists and all are taken; with None, none is."""


class Arc(NamedTuple):
    tail: str
    head: str
    info: str
    list: str


def numbers_in(information: str) -> list[float]:
    """The numbers in a numerical information. Any other information has none."""
    text = re.sub('₁₀|["⏨]', "e", "".join(information.split())) if not re.search("[a-zA-Z]", information) else ""
    if not re.fullmatch(rf"[-+]?{_NUMBER}(?:[-+]{_NUMBER})*", text):
        return []
    return [float(re.sub(r"^([-+]?)e", r"\g<1>1e", part)) for part in re.findall(rf"[-+]?{_NUMBER}", text)]


class Reader:
    def __init__(self, source: Source, notes: Notes) -> None:
        is_punched = re.search(r"'\s*graph\s*'", source.text, re.IGNORECASE)
        comments = r"''.*?''" if is_punched else r'"[^"]*"'
        self._text = re.sub(comments, lambda found: "\0" * len(found[0]), source.text, flags=re.DOTALL)
        self._source, self._notes, self._at = source, notes, 0
        self._bounds: dict[str, int] | None = None
        self.flags: set[str] = set()
        self.title = ""
        self.entities = {kind: Entities() for kind in _CLASSES}
        self.vertex_infos: dict[str, str] = {}
        self.arcs: list[Arc] = []
        self._arc_lists: set[str] = set()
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
            at, word = self._at, "".join(self._raw().lower().split())
            if word in _BOUNDS:
                self._need("=")
                at, digits = self._at, "".join(self._raw().split())
                if not re.fullmatch(r"\+?[0-9]{1,15}", digits):
                    raise self._error("expected a whole number", at)
                self._bounds[word] = int(digits)
            elif word in _FLAGS:
                self.flags.add(word)
            else:
                raise self._error(f"unknown parameter '{word}'{did_you_mean(word, _BOUNDS | _FLAGS)}", at)

    def _list_name(self, kind: str, known: set[str] | dict[str, list[str]]) -> str:
        at, limit = self._at, self._limit("alm" if kind == "al" else f"{kind}lm")
        name = self._entity(kind, is_identifier=True, is_checked=limit != 0)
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
        entities.lists.setdefault(name, [])
        entities.open_list = name
        for _ in self._items():
            at, entities.open_list = self._at, None
            entity = self._entity(kind, is_identifier=kind == "v")
            info = self._information("iv") if kind == "v" else None
            if self._enter(kind, entity, name, at) and info:
                self.vertex_infos[entity] = info

    def _enter(self, kind: str, entity: str, name: str, at: int) -> bool:
        entities, limit = self.entities[kind], self._limit(f"{kind}m")
        if limit == 0:
            self._notes.add(f"all {_CLASSES[kind]} are dropped, as the bound '{kind}m' is 0")
            return False
        if entity not in entities.members:
            entities.members[entity] = {}
            entities.by_label.append(entity)
            self._check(len(entities.members), limit, _CLASSES[kind], at)
        if name and name not in entities.members[entity]:
            entities.members[entity][name] = None
            entities.lists[name].append(entity)
        return True

    def _known(self, kind: str, is_coded: bool) -> str:
        """Read a use of an entity. One that is in no list gives "", unless the last list was left open for it."""
        entities, at = self.entities[kind], self._at
        if is_coded:
            digits = "".join(self._raw().split())
            if not (re.fullmatch(r"\+?[0-9]{1,15}", digits) and 0 < int(digits) <= len(entities.by_label)):
                raise self._error(f"none of the {_CLASSES[kind]} has the label '{digits}'", at)
            return entities.by_label[int(digits) - 1]
        entity = self._entity(kind, is_identifier=kind == "v")
        if entity in entities.members:
            return entity
        if entities.open_list is None and self._limit(f"{kind}m") != 0:
            also = ", with their arcs" if kind == "v" else ""
            self._notes.add(f"{_CLASSES[kind]} that are in no list are dropped{also}")
            return ""
        return entity if self._enter(kind, entity, entities.open_list or "", at) else ""

    def _information(self, kind: str) -> str | None:
        if not self._take("("):
            return None
        information = self._known(kind, f"coded{kind[1]}inf" in self.flags)
        self._need(")")
        return information

    def _arc_list(self, kind: str) -> None:
        name = self._list_name(kind, self._arc_lists)
        self._arc_lists.add(name)

        def end() -> tuple[str, str | None]:
            return self._known("v", "codedvert" in self.flags), self._information("ia")

        for _ in self._items():
            at, tails = self._at, self._ends(end, True)
            self._need(":")
            heads = self._ends(end, len(tails) == 1)
            if self._limit("am") == 0:
                self._notes.add("all arcs are dropped, as the bound 'am' is 0")
                continue
            pairs = ((tail, head) for tail in tails for head in heads if tail[0] and head[0])
            self.arcs += [
                Arc(tail[0], head[0], (tail if head[1] is None else head)[1] or "", name) for tail, head in pairs
            ]
            self._check(len(self.arcs), self._limit("am"), "arcs", at)

    def _ends(self, end: Callable[[], tuple[str, str | None]], may_be_many: bool) -> list[tuple[str, str | None]]:
        return [end() for _ in self._items(")")] if may_be_many and self._take("(") else [end()]

    def _items(self, closing: str = ";") -> Iterator[None]:
        if closing == ";" and self._take(";"):
            return
        while True:
            self._peek()
            yield
            if self._need(",", closing) == closing:
                return

    def _raw(self) -> str:
        parts = []
        while self._peek("") and (found := _ENTITY.match(self._text, self._at)) and found[0]:
            parts.append(found[0])
            self._at = found.end()
        return "".join(parts)

    def _entity(self, kind: str, is_identifier: bool, is_checked: bool = True) -> str:
        self._peek()
        at, text = self._at, self._raw().replace("\n", "").strip()
        text = text if f"{kind}in" in self.flags else "".join(text.split())
        if not text:
            raise self._error(f"expected {'an identifier' if is_identifier else 'an information'}")
        if self._bounds is None or f"{kind}alph" in self.flags or not is_checked or self._limit(f"{kind}m") == 0:
            return text
        text = "".join(text.split())
        if not (re.fullmatch(r"[-+]?[0-9]{1,30}", text) if is_identifier else numbers_in(text)):
            raise self._error(f"'{text}' is not numerical; the parameter '{kind}alph' allows it", at)
        return (
            str(int(text))
            if is_identifier
            else "".join(f"{n:+.15g}" for n in numbers_in(text)).lstrip("+").replace("e", '"')
        )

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

    def _peek(self, blanks: str = " \t\n") -> str:
        """Pass over comments and blanks."""
        while self._at < len(self._text) and self._text[self._at] in "\0" + blanks:
            self._at += 1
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
