"""A built-in with concrete types, which the checkers put into the IR and the generator turns into code."""

from __future__ import annotations

from grshell.model import Type
from grshell.runtime.effects import Effects
from grshell.tuples import NamedTuple


class Overload(NamedTuple):
    """`code` is a Python expression over the names of a graph's namespace, as a template for `str.format`.

    `{0}` is the first argument, already converted to `parameters[0]`, and safe to use as an operand. For a node or
    edge, `{0.slot}` is its slot instead of its reference; null is then a run-time error. Each argument appears at most
    once in one of these two forms. `{0.type}` names the `Type` object `parameters[0]`, and may appear freely.
    """

    name: str
    parameters: tuple[Type, ...]
    result: Type | None
    code: str
    effects: Effects
