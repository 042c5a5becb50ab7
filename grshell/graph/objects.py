"""The kernel for objects and matches as values (see `model.classes`)."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from grshell.errors import RunError
from grshell.graph.columns import JOURNAL, JOURNAL_ROOM, LOGGING, NEXT_OBJECT, STATE
from grshell.model.classes import NUMBER
from grshell.subset import SUPPLIED, copy_list

save_field: Callable[[Any, int, bool], None] = SUPPLIED


def not_null(instance: Any) -> Any:
    if instance is None:
        refuse_null()
    return instance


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
    instance[offset] = value
    return instance


def to_assign(instance: Any, offset: int) -> Any:
    """An object whose attribute is about to be assigned."""
    if instance is None:
        refuse_null()
    if STATE[LOGGING] | JOURNAL[JOURNAL_ROOM]:
        save_field(instance, offset, False)
    return instance


def set_field(instance: Any, offset: int, value: Any) -> None:
    to_assign(instance, offset)[offset] = value


def field_to_change(instance: Any, offset: int) -> Any:
    """The container in an attribute, about to be changed in place."""
    if instance is None:
        refuse_null()
    if STATE[LOGGING] | JOURNAL[JOURNAL_ROOM]:
        save_field(instance, offset, True)
    return instance[offset]
