"""Making a graph of tables: a node for each row, and an edge for each reference or each row of a join table."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress, islice, repeat
from typing import Any

from grshell.errors import FileError, counted
from grshell.formats.document import Document, Notes
from grshell.formats.model_text import free_name
from grshell.formats.relational.corrections import Corrections, infer_and_correct
from grshell.formats.relational.inference import looks_like_key
from grshell.formats.relational.relations import Relation, Titles
from grshell.formats.tables.bulk import shifted
from grshell.formats.tables.columns import Column, RowGroup, Table
from grshell.formats.tables.loading import load
from grshell.formats.tabular.edge_lists import note_respelled
from grshell.gc_pause import without_collections

_MOST_LISTED = 5  # rows with one kind of fault in one column


def graph_of(
    name: str, relations: Iterable[Relation], corrections: Corrections, notes: Notes
) -> tuple[Document, list[str]]:
    """Give the graph, and lines that say what became of each table."""
    with without_collections():
        tables: dict[str, Relation] = {}
        for table in relations:
            if (other := tables.setdefault(table.name, table)) is not table:
                raise FileError(f"{other.grid.name} and {table.grid.name} would both be the table '{table.name}'")
        infer_and_correct(tables, corrections)
        builder = _Builder(list(tables.values()), notes)
        document = load(name, builder.nodes, builder.edges, None, notes)
    note_respelled(document, notes)
    return document, list(builder.summary(document))


class _Builder:
    def __init__(self, tables: list[Relation], notes: Notes) -> None:
        self._tables, self._notes = tables, notes
        self.nodes, self.edges = Table("node"), Table("directed")
        self.edges.sources, self.edges.targets = self._ends = array("i"), array("i")
        self._starts: dict[Relation, int] = {}
        """The row of each table's first node."""
        self._found = {
            (table, titles): self._rows_referred(table, titles) for table in tables for titles in table.links
        }
        self._sizes: dict[tuple[Relation, Titles], int] = {}
        self._join_types: dict[Relation, str] = {}
        names: list[str | None] = []
        by_type: dict[str, list[tuple[Relation, Titles]]] = {}
        for table in (table for table in tables if not table.is_join):
            self._starts[table] = len(names)
            names += self._names(table)
            _add_group(self.nodes, table.name, table.size, self._attributes(table, None))
            for titles in table.links:
                by_type.setdefault("_".join(titles), []).append((table, titles))
        self.nodes.names = names
        for type, links in by_type.items():
            _add_group(self.edges, type, sum(self._add_links(*link) for link in links), {})
        taken = set(by_type)
        for table in (table for table in tables if table.is_join):
            self._join_types[table] = type = free_name(table.name, taken)
            taken.add(type)
            self._add_join(table, type)

    def _rows_referred(self, table: Relation, titles: Titles) -> list[int]:
        """The row of the other table that each row refers to, or -1."""
        other, key = table.links[titles]
        ids, title = table.ids(titles), ",".join(titles)
        found = list(map(other.rows(key).get, ids, repeat(-1)))
        if found.count(-1) > (0 if table.is_join else ids.count("")):
            rows = [row for row, own in enumerate(found) if own < 0 and (ids[row] or table.is_join)]
            result = "the row is left out" if table.is_join else "it makes no edge"
            self._warn(table, rows, title, ids, f"is not in {other.name}.{','.join(key)}, so {result}")
        if key != other.key:
            self._warn_of_repeats(other, key)
        return found

    def _names(self, table: Relation) -> Sequence[str | None]:
        if not table.key:
            return [None] * table.size
        ids, rows, start = table.ids(table.key), table.rows(table.key), f"{table.name}:"
        if len(rows) == table.size:
            return list(map(start.__add__, ids))
        self._warn(table, [row for row, id in enumerate(ids) if not id], ",".join(table.key), ids, "is empty")
        self._warn_of_repeats(table, table.key)
        return [start + id if rows.get(id) == row else None for row, id in enumerate(ids)]

    def _warn_of_repeats(self, table: Relation, key: Titles) -> None:
        ids, rows = table.ids(key), table.rows(key)
        repeats = [row for row, id in enumerate(ids) if rows.get(id, row) != row] if len(rows) < table.size else []
        self._warn(table, repeats, ",".join(key), ids, "is used twice; edges lead to the first row that has it")

    def _warn(self, table: Relation, rows: list[int], title: str, ids: list[str], problem: str) -> None:
        for row in rows[:_MOST_LISTED]:
            self._notes.add(f"{table.grid.where(row)}: {title} '{ids[row][:40]}' {problem}")
        if len(rows) > _MOST_LISTED:
            self._notes.add(
                f"{table.grid.name}: the same holds for {title} in {counted(len(rows) - _MOST_LISTED, 'more row')}"
            )

    def _attributes(self, table: Relation, rows: list[int] | None) -> dict[Any, Column]:
        """A link's column stays an attribute if it is in the key of nodes, or has ids that were not found."""
        spent = {
            title
            for titles in table.links
            if table.is_join or self._found[table, titles].count(-1) == table.ids(titles).count("")
            for title in titles
        } - set(() if table.is_join else table.key)
        titles = [title for title in table.cells if title not in spent]
        grid, columns = table.grid, [table.cells[title] for title in titles]
        if rows is not None:
            grid = grid.of_rows(columns, rows)
            columns = list(map(list, next(iter(grid.chunks))))
        found = grid.attributes(list(zip(titles, columns, strict=True)), grid.place)
        return {title: column for title, column in found if column.rows}

    def _add_links(self, table: Relation, titles: Titles) -> int:
        found = self._found[table, titles]
        is_found = list(map((-1).__lt__, found))
        self._ends[0].extend(compress(range(self._starts[table], self._starts[table] + table.size), is_found))
        self._ends[1].extend(shifted(list(compress(found, is_found)), self._starts[table.links[titles].table]))
        return self._sizes.setdefault((table, titles), sum(is_found))

    def _add_join(self, table: Relation, type: str) -> None:
        ends, rows = [self._found[table, titles] for titles in table.links], None
        if any(-1 in found for found in ends):
            rows = [row for row, lowest in enumerate(map(min, *ends)) if lowest >= 0]
            ends = [list(map(found.__getitem__, rows)) for found in ends]
        for own, found, link in zip(self._ends, ends, table.links.values(), strict=True):
            own.extend(shifted(found, self._starts[link.table]))
        _add_group(self.edges, type, len(ends[0]), self._attributes(table, rows))

    def summary(self, document: Document) -> Iterator[str]:
        store = document.store
        types = {(type.alias, type.is_node): type for type in store.model.types.values()}
        for table in self._tables:
            if table.is_join:
                type = types[self._join_types[table], False]
                ends = (f"{types[link.table.name, True]} ({','.join(titles)})" for titles, link in table.links.items())
                yield f"{type}: {counted(store.count(type), 'edge')} from {' to '.join(ends)}"
            else:
                key = f"key {','.join(table.key)}" if table.key else "no key"
                yield f"{types[table.name, True]}: {counted(table.size, 'node')}, {key}"
                for titles, link in table.links.items():
                    edges, target = counted(self._sizes[table, titles], "edge"), types[link.table.name, True]
                    yield f"  {types['_'.join(titles), False]}: {edges} to {target}"
            used = {*table.key, *(title for titles in table.links for title in titles)}
            unused = (title for title in table.cells if title not in used and looks_like_key(title))
            if shown := list(islice(unused, 10)):
                yield f"  not linked: {', '.join(shown)}{', …' if next(unused, None) else ''}"


def _add_group(table: Table, type: str, size: int, columns: dict[Any, Column]) -> None:
    start, table.size = table.size, table.size + size
    table.groups[type, table.kind] = RowGroup(
        range(start, table.size), {title: column.shifted(start) for title, column in columns.items()}
    )
