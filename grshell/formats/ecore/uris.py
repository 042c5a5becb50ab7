"""The references that EMF's files hold. Only local files are ever opened."""

from __future__ import annotations

import os
import re
from urllib.parse import unquote

from grshell.formats.paths import existing

_REFERENCE = re.compile(r"""(?:[^\s\[]|\[(?:[^]['"]|'[^']*'|"[^"]*")*+\]|\[)+""")
_DEEPEST = 40  # folders
_TYPE = re.compile(r"[^/#:]+:[^/#:]+")


def references(text: str) -> list[tuple[str, str]]:
    """Split a text into references. Each comes with the name of its class, if that stands before it, or with ""."""
    words = _REFERENCE.findall(text) if "[" in text else text.split()
    found, type = [], ""
    for word, following in zip(words, [*words[1:], ""], strict=False):
        if "#" in following and _TYPE.fullmatch(word):
            type = word
        else:
            found.append((type, word))
            type = ""
    return found


def split(reference: str) -> tuple[str, str]:
    """Split a reference into a file's URI, which is empty for the referring file, and an address in that file."""
    uri, mark, fragment = reference.partition("#")
    return (uri, fragment) if mark else ("", reference)


def local_file(uri: str, referring: str) -> str | None:
    """Find the file of a URI. One in Eclipse's workspace is looked for above and beside the referring file."""
    folder, name = os.path.dirname(referring), unquote(uri).replace("\\", "/")
    if name.startswith("platform:/resource/"):
        parts = name.split("/")[2:]
        names = ["../" * up + "/".join(parts) for up in range(4)] + [
            "/".join(parts[at:]) for at in range(len(parts))[-_DEEPEST:]
        ]
    else:
        name = re.sub(r"^file:(?://(?=/))?(?:/(?=[A-Za-z]:))?", "", name)
        names = [] if re.match(r"//|[A-Za-z][-+.\w]+:", name) else [name]
    paths = (existing(os.path.normpath(os.path.join(folder, name)), "") for name in names if not name.startswith("//"))
    return next((path for path in paths if path and os.path.isfile(path)), None)
