"""Commands that say where the debugger stops, and how the viewer lays out."""

from __future__ import annotations

import re

from grshell import ir
from grshell.errors import Error, did_you_mean
from grshell.lang.script.literals import read_element
from grshell.lang.script.words import Words, located
from grshell.model import ElementType, Type
from grshell.shell.breakpoints import Breakpoint, ScopedExpression
from grshell.shell.commands.view.viewer import browser_view
from grshell.shell.registry import command
from grshell.shell.session import Session

LAYOUTS = ("organic", "hierarchic", "orthogonal", "circular", "tree", "diagonal", "random", "compilergraph")
_FILTERS = {"equals": r"\A{}\Z", "startsWith": r"\A{}", "endsWith": r"{}\Z", "contains": "{}"}


@command("debug enable|disable", redraws=True)
def debug_mode(session: Session, words: Words, word: str) -> None:
    """Whether a plain `exec` stops at breakpoints, watchpoints and Ctrl-C, and the viewer follows the graph."""
    words.finish()
    session.is_debugging = word == "enable"
    session.say(f"Debug mode is {word}d.")
    if session.is_debugging and session.is_interactive:
        browser_view(session)


@command("break RULE [if] [EXPRESSION]")
def break_(session: Session, words: Words) -> None:
    """Stop the debugger before each call of a rule or named sequence. A condition may read variables; one that reads
    the rule's parameters or pattern elements is tried on each match, before the rewrite."""
    start, action = words.token.start, _action(session, words)
    condition = _condition(session, words, _pattern_types(action))
    event = "match" if condition and condition.names & _pattern_types(action).keys() else "call"
    _add(session, Breakpoint(f"break {_text_from(words, start)}", event, action.name, condition))


@command("watch [new|delete|retype|set] [only] WATCHED [if] [EXPRESSION]")
def watch(session: Session, words: Words) -> None:
    """Stop the debugger after a change. WATCHED is a type, `@(name)` or a variable that holds an element, perhaps with
    `.attribute`. In the condition, `this` is the element."""
    start, event = words.token.start, words.take("new", "delete", "retype", "set")
    point, type = _watched(session, words, f"watch {_text_from(words, start)}", event)
    attribute = located(words, type.attribute, "an attribute").name if words.take(".") else ""
    _add(session, point._replace(attribute=attribute, condition=_condition(session, words, {"this": type})))


@command("unbreak [NUMBER]")
def unbreak(session: Session, words: Words) -> None:
    """Remove a breakpoint or watchpoint, or all of them."""
    place, numbers = words.place, list(session.breakpoints) if words.at_end else [words.integer()]
    words.finish()
    for number in numbers:
        if number not in session.breakpoints:
            raise Error(f"there is no breakpoint or watchpoint {number}", place)
        session.say(f"Removed {number}: {session.breakpoints.pop(number).text}")


@command("show breakpoints")
def show_breakpoints(session: Session, words: Words) -> None:
    """List what `break`, `watch` and `debug on` have set."""
    words.finish()
    session.console.page(
        [f"{n:>3}  {point.text}" for n, point in session.breakpoints.items()] or ["No breakpoint is set."]
    )


@command("debug on match RULE break|continue [if] [EXPRESSION]")
def on_match(session: Session, words: Words) -> None:
    """GrShell's form of `break`, which stops when the rule has matched."""
    start, action = words.token.start, _action(session, words)
    stops = words.need("break", "continue") == "break"
    text = f"debug on match {_text_from(words, start)}"
    rest = re.sub(r"\bthis\.", " " * len("this."), words.source.text[start : words.end])
    words.source = words.source._replace(text=words.source.text[:start] + rest)
    condition = _condition(session, words, _pattern_types(action))
    _add(session, Breakpoint(text, "match", action.name, condition, stops=stops))


