"""The line editor: highlighting, completion, history and the status bar."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from prompt_toolkit import PromptSession
from prompt_toolkit.application import get_app
from prompt_toolkit.auto_suggest import AutoSuggestFromHistory
from prompt_toolkit.buffer import CompletionState
from prompt_toolkit.completion import CompleteEvent
from prompt_toolkit.filters import completion_is_selected, is_searching
from prompt_toolkit.history import FileHistory
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.lexers import PygmentsLexer
from prompt_toolkit.styles import Style

from grshell.errors import counted
from grshell.shell.prompt.completion import CommandCompleter
from grshell.shell.prompt.expectations import is_unfinished
from grshell.shell.prompt.lexers import ScriptLexer
from grshell.shell.prompt.terminal import has_colour
from grshell.shell.session import Session

_COLOURS = {
    "prompt": "bold ansigreen",
    "continuation": "ansigreen",
    "auto-suggestion": "ansibrightblack",
    "bottom-toolbar": "noreverse bg:#303030 #d0d0d0",
    "completion-menu": "bg:#3a3a3a #e4e4e4",
    "completion-menu.completion.current": "noreverse bg:#008787 #ffffff",
    "completion-menu.meta.completion": "bg:#303030 #a8a8a8",
    "completion-menu.meta.completion.current": "bg:#005f5f #ffffff",
    "pygments.keyword": "bold ansiblue",
    "pygments.keyword.constant": "nobold ansicyan",
    "pygments.keyword.type": "nobold ansicyan",
    "pygments.name.class": "ansicyan",
    "pygments.name.variable": "ansimagenta",
    "pygments.literal.string": "ansigreen",
    "pygments.literal.number": "ansicyan",
    "pygments.operator": "ansiyellow",
    "pygments.comment": "ansibrightblack",
}
_NO_COLOURS = {"bottom-toolbar": "noreverse"}


class _FileHistory(FileHistory):
    """If its file cannot be used, the history lasts only for the session."""

    def __init__(self) -> None:
        state = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
        super().__init__(
            os.path.abspath(os.environ.get("GRSHELL_HISTORY") or os.path.join(state, "grshell", "history"))
        )

    def load_history_strings(self) -> Iterable[str]:
        try:
            return super().load_history_strings()
        except OSError:
            return []

    def store_string(self, string: str) -> None:
        with suppress(OSError, UnicodeError):
            os.makedirs(os.path.dirname(self.filename), exist_ok=True)
            os.close(os.open(self.filename, os.O_CREAT | os.O_WRONLY, 0o600))
            super().store_string(string)


def command_editor(session: Session, **options: Any) -> PromptSession[str]:
    is_coloured = has_colour()
    return PromptSession(
        lexer=PygmentsLexer(ScriptLexer) if is_coloured else None,
        style=Style.from_dict(_COLOURS if is_coloured else _NO_COLOURS),
        include_default_pygments_style=False,
        completer=CommandCompleter(session),
        auto_suggest=AutoSuggestFromHistory() if is_coloured else None,
        reserve_space_for_menu=6,
        **options,
    )


def main_editor(session: Session) -> PromptSession[str]:
    return command_editor(
        session,
        history=_FileHistory(),
        multiline=True,
        key_bindings=_bindings(),
        prompt_continuation=lambda width, _, wraps: [("class:continuation", ("" if wraps else "... ").rjust(width))],
        bottom_toolbar=lambda: _status(session, get_app().output.get_size().columns),
        enable_open_in_editor=True,
        enable_suspend=True,
        tempfile_suffix=".grs",
    )


def _bindings() -> KeyBindings:
    bindings = KeyBindings()

    @bindings.add("enter", filter=~is_searching)
    def run_or_go_on(event: KeyPressEvent) -> None:
        buffer = event.current_buffer
        is_given_up = buffer.text.endswith("\n") and not buffer.document.text_after_cursor
        if completion_is_selected():
            buffer.complete_state = None
        elif is_unfinished(buffer.text) and not is_given_up:
            buffer.newline(copy_margin=False)
        else:
            buffer.validate_and_handle()

    @bindings.add("tab", filter=~is_searching & ~completion_is_selected)
    def complete(event: KeyPressEvent) -> None:
        """Complete at once, since prompt_toolkit drops a Tab that comes before its menu."""
        buffer = event.current_buffer
        found = list(buffer.completer.get_completions(buffer.document, CompleteEvent(completion_requested=True)))
        if len(found) == 1:
            buffer.apply_completion(found[0])
        elif found:
            buffer.complete_state = CompletionState(buffer.document, found)
            buffer.complete_next()

    @bindings.add("escape", "enter", filter=~is_searching)
    def break_line(event: KeyPressEvent) -> None:
        event.current_buffer.newline(copy_margin=False)

    return bindings


def _status(session: Session, width: int) -> str:
    graph = session.workspace.current
    if graph is None:
        parts = ["no graph: 'import FILE' or 'new graph' makes one"]
    else:
        size = f"{counted(graph.number_of_nodes(), 'node')}, {counted(graph.number_of_edges(), 'edge')}"
        rules = session.program.rules
        parts = [graph.name, size, f"{session.program.name}: {counted(len(rules), 'rule')}" if rules else "no rules"]
    parts += (["debug"] if session.is_debugging else []) + (["inside 'if'"] if session.conditions else [])
    left, keys = " " + " | ".join(parts), "Tab completes, Ctrl-R searches "
    return left + keys.rjust(width - len(left)) if len(left) + len(keys) + 2 < width else left[:width]
