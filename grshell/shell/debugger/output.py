"""What rules emit while a sequence is run more than once."""

from __future__ import annotations

from collections.abc import Callable

from grshell.runtime.environment import Runtime
from grshell.shell.session import Session


class Output:
    """The screen gets nothing while a pass is silent. A file is rewound instead, so it holds each text once."""

    def __init__(self, session: Session, runtime: Runtime, is_silent: Callable[[], bool]) -> None:
        self._session, self._runtime, self._is_silent = session, runtime, is_silent
        self._file = session.emit_file if session.emit_file and session.emit_file.seekable() else None
        self._file_start = self._file.tell() if self._file else 0
        self._count = 0
        """The number of texts that this pass has emitted."""
        self._count_before = 0
        self.connect()

    def rewind(self) -> None:
        self._count_before, self._count = self._count, 0
        if self._file and self._file.tell() != self._file_start:
            self._file.seek(self._file_start)
            self._file.truncate()

    def skip_what_was_shown(self) -> None:
        """For a last run without a tracer, stay silent for as many texts as the pass before has emitted."""
        self._is_silent = lambda: self._count <= self._count_before

    def connect(self) -> None:
        """Send the runtime's output here. Each command sends it back to the session, so call this after one."""
        session = self._session
        stream = session.emit_file.write if session.emit_file else session.console.write
        self._runtime.write = self._file.write if self._file else self._muted(stream)
        self._runtime.write_debug = self._muted(session.console.write)

    def _muted(self, write: Callable[[str], object]) -> Callable[[str], None]:
        def muted(text: str) -> None:
            self._count += 1
            if not self._is_silent():
                write(text)

        return muted
