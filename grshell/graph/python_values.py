"""Between the engine's values and ordinary Python ones. The caller says what stands for a node or edge."""

from __future__ import annotations

import numbers
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from grshell.errors import GraphError, did_you_mean
from grshell.graph.store import Store
from grshell.model import (
    BOOLEAN,
    DOUBLE,
    FLOAT,
    GRAPH,
    INT,
    INTEGERS,
    LONG,
    OBJECT,
    STRING,
    Boxed,
    ClassType,
    Compound,
    ContainerKind,
    ContainerType,
    ElementType,
    EnumType,
    ExternalType,
    OptionalType,
    Primitive,
    Type,
)
from grshell.subset import single


class Wrapper:
    """What stands for an object, a match or a graph outside the engine."""

    __slots__ = ("_store", "_type", "_value")
    _store: Store
    _type: Type
    _value: Any


Wrap = Callable[[Any], Any]
_KINDS: dict[type, ContainerKind] = {set: "set", frozenset: "set", dict: "map", list: "array", deque: "deque"}


def to_python(value: Any, type: Type, store: Store, element: Callable[[int], Any], other: Wrap = lambda _: None) -> Any:
    """An enum item becomes its name, a container a copy, and a deleted element None.

    `other` is for objects, matches and graphs.
    """
    if isinstance(type, ClassType) or type is GRAPH:
        return None if value is None else other(value)
    if isinstance(type, OptionalType):
        return None if value is None else to_python(value, type.inner, store, element)
    if isinstance(type, ElementType):
        slot = store.live_slot(value)
        return element(slot) if slot else None
    if isinstance(type, EnumType):
        return type.item_name(value)
    if isinstance(type, ContainerType):
        items = [to_python(item, type.item, store, element, other) for item in value]
        if type.value:
            return {
                key: to_python(entry, type.value, store, element, other)
                for key, entry in zip(items, value.values(), strict=True)
            }
        return set(items) if type.kind == "set" else value.__class__(items)
    if isinstance(value, Boxed):
        return value.value if value.type is OBJECT else to_python(value.value, value.type, store, element, other)
    return value


def from_python(value: Any, type: Type, store: Store, slot_of: Callable[[Any], int]) -> Any:
    """The engine's form of a Python value. `slot_of` gives an element's slot, and 0 for anything else."""
    if type.is_boxed:
        if value is None:
            return None
        own = own_type(value, lambda given: store.type_of(slot) if (slot := slot_of(given)) else None)
        if own is OBJECT or (type is OBJECT and isinstance(own, ContainerType)):
            return Boxed(OBJECT, value)
        return Boxed(own, from_python(value, own, store, slot_of))
    if isinstance(type, OptionalType):
        return None if value is None else from_python(value, type.inner, store, slot_of)
    if isinstance(type, ExternalType):
        return value
    if isinstance(type, ClassType) or type is GRAPH:
        if value is None:
            return None
        if isinstance(value, Wrapper) and value._store is store and type in getattr(value._type, "ancestors", [GRAPH]):
            return value._value
    elif isinstance(type, ElementType):
        slot = 0 if value is None else slot_of(value)
        if value is None or (slot and store.type_of(slot).is_a(type)):
            return store.reference(slot)
    elif isinstance(type, EnumType):
        if isinstance(value, str) and (value in type.items or value.lstrip("-").isdecimal()):
            return type.items[value] if value in type.items else from_python(int(value), INT, store, slot_of)
        raise GraphError(f"{value!r} is no item of '{type}'{did_you_mean(str(value), type.items)}")
    elif isinstance(type, ContainerType):
        if (
            isinstance(value, Iterable)
            and not isinstance(value, str)
            and isinstance(value, Mapping) == bool(type.value)
        ):
            return _container(value, type, store, slot_of)
    elif type is STRING or type is BOOLEAN:
        if isinstance(value, type.zero().__class__) or (
            type is BOOLEAN and value.__class__.__name__ in ("bool", "bool_")
        ):
            return type.zero().__class__(value)
    elif type in INTEGERS and isinstance(type, Primitive):
        if (
            isinstance(value, numbers.Integral)
            and not isinstance(value, bool)
            and -(1 << type.bits - 1) <= int(value) < 1 << type.bits - 1
        ):
            return int(value)
    elif (
        isinstance(value, numbers.Real)
        and not isinstance(value, bool)
        and not (isinstance(value, int) and value.bit_length() > 1023)
    ):
        return single(float(value)) if type is FLOAT else float(value)
    raise GraphError(f"{repr(value)[:60]} is not a value of type '{type}'")


def own_type(value: Any, element_type: Callable[[Any], Type | None] = lambda _: None) -> Type:
    """The narrowest type that holds a Python value and gives it back equal; else `object`."""
    if isinstance(value, Wrapper):
        return value._type
    if isinstance(value, bool | str | float):
        return BOOLEAN if isinstance(value, bool) else STRING if isinstance(value, str) else DOUBLE
    if isinstance(value, numbers.Integral):
        return INT if -(2**31) <= int(value) < 2**31 else LONG if -(2**63) <= int(value) < 2**63 else OBJECT
    if kind := _KINDS.get(value.__class__):
        sides = [value, value.values()] if kind == "map" else [value]
        parts = [joined(own_type(item, element_type) for item in side) for side in sides]
        return (
            OBJECT
            if any(part is OBJECT or isinstance(part, ContainerType) for part in parts)
            else ContainerType(kind, *parts)
        )
    return element_type(value) or OBJECT


def joined(types: Iterable[Type]) -> Type:
    """One type for values of all these."""
    distinct = set(types)
    if distinct and all(isinstance(type, Compound) for type in distinct):
        shared = [a for a in next(iter(distinct)).ancestors if all(t.is_a(a) for t in distinct)]  # type: ignore[attr-defined]
        return shared[-1] if shared else OBJECT
    return LONG if distinct == {INT, LONG} else OBJECT if len(distinct) > 1 else next(iter(distinct), INT)


def _container(value: Any, type: ContainerType, store: Store, slot_of: Callable[[Any], int]) -> Any:
    items = [from_python(item, type.item, store, slot_of) for item in value]
    if type.value:
        return {
            key: from_python(entry, type.value, store, slot_of)
            for key, entry in zip(items, value.values(), strict=True)
        }
    if type.kind == "set":
        is_unordered = isinstance(value, set | frozenset) and type.item.zero() is not None
        return dict.fromkeys(sorted(items) if is_unordered else items)  # Python's order differs from run to run
    return type.zero().__class__(items)
