"""Finding the files that scripts name, as their authors left them."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from contextvars import ContextVar
from typing import NamedTuple

from grshell.errors import Source

SAVED_GRAPH = "# grshell graph, format "
EXPORTED_GRAPH = f"{SAVED_GRAPH}1, as GrShell imports it"
RECORDED_GRAPH = f"{SAVED_GRAPH}1 (a recording)"
_COMPILED = re.compile(r"(?:lgsp-)?(.+?)(Model|Actions)\.(?:dll|cs)", re.IGNORECASE)


class Apart(NamedTuple):
    """For a script that runs many times side by side: the folder that it writes to, and the files that it has found."""

    folder: str
    found: set[str]


APART: ContextVar[Apart | None] = ContextVar("apart", default=None)


def existing(name: str, script: str, extensions: Iterable[str] = ()) -> str | None:
    """Look in the working directory and then beside the script, with backslashes and case as on Windows."""
    apart = APART.get()
    for folder in dict.fromkeys((apart.folder if apart else "", "", os.path.dirname(script))):
        for spelling in dict.fromkeys((name, name.replace("\\", "/"))):
            for extension in ("", *extensions):
                if found := _in_any_case(os.path.join(folder, os.path.expanduser(spelling) + extension)):
                    if apart:
                        apart.found.add(os.path.abspath(found))
                    return found
    return None


def specification(name: str, source: Source) -> str | None:
    """A rule, model or GP file, also for the name of what GrGen.NET would have compiled it to."""
    script, near = source.name, os.path.join(os.path.dirname(source.name), name)
    if source.text.startswith(SAVED_GRAPH) and (beside := existing(near, "", (".gm",))):
        return beside
    folder, base = os.path.split(name.replace("\\", "/"))
    compiled = _COMPILED.fullmatch(base)
    if compiled is None:
        return existing(name, script, (".grg", ".gm", ".gp2"))
    extensions = (".gm", "Model.gm", ".grg") if compiled[2].lower() == "model" else (".grg",)
    stems = (os.path.join(folder, compiled[1]), compiled[1])
    return next(filter(None, (existing(stem + extension, script) for stem in stems for extension in extensions)), None)


def to_write(name: str) -> str:
    slashed, apart = name.replace("\\", "/"), APART.get()
    if apart and name != "-" and not os.path.isabs(os.path.expanduser(slashed)):
        path = os.path.join(apart.folder, slashed)
        with suppress(OSError, ValueError):  # writing will tell
            os.makedirs(os.path.dirname(path), exist_ok=True)
        return path
    return os.path.expanduser(slashed if os.path.isdir(os.path.dirname(slashed) or ".") else name)


def _in_any_case(path: str, is_folder: bool = False) -> str | None:
    if "\0" in path or (os.path.exists(path) and os.path.isdir(path) == is_folder):
        return None if "\0" in path else path
    folder, base = os.path.split(path)
    parent = _in_any_case(folder, True) if folder and folder != path else ""
    try:
        names = sorted(os.listdir(parent or ".")) if parent is not None else []
    except OSError:
        return None
    paths = (os.path.join(parent or "", name) for name in names if name.lower() == base.lower())
    return next((found for found in paths if os.path.isdir(found) == is_folder), None)
