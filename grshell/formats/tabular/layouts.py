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


def of_matrix(grid: Grid, is_undirected: bool) -> tuple[Grid, Grid]:
    """Give the edges and the nodes of an adjacency matrix. A cell that is neither empty nor zero is an edge."""
    names, *columns = grid.columns()
    found: dict[tuple[str, str], tuple[int, str]] = {}
    for target, cells in zip(grid.header[1:], columns, strict=True):
        zeros = {cell for cell in set(cells) if not cell.strip("-+0.,eE\0")}
        found |= {(names[row], target): (row, cell) for row, cell in enumerate(cells) if cell not in zeros}
    edges = sorted(found.items(), key=lambda edge: edge[1][0])
    if is_undirected:
        edges = [
            (ends, own)
            for ends, own in edges
            if found.get(ends[::-1], (own[0], ""))[1] != own[1] or own <= found[ends[::-1]]
        ]
    weights = [cell for _, (_, cell) in edges]
    table = [[ends[0] for ends, _ in edges], [ends[1] for ends, _ in edges], weights]
    header = ["source", "target", "weight"][: 2 if set(weights) <= {"1", "1.0"} else 3]
    return (
        grid._replace(header=header, chunks=[table[: len(header)]], place=lambda row: grid.place(edges[row][1][0])),
        grid._replace(
            header=["id"], chunks=[[list(dict.fromkeys([*names, *grid.header[1:]]))]], place=lambda row: None
        ),
    )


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
            notes.add(f"{grid.where(done - 1)}: this seems to be a row of totals{'; it is left out' * is_left_out}")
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
