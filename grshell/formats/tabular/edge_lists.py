"""Between graphs and a table of edges with a table of nodes: what CSV files and data frames share."""

from __future__ import annotations

import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from grshell import ir
from grshell.errors import FileError, Place, did_you_mean
from grshell.formats.document import Document, Notes, ReadOptions, first_and_more
from grshell.formats.tables.columns import MAX_TYPES, Column, Table
from grshell.formats.tables.loading import load
from grshell.formats.tables.numbering import Numbering
from grshell.formats.tables.rows import Rows, aliases, rows_of
from grshell.model import ElementKind, ElementType
from grshell.tuples import NamedTuple

_ENDS = [
    pair.split()
    for pair in (
        *("source target", ":start_id :end_id", "from to", "src dst", "src dest", "src tgt", "source destination"),
        *("sourceid targetid", "fromid toid", "startid endid", "sourcenode targetnode", "fromnode tonode"),
        *("fromnodeid tonodeid", "startnode endnode", "node1 node2", "origin destination", "_start _end"),
    )
]
_IDS = ("id", ":id", "nodeid")
_TYPES = ("type", ":label", ":type", "_labels")
_KINDS: dict[str, ElementKind] = {
    **dict.fromkeys(("directed", "true", "1"), "directed"),
    **dict.fromkeys(("undirected", "mutual", "false", "0"), "undirected"),
}
_NEO4J = re.compile(r"(.*):(ID|START_ID|END_ID|LABEL|TYPE|IGNORE)(?:\(([^()]*+)\))?(?:\{[^{}]*+\})?", re.IGNORECASE)


class Grid(NamedTuple):
    """A table as its reader has it. `chunks` gives its columns, some rows at a time."""

    name: str
    header: list[str]
    chunks: Iterable[Sequence[Sequence[Any]]]
    ids: Callable[[Sequence[Any]], Sequence[str]]
    """This turns cells into text, and a missing one into ""."""
    attributes: Callable[[list[tuple[str, list[Any]]]], list[tuple[str, Column]]]
    """This turns headers with their cells into attribute names with their values."""
    place: Callable[[int], Place | None] = lambda row: None
    text_size: int = 0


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


def _named(grid: Grid, title: str) -> int:
    """Find a column by its header in any letter case, or by its number."""
    for header in (grid.header, [each.lower() for each in grid.header]):
        if (wanted := title if header is grid.header else title.lower()) in header:
            return header.index(wanted)
    if title.isdecimal() and 0 < int(title[:9]) <= len(grid.header):
        return int(title) - 1
    hint = did_you_mean(title, grid.header) or f"; it has {', '.join(map(repr, grid.header[:20]))}"
    raise FileError(f"{grid.name} has no column '{title}'{hint}")


def _first_columns(grid: Grid, taken: Sequence[int | None]) -> Iterator[int]:
    """The columns that are not taken. One without a header comes last, as it is mostly a data frame's index."""
    return iter(sorted((at for at in range(len(grid.header)) if at not in taken), key=lambda at: not grid.header[at]))


def _end_columns(grid: Grid, options: ReadOptions, notes: Notes) -> tuple[int, int]:
    given = [None if title is None else _named(grid, title) for title in (options.source, options.target)]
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


