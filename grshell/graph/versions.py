"""The columns of a graph at one moment, cut into pages that are shared with other versions as far as they are equal."""

from __future__ import annotations

import sys
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, compress, count, repeat
from operator import is_not, ne
from typing import Any

from grshell.graph.kernels import columns
from grshell.graph.kernels.columns import FLAG_LIMIT, ROWS, SLOTS
from grshell.graph.slots import BY_SLOT, Slots
from grshell.model import BOOLEAN, Attribute, Storage
from grshell.model.values import are_identical, is_identical, with_own_containers

_BITS = 10
_PAGE = 1 << _BITS  # items

Column = Any
"""An array, or the list OBJECTS. A page is a slice of one."""

_CELLS: dict[Storage, Column] = {"int": columns.INTS, "float": columns.FLOATS, "object": columns.OBJECTS}
_BY_SLOT = (*BY_SLOT, columns.ROW, columns.GRAPH_OF, columns.UNIQUE_ID)
_OF_ELEMENTS = (columns.TYPE, columns.GENERATION, columns.SERIAL, columns.SOURCE, columns.TARGET, columns.GRAPH_OF)
"""The columns by slot in which a change to an element, rather than to its place in the rings, can show."""
VERSIONED: tuple[Column, ...] = (*_BY_SLOT, columns.VISITED, *_CELLS.values())


class Version:
    """No page changes once it is made, and the containers in it are its own. A new version is that of no slots."""

    def __init__(self) -> None:
        self.slots = self._heads = 0
        self._pages: dict[int, list[Column]] = {id(column): [] for column in VERSIONED}
        """The pages of each column, by the identity of the kernel's original."""

    def item(self, column: Column, index: int) -> Any:
        """An item of one of the `VERSIONED` columns. What lies beyond its end is 0."""
        try:
            return self._pages[id(column)][index >> _BITS][index & _PAGE - 1]
        except IndexError:
            return 0

    def type(self, slot: int) -> int:
        return int(self.item(columns.TYPE, slot))

    def serial(self, slot: int) -> int:
        return int(self.item(columns.SERIAL, slot))

    def ends(self, slot: int) -> tuple[int, int]:
        return self.item(columns.SOURCE, slot), self.item(columns.TARGET, slot)

    def graph_of(self, slot: int) -> int:
        return int(self.item(columns.GRAPH_OF, slot))

    def reference(self, slot: int) -> int:
        return int(self.item(columns.GENERATION, slot)) >> 1 << 32 | slot

    def get_all(self, slots: Iterable[int], attribute: Attribute) -> list[Any]:
        rows, values = self._pages[id(columns.ROW)], self._pages[id(_CELLS[attribute.type.storage])]
        cells = [rows[slot >> _BITS][slot & _PAGE - 1] + attribute.offset for slot in slots]
        found = [values[cell >> _BITS][cell & _PAGE - 1] for cell in cells]
        return list(map(bool, found)) if attribute.type is BOOLEAN else found

    def updated(self, store: Slots, linked: Collection[int] | None, changed: Collection[int]) -> Version:
        """The version that a store is in now, if it was in this one before some slots were touched.

        Of the `linked` slots only columns by slot were written; `changed` are those whose attributes may differ too.
        If `linked` is None, anything may differ, and every page is compared.
        """
        state, new = store.state, Version()
        new.slots, new._heads, flags = state[SLOTS], store.type_limit, state[FLAG_LIMIT]
        by_slot = visited = by_cell = cells = None
        if linked is not None:
            by_slot = {slot >> _BITS for slot in linked}.union(_pages_of(0, new._heads))
            visited = {page for slot in linked for page in _pages_of(slot * flags, flags)} if flags else set()
            rows, sizes = store.kernel[columns.ROW], store.kernel[columns.ROW_SIZE]
            spans = [(rows[slot], sizes[abs(store.type[slot]) or slot]) for slot in changed] if rows else []
            cells = {cell for start, size in spans for cell in range(start, start + size)}
            by_cell = {cell >> _BITS for cell in cells}
        for group, size, dirty in (
            (_BY_SLOT, new.slots, by_slot),
            ([columns.VISITED], new.slots * flags, visited),
            (_CELLS.values(), state[ROWS], by_cell),
        ):
            for column in group:
                own: Column = store.kernel[column]
                new._pages[id(column)] = _updated(self._pages[id(column)], own, min(size, len(own)), dirty, cells)
        return new

    def write_to(self, store: Slots, present: Version) -> list[range]:
        """Bring a store that is in the `present` version to this one. The result has the slots that may be renamed."""
        renamed = []
        for column in VERSIONED:
            own: Column = store.kernel[column]
            for number, page, old in self._differing(column, present):
                start, items = number << _BITS, with_own_containers(page) if isinstance(page, list) else page
                store.lengthen(own, start + len(items))
                if items:
                    own[start : start + len(items)] = items
                if (excess := len(old) - len(items)) > 0:
                    blank = [None] if isinstance(own, list) else array(own.typecode, [0])
                    own[start + len(items) : start + len(old)] = blank * excess
                if column is columns.TYPE or column is columns.SERIAL:
                    renamed.append(range(start, start + len(items)))
        return renamed

    def changed_slots(self, other: Version) -> Iterator[int]:
        """Those of its slots whose elements differ in another version, some more, and some twice."""
        for column in _OF_ELEMENTS:
            for number, mine, theirs in self._differing(column, other):
                yield from compress(count(number << _BITS), map(ne, mine, chain(theirs, repeat(0))))
        common = min(self, other, key=lambda version: version.slots)
        places = range(common._heads, common.slots)
        for column in _CELLS.values():
            for number, mine, theirs in self._differing(column, other):
                start, size = number << _BITS, min(len(mine), len(theirs))
                if size and not _are_equal(mine[:size], theirs[:size]):
                    first = bisect_right(places, start, key=common._row)
                    yield from places[max(first - 1, 0) : bisect_left(places, start + size, key=common._row)]

    def ids_beyond(self, other: Version) -> Iterator[tuple[int, int, int]]:
        """The graph, unique id and slot of each element that another version does not have with the same three."""
        slots: set[int] = set()
        for column in (columns.TYPE, columns.GRAPH_OF, columns.UNIQUE_ID):
            for number, mine, theirs in self._differing(column, other):
                slots.update(compress(count(number << _BITS), map(ne, mine, chain(theirs, repeat(0)))))
        return ((self.graph_of(s), self.item(columns.UNIQUE_ID, s), s) for s in slots if self.type(s) > 0)

    def is_like(self, other: Version) -> bool:
        return all(_are_equal(one, two) for column in VERSIONED for _, one, two in self._differing(column, other))

    def bytes_beyond(self, other: Version) -> int:
        """About the memory of the pages that another version does not share."""
        size = 0
        for column in VERSIONED:
            pages = [page for _, page, _ in self._differing(column, other)]
            size += 8 * len(self._pages[id(column)]) if pages else 0
            size += sum(sum(map(sys.getsizeof, p)) if isinstance(p, list) else sys.getsizeof(p) for p in pages)
        return size

    def _row(self, slot: int) -> int:
        return int(self.item(columns.ROW, slot))

    def _differing(self, column: Column, other: Version) -> Iterator[tuple[int, Column, Column]]:
        """The number of each page that two versions do not share, and its items in both."""
        mine, theirs = self._pages[id(column)], other._pages[id(column)]
        if mine is not theirs:
            common = compress(count(), map(is_not, mine, theirs))
            for number in (*common, *range(min(len(mine), len(theirs)), max(len(mine), len(theirs)))):
                yield number, *(pages[number] if number < len(pages) else column[:0] for pages in (mine, theirs))  # type: ignore[misc]


