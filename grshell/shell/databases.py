"""A session's databases and recordings. They are open for as long as their graph is in the session."""

from __future__ import annotations

import os
from collections.abc import Collection
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from grshell.api.graph import Graph
from grshell.api.internals import Internals
from grshell.errors import Error
from grshell.files import short_path
from grshell.shell.console import Console
from grshell.shell.workspace import Workspace

if TYPE_CHECKING:
    from grshell.storage.persistence import Persistence


class Databases:
    def __init__(self, workspace: Workspace, console: Console) -> None:
        self._workspace, self._console = workspace, console
        self._by_graph: dict[Graph, Persistence] = {}
        self._closed: WeakKeyDictionary[Graph, None] = WeakKeyDictionary()
        """The graphs whose database is opened again if `undo` brings them back."""

    @property
    def is_behind(self) -> bool:
        """Whether a database lacks changes that could not be written."""
        return any(persistence.is_behind for persistence in self._by_graph.values())

    def persistence_of(self, graph: Graph) -> Persistence:
        persistence = self._by_graph[graph] = Internals(graph).need_persistence()
        persistence.on_warning = self._console.warn
        return persistence

    def commit(self) -> None:
        """Write all changes, close the databases of graphs that are gone, and reopen those of graphs that are back."""
        if not (self._by_graph or self._closed):
            return
        graphs = self._workspace.graphs
        released = [self._close(graph) for graph in list(self._by_graph) if graphs.get(graph.name) is not graph]
        for graph in [graph for graph in graphs.values() if graph in self._closed]:
            self._resume(graph, released)
        for path in filter(None, released):
            if not self._holder(path):
                self._console.say(f'The database "{short_path(path)}" is closed.')
        for persistence in self._by_graph.values():
            persistence.commit()

    def release(self, path: str) -> Graph | None:
        """Close a database so that it can be opened again, and give the graph that had it."""
        if graph := self._holder(os.path.realpath(path)):
            self._close(graph)
        return graph

    def transfer(self, old: Graph, new: Graph) -> None:
        """Let the database of `old` hold `new`, which takes that graph's place."""
        persistence = Internals(old).persistence
        if persistence and persistence.has_recordings:
            self._console.warn("the model has changed, so the recording ends here")
        if persistence and (database := persistence.database):
            if not self.release(database.path) and old in self._closed:
                self._resume(old)
                self.release(database.path)
            if old in self._closed:
                self.persistence_of(new).fill_database(database.path, database.is_synced, replaces=True)

    def close_all(self) -> list[Error]:
        errors = []
        for graph in list(self._by_graph):
            try:
                self._close(graph)
            except Error as error:
                errors.append(error)
        return errors

    def _holder(self, path: str) -> Graph | None:
        return next((graph for graph, persistence in self._by_graph.items() if persistence.open_path == path), None)

    def _close(self, graph: Graph) -> str | None:
        """Close a graph's database and recordings, and give the path of the database if one was open."""
        persistence = self._by_graph.pop(graph)
        if path := persistence.open_path:
            self._closed[graph] = None
        persistence.close()
        return path

    def _resume(self, graph: Graph, released: Collection[str | None] = ()) -> None:
        """Open a graph's database again. One that was just `released` is refilled, and any other must be unchanged."""
        del self._closed[graph]
        persistence = self.persistence_of(graph)
        assert persistence.database
        try:
            if persistence.database.path in released:
                persistence.fill_database(persistence.database.path, persistence.database.is_synced, replaces=True)
            else:
                persistence.resume()
        except Error as error:
            self._console.warn(f"the graph '{graph.name}' is in memory only: {error.message}")
