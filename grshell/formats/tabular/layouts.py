"""Tables that hold a graph in another way than as a source and a target in each row, and what is no data in a table."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

from grshell.formats.document import Notes
from grshell.formats.tabular.grids import Grid, is_number

_TRIPLES = ("subject predicate object", "subject relation object", "head relation tail", "s p o")
_is_total = re.compile(
    r"(?i)(?:grand |sub)?(?:totals?|totaal|totale|sum|summe|suma|gesamt\w*|итого|合计|合計) ?:?"
).fullmatch


def is_matrix(head: Sequence[Sequence[str]], is_whole: bool) -> bool:
    """Whether a table's first rows hold numbers, and are named as its columns are. `is_whole` says they are all."""
    (corner, *names), rows = head[0], head[1:]
    if len(names) < 2 or is_number(corner) or len(rows) > len(names) or (is_whole and len(rows) < len(names)):
        return False
    named = {row[0] for row in rows}
    has_numbers = all(is_number(cell) for row in rows for cell in row[1:] if cell.strip("\0"))
    return has_numbers and len(named) == len(rows) and named <= set(names)


def is_bare_matrix(head: Sequence[Sequence[str]], is_whole: bool) -> bool:
    """Whether a table without names is a square of numbers that has only zeros on its diagonal, or only 0 and 1."""
    size, cells = len(head[0]), {cell for row in head for cell in row}
    if size < 4 or len(head) > size or (is_whole and len(head) < size) or any(len(row) != size for row in head):
        return False
    return all(map(is_number, cells)) and (cells <= {"0", "1"} or all(_is_zero(row[at]) for at, row in enumerate(head)))


def _is_zero(cell: str) -> bool:
    return not cell.strip("-+0.,eE\0")


def of_matrix(grid: Grid, has_names: bool, is_undirected: bool) -> tuple[Grid, Grid]:
    """Give the edges and the nodes of an adjacency matrix. A cell that is neither empty nor zero is an edge."""
    columns = grid.columns()
    names = columns.pop(0) if has_names else list(map(str, range(len(columns[0]))))
    targets = grid.header[1:] if has_names else grid.header
    edges = []
    for target, cells in zip(targets, columns, strict=True):
        zeros = set(filter(_is_zero, set(cells)))
        edges += [(row, names[row], target, cell) for row, cell in enumerate(cells) if cell not in zeros]
    edges.sort(key=lambda edge: edge[0])
    if is_undirected:  # A symmetric matrix has each edge twice.
        rows = {edge[1:]: edge[0] for edge in edges}
        edges = [(row, a, b, cell) for row, a, b, cell in edges if row <= rows.get((b, a, cell), row)]
    header = ["source", "target", "weight"][: 2 if {edge[3] for edge in edges} <= {"1", "1.0"} else 3]
    table = [[edge[at + 1] for edge in edges] for at in range(len(header))]
    listed = grid._replace(header=["id"], chunks=[[list(dict.fromkeys([*names, *targets]))]], place=lambda row: None)
    return grid._replace(header=header, chunks=[table], place=lambda row: grid.place(edges[row][0])), listed


def names_triples(header: Sequence[str]) -> bool:
    return " ".join(header).lower() in _TRIPLES


def are_triples(columns: Sequence[Sequence[str]]) -> bool:
    """Whether three columns are subjects, relations and objects: the outer two have things of one kind."""
    if len(columns) != 3:
        return False
    first, middle, last = map(set, columns)
    if any(map(is_number, middle)) or not middle.isdisjoint(first | last):
        return False
    return not first.isdisjoint(last) and all(map(is_number, first)) == all(map(is_number, last))


def is_combined(header: Sequence[str]) -> bool:
    return {"_id", "_labels", "_start", "_end"} <= set(header) and header.index("_id") < header.index("_start")


def of_combined(grid: Grid) -> tuple[Grid, Grid]:
    """Give the edges and the nodes of Neo4j's one table, whose columns for edges start at `_start`."""
    columns, first = grid.columns(), grid.header.index("_start")
    starts = grid.ids(columns[first])

    def part(own: slice, is_edges: bool) -> Grid:
        rows = [row for row, start in enumerate(starts) if bool(start) == is_edges]
        return grid._replace(header=grid.header[own]).of_rows(columns[own], rows)

    return part(slice(first, None), True), part(slice(first), False)


def without_totals(grid: Grid, notes: Notes) -> Grid:
    """Warn of a last row that seems to sum up the others. If its gaps or a sum confirm that, leave it out."""

    def chunks() -> Iterator[Sequence[Sequence[Any]]]:
        last: Sequence[Sequence[Any]] = ()
        done = 0
        for chunk in (chunk for chunk in grid.chunks if chunk and chunk[0]):
            if last:
                yield last
            last, done = chunk, done + len(chunk[0])
        label, *others = [cell for cell in grid.ids([column[-1] for column in last]) if cell] or [""]
        if done > 1 and _is_total(label) and others and all(re.search("[0-9]", cell) for cell in others):
            has_gaps = any(not grid.ids(column[-1:])[0] and all(grid.ids(column[:-1])) for column in last)
            is_left_out = has_gaps or any(map(_ends_in_sum, last))
            notes.add(
                f"{grid.where(done - 1)}: this seems to be a row of totals{'; it is left out' if is_left_out else ''}"
            )
            last = [column[:-1] for column in last] if is_left_out else last
        if last:
            yield last

    return grid._replace(chunks=chunks())


def _ends_in_sum(cells: Sequence[Any]) -> bool:
    try:
        *numbers, total = (float(cell or 0) for cell in cells)
    except (ValueError, TypeError):
        return False
    return len(numbers) > 1 and abs(sum(numbers) - total) < 1e-9 * abs(total)
