"""GEL's readable notation."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator

from grshell import ir
from grshell.errors import FileError, Place, Source
from grshell.files import read_source
from grshell.formats.document import Document, Notes, ReadOptions, WriteOptions
from grshell.formats.gel.graphs import commands_for, document_of
from grshell.formats.gel.machine import VARYADIC, Command, GelError, Machine, Terms

_NUMBER = "([0-9]{1,18})"
_ABBREVIATION = re.compile(rf"\s*!\s*([\w']+)\s*:\s*(?:{_NUMBER}|\*|-1)(?:=|\s+= ?)(.*)")
_OPERATION = re.compile(rf"\s*([#>*])\s*{_NUMBER}\s*")
_BUILD = re.compile(rf"\s*([\w']+)(?:\s+{_NUMBER})?\s*")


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


def decode(source: Source) -> Terms:
    machine, at = Machine(), 0
    try:
        for line in source.text.split("\n"):
            _command(line, machine)
            at += len(line) + 1
        at = max(len(source.text.rstrip()) - 1, 0)
        return machine.finish()
    except GelError as error:
        raise FileError(str(error), Place(source, at)) from None


def _command(line: str, machine: Machine) -> None:
    if found := _BUILD.fullmatch(line):
        symbol = machine.symbol(found[1])
        if (symbol[1] == VARYADIC) != bool(found[2]):
            raise GelError(
                f"'{found[1]}' has a fixed arity" if found[2] else f"'{found[1]}' is varyadic, and needs a number"
            )
        machine.build(symbol, int(found[2] or symbol[1]))
    elif found := _OPERATION.fullmatch(line):
        machine.operate(found[1], int(found[2]))
    elif found := _ABBREVIATION.fullmatch(line):
        machine.abbreviations[found[1]] = found[3], int(found[2] or VARYADIC)
    elif line.strip() and not line.lstrip().startswith("%"):
        raise GelError("this is no GEL command")
