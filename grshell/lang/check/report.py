"""Collecting the faults of a text, so that one run shows them all."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from grshell.collector import without_collections
from grshell.errors import CompileError, Diagnostic, Error, Place, did_you_mean
from grshell.lang.syntax.tree import Tree


class Skip(Exception):
    """Checking cannot go on here because of a fault that is reported already."""


def fault(message: str, at: Tree) -> Error:
    return Error(message, at.place)


def counted(number: int, noun: str) -> str:
    return f"{number or 'no'} {noun}{'' if number == 1 else 's'}"


class Report:
    def __init__(self) -> None:
        self.diagnostics: list[Diagnostic] = []
        self.warnings: dict[Diagnostic, None] = {}
        self._excused: set[str] = set()

    def error(self, message: str, at: Tree | Place | None) -> None:
        self.diagnostics.append(Diagnostic(message, at.place if isinstance(at, Tree) else at))

    def warn(self, message: str, place: Place | None) -> None:
        self.warnings[Diagnostic(message, place, "warning")] = None

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Note a fault, and go on after the block."""
        try:
            yield
        except Skip:
            pass
        except Error as error:
            self.error(error.message, error.place)

    def excuse(self, text: str) -> None:
        """`text` could not be checked. It may declare any of its words, so they are not reported as unknown."""
        self._excused.update(re.findall(r"\w+", text))

    def unknown(self, what: str, at: Tree, known: Iterable[str], name: str = "", where: str = "") -> Exception:
        name = name or at.text
        if name.rpartition("::")[2] in self._excused:
            return Skip()
        from grshell.lang.hints import for_unknown

        return fault(f"unknown {what} '{name}'{where}{for_unknown(what, name) or did_you_mean(name, known)}", at)

    @contextmanager
    def finishing(self) -> Iterator[None]:
        """After the block, raise the faults, each once and in the order of their files."""
        try:
            with without_collections(), self.guard():
                yield
        except RecursionError:
            self.error("the text is nested too deeply", None)
        if not self.diagnostics:
            return
        files = list(dict.fromkeys(d.place.source.name for d in self.diagnostics if d.place))

        def order(diagnostic: Diagnostic) -> tuple[int, int]:
            place = diagnostic.place
            return (files.index(place.source.name), place.offset) if place else (-1, 0)

        raise CompileError(sorted(dict.fromkeys(self.diagnostics), key=order))