@command("debug on new|delete|retype|set [attributes] [only] WATCHED break [if] [EXPRESSION]")
def on_change(session: Session, words: Words, event: str) -> None:
    """GrShell's form of `watch`."""
    text = f"debug on {event} {_text_from(words, words.token.start)}"
    if event == "set":
        words.need("attributes")
    point, type = _watched(session, words, text, event)
    words.need("break")
    _add(session, point._replace(condition=_condition(session, words, {"this": type})))


@command("debug on add|rem|emit|halt|highlight equals|startsWith|endsWith|contains (TEXT) break|continue")
def on_message(session: Session, words: Words, event: str) -> None:
    """Whether the debugger stops at a procedure of `Debug::` with such a message. Otherwise, `halt` and `highlight`
    stop, and the others do not."""
    text, form = f"debug on {event} {_text_from(words, words.token.start)}", _FILTERS[words.need(*_FILTERS)]
    words.need("(")
    message = words.text("a text")
    words.need(")")
    stops = words.need("break", "continue") == "break"
    words.finish()
    _add(session, Breakpoint(text, event, form.format(re.escape(message)), stops=stops))


@command("debug set layout [LAYOUT]", redraws=True)
def set_layout(session: Session, words: Words) -> None:
    """Choose how the viewer lays out the graph, or list the layouts. `option NAME VALUE` has no effect."""
    if words.at_end:
        session.say(f"Layouts: {', '.join(LAYOUTS)}")
    elif not words.take("option"):
        place, name = words.place, words.rest().strip("\"'").lower()
        if name not in LAYOUTS:
            session.console.complain(f"{place}: warning: there is no layout '{name}'{did_you_mean(name, LAYOUTS)}")
        else:
            session.layout = name


@command("debug get layout [options]")
def get_layout(session: Session, words: Words) -> None:
    """Print the viewer's layout."""
    session.say(f"The layout is {session.layout}. It has no options.")


@command("debug layout|with")
@command("debug get options")
@command("debug set option|node|edge|match")
def ignored(session: Session, words: Words, *_: str) -> None:
    """Accepted for GrShell's sake, with no effect."""


def _action(session: Session, words: Words) -> ir.Rule | ir.Definition:
    program = session.program
    definitions = program.sequences | session.workspace.definitions
    action: ir.Rule | ir.Definition = located(
        words, lambda n: definitions.get(n) or session.internals.rule(n), "a rule"
    )
    return action


def _pattern_types(action: ir.Rule | ir.Definition) -> dict[str, Type]:
    variables = [*action.parameters, *action.pattern.elements] if isinstance(action, ir.Rule) else []
    return {variable.name: variable.type for variable in variables}


def _watched(session: Session, words: Words, text: str, event: str) -> tuple[Breakpoint, ElementType]:
    """Read what a watchpoint watches. The result is a point with that subject, and the subject's type."""
    store, only = session.store, bool(words.take("only"))
    if words.token.text == "@":
        for sign in "@(":
            words.need(sign)
        name = words.take("$") + words.text()
        words.need(")")
        slot = store.names.find(name)
        return Breakpoint(text, event, name, is_element=True), store.type_of(slot) if slot else store.model.node
    if words.token.text == "::" or (store.variables.get(words.token.text) and not only):
        slot = read_element(words, store)
        return Breakpoint(text, event, store.names.of(slot), is_element=True), store.type_of(slot)
    type = located(words, store.model.element_type, "a type, a variable or '@'")
    return Breakpoint(text, event, type.name, only=only), type


def _condition(session: Session, words: Words, types: dict[str, Type]) -> ScopedExpression | None:
    if words.at_end:
        return None
    words.need("if")
    condition = ScopedExpression(words.source, words.token.start, words.end)
    condition.compile(session.workspace, types)
    return condition


def _text_from(words: Words, start: int) -> str:
    return " ".join(words.source.text[start : words.end].split())


def _add(session: Session, point: Breakpoint) -> None:
    number = max(session.breakpoints, default=0) + 1
    session.breakpoints[number] = point
    session.say(f"{point.kind.title()} {number}: {point.text}")
    if point.stops and not session.is_debugging:
        session.say("It stops 'debug exec'. A plain 'exec' ignores it until 'debug enable'.")
