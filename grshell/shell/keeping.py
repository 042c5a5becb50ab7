"""A session's databases and recordings. They are open for as long as their graph is in the session."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from grshell.api.graph import Graph
from grshell.api.internals import Internals
from grshell.errors import Error
from grshell.shell.descriptions import short_path
from grshell.shell.workspace import Workspace

if TYPE_CHECKING:
    from grshell.engine import Mode
    from grshell.storage.keeper import Keeper


class Keeping(Workspace):
    def __init__(self, mode: Mode, say: Callable[[str], None], warn: Callable[[str], None]) -> None:
        super().__init__(mode)
        self._say, self._warn = say, warn
        self._keepers: dict[Graph, Keeper] = {}
        self._set_aside: WeakKeyDictionary[Graph, None] = WeakKeyDictionary()
        """Graphs whose database is to be opened again if `undo` brings them back."""

    @property
    def is_behind(self) -> bool:
        """Whether a database lacks changes that could not be written."""
        return any(keeper.is_behind for keeper in self._keepers.values())

    def keeper_of(self, graph: Graph) -> Keeper:
        keeper = self._keepers[graph] = Internals(graph).need_keeper()
        keeper.on_warning = self._warn
        return keeper

    def settle(self) -> None:
        """Write all changes."""
        if not (self._keepers or self._set_aside):
            return
        released = [self._close(graph) for graph in list(self._keepers) if self.graphs.get(graph.name) is not graph]
        for graph in [graph for graph in self.graphs.values() if graph in self._set_aside]:
            self._resume(graph, released)
        for path in filter(None, released):
            if not self._holder(path):
                self._say(f'The database "{short_path(path)}" is closed.')
        for keeper in self._keepers.values():
            keeper.settle()

    def release(self, path: str) -> Graph | None:
        """Close a database so that it can be opened again, and give the graph that had it."""
        if graph := self._holder(os.path.realpath(path)):
            self._close(graph)
        return graph

    def hand_over(self, old: Graph, new: Graph) -> None:
        """Let the database of a graph hold its copy in another model instead."""
        keeper = Internals(old).keeper
        if keeper and keeper.has_recordings:
            self._warn("the model has changed, so the recording ends here")
        if keeper and (database := keeper.database):
            if not self.release(database.path) and old in self._set_aside:
                self._resume(old)
                self.release(database.path)
            if old in self._set_aside:
                self.keeper_of(new).fill_database(database.path, database.is_synced, replaces=True)

    def close_all(self) -> list[Error]:
        errors = []
        for graph in list(self._keepers):
            try:
                self._close(graph)
            except Error as error:
                errors.append(error)
        return errors

    def _holder(self, path: str) -> Graph | None:
        return next((graph for graph, keeper in self._keepers.items() if keeper.open_path == path), None)

    def _close(self, graph: Graph) -> str | None:
        """The result is the path of the database that it had open."""
        keeper = self._keepers.pop(graph)
        if path := keeper.open_path:
            self._set_aside[graph] = None
        keeper.close()
        return path

    def _resume(self, graph: Graph, released: Collection[str | None] = ()) -> None:
        """A database that the shell had open until now gets the graph anew. Any other must be as it was left."""
        del self._set_aside[graph]
        keeper = self.keeper_of(graph)
        assert keeper.database
        try:
            if keeper.database.path in released:
                keeper.fill_database(keeper.database.path, keeper.database.is_synced, replaces=True)
            else:
                keeper.resume()
        except Error as error:
            self._warn(f"the graph '{graph.name}' is in memory only: {error.message}")
