"""Collecting the faults of a text, so that one run shows them all."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from grshell.errors import CompileError, Diagnostic, Error, Place, did_you_mean
from grshell.frontend.tree import Tree
from grshell.gc_pause import without_collections


class Skip(Exception):
    """Checking cannot go on here because of a fault that is reported already."""


def fault(message: str, at: Tree) -> Error:
    return Error(message, at.place)


def counted(number: int, noun: str) -> str:
    return f"{number or 'no'} {noun}{'' if number == 1 else 's'}"


class Report:
    def __init__(self, max_suggestions: float = math.inf) -> None:
        self.diagnostics: list[Diagnostic] = []
        self.warnings: dict[Diagnostic, None] = {}
        self._excused: set[str] = set()
        self._suggestions_left = max_suggestions

    def error(self, message: str, at: Tree | Place | None) -> None:
        self.diagnostics.append(Diagnostic(message, at.place if isinstance(at, Tree) else at))

    def warn(self, message: str, place: Place | None) -> None:
        self.warnings[Diagnostic(message, place, "warning")] = None

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Record a fault that the block raises, and go on after the block."""
        try:
            yield
        except Skip:
            pass
        except Error as error:
            self.error(error.message, error.place)

    def excuse(self, text: str) -> None:
        """`text` could not be checked. It may declare any of its words, so they are not reported as unknown."""
        self._excused.update(re.findall(r"\w+", text))

    def suggestion(self, name: str, known: Iterable[str]) -> str:
        """A suggestion compares the name with all known names, which is why their number can be limited."""
        self._suggestions_left -= 1
        return did_you_mean(name, known) if self._suggestions_left >= 0 else ""

    def unknown(
        self, what: str, at: Tree, known: Iterable[str], name: str = "", where: str = "", hint: str = ""
    ) -> Exception:
        """The exception to raise for an unknown name. Without a `hint`, it suggests a known name."""
        name = name or at.text
        if name.rpartition("::")[2] in self._excused:
            return Skip()
        return fault(f"unknown {what} '{name}'{where}{hint or self.suggestion(name, known)}", at)

    @contextmanager
    def finishing(self) -> Iterator[None]:
        """Check a whole text in the block, and then raise its faults."""
        try:
            with without_collections(), self.guard():
                yield
        except RecursionError:
            self.error("the text is nested too deeply", None)
        self.finish()

    def finish(self) -> None:
        """Raise the faults, if there are any: each once, and in the order of their files."""
        if not self.diagnostics:
            return
        files = list(dict.fromkeys(d.place.source.name for d in self.diagnostics if d.place))

        def order(diagnostic: Diagnostic) -> tuple[int, int]:
            place = diagnostic.place
            return (files.index(place.source.name), place.offset) if place else (-1, 0)

        raise CompileError(sorted(dict.fromkeys(self.diagnostics), key=order))
