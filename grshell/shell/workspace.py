"""A session's graphs and named sequences: the state that `undo` brings back."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from grshell import ir
from grshell.api.graph import Graph
from grshell.api.internals import Internals
from grshell.errors import Error

if TYPE_CHECKING:
    from grshell.engine import Engine, Mode


class NoGraph(Error):
    """A command needs a graph, and there is none. A script reports this only once."""


class Workspace:
    """`configure` is called with a graph whenever its engine is asked for."""

    def __init__(self, mode: Mode, configure: Callable[[Graph], None]) -> None:
        self.mode = mode
        self.seed: int | None = None
        self.graphs: dict[str, Graph] = {}
        self.externals: dict[str, Callable[..., Any]] = {}
        self.current: Graph | None = None
        self.definitions: dict[str, ir.Definition] = {}
        self.read_input: Callable[[Graph | None], None] | None = None
        """Under `--each`, this adds the input file's graph when one is first needed, or in place of an empty one."""
        self._configure = configure

    @property
    def has_graph(self) -> bool:
        return self.current is not None or self.read_input is not None

    @property
    def graph(self) -> Graph:
        if self.current is None and self.read_input:
            self.read_input(None)
        if self.current is None:
            raise NoGraph("there is no graph yet; make one with 'import FILE' or 'new graph'")
        return self.current

    def engine_of(self, graph: Graph) -> Engine:
        internals = Internals(graph)
        if not internals.has_engine and self.seed is not None:
            graph.seed(self.seed)
        self._configure(graph)
        return internals.engine

    def add(self, graph: Graph) -> None:
        """Make a graph the current one. It takes the place of one with the same name."""
        if self.read_input and not graph.number_of_nodes():
            return self.read_input(graph)
        if self.current is None or Internals(self.current).program is not Internals(graph).program:
            self.definitions = {}
        self.graphs[graph.name] = self.current = graph
        self.bind_externals(graph)

    def bind_externals(self, graph: Graph) -> None:
        graph.externals.update(self.externals)
        if graph.externals:
            self.engine_of(graph)  # Values of external classes are saved and loaded through the engine.

    def use(self, program: ir.Program) -> None:
        """Give the current graph other rules. The named sequences called the old ones, and are forgotten."""
        self.engine_of(self.graph)  # A new engine must be seeded before it is used.
        Internals(self.graph).use(program)
        self.definitions = {}
