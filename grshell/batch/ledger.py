"""Which files there are, where their results go, and which are done."""

from __future__ import annotations

import glob
import json
import os
from collections.abc import Collection, Iterable
from contextlib import suppress
from functools import cache
from hashlib import blake2b, file_digest
from time import time
from typing import NamedTuple

from grshell import formats
from grshell._version import VERSION
from grshell.errors import FileError, did_you_mean
from grshell.files import StrPath, reason

_NAME = ".grshell-done"


class Item(NamedTuple):
    name: str
    """As the user wrote it."""
    source: str
    target: str
    """Empty if nothing is written. Both paths are absolute, as a worker may have another working directory."""

    @property
    def log(self) -> str:
        return f"{self.target}.log"

    @property
    def folder(self) -> str:
        """Where a script's own files for this item go."""
        return f"{self.target}.files"

    def is_output(self, path: str) -> bool:
        return path in (self.target, self.log, self.folder) or path.startswith(self.folder + os.sep)


def items_of(files: StrPath | Iterable[StrPath], out: StrPath | None, format: str | None) -> list[Item]:
    """A result lies in `out` as its file lies in the pattern's first folder, or in the one common to a list."""
    if format is not None and format not in formats.FORMATS:
        raise FileError(f"there is no format '{format}'{did_you_mean(format, formats.FORMATS)}")
    names, root = _matching(os.fspath(files)) if isinstance(files, str | os.PathLike) else _listed(files)
    if out is None:
        return [Item(name, os.path.abspath(name), "") for name in names]
    folder, items = os.path.realpath(out), dict[str, Item]()
    if names and folder == os.path.realpath(root):
        raise FileError(f"the results would lie among the files in '{out}'; name another folder")
    holds_results = not os.path.realpath(root).startswith(folder + os.sep)
    real = {os.path.realpath(name) for name in names}
    for name in names:
        if not (holds_results and os.path.realpath(name).startswith(folder + os.sep)):
            target = os.path.join(folder, _renamed(os.path.relpath(name, root), format))
            if target in items:
                raise FileError(f"the results of '{items[target].name}' and '{name}' would have the same name")
            if target in real:
                raise FileError(f"the result of '{name}' would replace '{target}'")
            items[target] = Item(name, os.path.abspath(name), target)
    for item in items.values():
        if os.path.isdir(item.folder) and (name := next(filter(item.is_output, real), "")):
            raise FileError(f"the results of '{item.name}' would replace '{name}'")
    return list(items.values())


def _matching(pattern: str) -> tuple[list[str], str]:
    pattern = os.path.expanduser(pattern)
    found = [pattern] if os.path.isfile(pattern) else glob.glob(pattern, recursive=True)
    names, root = sorted({name for name in found if not os.path.isdir(name)}), os.path.dirname(pattern)
    if not names:
        raise FileError(f"no file matches '{pattern}'")
    while glob.escape(root) != root and names != [pattern]:
        root = os.path.dirname(root)
    return names, root or "."


def _listed(files: Iterable[StrPath]) -> tuple[list[str], str]:
    names = list(dict.fromkeys(os.fspath(file) for file in files))
    return names, os.path.commonpath([os.path.dirname(os.path.abspath(name)) for name in names] or ["."])


def _renamed(name: str, format: str | None) -> str:
    if format is None:
        return name
    stem = name[: len(name.lower().removesuffix(".gz"))]
    stem = stem[: -len(".gel.txt")] if formats.format_of(stem) == "geltext" else os.path.splitext(stem)[0]
    return stem + formats.FORMATS[format].extensions[0]


class Ledger:
    """A line for each result, with what it was made from. Lines are only added, so it can be cut off anywhere."""

    def __init__(self, folder: StrPath, job: str) -> None:
        """`job` is a text that changes when the job does."""
        self._folder = os.path.realpath(folder)
        self._job = _digest(f"{VERSION} {job}".encode("utf-8", "surrogatepass"))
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
        self._file.write(b"\n" * (data[-1:] not in b"\n"))

    def is_done(self, item: Item) -> bool:
        """Ask before the work begins, so that a file that changes meanwhile is done again the next time."""
        self._stamps[item] = _stamp(item.source)
        match self._lines.get(self._name(item)):
            case [_, _, dict(used)] as facts:
                return facts == self._facts(item, used) and os.path.exists(item.target)
        return False

    def forget(self, items: Iterable[Item]) -> None:
        """Call it before the work begins, so that no old line vouches for a result that a killed run has written."""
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
    """Empty for a file that is missing. A pipe or a device is not read."""
    with suppress(OSError, ValueError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return file_digest(file, lambda: blake2b(digest_size=8)).hexdigest()
    return ""


def _digest(data: bytes) -> str:
    return blake2b(data, digest_size=8).hexdigest()
