"""Reading XML, as events or as a small tree with places. Entities are refused, so none is ever expanded or fetched."""

from __future__ import annotations

import re
from xml.parsers import expat

from grshell.errors import FileError, Place, Source
from grshell.files import decode, read_bytes
from grshell.formats.document import Notes
from grshell.tuples import NamedTuple

TRUTHS = {"true": True, "1": True, "false": False, "0": False}
"""The booleans of XML Schema."""

_MAX_DEPTH = 500
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*?\sencoding\s*=\s*["']([-\w.]+)["']""")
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


def read_xml(path: str) -> Source:
    """Read a file in the encoding that it declares, unless it is marked as Unicode."""
    data = read_bytes(path)
    declared = _DECLARATION.match(data)
    if declared is None or declared[1].lower().startswith((b"utf", b"ucs", b"us-ascii", b"ascii", b"unicode")):
        return Source(path, decode(data, path))
    name = declared[1].decode()
    try:
        return Source(path, re.sub("\r\n?", "\n", data.decode(name)))
    except (LookupError, UnicodeError) as error:
        place = Place(Source(path, data.decode("latin-1")), getattr(error, "start", declared.start(1)))
        is_known = isinstance(error, UnicodeError)
        raise FileError(f"this is no {name}" if is_known else f"unknown encoding '{name}'", place) from None


class Parser:
    """Expat, on a text that may be fed in pieces. Its handlers are the caller's to set."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.expat = expat.ParserCreate("utf-8")
        self.expat.buffer_text = True
        self.expat.EntityDeclHandler = self.expat.SkippedEntityHandler = self._refuse_entity
        self._piece, self._start, self._fed = b"", 0, 0
        self._passed = (0, 0)  # So many bytes and characters of the piece lie before the latest place.
        self._sections: list[None] = []
        self.expat.StartCdataSectionHandler = lambda: self._sections.append(None)
        self.expat.EndCdataSectionHandler = self._sections.clear

    def feed(self, start: int, end: int) -> None:
        self._fed += len(self._piece)
        self._piece, self._start, self._passed = self.source.text[start:end].encode("utf-8", "replace"), start, (0, 0)
        try:
            self.expat.Parse(self._piece, end >= len(self.source.text))
        except expat.ExpatError as error:
            raise FileError(f"broken XML: {expat.ErrorString(error.code)}", self.place()) from None

    def is_between_tags(self) -> bool:
        """Whether all that was fed is done with, so that what follows is not inside a comment or the like."""
        return not self._sections and self.expat.CurrentByteIndex == self._fed + len(self._piece)

    def place(self) -> Place:
        """The place of the current event."""
        index = self.expat.CurrentByteIndex - self._fed
        if index < 0:  # The event began in the piece before.
            return Place(self.source, max(0, self.source.text.rfind("<", 0, self._start)))
        done, characters = self._passed if self._passed[0] <= index else (0, 0)
        self._passed = (index, characters + len(self._piece[done:index].decode("utf-8", "ignore")))
        return Place(self.source, min(self._start + self._passed[1], len(self.source.text)))

    def _refuse_entity(self, *_: object) -> None:
        raise FileError("XML entities are not supported", self.place())


def start_of(source: Source) -> int:
    """Where parsing starts. XML forbids blanks before its declaration, but generated files often have them."""
    return re.match(r"\s*", source.text).end()  # type: ignore[union-attr]


def parse(source: Source) -> Tag:
    """Parse a whole file into a tree. Names lose their prefixes."""
    parser, stack = Parser(source), [Tag("", {}, [], [], Place(source, 0))]

    def start(name: str, attributes: dict[str, str]) -> None:
        if len(stack) > _MAX_DEPTH:
            raise FileError(f"the XML nests more than {_MAX_DEPTH} deep", parser.place())
        plain = {key.rpartition(":")[2]: value for key, value in attributes.items()}
        tag = Tag(name.rpartition(":")[2], plain, [], [], parser.place())
        stack[-1].children.append(tag)
        stack.append(tag)

    parser.expat.StartElementHandler, parser.expat.EndElementHandler = start, lambda _: stack.pop()
    parser.expat.CharacterDataHandler = lambda text: stack[-1].texts.append(text)
    parser.feed(start_of(source), len(source.text))
    return stack[0].children[0]
