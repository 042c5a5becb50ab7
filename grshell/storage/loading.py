"""Reading a database into a new store, and finding what its model would lose."""

from __future__ import annotations

import json
import sqlite3
from array import array
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import compress
from typing import Any

from grshell.errors import GraphError, counted
from grshell.formats.tables.bulk import add_all, next_slots
from grshell.graph.kernels.columns import NEXT_OBJECT, NEXT_SERIAL, SLOTS
from grshell.graph.store import Store
from grshell.model import GRAPH, REALS, ClassType, Compound, ElementType, EnumType, Instance, Type, plain
from grshell.storage import schema
from grshell.storage.cells import Decoder, as_texts, initial
from grshell.storage.ledger import gathered
from grshell.storage.schema import OWN_COLUMNS, Table, quoted
from grshell.tuples import NamedTuple

_IDS_AT_ONCE = 50_000
_MOST_SPARSE = 64  # Beyond so many ids for each node, a dictionary takes an array's place.


class Loss(NamedTuple):
    """Stored data that a model would drop.

    `key` is the type, enum or `Type.attribute` by which the user allows that.
    """

    key: str
    text: str
    is_type: bool = False


class _Rows(NamedTuple):
    """The rows of one table, by column: its own, and those of the attributes that can be read."""

    type: Any
    own: list[Sequence[Any]]
    cells: dict[str, Sequence[Any]]

    def only(self, places: Sequence[int]) -> _Rows:
        def chosen(column: Sequence[Any]) -> list[Any]:
            return [column[place] for place in places]

        return _Rows(self.type, list(map(chosen, self.own)), {a: chosen(cells) for a, cells in self.cells.items()})


