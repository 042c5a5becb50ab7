"""Reading and writing any graph of Python objects in GEL, with its sharing and its cycles."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterable
from typing import IO, Any

from grshell.errors import FileError, Source
from grshell.formats.gel import binary, object_builder, objects
from grshell.formats.gel import text as readable
from grshell.formats.gel.machine import GelError, commands, compressed
from grshell.formats.gel.objects import Term

__all__ = ["Term", "dump", "dumps", "load", "loads"]

_Choice = bool | Callable[[Any], bool]


def dumps(
    root: Any,
    *,
    text: bool = False,
    describe: Callable[[Any], Term] | None = None,
    unshare: _Choice = False,
    compress: _Choice = False,
) -> Any:
    """Encode all objects that `root` reaches: as bytes, or with `text` as a string in the readable notation.

    `describe` gives an object's label and children, in place of the usual ones. `unshare` writes an object once for
    each use, and `compress` writes equal ones once; each may be a function that chooses the objects.
    """
    terms, found = objects.terms_of(root, describe)

    def chosen(choice: _Choice) -> Callable[[int], bool]:
        return lambda node: choice(found[node]) if callable(choice) else choice

    try:
        written = commands(compressed(terms, chosen(compress)) if compress else terms, chosen(unshare))
        return "".join(readable.lines(written, _refuse)) if text else binary.encode(written)
    except GelError as error:
        raise FileError(str(error)) from None


def loads(
    data: bytes | str,
    *,
    classes: Iterable[type] = (),
    build: Callable[[Term], Any] | None = None,
    link: Callable[[Any, int, Any], object] | None = None,
) -> Any:
    """Decode a graph from bytes, or from a string in the readable notation, and return its root.

    Only the `classes` named get instances; a node that stands for no known value becomes a `Term`. With `build`, that
    function makes every object from a term. A child that closes a cycle is None at that time, and is given later to
    `link(parent, index, child)`.
    """
    return _read(data, "<gel>", classes, build, link)


def dump(
    root: Any,
    file: IO[Any],
    *,
    describe: Callable[[Any], Term] | None = None,
    unshare: _Choice = False,
    compress: _Choice = False,
) -> None:
    """Like `dumps`. A file that is open for text gets the readable notation."""
    is_text = isinstance(file, io.TextIOBase) or hasattr(file, "encoding")
    file.write(dumps(root, text=is_text, describe=describe, unshare=unshare, compress=compress))


def load(
    file: IO[Any],
    *,
    classes: Iterable[type] = (),
    build: Callable[[Term], Any] | None = None,
    link: Callable[[Any, int, Any], object] | None = None,
) -> Any:
    """Like `loads`, with the rest of an open file."""
    return _read(file.read(), str(getattr(file, "name", "<gel>")), classes, build, link)


def _read(
    data: bytes | str,
    name: str,
    classes: Iterable[type],
    build: Callable[[Term], Any] | None,
    link: Callable[[Any, int, Any], object] | None,
) -> Any:
    if isinstance(data, str):
        terms = readable.decode(Source(name, data.replace("\r\n", "\n"))).unpacked()
    else:
        terms = binary.decode(bytes(data), name).unpacked()
    try:
        return (
            object_builder.built(terms, build, link) if build else object_builder.ObjectBuilder(terms, classes).root()
        )
    except GelError as error:
        raise FileError(f"{name}: {error}") from error.__cause__


def _refuse(label: str) -> None:
    raise GelError(f"the readable notation cannot hold the label {label!a}")
