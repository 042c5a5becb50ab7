"""Loading object code on x86-64 Linux without LLVM, whose import would take most of a warm start."""

from __future__ import annotations

import ctypes
import mmap
import os
import sys
from struct import iter_unpack, pack_into, unpack_from
from typing import NamedTuple

IS_SUPPORTED = sys.platform == "linux" and os.uname().machine == "x86_64"

_SYMBOL_TABLE, _RELOCATIONS, _NO_BITS = 2, 4, 8
_WRITTEN, _LOADED = 1, 2
_RELATIVE_32 = (2, 4)


class _Section(NamedTuple):
    name: int
    type: int
    flags: int
    address: int
    offset: int
    size: int
    link: int
    info: int
    alignment: int
    entry_size: int


def load(code: bytes, names: list[str]) -> tuple[object, dict[str, int]] | None:
    """Like `llvm.load`. None if the code needs more than its own relative addresses, or may not be run this way."""
    (table_at,), (count,) = unpack_from("<Q", code, 0x28), unpack_from("<H", code, 0x3C)
    sections = [_Section(*row) for row in iter_unpack("<IIQQQQIIQQ", code[table_at : table_at + 64 * count])]

    def contents(section: _Section) -> bytes:
        return code[section.offset : section.offset + section.size]

    places, code_size, size = _lay_out(sections)
    memory = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE)
    for number, place in places.items():
        if sections[number].type != _NO_BITS:
            memory[place : place + sections[number].size] = contents(sections[number])

    table = next(section for section in sections if section.type == _SYMBOL_TABLE)
    symbols = [
        (name, places.get(section), value) for name, _, _, section, value, _ in iter_unpack("<IBBHQQ", contents(table))
    ]
    for section in sections:
        if section.type == _RELOCATIONS and section.info in places:
            for offset, kind, symbol, addend in iter_unpack("<QIIq", contents(section)):
                _, start, value = symbols[symbol]
                if start is None or kind not in _RELATIVE_32:
                    return None
                at = places[section.info] + offset
                pack_into("<i", memory, at, start + value + addend - at)

    base = ctypes.addressof(ctypes.c_char.from_buffer(memory))
    if ctypes.pythonapi.mprotect(ctypes.c_void_p(base), ctypes.c_size_t(code_size), mmap.PROT_READ | mmap.PROT_EXEC):
        return None
    texts = contents(sections[table.link])
    found = {
        texts[name : texts.index(0, name)].decode(): base + start + value
        for name, start, value in symbols
        if start is not None
    }
    return memory, {name: found[name] for name in names}


def _lay_out(sections: list[_Section]) -> tuple[dict[int, int], int, int]:
    """Where each section goes, where the pages that are not written to end, and where all end."""
    places, ends, size = {}, [], 0
    for flags in (_LOADED, _LOADED | _WRITTEN):
        for number, section in enumerate(sections):
            if section.flags & (_LOADED | _WRITTEN) == flags:
                places[number] = size + -size % max(section.alignment, 1)
                size = places[number] + section.size
        size += -size % mmap.PAGESIZE
        ends.append(size)
    return places, ends[0], ends[1]
