"""The sets that the `s` mapping functions build, which may hold any value."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, MutableSet, Set
from typing import Any


def user_set(values: list[Any]) -> MutableSet[Any]:
    """Python's own set, if that can hold the values."""
    try:
        return set(values)
    except TypeError:
        return UserSet(values)


class UserSet(MutableSet[Any]):
    """A set that tells its members apart by `==` and keeps their order. Members may change while they are in it."""

    def __init__(self, values: Iterable[Any] = ()) -> None:
        self._members: list[Any] = []
        similar: dict[Hashable, list[Any]] = {}
        for value in values:
            if value not in (known := similar.setdefault(_hash_key(value, 4), [])):
                known.append(value)
                self._members.append(value)

    def __contains__(self, value: object) -> bool:
        return value in self._members

    def __iter__(self) -> Iterator[Any]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)

    def __repr__(self) -> str:
        return f"{{{', '.join(map(repr, self._members))}}}"

    def add(self, value: Any) -> None:
        if value not in self:
            self._members.append(value)

    def discard(self, value: Any) -> None:
        if value in self:
            self._members.remove(value)


def _hash_key(value: Any, depth: int) -> Hashable:
    """Equal values get the same key, even if they cannot be hashed."""
    if isinstance(value, list | tuple):
        return tuple(_hash_key(item, depth - 1) for item in value) if depth else None
    if isinstance(value, Mapping):
        return frozenset((key, _hash_key(item, depth - 1)) for key, item in value.items()) if depth else None
    if isinstance(value, Set):
        return frozenset(_hash_key(item, depth - 1) for item in value) if depth else None
    try:
        return hash(bytes(value) if isinstance(value, bytearray) else value)
    except TypeError:
        return None
