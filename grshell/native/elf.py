"""Loading object code on x86-64 Linux without LLVM, whose import takes longer than most runs."""

from __future__ import annotations

import ctypes
import mmap
import os
import sys
from struct import iter_unpack, pack, pack_into, unpack_from
from typing import Any

from grshell.native.unit import Unavailable
from grshell.tuples import NamedTuple

IS_SUPPORTED = sys.platform == "linux" and os.uname().machine == "x86_64"

_SYMBOL_TABLE, _RELOCATIONS, _NO_BITS = 2, 4, 8
_WRITABLE, _LOADED = 1, 2
_DIRECT, _THROUGH_CELL = (2, 4), (9, 41, 42)  # relocations: R_X86_64_PC32 and PLT32; the three GOTPCRELs
_JUMP_SIZE = 8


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


def link(code: bytes, names: list[str]) -> tuple[Any, ...] | None:
    """Link an ELF object into the arguments of `load`. The result is None if it has an unknown kind of relocation.

    Each function of the C library, such as `memset`, gets a cell for its address and a jump through that.
    """
    (table_at,), (count,) = unpack_from("<Q", code, 0x28), unpack_from("<H", code, 0x3C)
    sections = [_Section(*row) for row in iter_unpack("<IIQQQQIIQQ", code[table_at : table_at + 64 * count])]

    def contents(section: _Section) -> bytes:
        return code[section.offset : section.offset + section.size]

    table = next(section for section in sections if section.type == _SYMBOL_TABLE)
    texts, rows = contents(sections[table.link]), list(iter_unpack("<IBBHQQ", contents(table)))
    symbols = [(texts[name : texts.index(0, name)].decode(), section, value) for name, _, _, section, value, _ in rows]
    foreign = [name for name, section, _ in symbols if name and not section]
    places, code_size, cells_at = _lay_out(sections, _JUMP_SIZE * len(foreign))
    image = bytearray(cells_at + 8 * len(foreign))
    for number, place in places.items():
        if sections[number].type != _NO_BITS:
            image[place : place + sections[number].size] = contents(sections[number])
    cells = {name: cells_at + 8 * number for number, name in enumerate(foreign)}
    for number, cell in enumerate(cells.values()):
        image[_JUMP_SIZE * number : _JUMP_SIZE * number + 6] = b"\xff\x25" + pack("<i", cell - _JUMP_SIZE * number - 6)

    for section in (s for s in sections if s.type == _RELOCATIONS and s.info in places):
        for offset, kind, symbol, addend in iter_unpack("<QIIq", contents(section)):
            name, its_section, value = symbols[symbol]
            if kind in _DIRECT:
                goal = _JUMP_SIZE * foreign.index(name) if name in cells else places[its_section] + value
            elif kind in _THROUGH_CELL and name in cells:
                goal = cells[name]
            else:
                return None
            at = places[section.info] + offset
            pack_into("<i", image, at, goal + addend - at)
    found = {name: places[section] + value for name, section, value in symbols if name in names}
    return bytes(image.rstrip(b"\0")), code_size, len(image), found, cells


def load(
    image: bytes, code_size: int, size: int, names: dict[str, int], cells: dict[str, int]
) -> tuple[object, dict[str, int]]:
    """Map an image. Return the memory, which must be kept while the code is used, and the symbols' addresses."""
    memory = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE)
    memory[: len(image)] = image
    for name, cell in cells.items():
        pack_into("<Q", memory, cell, ctypes.c_void_p.from_buffer(ctypes.pythonapi[name]).value)
    base = ctypes.addressof(ctypes.c_char.from_buffer(memory))
    if ctypes.pythonapi.mprotect(ctypes.c_void_p(base), ctypes.c_size_t(code_size), mmap.PROT_READ | mmap.PROT_EXEC):
        raise Unavailable("the system does not let memory be executed")
    return memory, {name: base + offset for name, offset in names.items()}


def _lay_out(sections: list[_Section], size: int) -> tuple[dict[int, int], int, int]:
    """Place the sections after `size` bytes. Return their offsets, the end of the read-only pages, and the end."""
    places, code_size = {}, 0
    for flags in (_LOADED, _LOADED | _WRITABLE):
        if flags & _WRITABLE:
            size = code_size = size + -size % mmap.PAGESIZE
        for number, section in enumerate(sections):
            if section.flags & (_LOADED | _WRITABLE) == flags:
                places[number] = size + -size % max(section.alignment, 1)
                size = places[number] + section.size
    return places, code_size, size + -size % 8
