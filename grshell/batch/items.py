"""The input files of a batch, and where their results go."""

from __future__ import annotations

import glob
import os
from collections.abc import Iterable

from grshell import formats
from grshell.errors import FileError, did_you_mean
from grshell.files import StrPath
from grshell.tuples import NamedTuple


class Item(NamedTuple):
    name: str
    """The file's name as the user wrote it."""
    source: str
    target: str
    """The result's path, or empty if nothing is written. Paths are absolute, as a worker may be in another folder."""

    @property
    def log(self) -> str:
        return f"{self.target}.log"

    @property
    def folder(self) -> str:
        """The folder for the files that a script writes for this item."""
        return f"{self.target}.files"

    def is_output(self, path: str) -> bool:
        return path in (self.target, self.log, self.folder) or path.startswith(self.folder + os.sep)


def items_of(files: StrPath | Iterable[StrPath], out: StrPath | None, format: str | None) -> list[Item]:
    """The results lie in `out` as the files lie in the pattern's first folder, or in the common folder of a list."""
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
