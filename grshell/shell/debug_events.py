"""What the debugger tells those who show it: the terminal and any observers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, Protocol, TypedDict

from grshell.tuples import NamedTuple

if TYPE_CHECKING:
    from grshell.api.graph import Graph
    from grshell.engine import RawMatch

Phase = Literal["call", "match", "plan", "result", "halt", "end"]

KEYS = {
    "s": ("step", "apply the marked rule, and stop before the next"),
    "d": ("detail", "show the match, then what will change, then the result"),
    "i": ("into", "like step, but stop inside the rule's exec too"),
    "n": ("next", "finish the operator around the marked rule"),
    "o": ("out", "finish the loop around the marked rule"),
    "r": ("run", "go on to the next breakpoint or watchpoint"),
    "p": ("back", "go back one step"),
    "P": ("run back", "go back to the latest breakpoint or watchpoint"),
    "c": ("choose", "choose among the matches of the marked rule"),
    "y": ("why", "explain why the marked rule does not match"),
    "b": ("breakpoint", "set or clear a breakpoint in this sequence"),
    "v": ("variables", "list the variables"),
    "t": ("stack", "list the calls and the open transactions"),
    "a": ("abort", "end the sequence here"),
    "?": ("help", "list these keys"),
}
"""A label and a description for each key."""


class Effect(NamedTuple):
    """A change to the graph. `slot` is 0 for an element that is not made yet."""

    kind: Literal["created", "deleted", "retyped", "assigned", "redirected", "renamed"]
    slot: int
    text: str


class Stop(NamedTuple):
    """`span` is where the active call lies in `text`, the innermost sequence."""

    phase: Phase
    step: int
    text: str
    span: tuple[int, int]
    title: str = ""
    reason: str = ""
    match: RawMatch | None = None
    bindings: Sequence[tuple[str, int]] = ()
    planned: Sequence[Effect] = ()
    done: Sequence[Effect] = ()
    actions: Sequence[tuple[str, str]] = ()


class StopDetails(TypedDict, total=False):
    """The fields of a stop that only some phases have."""

    match: RawMatch
    bindings: Sequence[tuple[str, int]]
    planned: Sequence[Effect]
    done: Sequence[Effect]


class Frontend(Protocol):
    """A frontend shows the debugger's stops and takes its keys."""

    waits_within_steps: bool
    """Whether the phases of a detailed step, and an error, wait for a key."""

    def show(self, stop: Stop) -> None: ...

    def note(self, text: str) -> None: ...

    def action(self, stop: Stop) -> str | None:
        """Wait for a key or a whole command. The result is None at the end of the input."""

    def answer(self, question: str) -> str: ...


class Observer(Protocol):
    """An observer is called on the shell's thread, and may read the graph during the call."""

    def changed(self, graph: Graph) -> None:
        """A command may have changed the graph, while `debug enable` is in force."""

    def stopped(self, graph: Graph, stop: Stop) -> None: ...

    def finished(self, graph: Graph) -> None:
        """The debugged sequence has ended."""

    def close(self) -> None:
        """The session ends."""