def _pages_of(start: int, size: int) -> range:
    return range(start >> _BITS, (start + size - 1 >> _BITS) + 1)


def _updated(
    pages: list[Column], column: Column, size: int, dirty: Collection[int] | None, cells: Collection[int] | None
) -> list[Column]:
    """The pages of a column's first `size` items. The list itself is shared if no page has changed."""
    total, result = size + _PAGE - 1 >> _BITS, pages
    if dirty is None or (size and not pages):
        dirty = range(total)
    for number in sorted(dirty) if size else ():
        page = column[number << _BITS : min(number + 1 << _BITS, size)]
        old = pages[number] if number < len(pages) else page[:0]
        if isinstance(page, list):
            page = _updated_objects(old, page, number << _BITS, cells)
        if page and page is not old and (isinstance(page, list) or not _are_equal(old, page)):
            result = pages[:] if result is pages else result
            result[number : number + 1] = [page]
    return result[:total] if len(result) > total else result


def _updated_objects(old: list[Any], page: list[Any], start: int, cells: Collection[int] | None) -> list[Any]:
    """A page of objects, or `old` if that is the same. Only `cells` are compared, since a container may be large."""
    places = compress(count(), map(is_not, old, page))
    changed = [at for at in places if (cells is None or start + at in cells) and not is_identical(old[at], page[at])]
    if not changed and len(old) == len(page):
        return old
    new = old[: len(page)] + with_own_containers(page[len(old) :])
    for at, value in zip(changed, with_own_containers([page[at] for at in changed]), strict=True):
        new[at] = value
    return new


def _are_equal(one: Column, other: Column) -> bool:
    return are_identical(one, other) if isinstance(one, list) else bool(one.tobytes() == other.tobytes())
