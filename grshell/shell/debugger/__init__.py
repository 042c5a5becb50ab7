"""The step debugger."""

from __future__ import annotations

from typing import TYPE_CHECKING

from grshell import ir

if TYPE_CHECKING:
    from grshell.shell.session import Session


def can_stop(session: Session, sequence: ir.Sequence) -> bool:
    """Whether a plain `exec` is worth the debugger's slower run."""
    has_breakpoint = any(isinstance(node, ir.Sequence) and node.breakpoint for node in ir.walk(sequence))
    return session.is_interactive or bool(session.points) or has_breakpoint


def debug(session: Session, sequence: ir.Sequence, stops_at_once: bool) -> None:
    """Run a sequence under the debugger, and report as `exec` does."""
    from grshell.shell.commands.actions import run_and_report
    from grshell.shell.debugger.core import Aborted, Debugger
    from grshell.shell.debugger.screen import Screen
    from grshell.shell.prompt.terminal import is_capable

    face = Screen
    if session.is_interactive and is_capable():
        from grshell.shell.debugger.terminal import Terminal

        face = Terminal
    inject = session.inject
    try:
        run_and_report(session, lambda: Debugger(session, sequence, face(session)).run(stops_at_once))
    except Aborted:
        session.say("Sequence aborted. Open transactions are rolled back; all else is kept.")
    finally:
        session.inject = inject
