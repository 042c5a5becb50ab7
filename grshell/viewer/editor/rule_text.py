"""A rule that is being edited: its text, and what a changed drawing makes of that."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod

from grshell import ir
from grshell.errors import CompileError, Diagnostic, Error, Place, Source
from grshell.formats.model_text import model_text
from grshell.graph.store import Store
from grshell.lang.interactive.declarations import declare
from grshell.lang.origins import Compiled
from grshell.lang.syntax import ast
from grshell.model import Model
from grshell.tuples import NamedTuple
from grshell.viewer.editor import gp_text, grgen_reader, grgen_writer
from grshell.viewer.editor.drawing import Drawing, Undrawable
from grshell.viewer.editor.operations import refuse_file_access

_COMMENTS = r"""(?x) "(?:[^"\\\n]|\\.)*" | '[^'\n]*' | ( //[^\n]* | /\*(?s:.*?)\*/ )"""
_GP_COMMENTS = r'"[^"\n]*"|(//[^\n]*)'


class Changed(Error):
    """The rule or its file is no longer what was read."""


class Draft(NamedTuple):
    """`rule` is None if there are errors. Each error comes with its line in `text`, or 0."""

    text: str
    rule: ir.Rule | None
    errors: list[tuple[int, str]]
    model: Model | None = None
    """The rule can be matched only in a graph of this model."""


class RuleText(ABC):
    """A rule that the page has opened. The `text` of a new rule is empty."""

    def __init__(self, text: str, rule: ir.Rule | None, loaded: ir.Program, indent: str = "") -> None:
        self.text = text
        self.drawing: Drawing | None = None
        self.obstacle = ""
        """Why there is no drawing."""
        self.loaded, self._indent = loaded, indent
        self._is_gp = loaded.model.is_gp
        try:
            if text:
                refuse_file_access(rule)
                self.drawing = self._read(text)
        except Error as error:
            self.obstacle = error.message

    def draft(self, drawing: Drawing) -> Draft:
        """Reading the new text back makes sure that it is one rule, whatever was typed into the drawing."""
        if self.obstacle:
            raise Undrawable(f"this rule cannot be drawn, since {self.obstacle}")
        text = self.text if drawing == self.drawing else self._written(drawing)
        try:
            program, rule = self._compiled(text, self._read(text).name)
            refuse_file_access(rule)
        except CompileError as error:
            return Draft(text, None, [self._located(d, text) for d in error.diagnostics if d.severity == "error"])
        except Error as error:
            return Draft(text, None, [(self._line(error.place, text), error.message)])
        return Draft(text, rule, [], program.model)

    @abstractmethod
    def _compiled(self, text: str, name: str) -> tuple[ir.Program, ir.Rule]:
        """Compile the program with this text in the place of the rule's."""

    def _read(self, text: str) -> Drawing:
        return gp_text.read(text) if self._is_gp else grgen_reader.read(text)

    def _written(self, drawing: Drawing) -> str:
        """The comments inside the old text move to the top of the new one."""
        comments = list(filter(None, re.findall(_GP_COMMENTS if self._is_gp else _COMMENTS, self.text)))
        text = gp_text.write(drawing, comments) if self._is_gp else grgen_writer.write(drawing, comments)
        return text.replace("\n", "\n" + self._indent)

    def _line(self, place: Place | None, text: str) -> int:
        """The line of a place within the rule's text, or 0 if it lies outside."""
        return place.line if place and place.source.name == "<rule>" else 0

    def _located(self, diagnostic: Diagnostic, text: str) -> tuple[int, str]:
        line = self._line(diagnostic.place, text)
        return line, diagnostic.message if line or not diagnostic.place else f"{diagnostic.place}: {diagnostic.message}"


class TypedRule(RuleText):
    """A rule that has no file. Its text is the command that declares it."""

    def __init__(self, name: str, loaded: ir.Program, store: Store) -> None:
        super().__init__(typed_text(loaded, name), loaded.rules.get(name), loaded)
        self.name, self._store = name, store

    def _compiled(self, text: str, name: str) -> tuple[ir.Program, ir.Rule]:
        if name != self.name and name in self.loaded.rules:
            raise Error(f"there is already a rule '{name}'")
        program = declare(Source("<rule>", text), 0, len(text), False, self.loaded, self._store, model_text).program
        return program, program.rules[name]


def typed_text(program: ir.Program, name: str) -> str:
    """The text of a rule that was declared at the prompt. It is empty for any other rule."""
    for tree in program.written.rules if isinstance(program, Compiled) and program.written else ():
        if isinstance(tree, ast.Action) and tree.whole.is_from_prompt and tree.name.text == name:
            return str(tree.whole.text[tree.start : tree.end])
    return ""
