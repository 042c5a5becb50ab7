"""A stop as lines of text, and the frontend that takes its keys from lines of input."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from grshell.shell.debug_events import KEYS, Effect, Stop
from grshell.shell.debugger.inspection import COMMANDS
from grshell.shell.session import Session
from grshell.shell.text.descriptions import match_lines

_ROWS_AROUND = 2
_EFFECT_LINES = 30
_EFFECTS = {
    "created": ("+", "create", "32"),
    "deleted": ("-", "delete", "31"),
    "retyped": ("~", "retype", "35"),
    "assigned": ("=", "assign", "33"),
    "redirected": (">", "redirect", "35"),
    "renamed": ("=", "rename", "33"),
}
"""The sign, the verb and the terminal's colour."""
_ONLY_KEYS = re.compile(rf"[{re.escape(''.join(KEYS))}\d\s]*")


class Screen:
    """A frontend for a pipe or a dumb terminal. A line holds any number of keys, or else a command."""

    def __init__(self, session: Session) -> None:
        self.waits_within_steps = session.is_interactive
        self.width = 80
        self.has_colour = False
        self._session = session
        self._keys: list[str] = []

    def show(self, stop: Stop) -> None:
        lines = []
        if stop.phase == "call" or stop.reason:
            lines += [self._heading(stop), *self._sequence_rows(stop)]
        if stop.phase == "match" and stop.match:
            bindings = list(match_lines(stop.match, self._session.store))
            lines += [self._painted(f"Match of {stop.match.rule.name}{':' if bindings else '.'}", "1"), *bindings]
        elif stop.phase == "plan":
            lines += self._effect_lines("It will:" if stop.planned else "It plans no change.", stop.planned, False)
        elif stop.phase == "result":
            lines += self._effect_lines("Result:", stop.done, True)
        self._session.say("\n".join(lines))

    def note(self, text: str) -> None:
        self._session.say(self._painted(text, "2"))

    def action(self, stop: Stop) -> str | None:
        while not self._keys:
            line = self._session.console.read_line("debug> ")
            if line is None:
                return None
            line = line.strip().removeprefix(":").strip()
            if not line and self.waits_within_steps:
                return usual_key(stop)
            if not _ONLY_KEYS.fullmatch(line) or line in COMMANDS:
                return line
            self._keys = re.findall(r"\d+|\S", line)
        return self._keys.pop(0)

    def answer(self, question: str) -> str:
        """On a line of keys, the answer is the number that follows, if one does."""
        if not self._keys:
            return self._session.console.read_line(question) or ""
        answer = self._keys.pop(0) if self._keys[0].isdigit() else ""
        self._session.say(question + answer)
        return answer

    def _painted(self, text: str, code: str) -> str:
        return f"\x1b[{code}m{text}\x1b[0m" if self.has_colour and text else text

    def _heading(self, stop: Stop) -> str:
        text = (
            f"step {stop.step:,}"
            + (f" in {stop.title}" if stop.title else "")
            + (f": {stop.reason}" if stop.reason else "")
        )
        rule = "─" if self.has_colour else "-"
        colour = "1;31" if stop.phase == "end" else "1;33" if stop.reason else "36"
        return self._painted(f"{rule * 2} {text} ".ljust(self.width - 1, rule), colour)

    def _sequence_rows(self, stop: Stop) -> Iterator[str]:
        """The rows around the active call, which is underlined."""
        text, (start, end) = stop.text.replace("\t", " "), stop.span
        rows = list(_rows(text, self.width - 5))
        active = max(number for number, (first, _) in enumerate(rows) if first <= start)
        shown = rows[max(active - _ROWS_AROUND, 0) : active + _ROWS_AROUND + 1]
        indents = [_indent(text[first:last]) for first, last in shown if first and text[first:last].strip()]
        for first, last in shown:
            first += min(*indents, _indent(text[first:last])) if indents else 0
            left, right = (min(max(offset, first), last) for offset in (start, end))
            margin = "… " if rows[0] != shown[0] and last == shown[0][1] else "  "
            more = " …" if rows[-1] != shown[-1] and last == shown[-1][1] else ""
            yield (
                f"{margin}{text[first:left]}{self._painted(text[left:right], '1;7')}{text[right:last]}".rstrip() + more
            )
            if marked := text[left:right].strip():
                yield " " * (2 + left - first + _indent(text[left:right])) + self._painted("^" * len(marked), "36")

    def _effect_lines(self, heading: str, effects: Sequence[Effect], are_done: bool) -> Iterator[str]:
        yield self._painted(heading, "1")
        for kind, _, text in effects[:_EFFECT_LINES]:
            sign, verb, colour = _EFFECTS[kind]
            yield f"  {self._painted(f'{sign} {kind if are_done else verb}', colour)} {text}"
        if len(effects) > _EFFECT_LINES:
            yield f"  … and {len(effects) - _EFFECT_LINES:,} more"


def usual_key(stop: Stop) -> str:
    """The key that Enter stands for."""
    return "d" if stop.phase in ("match", "plan") else "s"


def _indent(text: str) -> int:
    return len(text) - len(text.lstrip())


def _rows(text: str, width: int) -> Iterator[tuple[int, int]]:
    """Where each row starts and ends. A long line is broken after a space."""
    for line in re.finditer(r"^.*$", text, re.MULTILINE):
        first, last = line.span()
        while last - first > width:
            cut = text.rfind(" ", first + 1, first + width) + 1 or first + width
            yield first, cut
            first = cut
        yield first, last
