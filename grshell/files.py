"""Reading text as people save it, and writing files whole or not at all."""

from __future__ import annotations

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from grshell.errors import FileError, Source

StrPath = str | os.PathLike[str]

MAX_DECOMPRESSED = 2 << 30

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_source(path: StrPath) -> Source:
    """Read a text file in any of the encodings and line ends that `decode` knows."""
    name = os.fspath(path)
    return Source(name, decode(read_bytes(name), name))


def read_bytes(path: StrPath) -> bytes:
    """Read a file, unpacking it if its name ends in `.gz`."""
    name = os.fspath(path)
    try:
        if name.lower().endswith(".gz"):
            return _unpack(name)
        with open(name, "rb") as file:
            return file.read()
    except (OSError, ValueError) as error:
        raise FileError(f"cannot read '{name}': {_reason(error)}") from None


def decode(data: bytes, name: str) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Latin-1 (with Windows' additions); every line then ends in a line feed."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None) or _unmarked(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8-sig":
            raise FileError(f"cannot read '{name}': broken {encoding.upper()} at byte {error.start}") from None
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            text = data.decode("cp1252")
        except UnicodeDecodeError:
            text = data.decode("latin-1")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


@contextmanager
def replacing(path: StrPath) -> Iterator[BinaryIO]:
    """Write a file that takes the place of `path` once it is whole. A name that ends in `.gz` is packed."""
    name = os.fspath(path)
    try:
        is_device = os.path.exists(name) and not os.path.isfile(name)
        with open(name, "wb") if is_device else _beside(os.path.realpath(name)) as file:
            if name.lower().endswith(".gz"):
                import gzip

                with gzip.GzipFile("", "wb", 6, file, mtime=0) as packed:
                    yield packed  # type: ignore[misc]
            else:
                yield file
    except OSError as error:
        raise FileError(f"cannot write '{name}': {_reason(error)}") from None


@contextmanager
def _beside(target: str) -> Iterator[BinaryIO]:
    folder, base = os.path.split(target)
    draft = os.path.join(folder, f".{base[:100]}.{os.urandom(4).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            with suppress(FileNotFoundError):
                os.chmod(draft, os.stat(target).st_mode & 0o777)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except BaseException:
        with suppress(OSError):
            os.unlink(draft)
        raise


def _unmarked(data: bytes) -> str:
    """UTF-16 without a byte-order mark shows in the zero bytes of its ASCII characters."""
    head = data[:200]
    if len(data) % 2 == 0 and head:
        for encoding, zeros in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
            if zeros.count(0) * 2 > len(zeros):
                return encoding
    return "utf-8-sig"


def _unpack(name: str) -> bytes:
    import gzip
    import zlib

    try:
        with gzip.open(name) as file:
            size = 0
            while chunk := file.read(1 << 22):
                size += len(chunk)
                if size > MAX_DECOMPRESSED:
                    raise OSError(f"it unpacks to more than {MAX_DECOMPRESSED >> 30} GiB")
            file.seek(0)
            return file.read()
    except (EOFError, zlib.error):
        raise OSError("the gzip data is broken or cut short") from None


def _reason(error: Exception) -> str:
    reason = getattr(error, "strerror", None) or str(error)
    return reason[:1].lower() + reason[1:]
