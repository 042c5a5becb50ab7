"""The one way to run a command, for the prompt, scripts, the browser's editor, notebooks and `--each`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from grshell.errors import Error, Interrupted, Source
from grshell.shell.registry import Call
from grshell.shell.session import Quit, Session


def run_command(session: Session, call: Call, run_script: Callable[[Source], object] | None = None) -> None:
    """`run_script` runs the script that a command such as `include` gives back, as a part of that command."""
    command = call.command
    with running(session, call.text, changes=command.changes, redraws=command.redraws):
        if (script := command.handler(session, call.words, *call.choices)) and run_script:
            with nullcontext(script) if isinstance(script, Source) else script as source:
                run_script(source)


@contextmanager
def running(session: Session, text: str, *, changes: bool, redraws: bool = False) -> Iterator[None]:
    """The block runs under the session's lock, as one step of `undo` and one transaction of the databases.

    What it has changed is stored and shown even if it fails.
    """
    is_step = changes and not session.is_including
    with session.lock.held():
        try:
            with _committing(session), _undoable(session, text) if is_step else nullcontext():
                yield
        except MemoryError:
            raise Error("out of memory") from None
        finally:
            if is_step or redraws:
                session.announce_change()


@contextmanager
def _committing(session: Session) -> Iterator[None]:
    """A command that Ctrl-C breaks off together with the shell does not reach a database."""
    is_stored = True
    try:
        yield
    except (Interrupted, KeyboardInterrupt, Quit) as stop:
        is_stored = session.outlives_interrupt and not isinstance(stop, Quit)
        raise
    finally:
        if is_stored:
            session.databases.commit()


@contextmanager
def _undoable(session: Session, text: str) -> Iterator[None]:
    """The history keeps the state before the command, and the graph's subscribers hear of its changes."""
    try:
        with (
            session.history.recording(text) if session.history else nullcontext(),
            session.internals.changing() if session.workspace.current is not None else nullcontext(),
        ):
            yield
    finally:
        if session.history and session.history.has_ended:
            session.history = None
