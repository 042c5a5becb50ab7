"""Numbering names in the order of their first use, which is most of the work of reading a list of edges."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Sequence
from itertools import count, islice

from grshell.formats import numbering_kernel
from grshell.formats.bulk import compiled, make_room

WORTH_COMPILING = 5_000_000  # characters of a file


class Numbering:
    """A large dictionary of strings misses the processor's cache several times a lookup. So for a long text, which
    must have no null characters, the table is one of machine code."""

    def __init__(self, text_size: int = 0) -> None:
        self.names: list[str] = []
        self._numbers: defaultdict[str, int] = defaultdict(count().__next__)
        self._native = text_size > WORTH_COMPILING and compiled(numbering_kernel, "number_names")

    def of(self, names: Sequence[str]) -> array[int]:
        if self._native and names:
            numbers, first_uses = self._look_up(_text(names), len(names))
            self.names += map(names.__getitem__, first_uses)
            return numbers
        numbers = array("i", list(map(self._numbers.__getitem__, names)))
        self.names += reversed(list(islice(reversed(self._numbers), max(0, len(self._numbers) - len(self.names)))))
        return numbers

    def of_known(self, text: array[int], count: int) -> array[int]:
        """For machine code's callers, which have names as bytes, each ended by a zero. A new one is a KeyError."""
        numbers, first_uses = self._look_up(text, count)
        if first_uses:
            raise KeyError
        return numbers

    def _look_up(self, text: array[int], count: int) -> tuple[array[int], array[int]]:
        """The numbers, and the positions of the new names."""
        assert self._native
        (kernel, number_names), known = self._native, len(self.names)
        used = kernel["STARTS"][known] if known else 0
        make_room(
            kernel, NUMBERS=known + count, FIRST_USES=known + count, STARTS=known + count + 1, KNOWN=used + len(text)
        )
        if len(kernel["TABLE"]) < 4 * (known + count):
            kernel["TABLE"][:] = array("q", [0]) * (1 << (4 * (known + count)).bit_length())
            kernel["TEXT"][:] = kernel["KNOWN"][:used]
            number_names(known, 0)
        kernel["TEXT"][:] = text
        new = number_names(count, known) - known
        return kernel["NUMBERS"][:count], kernel["FIRST_USES"][:new]


def _text(names: Sequence[str]) -> array[int]:
    return array("B", ("\0".join(names) + "\0").encode("utf-8", "surrogatepass"))
