"""GEL's readable notation."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator

from grshell import ir
from grshell.errors import FileError, Place, Source
from grshell.files import read_source
from grshell.formats.document import Document, Notes, ReadOptions, WriteOptions
from grshell.formats.gel.graphs import commands_for, document_of
from grshell.formats.gel.machine import VARYADIC, Command, GelError, PackedTerms, decoded


def write(document: Document, notes: Notes, options: WriteOptions) -> Iterator[str]:
    note = "line ends and stray bytes in labels are replaced; the binary notation holds them"
    return lines(commands_for(document, notes, options.unshare, options.compress), lambda label: notes.add(note))


def lines(written: Iterable[Command], on_replaced: Callable[[str], None]) -> Iterator[str]:
    names: dict[tuple[str, int], str] = {}
    for what, number in written:
        if isinstance(what, str):
            yield f"{what}{number}\n"
            continue
        if what not in names:
            count = len(names)
            names[what] = chr(ord("a") + count % 26) + (str(count // 26) if count >= 26 else "")
            label = re.sub("[\n\r\ud800-\udfff]", "\N{REPLACEMENT CHARACTER}", what[0])
            if label != what[0]:
                on_replaced(what[0])
            yield f"!{names[what]}:{'*' if what[1] == VARYADIC else what[1]}={label}\n"
        yield f"{names[what]} {number}\n" if what[1] == VARYADIC else f"{names[what]}\n"


def read(path: str, program: ir.Program | None, notes: Notes, options: ReadOptions) -> Document:
    return document_of(decode(read_source(path)), path, program, notes)


def decode(source: Source) -> PackedTerms:
    text = source.text
    if not text.isascii() and re.search(r"[^\S\0-\x7f]", text):  # The kernel knows only the blanks of ASCII.
        text = re.sub(r"(?m)^[^=\n]*", lambda command: re.sub(r"\s", " ", command[0]), text)
    data = f"{text}\n".encode("utf-8", "surrogatepass")
    try:
        return decoded(data, is_readable=True)
    except GelError as error:
        at = len(text.rstrip()) - 1 if error.byte is None else len(data[: error.byte].decode("utf-8", "surrogatepass"))
        raise FileError(str(error), Place(source, max(at, 0))) from None
