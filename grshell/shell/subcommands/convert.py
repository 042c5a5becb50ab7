"""`grshell convert`."""

from __future__ import annotations

from grshell import formats
from grshell.formats.models import load_program
from grshell.shell.subcommands import warn


def convert(source: str, target: str, model: str | None = None) -> int:
    document, notes = formats.read(source, load_program(model) if model else None)
    warn(notes + formats.write(document, target))
    return 0
