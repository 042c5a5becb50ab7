"""A session's graphs and named sequences: the state that `undo` brings back."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from grshell import ir
from grshell.api.graph import Graph
from grshell.api.internals import Internals
from grshell.errors import Error
from grshell.graph.store import Store

if TYPE_CHECKING:
    from grshell.engine import Engine, Mode


class NoGraph(Error):
    """A script is told of this once, rather than for each of its commands."""


class Workspace:
    def __init__(self, mode: Mode) -> None:
        self.mode = mode
        self.seed: int | None = None
        self.graphs: dict[str, Graph] = {}
        self.externals: dict[str, Callable[..., Any]] = {}
        self.current: Graph | None = None
        self.definitions: dict[str, ir.Definition] = {}

    @property
    def has_graph(self) -> bool:
        return self.current is not None

    @property
    def graph(self) -> Graph:
        if self.current is None:
            raise NoGraph("there is no graph yet; make one with 'import FILE' or 'new graph'")
        return self.current

    @property
    def internals(self) -> Internals:
        return Internals(self.graph)

    @property
    def store(self) -> Store:
        return self.internals.store

    @property
    def program(self) -> ir.Program:
        return self.internals.program

    @property
    def engine(self) -> Engine:
        return self.engine_of(self.graph)

    def engine_of(self, graph: Graph) -> Engine:
        internals = Internals(graph)
        if not internals.has_engine and self.seed is not None:
            graph.seed(self.seed)
        return internals.engine

    def add(self, graph: Graph) -> None:
        """Make a graph the current one. It takes the place of one with the same name."""
        if self.current is None or self.program is not Internals(graph).program:
            self.definitions = {}
        self.graphs[graph.name] = self.current = graph
        self.supply(graph)

    def supply(self, graph: Graph) -> None:
        graph.externals.update(self.externals)
        if graph.externals:
            self.engine_of(graph)  # saving and loading an external value needs its functions too

    def use(self, program: ir.Program) -> None:
        """Give the current graph other rules. The named sequences called the old ones, and are forgotten."""
        self.engine_of(self.graph)  # seeded first, if it is new
        self.internals.use(program)
        self.definitions = {}
