"""A rule's signature, and its arguments in a command that only searches for it."""

from __future__ import annotations

from typing import Any

from grshell import ir
from grshell.errors import Error, RunError
from grshell.graph.store import Store
from grshell.ir.analysis import argument_type
from grshell.lang.script.literals import read_boxed
from grshell.lang.script.words import Words
from grshell.runtime.dynamic import Dynamic


def signature(action: ir.Rule | ir.Definition) -> str:
    results = action.results if isinstance(action, ir.Rule) else [output.type for output in action.outputs]
    parameters = ", ".join(f"{parameter.name}:{parameter.type}" for parameter in action.parameters)
    head = f"{action.name}({parameters})" if parameters else action.name
    return f"{head} : ({', '.join(map(str, results))})" if results else head


def read_arguments(words: Words, rule: ir.Rule, store: Store) -> list[Any]:
    """Read a rule's arguments in brackets, if there are any."""
    arguments: list[Any] = []
    if words.take("("):
        while not words.take(")"):
            if arguments:
                words.need(",", ")")
            place, value = words.place, read_boxed(words, store)
            if len(arguments) == len(rule.parameters):
                raise Error(f"too many arguments for {signature(rule)}", place)
            parameter = rule.parameters[len(arguments)]
            try:
                arguments.append(Dynamic(store).unbox(value, argument_type(parameter), False))
            except RunError as error:
                raise Error(f"{error.message}, for '{parameter.name}' of {signature(rule)}", place) from None
    return arguments