class _Reader:
    def __init__(self, program: ir.Program | None, options: ReadOptions, notes: Notes, text_size: int) -> None:
        self._options, self._notes = options, notes
        self._types = list(program.model.types.values()) if program else []
        self._numbering = Numbering(text_size)
        self._id_space = ""
        self.nodes, self.edges = Table("node"), Table("undirected" if options.undirected else "directed")

    def read_nodes(self, grid: Grid) -> None:
        at = id_in(grid.header) if self._options.id is None else _named(grid, self._options.id)
        if at is None:
            at = next(_first_columns(grid, ()), 0)
            title = grid.header[at] if grid.header else ""
            if len(grid.header) > 1:
                self._notes.add(f"nodes are named by the column '{title}'; the option 'id' names another")
        columns = self._columns(grid, ()) or [[]]
        ids, title = grid.ids(columns[at]), "".join(grid.header[at : at + 1])
        for row, number in enumerate(self._numbering.of(ids)):
            if number != row or not ids[row]:
                problem = f"the id '{ids[row]}' is used twice" if ids[row] else "this row has no id"
                raise self._error(grid, row, problem)
        self.nodes.size, self._id_space = len(ids), _id_space(title)
        listed = len(ids)
        self.nodes.place = lambda row: grid.place(row) if row < listed else None
        self._fill(self.nodes, grid, columns, {at})
        # A column such as `name` also stays an attribute, which queries will ask for.
        key = tagged[1] if (tagged := _NEO4J.fullmatch(title)) else title
        if key and (_column_for([key], *_IDS) is None or self._is_attribute(key, True)):
            self.nodes.columns.setdefault(key, Column(range(listed), ids))

    def read_edges(self, grid: Grid, has_nodes: bool) -> None:
        if grid.header:
            ends = _end_columns(grid, self._options, self._notes)
            columns, listed = self._columns(grid, ends), self.nodes.size
            self.edges.sources, self.edges.targets = (columns[at] for at in ends)
            self.edges.size, self.edges.place = len(self.edges.sources), grid.place
            if "" in self._numbering.names:
                none = self._numbering.names.index("")
                row, end = min((columns[at].index(none), at) for at in ends if none in columns[at])
                raise self._error(grid, row, f"this row has no {'source' if end == ends[0] else 'target'}")
        self.nodes.names, self.nodes.size = self._numbering.names, len(self._numbering.names)
        if not grid.header:
            return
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

    def _columns(self, grid: Grid, ends: Sequence[int]) -> list[list[Any]]:
        """Read all columns. The ends become rows of nodes at once, so that their texts need not be kept."""
        columns: list[Any] = [array("i") if at in ends else [] for at in range(len(grid.header))]
        spaces = [_id_space(grid.header[at]) for at in ends]
        for chunk in grid.chunks:
            for at, cells in enumerate(chunk):
                if at not in ends:
                    columns[at] += cells
            if ends:
                both: list[str] = [""] * (2 * len(chunk[0]))
                for side, (at, space) in enumerate(zip(ends, spaces, strict=True)):
                    ids = grid.ids(chunk[at])
                    is_apart = space and space != (self._id_space or spaces[0])
                    both[side::2] = [id and f"{space}:{id}" for id in ids] if is_apart else ids
                rows = self._numbering.of(both)
                columns[ends[0]] += rows[::2]
                columns[ends[1]] += rows[1::2]
        return columns

    def _fill(self, table: Table, grid: Grid, columns: list[list[Any]], taken: set[Any]) -> None:
        free = ["" if at in taken else title for at, title in enumerate(grid.header)]
        is_named = (self._options.type or "").lower() in [title.lower() for title in free if title]
        at = _named(grid, self._options.type or "") if is_named else None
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
        for key, column in grid.attributes(kept):
            table.add_column(key, column)

    def _is_attribute(self, title: str, of_nodes: bool) -> bool:
        return any(title in type.attributes for type in self._types if type.is_node == of_nodes)

    def _error(self, grid: Grid, row: int, problem: str) -> FileError:
        place = grid.place(row)
        return FileError(problem if place else f"{grid.name}, row {row}: {problem}", place)


def document_of(
    name: str, edges: Grid, nodes: Grid | None, program: ir.Program | None, options: ReadOptions, notes: Notes
) -> Document:
    reader = _Reader(program, options, notes, edges.text_size)
    titles = [title.lower() for title in (*edges.header, *(nodes.header if nodes else ()))]
    if options.type and options.type.lower() not in titles:
        raise FileError(f"there is no column '{options.type}'{did_you_mean(options.type, titles)}")
    if nodes:
        reader.read_nodes(nodes)
    reader.read_edges(edges, nodes is not None)
    document = load(name, reader.nodes, reader.edges, program, notes)
    for type in () if program else document.store.model.types.values():
        for attribute in type.own_attributes:
            if attribute.name != attribute.alias:
                notes.add(f"the column '{attribute.alias}' is the attribute '{attribute.name}'")
    return document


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
