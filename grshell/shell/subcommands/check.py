"""`grshell --check`."""

from __future__ import annotations

import sys

from grshell import formats
from grshell.errors import Error, FileError
from grshell.formats.programs import load_program
from grshell.shell.subcommands import warn


def check(files: list[str], dialect: str | None) -> int:
    """Compile rules, models and GP programs. A graph file is read."""
    status = 0
    for file in files:
        try:
            if file.lower().endswith(".grs"):
                raise FileError(f"'{file}' is a script; --check takes models, rules, GP programs and graphs")
            if formats.format_of(file):
                warn(formats.read(file)[1])
                continue
            for warning in load_program(file, dialect).warnings:
                print(warning, file=sys.stderr)
        except Error as error:
            print(error.report(), file=sys.stderr)
            status = 1
    return status
