"""Waiting at the prompt, and doing meanwhile what the browser asks for."""

from __future__ import annotations

from contextlib import suppress

from prompt_toolkit import PromptSession
from prompt_toolkit.document import Document
from prompt_toolkit.formatted_text import AnyFormattedText

from grshell.shell.session import Session


class _SuspendPrompt(Exception):
    """Takes the prompt off the screen."""


def read_command(session: Session, editor: PromptSession[str], message: AnyFormattedText) -> str:
    """Read a command, and run the browser's jobs meanwhile. The prompt makes way for a job that prints."""
    lock, application, typed = session.lock, editor.app, Document()

    def run_jobs() -> None:
        while lock.jobs and application.is_running and not application.is_done:
            if lock.jobs[0].prints:
                application.erase_when_done = True
                application.exit(exception=_SuspendPrompt)
            else:
                lock.jobs.popleft().run()

    def wake() -> None:
        with suppress(RuntimeError):  # The loop may just have closed; the next one then runs the jobs.
            if loop := application.loop:
                loop.call_soon_threadsafe(run_jobs)

    while True:
        lock.wake, application.erase_when_done = wake, False
        try:
            return editor.prompt(message, default=typed, pre_run=wake)
        except _SuspendPrompt:
            typed = editor.default_buffer.document
        finally:
            with lock.held():  # No job may be left waiting for the end of the next command.
                lock.wake = None
                while lock.jobs:
                    lock.jobs.popleft().run()
            session.console.out.flush()
