"""The nodes or the edges of a graph by columns, as readers find them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, TypeVar

from grshell.errors import Place
from grshell.model import ElementKind
from grshell.tuples import NamedTuple

_Label = TypeVar("_Label", bound=Hashable)

PARENT = "parent"
"""The attribute that names the node which encloses a node."""

MAX_TYPES = 1000
"""A column with more values than this is data, whatever its name."""


class Literal(str):
    """A value in the shell's notation."""


class Column(NamedTuple):
    """The values of one attribute, and the rows that have them. No value is None."""

    rows: Sequence[int]
    values: Sequence[Any]
    texts: Sequence[str] | None = None
    """The file's own texts, if the values are inferred from them. A given model may want them as strings after all."""

    @classmethod
    def of(cls, cells: Sequence[Any] | Mapping[int, Any]) -> Column:
        """Make a column from a cell for each row, or from cells by row. None is a missing value."""
        rows, values = (list(cells), list(cells.values())) if isinstance(cells, Mapping) else (range(len(cells)), cells)
        column = cls(rows, values)
        if type(None) in set(map(type, values)):
            return column.picked([at for at, value in enumerate(values) if value is not None])
        return column

    def picked(self, positions: Sequence[int]) -> Column:
        rows, values = [self.rows[at] for at in positions], [self.values[at] for at in positions]
        return Column(rows, values, self.texts and [self.texts[at] for at in positions])

    def spread(self, size: int, missing: Any = None) -> list[Any]:
        """Give an item for each row of the table, with `missing` in the gaps."""
        cells = [missing] * size
        for row, value in zip(self.rows, self.values, strict=True):
            cells[row] = value
        return cells


class RowGroup(NamedTuple):
    """Some rows of a table."""

    rows: Sequence[int]
    columns: dict[Any, Column]


class Table:
    """The nodes or the edges of a graph.

    `names`, `types` and `kinds` have an item for each row, or are empty if no row has one of its own.
    """

    def __init__(self, kind: ElementKind, size: int = 0) -> None:
        self.kind = kind
        self.size = size
        self.names: Sequence[str | None] = ()
        self.types: Sequence[str | None] = ()
        self.kinds: Sequence[ElementKind] = ()
        self.columns: dict[Any, Column] = {}
        self.sources: Sequence[int] = ()
        self.targets: Sequence[int] = ()
        """The ends of edges are rows of the table of nodes."""
        self.place: Callable[[int], Place | None] = lambda row: None
        """This finds a row in its file. Only errors ask for that, so it may be slow."""

    def labels(self) -> list[tuple[str | None, ElementKind]]:
        """The type and kind of each row, or just one pair if all rows agree."""
        if len(set(self.types)) <= 1 and len(set(self.kinds)) <= 1:
            return [(self.types[0] if self.types else None, self.kinds[0] if self.kinds else self.kind)][: self.size]
        return list(zip(self.types or [None] * self.size, self.kinds or [self.kind] * self.size, strict=True))

    def split(self, labels: Sequence[_Label]) -> dict[_Label, RowGroup]:
        """Group the rows by a label for each, or one for all. A group has only the columns in which it has values."""
        distinct = {label: number for number, label in enumerate(dict.fromkeys(labels))}
        if len(distinct) <= 1:
            columns = {key: column for key, column in self.columns.items() if column.rows}
            return {label: RowGroup(range(self.size), columns) for label in distinct}
        codes = list(map(distinct.__getitem__, labels))
        groups = [RowGroup([], {}) for _ in distinct]
        for row, code in enumerate(codes):
            groups[code].rows.append(row)  # type: ignore[attr-defined]
        for key, column in self.columns.items():
            positions: dict[int, list[int]] = {}
            for at, code in enumerate(map(codes.__getitem__, column.rows)):
                positions.setdefault(code, []).append(at)
            for code, chosen in positions.items():
                groups[code].columns[key] = column.picked(chosen)
        return dict(zip(distinct, groups, strict=True))

    def add_column(self, key: str, column: Column) -> None:
        """Add a column under a name that is not taken yet."""
        while key in self.columns:
            key += "_"
        self.columns[key] = column

    def take_ids(self, ids: Column, nodes: Table) -> None:
        """Name edges by their ids. Nodes and edges share their names, so ids that clash are an attribute instead."""
        distinct = set(ids.values)
        if len(distinct) == len(ids.values) and distinct.isdisjoint(nodes.names):
            self.names = ids.spread(self.size) if distinct else ()
        else:
            self.add_column("id", ids)


def columns_of(records: Sequence[Mapping[Any, Any]]) -> dict[Any, Column]:
    found: dict[Any, tuple[list[int], list[Any]]] = {}
    for row, record in enumerate(records):
        for key, value in record.items():
            if value is not None:
                rows, values = found.get(key) or found.setdefault(key, ([], []))
                rows.append(row)
                values.append(value)
    return {key: Column(*column) for key, column in found.items()}


def from_numpy(value: Any) -> Any:
    """Turn a scalar of numpy into Python's own number, boolean or string. Any other value stays as it is."""
    is_scalar = value.__class__.__module__ == "numpy" and getattr(value, "shape", None) == ()
    return value.item() if is_scalar and value.dtype.kind in "biufU" else value
