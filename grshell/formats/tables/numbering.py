"""Numbering names in the order of their first use, which is most of the work of reading a list of edges."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import count, islice

from grshell.formats.tables.bulk import fastest
from grshell.formats.tables.kernels import name_table
from grshell.formats.tables.kernels.name_table import FIRST_USES, KNOWN, NUMBERS, STARTS, TABLE, TEXT, number_names
from grshell.subset import Namespace

WORTH_COMPILING = 5_000_000  # characters of a file
_BATCH = 1 << 13  # names


class Numbering:
    """Gives each name a number, in the order of first use.

    A large dictionary of strings misses the processor's cache several times a lookup. So the names of a long text,
    which must have no null characters, go into a kernel's hash table instead.
    """

    def __init__(self, text_size: int = 0) -> None:
        self.names: list[str] = []
        self._numbers: defaultdict[str, int] = defaultdict(count().__next__)
        self._kernel = Namespace()
        self._number_names: Callable[[int, int], int] | None = None
        if text_size > WORTH_COMPILING:
            self._kernel.link(name_table)
            if (function := fastest(self._kernel, number_names, True)) is not self._kernel[number_names]:
                self._number_names = function

    @classmethod
    def for_text(cls, text: str) -> Numbering:
        return cls(0 if "\0" in text else len(text))

    def of(self, names: Sequence[str]) -> array[int]:
        if self._number_names:
            numbers = array("i")
            for at in range(0, len(names), _BATCH):
                numbers += self._by_kernel(names[at : at + _BATCH], self._number_names)
            return numbers
        numbers = array("i", list(map(self._numbers.__getitem__, names)))
        self.names += reversed(list(islice(reversed(self._numbers), max(0, len(self._numbers) - len(self.names)))))
        return numbers

    def _by_kernel(self, names: Sequence[str], number: Callable[[int, int], int]) -> array[int]:
        kernel, known = self._kernel, len(self.names)
        text, most = array("B", ("\0".join(names) + "\0").encode("utf-8", "surrogatepass")), known + len(names)
        used = kernel[STARTS][known] if known else 0
        for column, size in ((NUMBERS, most), (FIRST_USES, most), (STARTS, most + 1), (KNOWN, used + len(text))):
            kernel[column].frombytes(bytes(max(0, size - len(kernel[column])) * column.itemsize))
        if len(kernel[TABLE]) < 4 * most:  # The known names are entered again, into a larger table.
            kernel[TABLE][:] = array("q", [0]) * (1 << (4 * most).bit_length())
            kernel[TEXT][:] = kernel[KNOWN][:used]
            number(known, 0)
        kernel[TEXT][:] = text
        new = number(len(names), known) - known
        self.names += map(names.__getitem__, kernel[FIRST_USES][:new])
        return kernel[NUMBERS][: len(names)]
