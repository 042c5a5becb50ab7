"""Where a session prints, and how it asks."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import TextIO

from grshell.errors import Diagnostic


class Console:
    """A console on plain streams. The prompt replaces `read_line` and `page` with what a terminal can do."""

    def __init__(self, out: TextIO | None, errors: TextIO | None) -> None:
        self.out = out or sys.stdout
        self.errors = errors or sys.stderr
        self.read_line: Callable[[str], str | None] = self.read_plain_line
        """Gives the user's answer to a question, or None at the end of the input."""
        self.page: Callable[[list[str]], None] = lambda lines: self.say("\n".join(lines))
        self.screen: Callable[[], tuple[int, int] | None] = self._terminal_size
        """Gives the columns and lines to which a table is cut, or None if tables are printed whole."""
        self._at_line_start = True

    def _terminal_size(self) -> tuple[int, int] | None:
        import shutil

        return shutil.get_terminal_size() if self.out.isatty() else None

    def write(self, text: str) -> None:
        if text:
            self.out.write(text)
            self._at_line_start = text.endswith("\n")

    def say(self, line: str) -> None:
        """Print on a line of its own, whatever a rule has emitted before."""
        self.write(f"{line}\n" if self._at_line_start else f"\n{line}\n")

    def end_line(self) -> None:
        self.write("" if self._at_line_start else "\n")

    def warn(self, message: str) -> None:
        self.complain(str(Diagnostic(message, severity="warning")))

    def complain(self, text: str) -> None:
        self.out.flush()
        print(text, file=self.errors, flush=True)

    def read_plain_line(self, question: str) -> str | None:
        self.write(question)
        self.out.flush()
        line = sys.stdin.readline() if sys.stdin else ""
        if not sys.stdin or not sys.stdin.isatty() or not line:
            self.write(line.rstrip("\n") + "\n")
        self._at_line_start = True
        return line.strip() if line else None
