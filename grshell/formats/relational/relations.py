"""A table with its key, and with its references to the keys of tables."""

from __future__ import annotations

from typing import Any

from grshell.formats.model_text import free_name
from grshell.formats.tabular.grids import Grid, without_nulls, without_zero_fractions
from grshell.tuples import NamedTuple

Titles = tuple[str, ...]
"""A key or a reference is one column, unless a database declares it with several."""


class Link(NamedTuple):
    """A foreign key leads to these columns of a table."""

    table: Relation
    key: Titles


class Relation:
    def __init__(self, name: str, grid: Grid) -> None:
        self.name = name
        self.cells: dict[str, list[Any]] = {}
        for at, (title, cells) in enumerate(zip(grid.header, grid.columns(), strict=True)):
            self.cells[free_name(title or f"column{at + 1}", self.cells)] = cells
        self.grid = grid._replace(header=list(self.cells), chunks=())
        self.size = len(next(iter(self.cells.values()), ()))
        self.key: Titles = ()
        self.links: dict[Titles, Link] = {}
        self.is_join = False
        """Whether each row is an edge, from where the first link leads to where the second does."""
        self._ids: dict[Titles, list[str]] = {}
        self._rows: dict[Titles, dict[str, int]] = {}

    def ids(self, titles: Titles) -> list[str]:
        """The id that each row has in some columns, or "" if it has none."""
        if titles not in self._ids:
            own = [without_zero_fractions(without_nulls(self.grid.ids(self.cells[title]))) for title in titles]
            joined = (",".join(parts) if all(parts) else "" for parts in zip(*own, strict=True))
            self._ids[titles] = list(own[0] if len(own) == 1 else joined)
        return self._ids[titles]

    def rows(self, titles: Titles) -> dict[str, int]:
        """The first row that has each id."""
        if titles not in self._rows:
            self._rows[titles] = dict(zip(reversed(self.ids(titles)), reversed(range(self.size)), strict=True))
            self._rows[titles].pop("", None)
        return self._rows[titles]
