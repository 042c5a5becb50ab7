"""Reading commands from a terminal until the user leaves."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TextIO, cast

from grshell._version import VERSION
from grshell.errors import Source
from grshell.shell import interpreter
from grshell.shell.debug_events import Frontend
from grshell.shell.history import History
from grshell.shell.prompt import terminal
from grshell.shell.prompt.expectations import is_unfinished
from grshell.shell.session import PROMPT_NAME, Quit, Session

PROMPT = "grshell> "


def interact(session: Session) -> None:
    session.history, session.outlives_interrupt = History(session.workspace), True
    offer_single_keys(session)
    read = _connect_terminal(session) if terminal.is_capable() else partial(_read_plainly, session)
    session.say(f"grshell {VERSION}. Try 'help' and 'help topics'. Ctrl-D leaves.")
    while True:
        try:
            session.console.end_line()
            session.console.out.flush()
            interpreter.run(session, Source(PROMPT_NAME, read() + "\n"))
        except KeyboardInterrupt:
            session.say("\nInterrupted.")
        except (EOFError, Quit):
            return


def offer_single_keys(session: Session) -> None:
    """Let the debugger take keys without Enter, if the terminal can give them."""

    def frontend() -> Frontend:
        from grshell.shell.prompt.debugger_keys import Terminal

        return Terminal(session)

    if session.is_interactive and terminal.is_capable():
        session.terminal_frontend = frontend


def _connect_terminal(session: Session) -> Callable[[], str]:
    """Give the session all that a terminal offers."""
    from grshell.shell.prompt.browser_jobs import read_command
    from grshell.shell.prompt.editor import main_editor

    output = terminal.ProgressOutput(session.console.out)
    session.console.out, session.on_progress = cast(TextIO, output), output.progress
    if terminal.has_colour() and session.console.errors.isatty():
        session.console.errors = cast(TextIO, terminal.ColouredErrors(session.console.errors))
    session.console.page = partial(terminal.page, session)
    editor = main_editor(session)

    def read() -> str:
        try:
            return read_command(session, editor, [("class:prompt", PROMPT)])
        except KeyboardInterrupt:
            return ""

    return read


def _read_plainly(session: Session) -> str:
    lines: list[str] = []
    while not lines or is_unfinished("\n".join(lines)):
        line = session.console.read_plain_line("... ".rjust(len(PROMPT)) if lines else PROMPT)
        if line is None:
            raise EOFError
        lines.append(line)
    return "\n".join(lines)
