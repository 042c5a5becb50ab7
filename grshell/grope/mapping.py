"""The twelve mapping functions. Each calls `function(member, *arguments)`; only False and None count as false.

`map` goes through the whole set, `and` until a value is false, `or` until one is not. With no prefix the result is
the last value; `d` detaches the members whose value is not false; `l` and `s` collect those values in a list or set.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from grshell.grope.sets import SystemSet
from grshell.grope.user_sets import user_set

Mapping = Callable[..., Any]


def true(member: Any, *arguments: Any) -> Any:
    return member


def false(member: Any, *arguments: Any) -> bool:
    return False


def _is_false(value: Any) -> bool:
    return value is False or value is None


def _members(members: Any, kind: str) -> Iterator[Any]:
    """Yield the members of a collection that may change meanwhile. It is copied only if all of it will be visited."""
    if isinstance(members, SystemSet | tuple | frozenset | range | Iterator):
        yield from members
    elif kind != "map" and isinstance(members, list):
        at = 0
        for _ in range(len(members)):
            if at < (before := len(members)):
                yield members[at]
                at += len(members) >= before
    elif kind != "map" and isinstance(members, set):
        seen, size = set[Any](), len(members)
        while len(seen) < size and (some := [m for m in islice(members, 2 * len(seen) + 1) if m not in seen]):
            seen.update(some)
            yield from some
    else:
        yield from list(members)


def _values(
    kind: str, members: Any, function: Callable[..., Any], arguments: tuple[Any, ...]
) -> Iterator[tuple[Any, Any]]:
    for member in _members(members, kind):
        value = function(member, *arguments)
        yield member, value
        if kind == ("and" if _is_false(value) else "or"):
            return


def _mapping(prefix: str, kind: str) -> Mapping:
    def mapping(members: Any, function: Callable[..., Any], *arguments: Any) -> Any:
        last, kept = False if kind == "or" else members, []
        for member, last in _values(kind, members, function, arguments):
            if _is_false(last):
                continue
            kept.append(last)
            if prefix == "d" and member in members:
                (members._detach if isinstance(members, SystemSet) else members.remove)(member)
        return user_set(kept) if prefix == "s" else {"": last, "d": members, "l": kept}[prefix]

    mapping.__name__ = mapping.__qualname__ = f"{prefix}{kind}ft"
    mapping.__doc__ = __doc__
    return mapping


mapft, andft, orft = (_mapping("", kind) for kind in ("map", "and", "or"))
dmapft, dandft, dorft = (_mapping("d", kind) for kind in ("map", "and", "or"))
lmapft, landft, lorft = (_mapping("l", kind) for kind in ("map", "and", "or"))
smapft, sandft, sorft = (_mapping("s", kind) for kind in ("map", "and", "or"))
