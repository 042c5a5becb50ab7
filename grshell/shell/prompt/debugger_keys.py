"""The debugger's frontend on a terminal: single keys, with a line that lists them."""

from __future__ import annotations

import shutil
from contextlib import suppress
from queue import Empty, SimpleQueue

from prompt_toolkit import Application, PromptSession
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.layout import FormattedTextControl, Layout, Window

from grshell.shell.debug_events import KEYS, Stop
from grshell.shell.debugger.screen import Screen, usual_key
from grshell.shell.prompt.editor import command_editor
from grshell.shell.prompt.terminal import has_colour
from grshell.shell.session import Session

_OTHER_KEYS = {"c-c": "a", "c-d": "r", "left": "p", "backspace": "p", "right": "s", "h": "?", ":": ":"}
_HINTED = "sdnorpbaPcyivt"
"""The line of hints lists as many of these keys as fit, in this order."""


class Terminal(Screen):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.has_colour = has_colour()
        self._editor = command_editor(session)
        self._injected: SimpleQueue[str] = SimpleQueue()
        session.inject = self._injected.put  # Observers hear of the first stop before the terminal listens.

    def show(self, stop: Stop) -> None:
        self.width = max(shutil.get_terminal_size().columns, 20)
        super().show(stop)

    def action(self, stop: Stop) -> str | None:
        while True:
            key = self._key(stop)
            if key != ":":
                return key
            with suppress(KeyboardInterrupt, EOFError):
                if line := self._editor.prompt([("class:prompt", "debug> ")]).strip():
                    return line

    def answer(self, question: str) -> str:
        with suppress(Empty):
            return self._injected.get_nowait()
        self._session.console.out.flush()
        prompt = PromptSession[str](question)
        try:
            return self._read(prompt.app) or ""
        except EOFError:
            return ""

    def _key(self, stop: Stop) -> str | None:
        bindings = KeyBindings()
        meanings = {key: key for key in KEYS} | _OTHER_KEYS | dict.fromkeys(("enter", " "), usual_key(stop))
        for key, meaning in meanings.items():

            def press(event: KeyPressEvent, meaning: str = meaning) -> None:
                event.app.exit(result=meaning)

            bindings.add(key)(press)
        line = Window(FormattedTextControl(self._hints(stop), show_cursor=False), dont_extend_height=True)
        self._session.console.out.flush()
        try:
            return self._read(Application(Layout(line), key_bindings=bindings, erase_when_done=True))
        except EOFError:
            return None

    def _read(self, application: Application[str]) -> str:
        """Give what the user types, or what another thread injects meanwhile."""

        def take() -> None:
            if application.is_running and not application.is_done:
                with suppress(Empty):
                    application.exit(result=self._injected.get_nowait())

        def inject(action: str) -> None:
            self._injected.put(action)
            with suppress(RuntimeError):  # The loop may just have closed; the next one then takes the action.
                if loop := application.loop:
                    loop.call_soon_threadsafe(take)

        self._session.inject = inject
        return application.run(pre_run=take)

    def _hints(self, stop: Stop) -> StyleAndTextTuples:
        labels = dict(stop.actions)
        first = {"match": "what it will do", "plan": "rewrite", "end": "leave"}.get(stop.phase)
        hints = [("Enter", first)] if first else []
        for key in _HINTED:
            wider = [*hints, (key, labels.get(key, "").removesuffix("point")), ("?", "more")]
            if key in labels and not (first and key == "d") and len("  ".join(map(" ".join, wider))) < self.width:
                hints = wider[:-1]
        styles = ("bold", "ansibrightblack") if self.has_colour else ("", "")
        return [
            part for key, label in [*hints, ("?", "more")] for part in zip(styles, (key, f" {label}  "), strict=True)
        ]
