"""`help`, for the commands and for the words of the languages."""

from __future__ import annotations

from grshell.errors import Error, did_you_mean
from grshell.lang.script.words import Words
from grshell.shell import catalogue
from grshell.shell.registry import Command, command
from grshell.shell.session import Session

_TOPICS = "topics"


@command("help [COMMAND]")
def help_(session: Session, words: Words) -> None:
    """Explain a command or a word of the languages. `help topics` lists those words, and `help` alone the commands."""
    from grshell.shell.commands import manual

    asked = words.rest().split()
    if asked == [_TOPICS]:
        session.console.page(["`help WORD` explains each of these with an example.", *manual.overview()])
        return
    entries = [
        entry
        for entry in catalogue.declared()
        if entry.help
        and len(asked) <= len(entry.keywords)
        and all(w in k for w, k in zip(asked, entry.keywords, strict=False))
    ]
    lines = [line for entry in entries for line in _described(entry, is_brief=not asked)]
    if not asked:
        lines += ["", "`help topics` lists the words of the languages, such as `help negative`."]
    elif section := manual.explain(" ".join(asked)):
        lines += ["", *section] if lines else section
    if not lines:
        known = following(tuple(asked[:-1]))
        raise Error(f"unknown command or topic '{' '.join(asked)}'{did_you_mean(asked[-1], known)}")
    session.console.page(lines)


def following(keys: tuple[str, ...]) -> list[str]:
    """The words that may follow these keywords after `help`."""
    from grshell.shell.commands import manual

    return catalogue.following(keys) if keys else sorted({*catalogue.following(()), *manual.words(), _TOPICS})


def _described(entry: Command, is_brief: bool) -> list[str]:
    import textwrap

    text = textwrap.shorten(entry.help.partition(". ")[0], 74, placeholder=" …") if is_brief else entry.help
    return [
        *textwrap.wrap(entry.syntax, 79, subsequent_indent="  "),
        *textwrap.wrap(text, 79, initial_indent="    ", subsequent_indent="    "),
    ]
