"""The arrays that hold a graph's columns, which grow cheaply and suit the processor's cache.

The C library puts every large block at the same offset in a page. The columns of one element then compete for one
line of the processor's cache, which has made rewriting five times slower. So on Linux a large column gets a mapping
of its own, at its own offset. That also grows without copying or zeroing, and may use huge pages.
"""

from __future__ import annotations

import sys
from array import array
from contextlib import suppress
from functools import cache
from itertools import count
from typing import Any

_LARGE = 100_000  # bytes
_HUGE_PAGE = 2 << 20
_WORTH_HUGE_PAGES = 5 * _HUGE_PAGE  # From this size on, a partly used huge page wastes at most a fifth.
_PAGE = 4096
_POPULATE_WRITE = 23  # Linux's MADV_POPULATE_WRITE, which makes many pages in one call
_SIZE, _ITEMS, _ALLOCATED, _EXPORTS = 0, 1, 2, 5  # the words of CPython's array object, behind its header
_numbers = count()


class Column(array):  # type: ignore[type-arg]
    """An array that `extend` may move into a memory mapping. Then only `extend` and `empty` can resize it."""

    _memory: Any = None
    _offset = 0

    def __del__(self) -> None:
        self._detach()

    def _detach(self) -> None:
        if self._memory is not None:
            self._fields[: _ALLOCATED + 1], self._fields[_EXPORTS] = [0, 0, 0], 0
            self._memory = None

    def _map(self, size: int) -> None:
        import mmap

        old, new = len(self) * self.itemsize, size * self.itemsize
        if self._memory is None:
            self._offset = next(_numbers) % 64 * (_PAGE + 320)
            memory = mmap.mmap(-1, _mapping_size(self._offset + new), flags=mmap.MAP_PRIVATE)
            memory[self._offset : self._offset + old] = memoryview(self).cast("B")
            del self[:]
            self._memory, self._fields = memory, _fields(self)
            self._fields[_EXPORTS] = 1  # CPython refuses to resize an array whose buffer seems to be lent out.
            self._point_at_mapping(old // self.itemsize)
        elif self._offset + new > len(self._memory):
            self._memory.resize(_mapping_size(self._offset + new))
            self._point_at_mapping(len(self))
        self._fields[_SIZE] = self._fields[_ALLOCATED] = size
        start = (self._offset + old) // mmap.PAGESIZE * mmap.PAGESIZE
        with suppress(OSError):  # An older kernel may not know the advice.
            if old < _WORTH_HUGE_PAGES <= new:
                self._memory.madvise(getattr(mmap, "MADV_HUGEPAGE", mmap.MADV_NORMAL))
            elif new < _WORTH_HUGE_PAGES:
                self._memory.madvise(_POPULATE_WRITE, start, self._offset + new - start)

    def _point_at_mapping(self, size: int) -> None:
        from ctypes import addressof, c_char

        self._fields[: _ALLOCATED + 1] = [size, addressof(c_char.from_buffer(self._memory)) + self._offset, size]


def extend(column: array[Any], size: int) -> None:
    """Lengthen a column to `size` items, with zeros."""
    if size <= len(column):
        return
    if size * column.itemsize >= _LARGE and isinstance(column, Column) and _can_map():
        try:
            column._map(size)
        except OSError:
            raise MemoryError from None
    else:
        column.frombytes(bytes((size - len(column)) * column.itemsize))


def empty(column: array[Any] | list[Any]) -> None:
    if isinstance(column, Column):
        column._detach()
    del column[:]


def _mapping_size(size: int) -> int:
    """The size of the mapping for `size` bytes. The spare addresses cost no memory until they are used."""
    return (size + size // 2) // _HUGE_PAGE * _HUGE_PAGE + _HUGE_PAGE


def _fields(column: array[Any]) -> Any:
    from ctypes import c_ssize_t

    return (c_ssize_t * (_EXPORTS + 1)).from_address(id(column) + object.__basicsize__)


@cache
def _can_map() -> bool:
    """Whether columns can be mapped, which needs Linux and the expected layout of CPython's array object."""
    if sys.platform != "linux" or sys.implementation.name != "cpython":
        return False
    try:
        probe = Column("q", bytes(24))
        fields = _fields(probe)
    except ImportError:
        return False
    with memoryview(probe), memoryview(probe):
        exports = fields[_EXPORTS]
    is_known = (fields[_ITEMS], fields[_SIZE]) == probe.buffer_info() and (exports, fields[_EXPORTS]) == (2, 0)
    return is_known and probe.__sizeof__() == Column("q").__sizeof__() + 8 * int(fields[_ALLOCATED])
