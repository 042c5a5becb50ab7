"""What the compiler is told of a namespace; see `unit.Environment`."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Collection
from typing import Any

from grshell.native import stack
from grshell.native.unit import FAILURE, LOCK, NUMBERED_CODE, STACK, Environment
from grshell.subset import INTRINSICS

OWN_COLUMNS = {
    FAILURE: array("q", [0, 0]),
    STACK: array("q", [stack.NO_ROOM, 0, 0, 0]),
    LOCK: array("q", [0, 0]),
    NUMBERED_CODE: array("q"),
}
"""Machine code needs these columns in every namespace."""


def environment_of(namespace: dict[str, Any], announced: Collection[str], is_own: Callable[[Any], bool]) -> Environment:
    """Describe the globals for the compiler, except generated ones, whose names have two underscores."""
    items = sorted(((name, value) for name, value in list(namespace.items()) if "__" not in name), reverse=True)
    own_names = {id(value): name for name, value in items if isinstance(value, array)}
    moving = {id(namespace[name]) for name in (*announced, FAILURE, STACK, LOCK) if name in namespace}
    environment: Environment = {}
    for name, value in items:
        if type(value) is int:
            environment[name] = ("int", value)
        elif isinstance(value, array):
            environment[name] = ("column", value.typecode, own_names[id(value)], id(value) in moving)
        elif is_own(value):
            environment[name] = ("function", value.__code__.co_filename, value.__code__.co_firstlineno)
        else:
            environment[name] = ("intrinsic",) if value is INTRINSICS.get(name, environment) else ("object",)
    return environment
