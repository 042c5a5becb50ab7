"""XML as a small tree with places. Entities are refused, so none is ever expanded or fetched."""

from __future__ import annotations

import re
from typing import NamedTuple
from xml.parsers import expat

from grshell.errors import FileError, Place, Source
from grshell.formats import Notes

_MAX_DEPTH = 500
_ILLEGAL = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ESCAPES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"}
)


class Tag(NamedTuple):
    name: str
    attributes: dict[str, str]
    children: list[Tag]
    texts: list[str]
    place: Place

    @property
    def text(self) -> str:
        return "".join(self.texts)

    def all(self, name: str) -> list[Tag]:
        return [child for child in self.children if child.name == name]


def legal(text: str, notes: Notes) -> str:
    if not _ILLEGAL.search(text):
        return text
    notes.add("XML cannot hold control characters; they are replaced")
    return _ILLEGAL.sub("\N{REPLACEMENT CHARACTER}", text)


def escaped(text: str, notes: Notes) -> str:
    return legal(text, notes).translate(_ESCAPES)


def parse(source: Source) -> Tag:
    """Prefixes are dropped from names."""
    starts = [0, *(found.end() for found in re.finditer("\n", source.text))]
    parser, stack = expat.ParserCreate("utf-8"), [Tag("", {}, [], [], Place(source, 0))]

    def place() -> Place:
        line = starts[min(parser.CurrentLineNumber, len(starts)) - 1]
        return Place(source, min(line + parser.CurrentColumnNumber, len(source.text)))

    def start(name: str, attributes: dict[str, str]) -> None:
        if len(stack) > _MAX_DEPTH:
            raise FileError(f"the XML nests more than {_MAX_DEPTH} deep", place())
        tag = Tag(
            name.rpartition(":")[2],
            {key.rpartition(":")[2]: value for key, value in attributes.items()},
            [],
            [],
            place(),
        )
        stack[-1].children.append(tag)
        stack.append(tag)

    def refuse_entity(*_: object) -> None:
        raise FileError("XML entities are not supported", place())

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: stack.pop()
    parser.CharacterDataHandler = lambda text: stack[-1].texts.append(text)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(source.text.encode("utf-8", "replace"), True)
    except expat.ExpatError as error:
        raise FileError(f"broken XML: {expat.ErrorString(error.code)}", place()) from None
    return stack[0].children[0]
