"""The tables of a database, and how those that it has compare with a model."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Iterable
from typing import Any

from grshell.model import (
    DOUBLE,
    FLOAT,
    INTEGERS,
    LONG,
    ClassType,
    Compound,
    ContainerType,
    ElementType,
    Model,
    OptionalType,
    Type,
    plain,
)
from grshell.runtime.table import type_named
from grshell.storage.cells import sql_type
from grshell.tuples import NamedTuple

APPLICATION_ID = int.from_bytes(b"grsh", "big")
VERSION = 1

OWN_COLUMNS = {
    "node": {"element_id": "INTEGER PRIMARY KEY", "name_or_serial": "", "graph_id": "INTEGER"},
    "object": {"object_id": "INTEGER PRIMARY KEY", "unique_id": "INTEGER"},
}
OWN_COLUMNS["edge"] = OWN_COLUMNS["node"] | {"source_id": "INTEGER", "target_id": "INTEGER"}

# Only the views spell out generated names, which would take a quarter of the time to write or read a graph.
_NAME = "CASE typeof(name_or_serial) WHEN 'integer' THEN printf('$%X', name_or_serial) ELSE name_or_serial END"
_FIXED = (
    "CREATE TABLE graphs (graph_id INTEGER PRIMARY KEY, name TEXT, next_serial INTEGER)",
    "CREATE TABLE meta (name TEXT PRIMARY KEY, value)",
    "CREATE TABLE types (name TEXT PRIMARY KEY, kind TEXT, table_name TEXT)",
    "CREATE TABLE attributes (type TEXT, name TEXT, value_type TEXT, column_name TEXT, PRIMARY KEY (type, name))",
    "INSERT INTO graphs VALUES (0, '', 0)",
    "INSERT INTO meta VALUES ('next_unique_id', 0), ('model', '')",
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {VERSION}",
)
_MOST_IN_UNION = 400  # SQLite takes at most 500.


class Column(NamedTuple):
    name: str
    value_type: str


class Table(NamedTuple):
    """The table of one type. `columns` are by attribute."""

    name: str
    kind: str
    columns: dict[str, Column]

    @property
    def key(self) -> str:
        return next(iter(OWN_COLUMNS[self.kind]))


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def kind_of(type: Compound) -> str:
    return "object" if not isinstance(type, ElementType) else "node" if type.is_node else "edge"


def stored_types(model: Model) -> dict[str, Compound]:
    """The types that can have instances in a database."""
    types: list[ElementType | ClassType] = [*model.types.values(), *model.classes.values()]
    return {type.name: type for type in types if not type.abstract and type.kind != "transient"}


def start(connection: sqlite3.Connection) -> None:
    for statement in _FIXED:
        connection.execute(statement)


def meta(connection: sqlite3.Connection, name: str) -> Any:
    return connection.execute("SELECT value FROM meta WHERE name = ?", (name,)).fetchone()[0]


def set_meta(connection: sqlite3.Connection, name: str, value: object) -> None:
    """Set or add a row of `meta`. SQLite writes no page for a row that stays as it is."""
    statement = "INSERT INTO meta VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET value = excluded.value"
    connection.execute(statement, (name, value))


def read_tables(connection: sqlite3.Connection) -> dict[str, Table]:
    rows = connection.execute("SELECT name, table_name, kind FROM types")
    tables = {type: Table(name, kind, {}) for type, name, kind in rows}
    for type, name, *column in connection.execute("SELECT type, name, column_name, value_type FROM attributes"):
        tables[type].columns[name] = Column(*column)
    return tables


def is_current(table: Table, type: Compound) -> bool:
    stored = {name: column.value_type for name, column in table.columns.items()}
    return table.kind == kind_of(type) and stored == {name: a.type.name for name, a in type.attributes.items()}


def can_hold(new: Type, old_name: str, model: Model) -> bool:
    """Whether the cells of one type are good for another, with nothing lost."""
    if new.name == old_name:
        return True
    old = type_named(model, old_name.removesuffix("?"))
    if old is None or (old_name.endswith("?") and not isinstance(new, OptionalType)):
        return False
    new = plain(new)
    if isinstance(new, ContainerType) and isinstance(old, ContainerType):
        pairs = ((new.item, old.item), (new.value, old.value))
        return new.kind == old.kind and all(can_hold(a, b.name, model) for a, b in pairs if a and b)
    if new in INTEGERS and old in INTEGERS:
        return INTEGERS.index(old) <= INTEGERS.index(new)
    if new is DOUBLE and (old is FLOAT or old in INTEGERS):
        return old is not LONG
    return new == old or (isinstance(old, Compound) and old.is_a(new))


def replace_tables(
    connection: sqlite3.Connection, tables: dict[str, Table], dropped: Iterable[str], added: Iterable[Compound]
) -> None:
    """Drop the tables of some types, make empty ones for others, and keep `tables` and the views up to date."""
    run = connection.execute
    for name in dropped:
        run(f"DROP TABLE {quoted(tables.pop(name).name)}")
        run("DELETE FROM types WHERE name = ?", (name,))
        run("DELETE FROM attributes WHERE type = ?", (name,))
    taken = {name.lower() for (name,) in run("SELECT name FROM sqlite_master")}
    for type in added:
        kind = kind_of(type)
        table = tables[type.name] = Table(_free_name(f"{kind}_{type}", taken), kind, {})
        declared, used = [f"{name} {rest}".rstrip() for name, rest in OWN_COLUMNS[kind].items()], set(OWN_COLUMNS[kind])
        for name, attribute in type.attributes.items():
            column = table.columns[name] = Column(_free_name(name, used), attribute.type.name)
            declared.append(f"{quoted(column.name)} {sql_type(attribute.type)}".rstrip())
            run("INSERT INTO attributes VALUES (?, ?, ?, ?)", (type.name, name, column.value_type, column.name))
        run(f"CREATE TABLE {quoted(table.name)} ({', '.join(declared)})")
        run("INSERT INTO types VALUES (?, ?, ?)", (type.name, kind, table.name))
    for kind in ("node", "edge"):
        columns = ", ".join(OWN_COLUMNS[kind]).replace("name_or_serial", f"{_NAME} AS element_name")
        parts = [
            f"SELECT '{name}' AS type, {columns} FROM {quoted(table.name)}"
            for name, table in ((name.replace("'", "''"), table) for name, table in tables.items())
            if table.kind == kind
        ]
        groups = [" UNION ALL ".join(parts[at : at + _MOST_IN_UNION]) for at in range(0, len(parts), _MOST_IN_UNION)]
        whole = " UNION ALL ".join(f"SELECT * FROM ({group})" for group in groups) if groups[1:] else groups[0]
        run(f"DROP VIEW IF EXISTS {kind}s")
        run(f"CREATE VIEW {kind}s AS {whole}")


def _free_name(wanted: str, taken: set[str]) -> str:
    """Make a name that is not in `taken`, and add it there. SQL's names ignore letter case."""
    name = stem = re.sub(r"\W+", "_", wanted)
    number = 1
    while name.lower() in taken:
        number += 1
        name = f"{stem}_{number}"
    taken.add(name.lower())
    return name
