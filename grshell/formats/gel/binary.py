"""GEL's binary notation."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from grshell import ir
from grshell.errors import FileError
from grshell.files import read_bytes
from grshell.formats.document import Document, Notes, ReadOptions, WriteOptions
from grshell.formats.gel.graphs import commands_for, document_of
from grshell.formats.gel.machine import VARYADIC, Command, GelError, Machine, Terms

_SIGNS = "#>*"
_FIXED, _VARYADIC, _FIRST_SIGN, _COMMENT, _FIRST_ABBREVIATION = 0, 1, 2, 5, 11


def encoded(number: int) -> bytes:
    """Encode a number. Its first byte has as many leading ones as further bytes follow."""
    more = max(number.bit_length() - 1, 0) // 7
    return (number | (0xFF00 >> more & 0xFF) << 8 * more).to_bytes(more + 1)


def write(document: Document, notes: Notes, options: WriteOptions) -> Iterator[bytes]:
    yield encode(commands_for(document, notes, options.unshare, options.compress))


def encode(written: Iterable[Command]) -> bytes:
    """The most frequent symbols get the shortest abbreviations."""
    from collections import Counter

    commands = list(written)
    ranked = Counter(what for what, _ in commands if not isinstance(what, str)).most_common()
    codes = {symbol: encoded(number) for number, (symbol, _) in enumerate(ranked, _FIRST_ABBREVIATION)}
    data = bytearray()
    for (label, arity), code in codes.items():
        try:
            text = label.encode("utf-8", "surrogateescape")
        except UnicodeEncodeError:
            raise FileError(f"the label {label!a} is not valid Unicode") from None
        data += (
            (bytes([_VARYADIC]) + code if arity == VARYADIC else bytes([_FIXED]) + code + encoded(arity))
            + encoded(len(text))
            + text
        )
    for what, number in commands:
        data += bytes([_FIRST_SIGN + _SIGNS.index(what)]) if isinstance(what, str) else codes[what]
        if isinstance(what, str) or what[1] == VARYADIC:
            data += encoded(number)
    return bytes(data)


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = 0

    def take(self, count: int) -> bytes:
        if self.at + count > len(self.data):
            raise GelError("the file ends in the middle of a command")
        self.at += count
        return self.data[self.at - count : self.at]

    def number(self) -> int:
        first = self.take(1)[0]
        if first < 0x80:
            return first
        if first == 0xFF:
            raise GelError("no number starts with the byte 255")
        more = 8 - (first ^ 0xFF).bit_length()
        return (first & 0x7F >> more) << 8 * more | int.from_bytes(self.take(more))


def read(path: str, program: ir.Program | None, notes: Notes, options: ReadOptions) -> Document:
    return document_of(decode(read_bytes(path), path), path, program, notes)


def decode(data: bytes, name: str) -> Terms:
    reader, machine, start = _Reader(data), Machine(), 0
    try:
        while (start := reader.at) < len(reader.data):
            _command(reader, machine)
        return machine.finish()
    except GelError as error:
        raise FileError(f"{name}: at byte {start}: {error}") from None


def _command(reader: _Reader, machine: Machine) -> None:
    tag = reader.number()
    if tag >= _FIRST_ABBREVIATION:
        symbol = machine.symbol(tag)
        machine.build(symbol, reader.number() if symbol[1] == VARYADIC else symbol[1])
    elif tag in (_FIXED, _VARYADIC):
        abbreviation, arity = reader.number(), reader.number() if tag == _FIXED else VARYADIC
        if abbreviation < _FIRST_ABBREVIATION:
            raise GelError(f"the number {abbreviation} is reserved, and cannot be an abbreviation")
        machine.abbreviations[abbreviation] = reader.take(reader.number()).decode("utf-8", "surrogateescape"), arity
    elif tag < _COMMENT:
        machine.operate(_SIGNS[tag - _FIRST_SIGN], reader.number())
    elif tag == _COMMENT:
        reader.take(reader.number())
    else:
        raise GelError(f"the tag {tag} is reserved")
