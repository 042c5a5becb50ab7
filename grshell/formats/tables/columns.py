"""The nodes or the edges of a graph by columns, as readers find them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from itertools import chain, islice, pairwise, repeat
from operator import lt
from typing import Any, TypeVar

from grshell.errors import Place
from grshell.formats.model_text import free_name
from grshell.model import ElementKind
from grshell.tuples import NamedTuple

_Label = TypeVar("_Label", bound=Hashable)
_Pairs = tuple[tuple[Any, Any], ...]

PARENT = "parent"
"""The attribute that names the node which encloses a node."""

MAX_TYPES = 1000
"""A column with more values than this is data, whatever its name."""

MAX_CELLS_PER_VALUE = 200
"""An element has a cell for each attribute of its type. This bounds the cells that very sparse data may take."""

_BATCH = 2048  # rows


class Literal(str):
    """A value in the shell's notation."""


class Column(NamedTuple):
    """The values of one attribute, and the rows that have them. No value is None."""

    rows: Sequence[int]
    values: Sequence[Any]
    texts: Sequence[str] | None = None
    """The file's own texts, if the values are inferred from them. A given model may want them as strings after all."""
    is_literal: bool = False
    """Whether the values are texts in the shell's notation."""

    @classmethod
    def of(cls, cells: Sequence[Any] | Mapping[int, Any]) -> Column:
        """Make a column from a cell for each row, or from cells by row. None is a missing value."""
        rows, values = (list(cells), list(cells.values())) if isinstance(cells, Mapping) else (range(len(cells)), cells)
        column = cls(rows, values)
        if type(None) in set(map(type, values)):
            return column.picked([at for at, value in enumerate(values) if value is not None])
        return column

    @classmethod
    def in_order(cls, rows: Sequence[int], values: Sequence[Any]) -> Column:
        """Make a column of rows that may come in any order, or twice. A row keeps its last value."""
        if not all(map(lt, rows, islice(rows, 1, None))):
            cells: Any = [None] * (max(rows) + 1) if max(rows) < 8 * len(rows) else {}  # A list is quicker.
            for row, value in zip(rows, values, strict=True):
                cells[row] = value
            rows = sorted(set(rows))
            values = list(map(cells.__getitem__, rows))
        return cls(range(len(rows)) if rows and rows[-1] == len(rows) - 1 else rows, values)

    def picked(self, positions: Sequence[int]) -> Column:
        rows, values = [self.rows[at] for at in positions], [self.values[at] for at in positions]
        return Column(rows, values, self.texts and [self.texts[at] for at in positions], self.is_literal)

    def shifted(self, by: int) -> Column:
        rows = self.rows
        return self._replace(
            rows=range(rows.start + by, rows.stop + by) if isinstance(rows, range) else [row + by for row in rows]
        )

    def spread(self, size: int, missing: Any = None) -> list[Any]:
        """Give an item for each row of the table, with `missing` in the gaps."""
        if self.rows == range(size):
            return list(self.values)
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
        self.groups: dict[tuple[str | None, ElementKind], RowGroup] = {}
        """A reader that has the rows by type and kind gives them here, without `types`, `kinds` and `columns`."""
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

    def take(self, key: Any, missing: Any = None) -> list[Any]:
        """Take a column out, and give an item for each row."""
        return self.columns.pop(key, Column((), ())).spread(self.size, missing)

    def sort_columns(self) -> None:
        """Order the columns by their first rows, as an inferred model will have its attributes."""
        self.columns = dict(sorted(self.columns.items(), key=lambda item: list(item[1].rows[:1])))

    def add_column(self, key: str, column: Column) -> None:
        """Add a column under a name that is not taken yet."""
        self.columns[free_name(key, self.columns)] = column

    def take_ids(self, ids: Column, nodes: Table) -> None:
        """Name edges by their ids. Nodes and edges share their names, so ids that clash are an attribute instead."""
        distinct = set(ids.values)
        if len(distinct) == len(ids.values) and distinct.isdisjoint(nodes.names):
            self.names = ids.spread(self.size) if distinct else ()
        else:
            self.add_column("id", ids)


class ColumnBuilder:
    """Gathers columns from rows. Rows that have the same keys are cut into columns many at a time."""

    def __init__(self) -> None:
        self._waiting: dict[tuple[tuple[Any, ...], _Pairs], tuple[list[int], list[Any]]] = {}
        self._parts: dict[Any, list[tuple[Sequence[int], int, list[Any]]]] = {}
        """Some rows of each key, the key's position in those rows, and its values."""

    def add(self, rows: Iterable[int], keys: tuple[Any, ...], values: Iterable[Any], defaults: _Pairs = ()) -> None:
        """Add rows, with the values of one after the other. A key's last value counts, and the key None is left out."""
        own, cells = self._waiting.get((keys, defaults)) or self._waiting.setdefault((keys, defaults), ([], []))
        own += rows
        cells += values
        if len(own) >= _BATCH:
            self._cut(keys, defaults)

    def columns(self) -> dict[Any, Column]:
        """Hand over the columns, in the order in which their keys first occur."""
        for keys, defaults in list(self._waiting):
            self._cut(keys, defaults)
        for parts in self._parts.values():
            parts.sort(key=lambda part: part[0][0])
        order = sorted(self._parts, key=lambda key: (self._parts[key][0][0][0], self._parts[key][0][1]))
        return {key: joined_columns([Column(rows, own) for rows, _, own in self._parts.pop(key)]) for key in order}

    def _cut(self, keys: tuple[Any, ...], defaults: _Pairs) -> None:
        rows, cells = self._waiting.pop((keys, defaults))
        stretch = range(rows[0], rows[0] + len(rows))
        is_stretch, found = rows == list(stretch), {key: [value] * len(rows) for key, value in defaults}
        found |= {key: cells[at :: len(keys)] for at, key in enumerate(keys) if key is not None}
        for at, (key, values) in enumerate(found.items()):
            if isinstance(values[0], str) and values[0] == values[-1] and values.count(values[0]) == len(values):
                values = values[:1] * len(values)  # One string takes less memory than many equal ones.
            self._parts.setdefault(key, []).append((stretch if is_stretch else rows, at, values))


def joined_columns(parts: Sequence[Column]) -> Column:
    """Make one column of several. A row keeps its last value."""
    stretches, values = [part.rows for part in parts], list[Any]()
    for part in parts:
        values += part.values
    if set(map(type, stretches)) == {range} and all(a[-1] + 1 == b[0] for a, b in pairwise(stretches)):
        return Column(range(stretches[0][0], stretches[-1][-1] + 1), values)
    return Column.in_order(list(chain.from_iterable(stretches)), values)


def mapped(function: Callable[..., Any], texts: Sequence[Any], *arguments: Any) -> list[Any]:
    """Apply a pure function to some texts. If they seem to repeat, it is applied once to each, which saves memory."""
    if len(set(texts[:_BATCH])) * 2 > len(texts[:_BATCH]):
        return list(map(function, texts, *map(repeat, arguments)))
    results = {text: function(text, *arguments) for text in dict.fromkeys(texts)}
    return list(map(results.__getitem__, texts))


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
