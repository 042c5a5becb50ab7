"""Commands that look for a rule's matches, and change nothing."""

from __future__ import annotations

from typing import Any

from grshell import ir
from grshell.errors import Error, RunError
from grshell.ir.analysis import argument_type
from grshell.lang.script.literals import read_boxed
from grshell.lang.script.words import Words
from grshell.shell.commands.operands import (
    read_rule,
)
from grshell.shell.descriptions import counted, match_lines, signature
from grshell.shell.registry import command
from grshell.shell.session import Session

MOST_MATCHES = 1000


@command("show matches RULE [(ARGUMENTS)]")
def show_matches(session: Session, words: Words) -> None:
    """List a rule's matches, without rewriting. It stops at 1,000. An element that is left out or null is searched
    for."""
    rule, arguments = _call(session, words)
    matches = session.engine.find(rule, arguments, MOST_MATCHES + 1)
    lines = []
    for number, match in enumerate(matches[:MOST_MATCHES], 1):
        lines += [f"Match {number}:", *match_lines(match, session.store)]
    amount = f"more than {MOST_MATCHES:,} matches" if matches[MOST_MATCHES:] else counted(len(matches), "match")
    session.page([*lines, f"{rule.name} has {amount}." + f" 'why {rule.name}' says what stops it." * (not matches)])


@command("why RULE [(ARGUMENTS)]")
def why(session: Session, words: Words) -> None:
    """Explain why a rule does not match. It shows the largest part of the pattern that does, and the edge, condition,
    negative, modifier or nested pattern that stops it."""
    from grshell.shell.why_text import explain

    explain(session, *_call(session, words))


def _call(session: Session, words: Words) -> tuple[ir.Rule, list[Any]]:
    rule, store = read_rule(session, words), session.store
    unbox, arguments = session.engine.store.ops.unbox, list[Any]()
    if words.take("("):
        while not words.take(")"):
            if arguments:
                words.need(",", ")")
            place, value = words.place, read_boxed(words, store)
            if len(arguments) == len(rule.parameters):
                raise Error(f"too many arguments for {signature(rule)}", place)
            parameter = rule.parameters[len(arguments)]
            try:
                arguments.append(unbox(value, argument_type(parameter), False))
            except RunError as error:
                raise Error(f"{error.message}, for '{parameter.name}' of {signature(rule)}", place) from None
    words.finish()
    return rule, arguments
