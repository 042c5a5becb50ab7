"""The database and the recordings of one graph, which share its store's journal."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection
from contextlib import ExitStack
from typing import TYPE_CHECKING

from grshell.errors import GraphError
from grshell.formats import Document
from grshell.graph.kernels.columns import SLOTS
from grshell.graph.store import Store

if TYPE_CHECKING:
    from grshell.storage.database import Database
    from grshell.storage.recording import Recording

_SHARE_NOTED = 8  # beyond one change for so many slots, comparing the whole graph is cheap beside the run
_LEAST_NOTED = 512


class Keeper:
    def __init__(self, store: Store, warn: Callable[[str], object]) -> None:
        self.database: Database | None = None
        self.on_warning = warn
        self._store = store
        self._recordings: dict[str, Recording] = {}
        self._warned: set[str] = set()
        self._is_due = False
        """Whether there are changes that the database has not been offered yet."""

    @property
    def is_active(self) -> bool:
        return self.has_recordings or bool(self.open_path)

    @property
    def open_path(self) -> str | None:
        return self.database.path if self.database and self.database.is_open else None

    @property
    def has_recordings(self) -> bool:
        return bool(self._open_recordings())

    @property
    def is_behind(self) -> bool:
        return bool(self.database and self.database.is_behind)

    def warn(self, text: str) -> None:
        """Each thing is said once."""
        if text not in self._warned:
            self._warned.add(text)
            self.on_warning(text)

    def open_database(
        self, path: str, allowed: Collection[str], remedy: Callable[[list[str]], str], is_synced: bool = False
    ) -> None:
        """Load it into the store, which is new. `remedy` tells the user how to allow the losses with these keys."""
        from grshell.storage.database import Database

        database = Database(path, self._store, self.warn, is_synced)
        database.load(allowed, remedy)
        self._adopt(database)

    def fill_database(self, path: str, is_synced: bool = False, replaces: bool = False) -> None:
        """Write the graph as it is to a database that has none, unless it `replaces` that."""
        from grshell.storage.database import Database

        if self.open_path:
            raise GraphError(f"the graph is already kept in '{self.open_path}'")
        database = Database(path, self._store, self.warn, is_synced)
        database.fill(replaces)
        self._adopt(database)

    def resume(self) -> None:
        """Go on with the database that `close` has closed."""
        assert self.database
        database, self.database = self.database, None
        database.reopen()
        database.ledger.note(None)
        self._adopt(database)
        self._is_due = True

    def is_recording(self, path: str) -> bool:
        self._open_recordings()
        return os.path.realpath(path) in self._recordings

    def start_recording(self, path: str, document: Document) -> None:
        from grshell.storage.recording import Recording

        if self.is_recording(path):
            raise GraphError(f"the graph is already being recorded to '{path}'")
        self._gather()
        self._recordings[os.path.realpath(path)] = Recording(path, document, self.warn)
        self._listen()

    def stop_recording(self, path: str) -> None:
        if self.is_recording(path):
            self.write_recordings()
            self._recordings.pop(os.path.realpath(path)).close()
            self._listen()

    def record(self, text: str) -> None:
        """Behind all changes up to now."""
        if self._recordings:
            self.write_recordings()
            for recording in self._open_recordings():
                recording.write(text)

    def flush_recordings(self) -> None:
        self.write_recordings()
        for recording in self._open_recordings():
            recording.flush()

    def write_recordings(self) -> None:
        if self._recordings:
            self._gather()
            for recording in self._open_recordings():
                if recording.ledger.has_news:
                    recording.write_changes()

    def settle(self, retries: bool = False) -> None:
        """Write all changes. After a failure the database is tried again with the next change, or if it `retries`."""
        self._gather()
        try:
            if self.database and self.database.is_open and (self._is_due or retries):
                self._is_due = False
                self.database.commit()
        finally:
            self.write_recordings()

    def close(self) -> None:
        """What is not settled does not reach the database."""
        with ExitStack() as stack:
            stack.callback(self._listen)
            for recording in self._open_recordings():
                stack.callback(recording.close)
            self._gather()
            if self.database:
                stack.callback(self.database.close, not self._is_due)
            self.write_recordings()

    def _adopt(self, database: Database) -> None:
        self._gather()
        self.database, self._is_due = database, False
        self._listen()

    def _open_recordings(self) -> list[Recording]:
        if self._recordings:
            self._recordings = {path: each for path, each in self._recordings.items() if each.is_open}
        return list(self._recordings.values())

    def _gather(self) -> None:
        touched = self._store.journal.take()
        if touched is None or touched[0] or touched[1]:
            self._is_due = True
            for kept in filter(None, (self.database, *self._open_recordings())):
                kept.ledger.note(touched)
            self._listen()

    def _listen(self) -> None:
        journal = self._store.journal
        journal.on_tick = self.write_recordings if self.has_recordings else None
        if self.is_active:
            journal.start(_LEAST_NOTED + self._store.state[SLOTS] // _SHARE_NOTED)
        else:
            journal.stop()
