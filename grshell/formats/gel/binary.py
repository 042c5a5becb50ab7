"""GEL's binary notation."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from grshell import ir
from grshell.errors import FileError
from grshell.files import read_bytes
from grshell.formats.document import Document, Notes, ReadOptions, WriteOptions
from grshell.formats.gel.graphs import commands_for, document_of
from grshell.formats.gel.kernels import stack_machine as kernel
from grshell.formats.gel.machine import VARYADIC, Command, GelError, PackedTerms, decoded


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
    codes = {symbol: encoded(number) for number, (symbol, _) in enumerate(ranked, kernel.FIRST_ABBREVIATION)}
    data = bytearray()
    for (label, arity), code in codes.items():
        try:
            text = label.encode("utf-8", "surrogateescape")
        except UnicodeEncodeError:
            raise FileError(f"the label {label!a} is not valid Unicode") from None
        data += bytes([kernel.VARYADIC_TAG if arity == VARYADIC else kernel.FIXED_TAG]) + code
        data += (b"" if arity == VARYADIC else encoded(arity)) + encoded(len(text)) + text
    for what, number in commands:
        data += bytes([kernel.FIRST_SIGN_TAG + "#>*".index(what)]) if isinstance(what, str) else codes[what]
        if isinstance(what, str) or what[1] == VARYADIC:
            data += encoded(number)
    return bytes(data)


def read(path: str, program: ir.Program | None, notes: Notes, options: ReadOptions) -> Document:
    return document_of(decode(read_bytes(path), path), path, program, notes)


def decode(data: bytes, name: str) -> PackedTerms:
    try:
        return decoded(data, is_readable=False)
    except GelError as error:
        raise FileError(f"{name}: at byte {len(data) if error.byte is None else error.byte}: {error}") from None
