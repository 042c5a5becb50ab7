"""The whole state of a store at one moment, for going back and forth by whole commands."""

from __future__ import annotations

import sys
from array import array
from collections import deque
from typing import Any

from grshell.arrays import empty, extend
from grshell.graph.store import CHANGING, Store
from grshell.model import Boxed, Instance
from grshell.subset import name_of

_PAGE = 1 << 14
_APPENDED = ("NAME_OWNER", "VARIABLE_TAG", "VARIABLE_INT", "VARIABLE_FLOAT")
_CONTAINERS = (dict, list, deque)


class Snapshot:
    """Pages that did not change since `previous` are shared with it, so a series costs memory only for the changes."""

    def __init__(self, store: Store, previous: Snapshot | None = None) -> None:
        self._store = store
        self._pages: dict[str, list[Any]] = {}
        self.size = 0
        """Roughly the bytes that it does not share with `previous`."""
        self._queues = store.queues.save()
        if self._queues and self._queues.notes:
            self.size += 8 * len(self._queues.notes)
        holders = ["VARIABLE_OBJECT", *["OBJECTS"] * bool(store.model.classes)]
        self._instances = _instances([value for name in holders for value in store.kernel.globals[name]])
        self.size += sum(map(sys.getsizeof, self._instances))
        for name in map(name_of, CHANGING):
            known = previous._pages[name] if previous and previous._store is store else []
            self._pages[name] = self._paged(store.kernel.globals[name], known)

    def restore(self) -> None:
        store = self._store
        for name, pages in self._pages.items():
            column = store.kernel.globals[name]
            if isinstance(column, list):
                column[:] = _copied([value for page in pages for value in page])
            else:
                _fill(column, pages, may_map=name not in _APPENDED)
        for instance, fields in self._instances.items():
            instance[:] = _copied(fields)
        store.repair()
        store.queues.restore(self._queues)
        store.forget_indices()

    def same_as(self, other: Snapshot) -> bool:
        return self._pages == other._pages and self._instances == other._instances

    def _paged(self, column: Any, known: list[Any]) -> list[Any]:
        is_list = isinstance(column, list)
        values = _copied(column) if is_list else column
        pages = []
        for number, start in enumerate(range(0, len(values), _PAGE)):
            page: Any = values[start : start + _PAGE]
            page = page if is_list else page.tobytes()
            if number < len(known) and known[number] == page and not (is_list and _has_containers(page)):
                page = known[number]
            else:
                self.size += sum(map(sys.getsizeof, page)) if is_list else len(page)
            pages.append(page)
        return pages


def _fill(column: array[Any], pages: list[bytes], may_map: bool) -> None:
    empty(column)
    if may_map and len(pages) > 1:
        extend(column, sum(map(len, pages)) // column.itemsize)
        for number, page in enumerate(pages):
            column[number * _PAGE : (number + 1) * _PAGE] = array(column.typecode, page)
    else:
        column.frombytes(b"".join(pages))


def _instances(values: list[Any]) -> dict[Instance, list[Any]]:
    """The objects and matches that some values lead to, with copies of their fields. They are restored in place."""
    found: dict[Instance, list[Any]] = {}
    for value in values:
        if type(value) is Instance and value not in found:
            found[value] = _copied(value)
            values += value
        elif type(value) is Boxed:
            values.append(value.value)
        elif type(value) in _CONTAINERS:
            for part in [value, value.values()] if type(value) is dict else [value]:
                values += part if not isinstance(next(iter(part), 0), int | float | str) else ()
    return found


def _has_containers(page: list[Any]) -> bool:
    """Equal dictionaries may differ in order, so a page that has any is never shared."""
    return any(type(value) in _CONTAINERS for value in page)


def _copied(values: list[Any]) -> list[Any]:
    """Copy the containers among `values`; two that were one and the same still are."""
    copies = {id(value): value.copy() for value in values if type(value) in _CONTAINERS}
    return [copies.get(id(value), value) for value in values]
