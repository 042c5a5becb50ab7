"""The list of a batch's finished results, by which a second run skips them."""

from __future__ import annotations

import json
import os
from collections.abc import Collection, Iterable
from contextlib import suppress
from functools import cache
from hashlib import blake2b, file_digest
from time import time

from grshell._version import VERSION
from grshell.batch.items import Item
from grshell.errors import FileError
from grshell.files import StrPath, reason

_NAME = ".grshell-done"


class Manifest:
    """A file with a line for each result and what it was made from. Lines are only appended, so a crash spoils none."""

    def __init__(self, folder: StrPath, job: str) -> None:
        """`job` is a text that changes when the job does."""
        self._folder = os.path.realpath(folder)
        self._job = blake2b(f"{VERSION} {job}".encode("utf-8", "surrogatepass"), digest_size=8).hexdigest()
        self._contents = cache(lambda path, *stamp: _contents(path))
        self._lines: dict[str, object] = {}
        self._stamps: dict[Item, list[int]] = {}
        try:
            os.makedirs(folder, exist_ok=True)
            self._file = open(os.path.join(folder, _NAME), "a+b", 0)  # noqa: SIM115
        except (OSError, ValueError) as error:
            raise FileError(f"cannot write to '{os.fspath(folder)}': {reason(error)}") from None
        self._file.seek(0)
        data = self._file.read()
        for line in data.splitlines():
            with suppress(ValueError, TypeError):
                name, facts = json.loads(line)
                self._lines[name] = facts
        if data and not data.endswith(b"\n"):
            self._file.write(b"\n")

    def is_done(self, item: Item) -> bool:
        """Call this before the work begins, so that a file that changes meanwhile is done again the next time."""
        self._stamps[item] = _stamp(item.source)
        match self._lines.get(self._name(item)):
            case [_, _, dict(used)] as facts:
                return facts == self._facts(item, used) and os.path.exists(item.target)
        return False

    def forget(self, items: Iterable[Item]) -> None:
        """Call this before the work begins, so that no old line vouches for a result that a killed run has written."""
        names = [name for name in map(self._name, items) if self._lines.pop(name, None)]
        self._file.write("".join(f"{json.dumps([name, None])}\n" for name in names).encode())

    def add(self, item: Item, used: Collection[str], started: float) -> None:
        """A result is not noted as done if a file that it depends on has changed since its work `started`."""
        if not any(started < changed / 1e9 <= time() for path in used for changed in _stamp(path)[1:]):
            self._file.write(json.dumps([self._name(item), self._facts(item, used)]).encode() + b"\n")

    def close(self) -> None:
        self._file.close()

    def _name(self, item: Item) -> str:
        return item.target[len(self._folder) + 1 :]

    def _facts(self, item: Item, used: Iterable[str]) -> list[object]:
        contents = {path: self._contents(path, *_stamp(path)) for path in sorted(used)}
        return [self._job, [item.source, *self._stamps[item]], contents]


def _stamp(path: str) -> list[int]:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return []
    return [status.st_size, status.st_mtime_ns]


def _contents(path: str) -> str:
    """Give a file's digest, or an empty text if the file is missing or is a pipe or a device."""
    with suppress(OSError, ValueError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return file_digest(file, lambda: blake2b(digest_size=8)).hexdigest()
    return ""
