"""A file that holds a graph and then its changes, as commands that GrShell replays too."""

from __future__ import annotations

import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from weakref import WeakSet

from grshell.errors import FileError
from grshell.files import Output, is_stream, reason
from grshell.formats import Document, Notes, paths
from grshell.formats.grs.writer import new_graph_line
from grshell.storage.commands import Commands
from grshell.storage.ledger import Ledger

_recordings: WeakSet[Recording] = WeakSet()


class Recording:
    """Nothing waits in a buffer, so a kill leaves whole changes, with at most half a line behind them."""

    def __init__(self, path: str, document: Document, warn: Callable[[str], None]) -> None:
        self.ledger = Ledger(document.store)
        self._path, self._warn = path, warn
        self._notes = Notes()
        self._commands = Commands(self.ledger, document.name, self._notes)
        self._packer = zlib.compressobj(wbits=31) if path.lower().endswith(".gz") else None
        self._at_line_start = True
        self._file = Output(path)
        _recordings.add(self)
        with self._ending_on_failure():
            self.write(f"{paths.RECORDED_GRAPH}\n{new_graph_line(document, path, False, self._notes)}")
            self.write_changes()

    @property
    def is_open(self) -> bool:
        return not self._file.closed

    def write_changes(self) -> None:
        with self._ending_on_failure():
            delta = self.ledger.delta()
            if lines := "".join(self._commands.of(delta)):
                self.write(lines if self._at_line_start else f"\n{lines}")
            self.ledger.accept(delta)
        for note in self._notes:
            self._warn(note)

    def write(self, text: str) -> None:
        data = text.encode("utf-8", "backslashreplace")
        self._put(self._packer.compress(data) + self._packer.flush(zlib.Z_SYNC_FLUSH) if self._packer else data)
        self._at_line_start = text.endswith("\n") if text else self._at_line_start

    def flush(self) -> None:
        """Wait until the recording is on the disk, so that it outlasts a loss of power."""
        with self._ending_on_failure():
            if not is_stream(self._path):
                os.fsync(self._file.fileno())

    def close(self) -> None:
        if self.is_open:
            self.write("" if self._at_line_start else "\n")
            self._put(self._packer.flush() if self._packer else b"")
            self._file.close()

    def _put(self, data: bytes) -> None:
        with self._ending_on_failure():
            rest = memoryview(data)
            while rest:
                rest = rest[self._file.write(rest) :]

    @contextmanager
    def _ending_on_failure(self) -> Iterator[None]:
        """Close the recording if the block fails, since what follows a gap would not replay."""
        try:
            yield
        except BaseException as error:
            if self.is_open and not isinstance(error, OSError):
                self._warn(f"the recording to '{self._path}' is broken off")
            self._file.close()
            if isinstance(error, OSError):
                raise FileError(f"cannot write '{self._path}': {reason(error)}; the recording ends here") from None
            raise


def _leave_to_parent() -> None:
    """A forked child closes its copy of each file without writing to it."""
    for recording in _recordings:
        recording._file.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_to_parent)
