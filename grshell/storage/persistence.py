"""The database and the recordings of one graph, which share its store's journal."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection
from contextlib import ExitStack
from typing import TYPE_CHECKING

from grshell.errors import GraphError
from grshell.formats import Document
from grshell.graph.store import Store

if TYPE_CHECKING:
    from grshell.storage.database import Database
    from grshell.storage.recording import Recording


class Persistence:
    def __init__(self, store: Store, warn: Callable[[str], object]) -> None:
        self.database: Database | None = None
        self.on_warning = warn
        self._store, self._model = store, store.model
        self._recordings: dict[str, Recording] = {}
        self._warned: set[str] = set()
        self._failed_at = 0
        """The ledger's `change_count` when a write last failed, or 0. Only a later change causes a new try."""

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
        """Give a warning, unless the same one has been given."""
        if text not in self._warned:
            self._warned.add(text)
            self.on_warning(text)

    def open_database(
        self, path: str, allowed: Collection[str], remedy: Callable[[list[str]], str], is_synced: bool = False
    ) -> None:
        """Load a database into the new store. `remedy` words the advice on how to allow the losses that it names."""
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
        self._adopt(database)

    def is_recording(self, path: str) -> bool:
        self._open_recordings()
        return os.path.realpath(path) in self._recordings

    def start_recording(self, path: str, document: Document) -> None:
        from grshell.storage.recording import Recording

        if self.is_recording(path):
            raise GraphError(f"the graph is already being recorded to '{path}'")
        self._recordings[os.path.realpath(path)] = Recording(path, document, self.warn)
        self._listen()

    def stop_recording(self, path: str) -> None:
        if self.is_recording(path):
            self.write_recordings()
            self._recordings.pop(os.path.realpath(path)).close()
            self._listen()

    def record(self, text: str) -> None:
        """Add text to each recording, behind all changes up to now."""
        if self._recordings:
            self.write_recordings()
            for recording in self._open_recordings():
                recording.write(text)

    def flush_recordings(self) -> None:
        self.write_recordings()
        for recording in self._open_recordings():
            recording.flush()

    def write_recordings(self) -> None:
        for recording in self._open_recordings():
            if recording.ledger.change_count():
                recording.write_changes()

    def commit(self, retries: bool = False) -> None:
        """Write all changes. After a failure the database is tried again with the next change, or if it `retries`."""
        if self._model is not self._store.model:
            self._follow_model()
        try:
            if self.database and self.database.is_open:
                count = self.database.ledger.change_count()
                if count > self._failed_at or retries:
                    self._failed_at = count
                    self.database.commit()
                    self._failed_at = 0
        finally:
            self.write_recordings()

    def close(self) -> None:
        """Close the files. Changes since the last `commit` do not reach the database."""
        with ExitStack() as stack:
            stack.callback(self._listen)
            for recording in self._open_recordings():
                stack.callback(recording.close)
            if self.database and self.database.is_open:
                stack.callback(self.database.close, not self.database.ledger.change_count())
            self.write_recordings()

    def _follow_model(self) -> None:
        """`undo` has gone back to before a declaration, so the database's tables no longer fit."""
        self._model = self._store.model
        for recording in self._open_recordings():
            self.on_warning("the model has changed, so the recording ends here")
            recording.close()
        self._listen()
        if self.database and self.database.is_open:
            self.database.close(False)
            self.fill_database(self.database.path, self.database.is_synced, replaces=True)

    def _adopt(self, database: Database) -> None:
        self.database, self._failed_at = database, 0

    def _open_recordings(self) -> list[Recording]:
        if self._recordings:
            self._recordings = {path: each for path, each in self._recordings.items() if each.is_open}
        return list(self._recordings.values())

    def _listen(self) -> None:
        self._store.journal.on_tick = self.write_recordings if self.has_recordings else None
