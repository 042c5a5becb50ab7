"""Between graphs and a table of edges with a table of nodes: what CSV files and data frames share."""

from __future__ import annotations

import re
from array import array
from bisect import bisect
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Any

from grshell import ir
from grshell.errors import FileError, Place, did_you_mean
from grshell.formats.document import Document, Notes, ReadOptions, first_and_more
from grshell.formats.tables.columns import MAX_TYPES, Column, Table, joined_columns
from grshell.formats.tables.loading import load
from grshell.formats.tables.numbering import Numbering
from grshell.formats.tables.rows import Rows, aliases, rows_of
from grshell.formats.tabular.grids import Grid, without_nulls, without_zero_fractions
from grshell.model import ElementKind, ElementType

_ENDS = [
    pair.split()
    for pair in (
        *("source target", ":start_id :end_id", "from to", "src dst", "src dest", "src tgt", "source destination"),
        *("sourceid targetid", "fromid toid", "startid endid", "sourcenode targetnode", "fromnode tonode"),
        *("fromnodeid tonodeid", "startnode endnode", "node1 node2", "origin destination", "_start _end"),
        "~from ~to",
    )
]
_IDS = ("id", ":id", "~id", "nodeid")
_TYPES = ("type", ":label", ":type", "_labels", "~label")
_KINDS: dict[str, ElementKind] = {
    **dict.fromkeys(("directed", "true", "1"), "directed"),
    **dict.fromkeys(("undirected", "mutual", "false", "0"), "undirected"),
}
_NEO4J = re.compile(r"(.*):(ID|START_ID|END_ID|LABEL|TYPE|IGNORE)(?:\(([^()]*+)\))?(?:\{[^{}]*+\})?", re.IGNORECASE)


def _column_for(header: Sequence[str], *roles: str) -> int | None:
    """Find the column for the first role that has one. Underscores in front tell it from an attribute of that name."""
    spellings = list(map(_spellings, header))
    for role in roles:
        found = [(len(title.lstrip("_")) - len(title), at) for at, title in enumerate(header) if role in spellings[at]]
        if found:
            return min(found)[1]
    return None


def _spellings(title: str) -> tuple[str, str]:
    tagged = _NEO4J.fullmatch(title.strip())
    return f":{tagged[2].lower()}" if tagged else re.sub(r"[\s_.-]", "", title.lower()), title.lower()


def ends_in(header: Sequence[str]) -> tuple[int, int] | None:
    known = {spelling for title in header for spelling in _spellings(title)}
    for roles in filter(known.issuperset, _ENDS):
        source, target = (_column_for(header, role) or 0 for role in roles)
        return source, target
    return None


def id_in(header: Sequence[str]) -> int | None:
    return _column_for(header, *_IDS)


def _first_columns(grid: Grid, taken: Sequence[int | None]) -> Iterator[int]:
    """The columns that are not taken. One without a header comes last, as it is mostly a data frame's index."""
    return iter(sorted((at for at in range(len(grid.header)) if at not in taken), key=lambda at: not grid.header[at]))


def _end_columns(grid: Grid, options: ReadOptions, notes: Notes) -> tuple[int, int]:
    given = [None if title is None else grid.column_named(title) for title in (options.source, options.target)]
    usual = ends_in(grid.header) or [
        _column_for(grid.header, *roles) for roles in (("source", "from"), ("target", "to"))
    ]
    ends = [other if own is None and other not in given else own for own, other in zip(given, usual, strict=True)]
    if len(grid.header) < 2 or ends[0] == ends[1] is not None:
        raise FileError(f"{grid.name} needs a column for the sources of edges, and another for their targets")
    others = _first_columns(grid, ends)
    source, target = (next(others) if end is None else end for end in ends)
    if None in ends:
        notes.add(
            f"edges are read as going from '{grid.header[source]}' to '{grid.header[target]}'; "
            "the options 'source' and 'target' name other columns"
        )
    return source, target


def _id_space(title: str) -> str:
    tagged = _NEO4J.fullmatch(title)
    return tagged and tagged[3] or ""


def _in_space(ids: Sequence[str], title: str, usual: str) -> Sequence[str]:
    """Put the name of a column's id space before its ids, unless that is the usual space."""
    space = _id_space(title)
    return [id and f"{space}:{id}" for id in ids] if space and space != usual else ids


