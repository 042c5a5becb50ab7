"""Persistent names. A generated one, such as `$1F`, is a serial number until someone asks for it."""

from __future__ import annotations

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
        return self._checked(self._by_serial.get(serial, 0), serial) or self._search(serial)

    def give(self, slot: int, name: str, *, is_new: bool = False) -> None:
        """Name an element. One that `is_new` hands its generated name back, for the next element to use."""
        state, old = self._store.state, self._serial[slot]
        holder = self.find(name)
        if holder not in (0, slot):
            raise GraphError(f"the name '{name}' is already in use")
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

    def give_all(self, slots: list[int], names: list[str]) -> None:
        """Name all the elements of a graph that is being loaded, in linear time whatever the order of the names."""
        if len(set(names)) < len(names):
            seen: set[str] = set()
            twice = next(name for name in names if name in seen or seen.add(name))  # type: ignore[func-returns-value]
            raise GraphError(f"the name '{twice}' is already in use")
        serials = list(map(_serial_in, names))
        for slot, name, serial in zip(slots, names, serials, strict=True):
            if serial is None:
                self.give(slot, name)
            else:
                self._serial[slot] = serial
        self._store.state[NEXT_SERIAL] = max((serial + 1 for serial in serials if serial is not None), default=0)

    def repair(self) -> None:
        """Fit the owners' column to the names after the store went back to a snapshot."""
        self._owner.extend([0] * (len(self._given) - len(self._owner)))

    def _checked(self, slot: int, serial: int) -> int:
        types = self._store.type
        return slot if slot < len(types) and types[slot] > 0 and self._serial[slot] == serial else 0

    def _search(self, serial: int) -> int:
        """Scan the column. An index costs several scans, so it is built only for someone who keeps asking."""
        types, end = self._store.type, self._store.state[SLOTS]
        self._scans += 1
        if self._scans % _SCANS_BEFORE_INDEX == 0:
            self._by_serial = {self._serial[slot]: slot for slot in range(end) if types[slot] > 0}
            return self._by_serial.get(serial, 0)
        slot = 0
        try:
            while types[slot] <= 0:
                slot = self._serial.index(serial, slot + 1, end)
        except ValueError:
            return 0
        return slot
