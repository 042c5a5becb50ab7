"""Reading a recording, ours or GrShell's: a script that may have been cut short anywhere."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress

from grshell.errors import Diagnostic, FileError, Place, Source
from grshell.files import MAX_DECOMPRESSED, decode, read_bytes
from grshell.formats import paths
from grshell.formats.grs.strings import as_script

_THEIR_HEAD = b"# begin of graph "
_THEIR_END = b"\n# end of graph "
_WHOLE_STRINGS = re.compile(r'(?:[^"#]++|#.*|"(?:[^"\\]++|\\[\s\S])*+")*+')


def read_script(path: str, warn: Callable[[str], object], is_replayed: bool = False) -> Source:
    """Read a script. A recording loses its last change if that is not whole.

    GrShell's recordings start as its exports do. An export that is cut short must not pass for whole, so it counts as a
    recording only if it `is_replayed`.
    """
    failure = None
    try:
        data = read_bytes(path)
    except FileError as error:
        data, failure = _unpacked_so_far(path), error
    start = data[:200].removeprefix(b"\xef\xbb\xbf")
    is_theirs = start.startswith(_THEIR_HEAD) and (is_replayed or _THEIR_END in data)
    if not (is_theirs or start.startswith(paths.RECORDED_GRAPH.encode())):
        if failure:
            raise failure
        return Source(path, decode(data, path))
    end = data.rfind(b"\n") + 1
    text, rest = decode(data[:end], path), data[end:].strip()
    if is_theirs:
        whole = _WHOLE_STRINGS.match(text).end()  # type: ignore[union-attr]
        while whole < len(text):  # A string may span lines.
            text, rest = text[: text.rfind("\n", 0, whole) + 1], b'"'
            whole = _WHOLE_STRINGS.match(text).end()  # type: ignore[union-attr]
        # GrShell writes a stray `=` into a change to an object's container.
        text = re.sub(r'(?m)^(@@\("%\w+"\)\.\w+) = (?=[.[])', r"\1", text)
    source = Source(path, text)
    if rest and not rest.startswith(b"#"):
        message = "the recording is cut short here, and is read up to its last whole change"
        warn(str(Diagnostic(message, Place(source, len(text)), "warning")) if is_replayed else message)
    return source


def section(path: str, start: str | None, stop: str | None, warn: Callable[[str], object]) -> Source:
    """The lines behind the line `start` and before the line `stop`, ready to be run."""
    source = read_script(path, warn, is_replayed=True)
    if source.text.startswith((_THEIR_HEAD.decode(), paths.EXPORTED_GRAPH)):
        source = as_script(source)
    text, first, end = source.text, 0, len(source.text)
    if start is not None:
        found = _line(text, start, 0)
        first = found.end() if found else end
        if not found:
            warn(str(Diagnostic(f"'{path}' has no line '{start}', so nothing is replayed", severity="warning")))
    if stop is not None:
        if found := _line(text, stop, first):
            end = found.start()
        elif first < end:
            where = "" if start is None else f" after '{start}'"
            message = f"'{path}' has no line '{stop}'{where}, so it is replayed to its end"
            warn(str(Diagnostic(message, severity="warning")))
    head = f"{paths.RECORDED_GRAPH}\n" if not text.startswith(paths.RECORDED_GRAPH, first) else ""
    return Source(path, head + text[first:end], 1 + text.count("\n", 0, first) - bool(head))


def _line(text: str, label: str, at: int) -> re.Match[str] | None:
    return re.compile(rf"(?m)^{re.escape(label.strip())}[ \t]*$").search(text, at)


def _unpacked_so_far(path: str) -> bytes:
    import zlib

    with suppress(OSError, ValueError, zlib.error), open(path, "rb") as file:
        data = zlib.decompressobj(wbits=31).decompress(file.read(), MAX_DECOMPRESSED)
        return data if len(data) < MAX_DECOMPRESSED else b""
    return b""
