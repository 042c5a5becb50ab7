"""Persistent names. A generated one, such as `$1F`, is a serial number until someone asks for it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from grshell.errors import GraphError
from grshell.graph.columns import LOGGING, NEXT_SERIAL, RENAMED, SLOTS

if TYPE_CHECKING:
    from grshell.graph.store import Store

_SCANS_BEFORE_INDEX = 4


def _serial_in(name: str) -> int | None:
    """The number of a name that is spelled exactly as a generated one."""
    digits = name[1:]
    if name[:1] == "$" and 0 < len(digits) < 15 and not digits.strip("0123456789ABCDEF"):
        return int(digits, 16) if digits[0] != "0" or digits == "0" else None
    return None


class Names:
    """The tables are checked against the store when they are read, so deleting an element need not touch them."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._serial = store.column("SERIAL")
        self._owner = store.column("NAME_OWNER")
        self._given: list[str] = []
        self._given_index: dict[str, int] = {}
        self._by_serial: dict[int, int] = {}
        self._scans = 0
        self._indexed_at: tuple[int, int] | None = self._moment()
        """While this is the moment, `_by_serial` lacks no element, as when a saved graph is being loaded."""

    def of(self, slot: int) -> str:
        serial = self._serial[slot]
        return f"${serial:X}" if serial >= 0 else self._given[-1 - serial]

    def find(self, name: str) -> int:
        """The slot of the element of this name, or 0."""
        serial = _serial_in(name)
        if serial is None:
            index = self._given_index.get(name)
            return 0 if index is None else self._checked(self._owner[index], -1 - index)
        if serial >= self._store.state[NEXT_SERIAL]:
            return 0
        if slot := self._checked(self._by_serial.get(serial, 0), serial):
            return slot
        return 0 if self._indexed_at and self._indexed_at == self._moment() else self._search(serial)

    def give(self, slot: int, name: str, *, is_new: bool = False) -> None:
        """Name an element. One that `is_new` hands its generated name back, for the next element to use."""
        state, old = self._store.state, self._serial[slot]
        holder = self.find(name)
        if holder not in (0, slot):
            raise GraphError(f"the name '{name}' is already in use")
        is_indexed = self._indexed_at and self._indexed_at == self._moment(created=is_new)
        if is_new and old == state[NEXT_SERIAL] - 1:
            state[NEXT_SERIAL] = old
        serial = _serial_in(name)
        if serial is not None:
            state[NEXT_SERIAL] = max(state[NEXT_SERIAL], serial + 1)
            self._by_serial[serial] = slot
        else:
            index = self._given_index.setdefault(name, len(self._given))
            if index == len(self._given):
                self._given.append(name)
                self._owner.append(0)
            self._owner[index] = slot
            serial = -1 - index
        if state[LOGGING] and not is_new:
            self._store.kernel["log"](RENAMED, slot, old)
        self._serial[slot] = serial
        self._indexed_at = self._moment() if is_indexed else None

    def give_all(self, slots: list[int], names: Sequence[str | None]) -> None:
        """Name all the elements of a graph that is being loaded, in linear time. None asks for a generated name."""
        seen: set[str | None] = set()
        for name in names:
            if name in seen and name is not None:
                raise GraphError(f"the name '{name}' is already in use")
            seen.add(name)
        serials = [None if name is None else _serial_in(name) for name in names]
        following = max((serial + 1 for serial in serials if serial is not None), default=0)
        for slot, name, serial in zip(slots, names, serials, strict=True):
            if name is None:
                self._serial[slot], following = following, following + 1
            elif serial is None:
                self.give(slot, name)
            else:
                self._serial[slot] = serial
        self._store.state[NEXT_SERIAL] = following

    def repair(self) -> None:
        """Fit the owners' column to the names after the store went back to a snapshot."""
        self._indexed_at = None
        self._owner.extend([0] * (len(self._given) - len(self._owner)))

    def _moment(self, created: bool = False) -> tuple[int, int] | None:
        """Changes with every element that comes or goes, as long as no slot is free."""
        state, counts = self._store.state, self._store.column("COUNT")
        size = state[SLOTS] - len(counts) if state[SLOTS] else 0
        return (size - created, state[NEXT_SERIAL] - created) if sum(counts) == size else None

    def _checked(self, slot: int, serial: int) -> int:
        types = self._store.type
        return slot if slot < len(types) and types[slot] > 0 and self._serial[slot] == serial else 0

    def _search(self, serial: int) -> int:
        """Scan the column. An index costs several scans, so it is built only for someone who keeps asking."""
        types, end = self._store.type, self._store.state[SLOTS]
        self._scans += 1
        if self._scans % _SCANS_BEFORE_INDEX == 0:
            self._by_serial = {self._serial[slot]: slot for slot in range(end) if types[slot] > 0}
            self._indexed_at = self._moment()
            return self._by_serial.get(serial, 0)
        slot = 0
        try:
            while types[slot] <= 0:
                slot = self._serial.index(serial, slot + 1, end)
        except ValueError:
            return 0
        return slot
