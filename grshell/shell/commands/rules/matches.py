"""Commands that look for a rule's matches, and change nothing."""

from __future__ import annotations

from typing import Any

from grshell import ir
from grshell.errors import Error, counted, did_you_mean
from grshell.lang.script.calls import read_arguments
from grshell.lang.script.literals import read_value
from grshell.lang.script.words import Words
from grshell.shell.commands.operands import read_rule
from grshell.shell.registry import command
from grshell.shell.session import Session
from grshell.shell.text.descriptions import MOST_MATCHES, described, match_lines, with_attributes


@command("show matches RULE [(ARGUMENTS)]")
def show_matches(session: Session, words: Words) -> None:
    """List a rule's matches, without rewriting. It stops at 1,000. An element that is left out or null is searched
    for."""
    rule, arguments = _call(session, words)
    words.finish()
    matches = session.engine.find(rule, arguments, MOST_MATCHES + 1)
    lines, describe = [], with_attributes if session.prompt_screen else described
    for number, match in enumerate(matches[:MOST_MATCHES], 1):
        lines += [f"Match {number}:", *match_lines(match, session.store, describe)]
    amount = f"more than {MOST_MATCHES:,} matches" if matches[MOST_MATCHES:] else counted(len(matches), "match")
    session.console.page(
        [*lines, f"{rule.name} has {amount}." + ("" if matches else f" 'why {rule.name}' says what stops it.")]
    )


@command("why RULE [(ARGUMENTS)] [NAME=ELEMENT] ...")
def why(session: Session, words: Words) -> None:
    """Explain why a rule does not match. It shows the largest part of the pattern that does, and the edge, condition,
    negative, modifier or nested pattern that stops it, and the nearest misses. `a=@(alice)` pins an element of the
    pattern to one of the graph."""
    from grshell.shell.text.why import why_lines

    rule, arguments = _call(session, words)
    session.console.page(why_lines(session.engine, rule, arguments, _pins(session, words, rule)))


def _call(session: Session, words: Words) -> tuple[ir.Rule, list[Any]]:
    rule = read_rule(session, words)
    return rule, read_arguments(words, rule, session.engine.store)


def _pins(session: Session, words: Words, rule: ir.Rule) -> dict[ir.Variable, Any]:
    """Read `name=ELEMENT` for elements of the pattern, and `name=VALUE` for other parameters."""
    known = {v.name: v for v in (*rule.parameters, *rule.pattern.elements) if not v.name.startswith("$")}
    store, pins = session.store, dict[ir.Variable, Any]()
    while not words.at_end:
        place, name = words.place, words.text("a name of the pattern, as in 'a=@(alice)'")
        if name not in known:
            hint = did_you_mean(name, known) or f"; it has {', '.join(known) or 'no names'}"
            raise Error(f"the pattern of '{rule.name}' has no '{name}' at its top level{hint}", place)
        words.need("=")
        place, variable = words.place, known[name]
        pins[variable] = read_value(words, variable.type, store)
        if isinstance(variable, ir.Element):
            slot = store.live_slot(pins[variable])
            if not slot:
                del pins[variable]
            elif banned := [type for type in variable.excluded if store.type_of(slot).is_a(type)]:
                raise Error(f"'{name}' must not be of type '{banned[0]}', but '{store.names.of(slot)}' is", place)
        words.take(",")
    return pins
