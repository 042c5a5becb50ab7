"""`grshell convert`."""

from __future__ import annotations

import os
import sys

from grshell import formats
from grshell.errors import Error
from grshell.files import STDIN, STDOUT
from grshell.formats.programs import load_program
from grshell.shell.options import Options, WrongUsage
from grshell.shell.subcommands import warn


def convert(operands: list[str], options: Options) -> int:
    """`unshare` and `compress` may follow the two files as words, as they do in `export`."""
    words = [word for word in operands[2:] if word in ("unshare", "compress") and not os.path.isfile(word)]
    models = [file for file in operands[2:] if file not in words]
    if len(operands) < 2 or len(models) > 1:
        raise WrongUsage("convert takes IN OUT [MODEL]")
    source, target = operands[:2]
    flags = {"unshare": options.unshare, "compress": options.compress}
    sharing = {word: True for word, is_given in flags.items() if is_given or word in words}
    source_format, target_format = format_named(options.from_format), format_named(options.to_format)
    for file, flag, format in ((source, "--from", source_format), (target, "--to", target_format)):
        if file == "-" and format is None:
            raise Error(f"'-' needs {flag} FORMAT; there are {', '.join(formats.FORMATS)}")
    if target == "-" and target_format == "gel" and sys.stdout.isatty():
        raise Error("binary GEL is not written to a terminal; redirect it, or use --to geltext")
    program = load_program(models[0]) if any(models) else None
    document, notes = formats.read(STDIN if source == "-" else source, program, source_format)
    warn(notes + formats.write(document, STDOUT if target == "-" else target, target_format, **sharing))
    return 0


def format_named(name: str | None) -> str | None:
    """The user may name a format by one of its extensions."""
    if name is None:
        return None
    extension = f".{name.lower().removeprefix('.')}"
    return next((known for known, entry in formats.FORMATS.items() if extension in entry.extensions), name.lower())
