"""What fits at the end of a piece of input, going by the syntax that the commands declare."""

from __future__ import annotations

import re
from collections.abc import Iterator

from grshell.lang.script.lines import command_end, next_command
from grshell.lang.script.words import STRING_PATTERN
from grshell.shell import catalogue, registry
from grshell.shell.registry import Command
from grshell.tuples import NamedTuple

_WORD = re.compile(rf"""(?:{STRING_PATTERN}|["'].*|[^\s"'])+""")
_TO_THE_END = ("SEQUENCE", "EXPRESSION", "GRAPHLET", "VALUE", "TEXT", "COMMAND", "COMMANDLINE", "(ARGUMENTS)")


class Fit(NamedTuple):
    """A keyword, or the name of an operand, as `command` has it. What is typed for it begins at `start`."""

    what: str
    start: int
    command: Command
    is_last_keyword: bool


def last_command(text: str) -> str | None:
    """The command in which a text ends; None if it ends in a comment."""
    at = 0
    while True:
        start = next_command(text, at)
        if start == len(text):
            return None if re.search("[#§].*\\Z", text[at:]) else ""
        at, is_open = command_end(text + "\n", start)
        if is_open or at >= len(text):
            return text[start:]


def is_unfinished(text: str) -> bool:
    """Whether a bracket is open or a backslash asks for another line."""
    command = last_command(text)
    return bool(command and command_end(command + "\n", 0)[1])


def fits(command: str) -> list[Fit]:
    words = [found.span() for found in _WORD.finditer(command)]
    if not words or words[-1][1] < len(command):
        words.append((len(command), len(command)))
    return [fit for entry in catalogue.declared() if entry.help for fit in _fits(entry, command, words, 0, 0)]


def _fits(entry: Command, text: str, words: list[tuple[int, int]], word: int, position: int) -> Iterator[Fit]:
    """Match the words from one on against the parts of a syntax from a position on."""
    parts = entry.syntax.split()
    if position == len(parts):
        return
    part, start, typed = parts[position], words[word][0], text[slice(*words[word])]
    is_last = word == len(words) - 1
    if part == "...":
        part, position = parts[position - 1].strip("[]"), position - 1
    choices = part.strip("[]").split("|")
    may_skip = part.startswith("[") and parts[position + 1 : position + 2] != ["..."]
    if may_skip and (is_last or typed not in choices):
        yield from _fits(entry, text, words, word, position + 1)
    for choice in choices:
        if is_last or choice in (*_TO_THE_END, *registry.RULE_TEXT) or choice.startswith("NAME("):
            yield Fit(choice, start, entry, position == len(entry.keywords) - 1)
        elif choice.isupper() or choice == typed:
            yield from _fits(entry, text, words, word + 1, position + 1)