class _Reader:
    def __init__(self, program: ir.Program | None, options: ReadOptions, notes: Notes, text_size: int) -> None:
        self._options, self._notes = options, notes
        self._types = list(program.model.types.values()) if program else []
        self._numbering = Numbering(text_size)
        self._id_space = ""
        self.nodes, self.edges = Table("node"), Table("undirected" if options.undirected else "directed")

    def read_nodes(self, grids: Sequence[tuple[str, Grid]]) -> None:
        """Of several tables, each gives its name as the type of the nodes that have no other."""
        nodes, starts, parts = self.nodes, list[int](), dict[Any, list[Column]]()
        types: list[str | None] = []
        for name, grid in grids:
            starts.append(start := nodes.size)
            table = self._listed(grid)
            nodes.size += table.size
            usual = name if len(grids) > 1 and not self._types else None
            types += [type or usual for type in table.types] or [usual] * table.size
            for key, column in table.columns.items():
                parts.setdefault(key, []).append(column.shifted(start))
        listed = nodes.size

        def place(row: int) -> Place | None:
            at = bisect(starts, row) - 1
            return grids[at][1].place(row - starts[at]) if row < listed else None

        nodes.types, nodes.place = types if any(types) else (), place
        nodes.columns = {key: own[0] if len(own) == 1 else joined_columns(own) for key, own in parts.items()}

    def _listed(self, grid: Grid) -> Table:
        at = id_in(grid.header) if self._options.id is None else grid.column_named(self._options.id)
        if at is None:
            at = next(_first_columns(grid, ()), 0)
            title = grid.header[at] if grid.header else ""
            if len(grid.header) > 1:
                self._notes.add(f"nodes are named by the column '{title}'; the option 'id' names another")
        columns, start = grid.columns() or [[]], self.nodes.size
        ids, title = grid.ids(columns[at]), "".join(grid.header[at : at + 1])
        self._id_space = self._id_space if start else _id_space(title)
        for row, number in enumerate(self._numbering.of(_in_space(ids, title, self._id_space))):
            if not ids[row]:
                raise grid.error(row, "this row has no id")
            if number != start + row:
                hint = "; 'import tables' gives each table ids of its own" if number < start else ""
                raise grid.error(row, f"the id '{ids[row]}' is used twice{hint}")
        self._fill(table := Table("node", len(ids)), grid, columns, {at})
        # A column such as `name` also stays an attribute, which queries will ask for.
        key = tagged[1] if (tagged := _NEO4J.fullmatch(title)) else title
        if key and (_column_for([key], *_IDS) is None or self._is_attribute(key, True)):
            table.columns.setdefault(key, Column(range(len(ids)), ids))
        return table

    def read_edges(self, grid: Grid, has_nodes: bool) -> None:
        self.nodes.names, listed = self._numbering.names, self.nodes.size
        if not grid.header:
            return
        ends = _end_columns(grid, self._options, self._notes)
        columns = self._columns(grid, ends)
        if numbers := self._rename_nodes(listed):
            for side in ends:
                columns[side] = list(map(numbers.__getitem__, columns[side]))
            lowest = list(map(min, columns[ends[0]], columns[ends[1]]))
            if lacking := lowest.count(-1):
                first = grid.where(row := lowest.index(-1))
                end = "source" if columns[ends[0]][row] < 0 else "target"
                others = f", nor do the others that lack an end ({lacking - 1:,})" if lacking > 1 else ""
                self._notes.add(f"{first}: this row has no {end}, so it makes no edge{others}")
                grid = grid.of_rows(columns, [row for row, number in enumerate(lowest) if number >= 0])
                columns = grid.columns()
        self.edges.sources, self.edges.targets = (columns[at] for at in ends)
        self.edges.size, self.edges.place = len(self.edges.sources), grid.place
        self.nodes.size = len(self.nodes.names)
        if has_nodes and (unlisted := self.nodes.names[listed:]):
            named = first_and_more(f"'{unlisted[0]}'", len(unlisted))
            self._notes.add(f"the table of nodes lacks {named}; such a node has no attribute values")
            self.nodes.types = self.nodes.types and [*self.nodes.types, *[None] * len(unlisted)]
        taken = set(ends)
        for role in ("directed", "type"):  # Gephi's `Type` is the direction.
            at = _column_for(grid.header, role)
            if at is not None and at not in taken and not self._is_attribute(grid.header[at], False):
                texts = grid.ids(columns[at])
                kinds = {text: _KINDS.get(text.lower()) if text else self.edges.kind for text in set(texts)}
                if all(kinds.values()) and (role == "directed" or any("irected" in text for text in kinds)):
                    self.edges.kinds = list(map(kinds.__getitem__, texts))  # type: ignore[arg-type]
                    taken.add(at)
                    break
        at = id_in(grid.header)
        has_ids = at is not None and at not in taken and not self._is_attribute(grid.header[at], False)
        self._fill(self.edges, grid, columns, taken | {at} if has_ids else taken)
        if at is not None and has_ids:
            self.edges.take_ids(Column.of([text or None for text in grid.ids(columns[at])]), self.nodes)

    def _rename_nodes(self, listed: int) -> list[int]:
        """Drop the ends that mean no node, and join those that mean the same. Listed nodes stay as they are.

        The result has the new row of each node, or -1. It is empty if nothing changes.
        """
        names = self._numbering.names
        present = without_nulls(names)
        meant = without_zero_fractions(present)
        if meant is not present and not any(map(str.isdecimal, present)):
            meant = present
        if meant is names and "" not in names:
            return []
        self.nodes.names = kept = names[:listed]
        rows = {id: row for row, id in enumerate(meant[:listed])} | {"": -1}
        for id in meant[listed:]:
            if rows.setdefault(id, len(kept)) == len(kept):
                kept.append(id)
        return [*range(listed), *map(rows.__getitem__, meant[listed:])]

    def _columns(self, grid: Grid, ends: Sequence[int]) -> list[list[Any]]:
        """Read all columns. The ends become rows of nodes at once, so that their texts need not be kept."""
        columns: list[Any] = [array("i") if at in ends else [] for at in range(len(grid.header))]
        usual = self._id_space or _id_space(grid.header[ends[0]])
        for chunk in grid.chunks:
            for at, cells in enumerate(chunk):
                if at not in ends:
                    columns[at] += cells
            both: list[str] = [""] * (2 * len(chunk[0]))
            for side, at in enumerate(ends):
                both[side::2] = _in_space(grid.ids(chunk[at]), grid.header[at], usual)
            rows = self._numbering.of(both)
            columns[ends[0]] += rows[::2]
            columns[ends[1]] += rows[1::2]
        return columns

    def _fill(self, table: Table, grid: Grid, columns: list[list[Any]], taken: set[Any]) -> None:
        free = ["" if at in taken else title for at, title in enumerate(grid.header)]
        is_named = (self._options.type or "").lower() in [title.lower() for title in free if title]
        at = grid.column_named(self._options.type or "") if is_named else None
        if self._options.type is None:
            at = _column_for(free, *_TYPES)
        if at is not None and (is_named or not self._is_attribute(free[at], table is self.nodes)):
            types = grid.ids(columns[at])
            distinct = set(types) - {""}
            if is_named or len(distinct) <= MAX_TYPES or self._types:
                names = {text: text.lstrip(":") or None for text in ("", *distinct)}
                table.types, taken = list(map(names.__getitem__, types)), taken | {at}
            else:
                self._notes.add(f"'{free[at]}' has more than {MAX_TYPES:,} values, so it is an attribute, not a type")
        kept = [
            (title or f"column{at + 1}", columns[at])
            for at, title in enumerate(grid.header)
            if at not in taken and not title.upper().endswith(":IGNORE")
        ]
        for key, column in grid.attributes(kept, grid.place):
            table.add_column(key, column)

    def _is_attribute(self, title: str, of_nodes: bool) -> bool:
        return any(title in type.attributes for type in self._types if type.is_node == of_nodes)


