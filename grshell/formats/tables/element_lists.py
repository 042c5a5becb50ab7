"""A graph as lists of elements, for readers that find them one by one."""

from __future__ import annotations

from typing import Any

from grshell import ir
from grshell.errors import Place
from grshell.formats.document import Document, Notes
from grshell.formats.tables.columns import Table, columns_of
from grshell.formats.tables.loading import load
from grshell.model import ElementKind
from grshell.tuples import NamedTuple


class Element(NamedTuple):
    """A node, or an edge with the indices of its ends. Values are Python's or `Literal`s, and `at` serves errors."""

    name: str | None
    type: str | None
    values: dict[str, Any]
    ends: tuple[int, ...] = ()
    kind: ElementKind = "node"
    at: Place | None = None


class ElementLists:
    def __init__(self, name: str) -> None:
        self.name = name
        self.nodes: list[Element] = []
        self.edges: list[Element] = []
        self.variables: dict[str, Any] = {}

    def tables(self) -> tuple[Table, Table]:
        nodes, edges = _table(self.nodes, "node"), _table(self.edges, "directed")
        edges.kinds = [item.kind for item in self.edges]
        edges.sources, edges.targets = ([item.ends[end] for item in self.edges] for end in (0, 1))
        return nodes, edges

    def build(self, program: ir.Program | None, notes: Notes) -> Document:
        return load(self.name, *self.tables(), program, notes, self.variables)


def _table(items: list[Element], kind: ElementKind) -> Table:
    table = Table(kind, len(items))
    table.names, table.types = [item.name for item in items], [item.type or None for item in items]
    table.columns = columns_of([item.values for item in items])
    table.place = lambda row: items[row].at
    return table
