"""`grshell convert`."""

from __future__ import annotations

import os
import sys
from typing import Any

from grshell import formats
from grshell.errors import Error
from grshell.files import STDIN, STDOUT
from grshell.formats.models import load_program
from grshell.shell.subcommands import warn

_SHARING = ("unshare", "compress")


def without_words(files: list[str], options: dict[str, Any]) -> list[str]:
    """`unshare` and `compress` may follow the two files, as they do in `export`. They become flags."""
    words = [word for word in files[2:] if word in _SHARING and not os.path.isfile(word)]
    options.update((f"--{word}", True) for word in words)
    return [*files[:2], *(file for file in files[2:] if file not in words)]


def convert(source: str, target: str, model: str | None = None, **options: Any) -> int:
    """The options are the command line's, by their flags."""
    sharing = {word: True for word in _SHARING if f"--{word}" in options}
    source_format, target_format = chosen_format(source, "--from", options), chosen_format(target, "--to", options)
    if target == "-" and target_format == "gel" and sys.stdout.isatty():
        raise Error("binary GEL is not written to a terminal; redirect it, or use --to geltext")
    program = load_program(model) if model else None
    document, notes = formats.read(STDIN if source == "-" else source, program, source_format)
    warn(notes + formats.write(document, STDOUT if target == "-" else target, target_format, **sharing))
    return 0


def chosen_format(file: str, flag: str, options: dict[str, Any]) -> str | None:
    """By its name or one of its extensions."""
    if flag not in options:
        if file == "-":
            raise Error(f"'-' needs {flag} FORMAT; there are {', '.join(formats.FORMATS)}")
        return None
    name: str = options[flag].lower()
    extension = f".{name.removeprefix('.')}"
    return next((known for known, entry in formats.FORMATS.items() if extension in entry.extensions), name)
