"""`grshell SCRIPT...`: scripts, `-C`, piped commands and then the prompt."""

from __future__ import annotations

import io
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from grshell.errors import Error, Source
from grshell.files import decode
from grshell.formats import paths
from grshell.lang.script.lines import command_end, next_command
from grshell.shell import interpreter
from grshell.shell.commands.externals import load_externals
from grshell.shell.session import Quit, Session


def run_scripts(options: dict[str, Any], files: list[str]) -> int:
    session = Session(mode=options["--engine"])
    session.fails_fast, session.dialect = "--fail-fast" in options, options.get("--dialect")
    has_terminal = sys.stdin is not None and sys.stdin.isatty()
    session.is_interactive = has_terminal and "-N" not in options
    if session.is_interactive:
        from grshell.shell.prompt.loop import offer_single_keys

        offer_single_keys(session)
    if "-N" in options:
        session.read_line = lambda question: None
    try:
        with suppress(Quit):
            _run_inputs(session, options, files, has_terminal)
    finally:
        session.close()
    return int(session.has_failed)


def _run_inputs(session: Session, options: dict[str, Any], files: list[str], has_terminal: bool) -> None:
    if "--externals" in options:
        load_externals(session, options["--externals"])
    is_whole = "-C" not in options or interpreter.run(session, Source("<command>", options["-C"]))
    for name in files:
        if is_whole and name == "-":
            is_whole = _run_piped(session)
        elif is_whole:
            is_whole = interpreter.run_file(session, paths.existing(name, "", (".grs",)) or name)
    if session.conditions:
        session.report(Error("an 'if' has no 'endif'"))
    if "-i" in options or not (files or "-C" in options):
        if not has_terminal:
            if is_whole:
                _run_piped(session)
            return
        from grshell.shell.prompt.loop import interact

        interact(session)
        session.has_failed = False


def _run_piped(session: Session) -> bool:
    """Command by command, so that the debugger's keys can stand between them."""
    from grshell.shell.history import MIB, History

    stream = sys.stdin.buffer
    head = stream.peek(4)[:4] if isinstance(stream, io.BufferedReader) else b""
    is_wide = b"\0" in head or head[:2] in (b"\xff\xfe", b"\xfe\xff")
    lines = _numbered_lines([stream.read()] if is_wide else stream)

    def answer(question: str) -> str | None:
        line = next(lines, (0, None))[1]
        session.write(f"{question}{line or ''}\n")
        return line

    session.read_line = answer
    session.history = History(session, 16 * MIB, commands=1000)
    for number, text in lines:
        while command_end(text, next_command(text, 0))[1] and (more := next(lines, None)):
            text += "\n" + more[1]
        if not interpreter.run(session, Source("<stdin>", text, number)):
            return False
        session.out.flush()
    return True


def _numbered_lines(chunks: Iterable[bytes]) -> Iterator[tuple[int, str]]:
    number = 1
    for chunk in chunks:
        for line in decode(chunk, "<stdin>", number).removesuffix("\n").split("\n"):
            yield number, line
            number += 1