def document_of(
    name: str,
    edges: Grid,
    nodes: Sequence[tuple[str, Grid]],
    program: ir.Program | None,
    options: ReadOptions,
    notes: Notes,
) -> Document:
    """Each table of nodes comes with its name."""
    reader = _Reader(program, options, notes, edges.text_size)
    titles = [title.lower() for title in chain(edges.header, *(grid.header for _, grid in nodes))]
    if options.type and options.type.lower() not in titles:
        raise FileError(f"there is no column '{options.type}'{did_you_mean(options.type, titles)}")
    reader.read_nodes(nodes)
    reader.read_edges(edges, bool(nodes))
    document = load(name, reader.nodes, reader.edges, program, notes)
    if program is None:
        note_respelled(document, notes)
    return document


def note_respelled(document: Document, notes: Notes) -> None:
    for type in document.store.model.types.values():
        for attribute in type.own_attributes:
            if attribute.name != attribute.alias:
                notes.add(f"the column '{attribute.alias}' is the attribute '{attribute.name}'")


def grid_of(document: Document, root: ElementType, notes: Notes | None) -> tuple[list[str], Iterator[list[list[Any]]]]:
    """The header and the chunks of the nodes or the edges. With `notes` it is for a file; see `rows_of`."""
    store = document.store
    keys = aliases(store, root)
    present = [type for type in root.subtypes if store.count(type, only=True)]
    is_named = root.is_node or any(
        not re.fullmatch(r"\$[0-9A-F]+", name) for name in store.names.of_all(list(store.oldest_first(root)))
    )

    def reads_as(role: str, *others: str) -> bool:
        return _column_for(list(map(str, keys)), role, *others) is not None

    # A role's column is also written, empty, where an attribute would else be taken for it.
    roles: dict[str, Callable[[Rows], list[Any]]] = {}
    if not root.is_node:
        roles["source"] = lambda rows: store.names.of_all(rows.ends(store)[0])
        roles["target"] = lambda rows: store.names.of_all(rows.ends(store)[1])
    if is_named or reads_as(*_IDS):
        roles["id"] = lambda rows: store.names.of_all(rows.slots) if is_named else [None] * len(rows.slots)
    if any(type.alias for type in present) or reads_as(*_TYPES):
        roles["type"] = lambda rows: [rows.type.alias or None] * len(rows.slots)
    if any(type.kind == "undirected" for type in present) or (not root.is_node and reads_as("directed")):
        roles["directed"] = lambda rows: [rows.type.kind == "directed"] * len(rows.slots)
    header = []
    for role in roles:
        title = role
        while _column_for([*map(str, keys), title], role) != len(keys):
            title = f"_{title}"
        header.append(title)
    chunks = (
        [make(rows) for make in roles.values()] + [rows.values.get(key) or [None] * len(rows.slots) for key in keys]
        for rows in rows_of(store, root, notes)
    )
    return header + list(map(str, keys)), chunks
