"""Which files must not be written over: databases, and the model and rule files that hold a user's work.

`grshell.files` asks this module before it opens, replaces or deletes any file.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Literal

from grshell import cache
from grshell.errors import FileError

SOURCE_KINDS = {
    ".gm": "a model",
    ".grg": "a rule file",
    ".gri": "a rule file",
    ".gp2": "a GP program",
    ".ecore": "a metamodel",
}

_SQLITE_HEADER = b"SQLite format 3\0"
_SIDE_FILES = ("-wal", "-shm", "-journal", "-lock")
_GRAPH_HEADERS = (b"# grshell graph, format ", b"graph: {\ntitle: ")

_loaded: set[str] = set()
"""The real paths of the files that programs were loaded from, which may have any extension."""
_written: set[str] = set()
"""The real paths that this process has written."""
open_outputs: dict[int, str] = {}
"""The real paths that this process is still writing, by file descriptor."""


def check_replaceable(path: str, verb: str = "write", is_own: Callable[[], bool] | None = None) -> None:
    """Raise FileError for a protected file. `is_own` can vouch for a source file that the cache does not know."""
    real = os.path.realpath(path)
    if _is_database(real):
        raise FileError(f"cannot {verb} '{path}': it is a database")
    if owner := _database_behind(real):
        raise FileError(f"cannot {verb} '{path}': it belongs to the database '{os.path.basename(owner)}'")
    kind = _source_kind(path, real)
    if not (kind and os.path.isfile(real) and os.path.getsize(real)) or real in open_outputs.values():
        return
    if not (provenance(real) == "unchanged" or _start_of(real).startswith(_GRAPH_HEADERS) or (is_own and is_own())):
        raise FileError(
            f"cannot {verb} '{path}': it is {kind} that grshell did not write, or that was edited since; "
            "if it is not needed, delete it yourself"
        )


def check_database_name(path: str) -> None:
    """Raise FileError if a database of this name, or one of its side files, would take another file's place."""
    real = os.path.realpath(path)
    if owner := _database_behind(real):
        raise FileError(f"cannot open '{path}': it belongs to the database '{os.path.basename(owner)}'")
    for suffix in ("", *_SIDE_FILES):
        name = real + suffix
        must_be_empty = suffix == "-lock" or (suffix and not os.path.exists(real))
        if name in open_outputs.values() or (must_be_empty and _holds_other_data(name)):
            raise FileError(f"cannot open the database '{path}': it would write over '{path}{suffix}'")


def protect(sources: Iterable[str]) -> None:
    """Treat the files of a loaded program as source files, unless this process has made them."""
    _loaded.update(set(map(os.path.realpath, sources)) - _written)


def note_written(path: str, content: bytes | None = None) -> None:
    """Keep a source file's digest in the cache. `content` is what grshell would write, if the file differs from it."""
    real = os.path.realpath(path)
    _written.add(real)
    if _source_kind(path, real):
        with suppress(OSError):
            cache.store(_cache_key(real), checksum(_content(real) if content is None else content).encode())


def provenance(path: str) -> Literal["unchanged", "edited", "unknown"]:
    """How a source file compares with what grshell last wrote under its name, as far as the cache knows."""
    real = os.path.realpath(path)
    known = cache.load(_cache_key(real))
    with suppress(OSError):
        if known:
            return "unchanged" if known.decode() == checksum(_content(real)) else "edited"
    return "unknown"


def checksum(content: bytes) -> str:
    """A digest that ignores the style of line ends, since version control may change that."""
    from hashlib import blake2b

    return blake2b(content.replace(b"\r\n", b"\n"), digest_size=20).hexdigest()


def _cache_key(real: str) -> str:
    """The cache entry for a file's digest. Unlike a `cache.key`, it stays the same in another release."""
    return f"written-{checksum(os.fsencode(real))}"


def _source_kind(path: str, real: str) -> str | None:
    extensions = (os.path.splitext(name.lower().removesuffix(".gz"))[1] for name in (real, path))
    return next(filter(None, map(SOURCE_KINDS.get, extensions)), "a source file" if real in _loaded else None)


def _is_database(real: str) -> bool:
    """An open database is known by its side file, because closing any descriptor of it would drop SQLite's locks."""
    return os.path.isfile(real) and (os.path.exists(f"{real}-shm") or _start_of(real).startswith(_SQLITE_HEADER))


def _database_behind(real: str) -> str | None:
    """The database that has a side file of this name."""
    stem, _, suffix = real.rpartition("-")
    return stem if f"-{suffix.lower()}" in _SIDE_FILES and _is_database(stem) else None


def _holds_other_data(side_file: str) -> bool:
    """Whether a file with a side file's name is something else: a lock file with content, or a database."""
    if not (os.path.isfile(side_file) and os.path.getsize(side_file)):
        return False
    return side_file.endswith("-lock") or (not side_file.endswith("-shm") and _is_database(side_file))


def _start_of(real: str) -> bytes:
    with suppress(OSError):
        return _content(real, 32)
    return b""


def _content(real: str, size: int = -1) -> bytes:
    with open(real, "rb") as file:
        return file.read(size)
