"""A copy of a store's columns as they were at some moment. Nothing else in `storage` knows how a store lies."""

from __future__ import annotations

from array import array
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, compress
from operator import is_not, itemgetter, ne
from typing import Any

from grshell.graph.kernels.columns import GRAPHS, OBJECTS, ROW, ROWS, SERIAL, SLOTS
from grshell.graph.store import Store
from grshell.model import BOOLEAN, Attribute

_BY_SLOT = ("TYPE", "GENERATION", "SERIAL", "SOURCE", "TARGET", "ROW", "GRAPH_OF")
_BY_CELL = {"int": "INTS", "float": "FLOATS", "object": "OBJECTS"}
_CONTAINERS = frozenset([dict, list, deque])
_PAGE = 2048


def copied(values: Sequence[Any]) -> list[Any]:
    """Containers are changed in place, so what is kept for comparing needs its own."""
    if _CONTAINERS.isdisjoint(map(type, values)):
        return list(values)
    return [value.copy() if type(value) in _CONTAINERS else value for value in values]


def gathered(column: Sequence[int] | dict[int, int], places: Sequence[int]) -> Sequence[int]:
    return itemgetter(*places)(column) if len(places) > 1 else [column[place] for place in places]


def serials_of(store: Store, slots: Sequence[int]) -> Sequence[int]:
    return gathered(store.kernel[SERIAL], slots)


def differ(old: Any, new: Any) -> bool:
    """Two values of one attribute. A user's Python object may refuse to be compared."""
    if type(old) is float:
        return repr(old) != repr(new)
    try:
        return old is not new and (bool(old != new) or (type(old) is dict and list(old) != list(new)))
    except Exception:
        return True


class Shadow:
    """It starts as that of a store with no slots."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._old: dict[str, Any] = {name: store.kernel.globals[name][:0] for name in (*_BY_SLOT, *_BY_CELL.values())}
        self.type: array[int] = self._old["TYPE"]
        self.serial: array[int] = self._old["SERIAL"]
        self.source: array[int] = self._old["SOURCE"]
        self.target: array[int] = self._old["TARGET"]

    def graph_of(self, slot: int) -> int:
        graphs: array[int] = self._old["GRAPH_OF"]
        return graphs[slot] if slot < len(graphs) else 0

    def reference(self, slot: int) -> int:
        return int(self._old["GENERATION"][slot]) >> 1 << 32 | slot

    def get_all(self, slots: Iterable[int], attribute: Attribute) -> list[Any]:
        values, rows, offset = self._old[_BY_CELL[attribute.type.storage]], self._old["ROW"], attribute.offset
        found = [values[rows[slot] + offset] for slot in slots]
        return list(map(bool, found)) if attribute.type is BOOLEAN else found

    def suspects(self) -> set[int]:
        """Among its own slots, all that have changed, and some more. Pages that are equal cost next to nothing."""
        kernel, end = self._store.kernel, self._store.state[SLOTS]
        found = set(range(end, len(self.type)))
        for name in _BY_SLOT:
            found.update(_differences(self._old[name], kernel.globals[name]))
        cells = {cell for name in _BY_CELL.values() for cell in _differences(self._old[name], kernel.globals[name])}
        if cells:
            starts = list(accumulate(self._old["ROW"], max))  # rows lie in the order of their slots
            found.update(bisect_left(starts, starts[bisect_right(starts, cell) - 1]) for cell in cells)
        return found

    def catch_up(self, slots: Iterable[int]) -> None:
        """Become equal to the store, which has changed at most in `slots` and in slots that are new."""
        store, kernel = self._store, self._store.kernel
        end, known = store.state[SLOTS], len(self.type)
        slots = [slot for slot in slots if slot < min(end, known)]
        for name, old in self._old.items():
            new = kernel.globals[name]
            if not new or (name == "GRAPH_OF" and not store.state[GRAPHS]):
                del old[:]
                continue
            size = end if name in _BY_SLOT else store.state[ROWS]
            if len(old) != size:
                del old[size:]
                tail = new[len(old) : size]
                old += copied(tail) if name == "OBJECTS" else tail
            for slot in slots if name in _BY_SLOT else ():
                old[slot] = new[slot]
        rows = kernel[ROW]
        columns = [(self._old[name], kernel.globals[name]) for name in ("INTS", "FLOATS") if kernel.globals[name]]
        old_objects, new_objects = self._old["OBJECTS"], kernel[OBJECTS]
        for slot in slots if rows else ():
            start = rows[slot]
            stop = start + store.type_of(slot).row_size
            for old, new in columns:
                old[start:stop] = new[start:stop]
            for cell in range(start, stop) if new_objects else ():
                if differ(old_objects[cell], new_objects[cell]):
                    old_objects[cell] = copied([new_objects[cell]])[0]


def _differences(old: Any, new: Any) -> Iterator[int]:
    size = min(len(old), len(new))
    for start in range(0, size, _PAGE):
        places = range(start, min(start + _PAGE, size))
        one, other = old[start : places.stop], new[start : places.stop]
        if isinstance(one, list):
            try:
                yield from list(compress(places, map(ne, one, other))) if one != other else ()
            except Exception:
                yield from compress(places, map(is_not, one, other))
        elif one.tobytes() != other.tobytes():
            if one.typecode == "d":
                one, other = array("q", one.tobytes()), array("q", other.tobytes())
            yield from compress(places, map(ne, one, other))