class Loader:
    """Reads a database into a store when it is made. It writes nothing to the database."""

    def __init__(self, connection: sqlite3.Connection, tables: dict[str, Table], store: Store) -> None:
        self._sql, self._store = connection, store
        self.losses: list[Loss] = []
        self.stale: set[str] = set()
        """The types whose tables are to be dropped, or to be written anew."""
        self.objects: dict[int, Instance] = {}
        self.graphs: dict[int, Any] = {}
        self.ids = array("q", [0]) * store.state[SLOTS]
        """The id of each slot's row."""
        self.last_id: int = connection.execute("SELECT max(graph_id) FROM graphs").fetchone()[0]
        self._has_one_graph = self.last_id == 0
        self._misfits: dict[tuple[Type, Any], None] = {}
        self._filled: list[tuple[_Rows, Sequence[Any]]] = []

        types = schema.stored_types(store.model)
        parts = [part for name, table in tables.items() if (part := self._read(name, table, types.get(name)))]
        self._make_graphs(sorted((p for p in parts if isinstance(p.type, ElementType)), key=_nodes_first))
        for part in (part for part in parts if isinstance(part.type, ClassType)):
            made = list(map(part.type.blank, part.own[1]))
            self.objects.update(zip(part.own[0], made, strict=True))
            self._filled.append((part, made))
        for part, holders in self._filled:
            self._fill(part, holders)
        self._filled.clear()
        self.losses = list(dict.fromkeys(self.losses))
        store.state[NEXT_OBJECT] = schema.meta(connection, "next_unique_id")

    def _read(self, name: str, table: Table, type: Compound | None) -> _Rows | None:
        (last_id,) = self._sql.execute(f"SELECT max({table.key}) FROM {quoted(table.name)}").fetchone()
        self.last_id = max(self.last_id, last_id or 0)
        if type is None or not schema.is_current(table, type):
            self.stale.add(name)
        if type is None or schema.kind_of(type) != table.kind:
            if count := self._count(table, "*"):
                self.losses.append(Loss(name, f"{counted(count, table.kind)} of the type '{name}'", is_type=True))
            return None
        kept = []
        for attribute, column in table.columns.items():
            now = type.attributes.get(attribute)
            if now and schema.can_hold(now.type, column.value_type, self._store.model):
                kept.append(attribute)
            elif count := self._count(table, quoted(column.name)):
                why = f", which has changed from '{column.value_type}' to '{now.type}'" if now else ""
                text = f"{counted(count, 'value')} of the attribute '{name}.{attribute}'{why}"
                self.losses.append(Loss(f"{name}.{attribute}", text))
        own = len(OWN_COLUMNS[table.kind])
        names = [*OWN_COLUMNS[table.kind], *(quoted(table.columns[a].name) for a in kept)]
        is_real = [False] * own + [plain(type.attributes[a].type) in REALS for a in kept]
        columns = self._columns(table, names, is_real)
        return _Rows(type, columns[:own], dict(zip(kept, columns[own:], strict=True))) if columns[0] else None

    def _count(self, table: Table, what: str) -> int:
        return int(self._sql.execute(f"SELECT count({what}) FROM {quoted(table.name)}").fetchone()[0])

    def _columns(self, table: Table, names: list[str], is_real: list[bool]) -> list[Sequence[Any]]:
        """Read a table's columns. One JSON text for each is twice as fast as rows, but holds no blob or exact real."""
        run, columns = self._sql.execute, [list[Any]() for _ in names]
        rest = f"FROM {quoted(table.name)} NOT INDEXED WHERE {table.key} BETWEEN ? AND ?"
        known = {table.key, "graph_id"} if self._has_one_graph and table.kind != "object" else {table.key}
        arrays = [
            "NULL" if real or n in known else f"json_group_array({n})" for n, real in zip(names, is_real, strict=True)
        ]
        last = -(2**63)
        while (first := run(f"SELECT min({table.key}) {rest}", (last + 1, 2**63 - 1)).fetchone()[0]) is not None:
            (last,) = run(f"SELECT max({table.key}) {rest}", (first, first + _IDS_AT_ONCE)).fetchone()
            try:
                count, *texts = run(f"SELECT count(*), {', '.join(arrays)} {rest}", (first, last)).fetchone()
                if count <= last - first:
                    (texts[0],) = run(f"SELECT json_group_array({table.key}) {rest}", (first, last)).fetchone()
            except (sqlite3.OperationalError, sqlite3.DataError):
                count, texts = 0, [None] * len(names)
            for name, column, text in zip(names, columns, texts, strict=True):
                if text:
                    column += json.loads(text)
                elif count and name in known:
                    column += range(first, last + 1) if name == table.key else [0] * count
                else:
                    column += [row[0] for row in run(f"SELECT {name} {rest}", (first, last))]
        return list(columns)

    def _make_graphs(self, parts: list[_Rows]) -> None:
        rows = self._sql.execute("SELECT graph_id, name, next_serial FROM graphs ORDER BY 1").fetchall()
        by_graph: dict[int, list[_Rows]] = {row[0]: [] for row in rows}
        for part in parts:
            graphs = part.own[2]
            if graphs.count(graphs[0]) == len(graphs):
                by_graph[graphs[0]].append(part)
                continue
            places: dict[int, list[int]] = {}
            for place, graph in enumerate(graphs):
                places.setdefault(graph, []).append(place)
            for graph, own in places.items():
                by_graph[graph].append(part.only(own))
        subgraphs = self._store.subgraphs
        for id, name, next_serial in rows:
            self.graphs[id] = subgraphs.new(as_texts([name])[0]) if id else subgraphs.host
            with subgraphs.inside(self.graphs[id]):
                self._make_elements(by_graph[id])
                self._store.state[NEXT_SERIAL] = max(self._store.state[NEXT_SERIAL], next_serial)

    def _make_elements(self, parts: list[_Rows]) -> None:
        store, nodes = self._store, _slot_table([part.own[0] for part in parts if part.type.is_node], self.last_id)
        first = next_slots(store, 0).start
        types, sources, targets, names = array("i"), array("i"), array("i"), list[Any]()
        for part in parts:
            ends = [array("i", gathered(nodes, ids)) for ids in part.own[3:]]
            if not all(map(all, ends)):
                whole = list(map(all, zip(*ends, strict=True)))
                part, ends = self._with_ends(part, whole), [array("i", compress(end, whole)) for end in ends]
            slots = range(first + len(types), first + len(types) + len(part.own[0]))
            if part.type.is_node:
                ends = [array("i", [0]) * len(slots)] * 2
                for id, slot in zip(part.own[0], slots, strict=True):
                    nodes[id] = slot
            types += array("i", [part.type.id]) * len(slots)
            sources += ends[0]
            targets += ends[1]
            names += as_texts(part.own[1])
            self.ids += array("q", part.own[0])
            self._filled.append((part._replace(own=[]), slots))
        add_all(store, types, sources, targets)
        store.names.give_all(range(first, first + len(types)), names)

    def _with_ends(self, part: _Rows, whole: list[bool]) -> _Rows:
        """Drop the edges whose nodes are lost."""
        text = f"{counted(whole.count(False), 'edge')} of the type '{part.type}', whose nodes are gone"
        self._lose_with_types(part.type, part.type.name, text)
        return part.only(list(compress(range(len(whole)), whole)))

    def _lose_with_types(self, holder: Compound, key: str, text: str) -> None:
        """Note a loss that only follows from the loss of a type, so that allowing the one allows the other."""
        self.stale.add(holder.name)
        self.losses.append(Loss(next((loss.key for loss in self.losses if loss.is_type), key), text))

    @cached_property
    def _slots(self) -> dict[int, int]:
        return {id: slot for slot, id in enumerate(self.ids) if id}

    def _find(self, id: int, type: Type) -> Any:
        return (self.graphs if type is GRAPH else self.objects if isinstance(type, ClassType) else self._slots).get(id)

    def _fill(self, part: _Rows, holders: Sequence[Any]) -> None:
        decoder = Decoder(self._store, self._find, lambda type, cell: self._misfits.setdefault((type, cell)))
        for name, attribute in part.type.attributes.items():
            key, type = f"{part.type}.{name}", attribute.type
            try:
                values = (
                    decoder.column(part.cells[name], type) if name in part.cells else [initial(type) for _ in holders]
                )
            except (TypeError, ValueError, LookupError):
                raise GraphError(f"a value of '{key}' is not of type '{type}'") from None
            if isinstance(part.type, ElementType):
                self._store.set_all(holders, attribute, values)
            else:
                for instance, value in zip(holders, values, strict=True):
                    instance[attribute.offset] = value
            for unfit, cell in self._misfits:
                if isinstance(unfit, EnumType):
                    self.stale.add(part.type.name)
                    self.losses.append(Loss(unfit.name, f"the item '{unfit}::{cell}', which '{key}' holds"))
                else:
                    self._lose_with_types(part.type, key, f"values of '{key}' that refer to what is gone or unfit")
            self._misfits.clear()


def _slot_table(ids: list[Sequence[int]], last_id: int) -> array[int] | dict[int, int]:
    """An empty table from ids to slots.

    An array stays in the processor's cache, so it serves unless ids lie far apart.
    """
    return array("i", [0]) * (last_id + 1) if last_id < _MOST_SPARSE * sum(map(len, ids)) else defaultdict(int)


def _nodes_first(part: _Rows) -> tuple[bool, int]:
    return not part.type.is_node, part.type.id
