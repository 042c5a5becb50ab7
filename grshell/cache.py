"""The per-user cache of parser tables, checked programs and machine code.

Entries hold code, so they are trusted only in a folder that belongs to the user and that nobody else can write to.
A cache that is missing, read-only, damaged or not trusted is passed over.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache

from grshell.errors import is_from_system

try:
    from _blake2 import blake2b  # hashlib's own, without the cost of loading OpenSSL
except ImportError:
    from hashlib import blake2b

MAX_BYTES = 256 << 20
_DIGEST = 20
_UNCACHED = {"__pycache__", "api", "batch", "engine", "grope", "pictures", "shell", "storage", "viewer"}
"""The folders on which no entry depends."""


def key(kind: str, *parts: str) -> str:
    """The name of an entry that depends on `parts`, on grshell's own code and on the version of Python."""
    digest = _installation_hash().copy()
    for part in parts:
        data = part.encode("utf-8", "surrogatepass")
        digest.update(b"%d:%b" % (len(data), data))
    return f"{kind}-{digest.hexdigest()}"


def load(name: str) -> bytes | None:
    try:
        folder = cache_folder()
        with open(os.path.join(folder, name), "rb") as file:
            if not (_is_private(os.stat(folder)) and _is_private(os.fstat(file.fileno()))):
                return None
            check, data = file.read(_DIGEST), file.read()
    except OSError as error:
        if not is_from_system(error):
            raise
        return None
    return data if check == _checksum(name, data) else None


def store(name: str, data: bytes) -> None:
    folder = cache_folder()
    draft = os.path.join(folder, f"{name}.{os.urandom(4).hex()}")
    try:
        os.makedirs(folder, 0o700, exist_ok=True)
        if _is_private(os.stat(folder)):
            with open(draft, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
                file.write(_checksum(name, data) + data)
            os.replace(draft, os.path.join(folder, name))
            if name.endswith("00"):
                _trim(folder)
    except BaseException as error:
        with suppress(OSError):
            os.unlink(draft)
        if not (isinstance(error, OSError) and is_from_system(error)):
            raise


def cache_folder() -> str:
    if chosen := os.environ.get("GRSHELL_CACHE"):
        return chosen
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    return os.path.join(base, "grshell")


def _is_private(status: os.stat_result) -> bool:
    return not hasattr(os, "geteuid") or (status.st_uid == os.geteuid() and not status.st_mode & 0o022)


def _checksum(name: str, data: bytes) -> bytes:
    return blake2b(name.encode() + data, digest_size=_DIGEST).digest()


def _trim(folder: str) -> None:
    """Delete the oldest entries beyond MAX_BYTES. This is slow, so `store` calls it for one name in 256."""
    entries = [entry for entry in os.scandir(folder) if len(entry.name.rpartition("-")[2]) == 2 * _DIGEST]
    total = 0
    for entry in sorted(entries, key=lambda entry: -entry.stat().st_mtime):
        total += entry.stat().st_size
        if total > MAX_BYTES:
            os.unlink(entry.path)


@cache
def _installation_hash() -> blake2b:
    """A hash of where grshell is installed and of its files' sizes and times, so that an edit outdates the cache."""
    root = os.path.dirname(__file__)
    stamps = [sys.version, root]
    for folder, folders, names in os.walk(root):
        folders[:] = sorted(set(folders) - _UNCACHED)
        for name in sorted(names):
            status = os.stat(os.path.join(folder, name))
            stamps.append(f"{name} {status.st_size} {status.st_mtime_ns}")
    return blake2b("\n".join(stamps).encode("utf-8", "surrogatepass"), digest_size=_DIGEST)


AT_NEXT_MISS: list[Callable[[], object]] = []
"""Callbacks that run once, when the next program is not found."""


def note_missing_program() -> None:
    while AT_NEXT_MISS:
        AT_NEXT_MISS.pop()()
