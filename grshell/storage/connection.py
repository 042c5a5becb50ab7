"""Opening a database file for its one writer, and telling what else a file may be."""

from __future__ import annotations

import gc
import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from weakref import WeakSet, finalize

from grshell.errors import FileError
from grshell.overwriting import check_database_name
from grshell.storage import schema

_GRGEN_TABLES = {"nodes", "edges", "graphs", "types", "attributeTypes"}
_BUSY = ("SQLITE_BUSY", "SQLITE_LOCKED")
_connections: WeakSet[Connection] = WeakSet()


class Connection:
    """A database that is open for its one writer.

    The writer holds a lock on a file beside the database, which the system takes back if the process is killed. A write
    transaction is open all the time, so that other programs can read but not write.
    """

    def __init__(self, path: str, is_synced: bool) -> None:
        self.path, self._real = path, os.path.realpath(path)
        self._opened: list[sqlite3.Connection] = []
        self.close = finalize(self, _close, self._opened, f"{self._real}-lock")
        _connections.add(self)
        try:
            with self.reporting("open"):
                check_database_name(path)
                self._lock()
                self.sql = _connected(self._real, 0.2)
                self._opened.append(self.sql)
                self.is_new = self._check_kind()
                self.sql.execute(f"PRAGMA synchronous = {'FULL' if is_synced else 'NORMAL'}")
                self.sql.execute("PRAGMA journal_mode = WAL")
                self.sql.execute("PRAGMA journal_size_limit = 16000000")
                self.sql.execute("BEGIN IMMEDIATE")
                self._data_version = self._pragma("data_version")
        except BaseException:
            self.close()
            raise

    @contextmanager
    def reporting(self, verb: str) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, UnicodeError) as error:
            if getattr(error, "sqlite_errorname", "").startswith(_BUSY):
                raise FileError(f"the graph in '{self.path}' is in use by another writer") from None
            reason = "its folder does not exist" if not os.path.isdir(os.path.dirname(self._real)) else error
            raise FileError(f"cannot {verb} the database '{self.path}': {reason}") from None

    def begin(self) -> None:
        """Start a transaction. Another program may have written since the last one, and then memory no longer fits."""
        if not self.sql.in_transaction:
            self.sql.execute("BEGIN IMMEDIATE")
        if self._pragma("data_version") != self._data_version:
            raise FileError(f"another program has changed the database '{self.path}'; open it again")

    def end(self, keeps: bool) -> None:
        if keeps:
            self.sql.execute("COMMIT")
        with suppress(sqlite3.Error):  # `begin` tries again, and reports the failure.
            self.sql.rollback()
            self.sql.execute("BEGIN IMMEDIATE")

    def _pragma(self, name: str) -> int:
        return int(self.sql.execute(f"PRAGMA {name}").fetchone()[0])

    def _lock(self) -> None:
        path = f"{self._real}-lock"
        for tries_left in (2, 1, 0):
            lock = _connected(path, 0)
            try:
                before = os.stat(path)
                lock.execute("PRAGMA journal_mode = OFF")
                lock.execute("BEGIN EXCLUSIVE")
                if os.path.samestat(before, os.stat(path)):  # Otherwise the last writer has just removed the file.
                    self._opened.append(lock)
                    return
            except (sqlite3.OperationalError, FileNotFoundError):
                if not tries_left:
                    raise
                gc.collect()  # The lock's holder may be a graph that a Python program has dropped.
            finally:
                if not self._opened:
                    lock.close()
        raise FileError(f"the graph in '{self.path}' is in use by another writer")

    def _check_kind(self) -> bool:
        """Refuse a database that is not ours, without writing to it. The result says whether it is empty."""
        names = {name for (name,) in self.sql.execute("SELECT name FROM sqlite_master")}
        if self._pragma("application_id") == schema.APPLICATION_ID:
            if self._pragma("user_version") != schema.VERSION:
                raise FileError(f"the database '{self.path}' is in a format that this release of grshell does not know")
        elif names >= _GRGEN_TABLES:
            raise FileError(
                f"'{self.path}' is a database of GrGen.NET, and is left as it is. Open it in GrShell and export it as "
                ".grs; here, 'import' that file and then 'persist to' a new database"
            )
        elif names:
            raise FileError(f"'{self.path}' is another program's database, and is left as it is")
        return not names


def _connected(path: str, patience: float) -> sqlite3.Connection:
    return sqlite3.connect(path, timeout=patience, isolation_level=None, check_same_thread=False, cached_statements=512)


def _close(opened: list[sqlite3.Connection], lock_path: str) -> None:
    for connection in opened[1:]:
        connection.close()
    for lock in opened[:1]:
        with suppress(OSError):
            os.unlink(lock_path)
        lock.close()


def _leave_to_parent() -> None:
    """In a forked child, each database counts as closed.

    SQLite's handles must never be closed there, not even at exit: that could roll back the parent's transaction or
    remove its log. So each gets a reference that is never given back.
    """
    for connection in _connections:
        if connection.close.detach():
            import ctypes

            ctypes.pythonapi.Py_IncRef(ctypes.py_object(connection._opened))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_to_parent)
