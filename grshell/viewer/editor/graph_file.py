"""The file that the page's export button writes."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from hashlib import file_digest

from grshell.errors import FileError


class GraphFile:
    """A path, and what the file held when the user named it or the page last wrote it."""

    def __init__(self, path: str) -> None:
        self.path = path
        self._known = self._digest()

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Raises FileError if writing would lose what someone else has put into the file."""
        if self._digest() not in (None, self._known):
            name = os.path.basename(self.path)
            raise FileError(f"'{name}' has changed, so nothing was saved; to replace it, name it in 'edit graph' again")
        yield
        self._known = self._digest()

    def _digest(self) -> bytes | None:
        """The result is None if there is no such file. The time stands in for the contents of an unreadable file."""
        if not os.path.isfile(self.path):
            return None
        with suppress(OSError), open(self.path, "rb") as file:
            return file_digest(file, "blake2b").digest()
        return b"%d" % os.stat(self.path).st_mtime_ns
