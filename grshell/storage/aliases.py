"""The names that an inferred model's types and attributes had in the imported data, such as a CSV file's headers."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from grshell.model import Attribute, ElementType, Model
from grshell.storage import schema

Aliases = dict[str, Any]
"""The keys are `Type` and `Type.attribute`. An alias is a string, or another key of networkx such as a number."""


def store(sql: sqlite3.Connection, model: Model, keeps_others: bool) -> None:
    aliases = stored(sql) if keeps_others else {}
    aliases |= {key: named.alias for key, named in _named(model) if named.alias != named.name}
    schema.set_meta(sql, "aliases", json.dumps(aliases, default=str))


def stored(sql: sqlite3.Connection) -> Aliases:
    """A database of an earlier release has none."""
    with suppress(TypeError, ValueError):
        return dict(json.loads(schema.meta(sql, "aliases")))
    return {}


def apply(aliases: Aliases, model: Model) -> None:
    for key, named in _named(model):
        named.alias = _hashable(aliases.get(key, named.alias))


def _named(model: Model) -> Iterator[tuple[str, ElementType | Attribute]]:
    for type in model.types.values():
        yield type.name, type
        yield from ((f"{type}.{attribute.name}", attribute) for attribute in type.own_attributes)


def _hashable(alias: Any) -> Any:
    return tuple(map(_hashable, alias)) if isinstance(alias, list) else alias
