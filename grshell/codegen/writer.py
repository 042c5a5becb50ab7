"""Writing one Python function, with a map from its lines back to the user's."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from grshell.codegen.jobs import Job
from grshell.errors import Place
from grshell.model import BOOLEAN, Type
from grshell.tuples import NamedTuple


class Function(NamedTuple):
    """A generated function, with what the engine needs to know to run it, compile it and report its errors."""

    job: Job
    name: str
    source: str
    places: list[Place | None]
    """For each line, the place in the user's text that it comes from."""
    title: str
    """What it belongs to in the user's terms, such as "rule 'r'"."""
    calls: frozenset[str]
    owner: object
    """The rule or subpattern that it is part of, if any."""
    replaceable: bool
    """Whether it is written again when its owner gets a new plan."""
    is_inlined: bool
    """Whether its machine code is a part of its caller's."""
    is_recursive: bool
    can_resume: bool
    """Whether it has a loop at which CPython can hand over to machine code."""
    is_traced: bool
    """Whether it shows its locals to the debugger, which only CPython can."""
    unboxed_locals: frozenset[str]
    """The containers that machine code holds in another form than CPython; see `runtime.kernels.unboxed`."""


def identifier(text: str) -> str:
    """As much of a user's name as is safe in Python. A suffix makes it unique and no keyword."""
    return re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_0123456789")[:40] or "x"


def annotation(type: Type) -> str:
    return "bool" if type is BOOLEAN else type.storage


class Writer:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self.places: list[Place | None] = []
        self.place: Place | None = None
        self._indent = ""
        self._names = 0

    def line(self, text: str) -> None:
        self.lines.append(self._indent + text)
        self.places.append(self.place)

    def write(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.line(line)

    @contextmanager
    def block(self, head: str) -> Iterator[None]:
        self.line(head + ":")
        outer, length = self._indent, len(self.lines)
        self._indent += "    "
        yield
        if len(self.lines) == length:
            self.line("pass")
        self._indent = outer

    @contextmanager
    def at(self, place: Place | None) -> Iterator[None]:
        outer, self.place = self.place, place or self.place
        yield
        self.place = outer

    def when(self, condition: str, *lines: str) -> None:
        with self.block(f"if {condition}"):
            self.write(lines)

    def fresh(self, hint: str) -> str:
        self._names += 1
        return f"{identifier(hint)}__{self._names}"

    def local(self, hint: str, value: str, kind: str = "int") -> str:
        name = self.fresh(hint)
        self.line(f"{name}: {kind} = {value}")
        return name
