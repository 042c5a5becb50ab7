"""The kernel for objects and matches as values (see `model.classes`)."""

from __future__ import annotations

from typing import Any

from grshell.errors import RunError
from grshell.graph.kernels.columns import (
    JOURNAL_ROOM,
    LOGGING,
    NEXT_OBJECT,
    OPEN,
    OWNER_LIMIT,
    OWNERS,
    STATE,
)
from grshell.model.classes import NUMBER
from grshell.subset import Callback, copy_list, dict_put, list_item, set_list_item

save_field: Callback[[Any, int, bool], None] = Callback()
prune_owners: Callback[[], None] = Callback()


def refuse_null() -> None:
    raise RunError("the object is null")


def numbered_copy(blank: Any) -> Any:
    made: Any = copy_list(blank)
    made[NUMBER] = STATE[NEXT_OBJECT]
    STATE[NEXT_OBJECT] += 1
    return made


def new_instance(type: Any) -> Any:
    return type.blank() if type.kind == "match" else numbered_copy(type.blank())


def with_field(instance: Any, offset: int, value: Any) -> Any:
    set_list_item(instance, offset, value)
    return instance


def int_field(instance: Any, offset: int) -> int:
    if instance is None:
        refuse_null()
    return int(list_item(instance, offset))


def float_field(instance: Any, offset: int) -> float:
    if instance is None:
        refuse_null()
    return float(list_item(instance, offset))


def object_field(instance: Any, offset: int) -> Any:
    if instance is None:
        refuse_null()
    return list_item(instance, offset)


def before_assigning(instance: Any, offset: int) -> None:
    if instance is None:
        refuse_null()
    if STATE[LOGGING] | STATE[JOURNAL_ROOM]:
        save_field(instance, offset, False)


def set_field(instance: Any, offset: int, value: Any) -> None:
    before_assigning(instance, offset)
    set_list_item(instance, offset, value)


def set_int_field(instance: Any, offset: int, value: int) -> None:
    before_assigning(instance, offset)
    instance[offset] = value


def set_float_field(instance: Any, offset: int, value: float) -> None:
    before_assigning(instance, offset)
    instance[offset] = value


def field_to_change(instance: Any, offset: int) -> Any:
    """The container in an attribute, about to be changed in place."""
    if instance is None:
        refuse_null()
    if STATE[OPEN] | STATE[JOURNAL_ROOM]:
        save_field(instance, offset, True)
    return instance[offset]


def lend_field(instance: Any, offset: int) -> Any:
    """The container in an object's attribute, for code that may keep it; see `graph.kernels.attributes`."""
    container: Any = object_field(instance, offset)
    dict_put(OWNERS, id(container), instance)
    if len(OWNERS) > STATE[OWNER_LIMIT]:
        prune_owners()
    return container
