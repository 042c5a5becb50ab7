"""One rule's place in its file: trying other texts there, and saving one."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from typing import NamedTuple

from grshell import gp, ir
from grshell.errors import CompileError, Diagnostic, Error, FileError, Place, Source
from grshell.files import decode, read_bytes, read_source, replacing
from grshell.formats.models import load_program
from grshell.lang.compiler import Compiler
from grshell.viewer.editor import gp_text, grgen_reader, grgen_writer
from grshell.viewer.editor.drawing import Drawing, Undrawable
from grshell.viewer.editor.operations import refuse_file_access

_COMMENTS = r"""(?x) "(?:[^"\\\n]|\\.)*" | '[^'\n]*' | ( //[^\n]* | /\*(?s:.*?)\*/ )"""
_GP_COMMENTS = r'"[^"\n]*"|(//[^\n]*)'
_CODECS = ("utf-8", "cp1252", "latin-1", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")


class Changed(FileError):
    """The file is no longer what was read."""


class Draft(NamedTuple):
    """`rule` is None if there are errors. Each comes with its line in `text`, or 0."""

    text: str
    rule: ir.Rule | None
    errors: list[tuple[int, str]]


class RuleText:
    """`main` is the file of the rule set, and `path` the one that holds the rule. Either may not exist yet.

    Without a `name`, or with one that the rule set lacks, it is the place for a new rule at the end.
    """

    def __init__(self, main: str, name: str, loaded: ir.Program, dialect: str | None) -> None:
        self.main = self.path = main
        self.is_gp = loaded.model.label_reader is not None
        self._loaded, self._dialect = loaded, dialect
        exists = os.path.exists(main)
        rule = load_program(main, dialect).rules.get(name) if exists else None
        if rule and rule.place:
            self.path = rule.place.source.name
        self._data = read_bytes(self.path) if exists else None
        self._whole = self._heading() if self._data is None else decode(self._data, self.path)
        self._span = len(self._whole), len(self._whole)
        self._lead = "\n" * (2 - len(self._whole[-2:]) + len(self._whole[-2:].rstrip("\n"))) * bool(self._whole)
        if rule and rule.place:
            if rule.place.source.text != self._whole:
                raise Changed(f"'{self.path}' is being changed")
            self._span = (gp_text if self.is_gp else grgen_reader).span(rule.place.source, rule.place.offset)
        self.drawing: Drawing | None = None
        self.obstacle = ""
        """Why there is no drawing."""
        try:
            if rule:
                refuse_file_access(rule)
                self.drawing = self._read(self.text)
        except Error as error:
            self.obstacle = error.message

    @property
    def text(self) -> str:
        """As the file has it. That of a new rule is empty."""
        return self._whole[slice(*self._span)]

    def draft(self, drawing: Drawing) -> Draft:
        if self.obstacle:
            raise Undrawable(f"this rule cannot be drawn, since {self.obstacle}")
        text = self.text if drawing == self.drawing else self._written(drawing)
        try:
            self._read(text)
            rule = self._compiled(text)
            refuse_file_access(rule)
        except CompileError as error:
            return Draft(text, None, [self._located(d, text) for d in error.diagnostics if d.severity == "error"])
        except Error as error:
            return Draft(text, None, [(0, error.message)])
        return Draft(text, rule, [])

    def save(self, text: str) -> None:
        """Every byte outside the rule stays as it is."""
        if (read_bytes(self.path) if os.path.lexists(self.path) else None) != self._data:
            raise Changed(f"'{os.path.basename(self.path)}' has changed since it was read, so nothing was saved")
        if self._data is not None and not os.access(self.path, os.W_OK):
            raise FileError(f"cannot write '{self.path}': permission denied")
        if text == self.text:
            return
        raw, codec = self._raw()
        line_end = found[0] if (found := re.search(r"\r\n?|\n", raw)) else "\n"
        start, end = (_raw_offset(raw, offset) for offset in self._span)
        try:
            new = raw[:start] + self._framed(text).replace("\n", line_end) + raw[end:]
            data = new.encode(codec, "surrogateescape")
        except UnicodeError:
            raise FileError(f"the file's encoding, {codec}, cannot hold this rule's characters") from None
        with replacing(self.path) as file:
            file.write(data)

    def _heading(self) -> str:
        """What a new file starts with."""
        if self.is_gp:
            return "Main = skip\n"
        folder = os.path.dirname(self.main)
        models = (os.path.relpath(path, folder).replace(os.sep, "/") for path in self._loaded.model.files)
        return "".join(f'#using "{path}"\n' for path in models)

    def _raw(self) -> tuple[str, str]:
        """The text with its own line ends and byte-order mark, and the codec that gives its bytes back."""
        if self._data is None:
            return self._whole, "utf-8"
        for errors in ("strict", "surrogateescape"):
            for codec in _CODECS:
                with suppress(UnicodeError):
                    raw = self._data.decode(codec, errors)
                    plain = re.sub(r"\r\n?", "\n", raw.removeprefix("\ufeff"))
                    if len(plain) == len(self._whole) and (errors != "strict" or plain == self._whole):
                        return raw, codec
        raise FileError(f"cannot tell the encoding of '{self.path}'")

    def _framed(self, text: str) -> str:
        return text if self.text else f"{self._lead}{text}\n"

    def _read(self, text: str) -> Drawing:
        return gp_text.read(text) if self.is_gp else grgen_reader.read(text)

    def _written(self, drawing: Drawing) -> str:
        """The comments inside the old text move to the top of the new one."""
        comments = list(filter(None, re.findall(_GP_COMMENTS if self.is_gp else _COMMENTS, self.text)))
        text = gp_text.write(drawing, comments) if self.is_gp else grgen_writer.write(drawing, comments)
        indent = self._whole[self._whole.rfind("\n", 0, self._span[0]) + 1 : self._span[0]]
        return text.replace("\n", "\n" + indent) if indent.isspace() and self.text else text

    def _compiled(self, text: str) -> ir.Rule:
        start, end = self._span
        source = Source(self.path, self._whole[:start] + self._framed(text) + self._whole[end:])
        if self.is_gp:
            program = gp.compile_program(source)
        else:
            compiler = Compiler(
                source if self.path == self.main else read_source(self.main), os.path.dirname(self.main)
            )
            compiler.drafts[os.path.realpath(self.path)] = source.text
            program = compiler.rules(self._loaded, self._dialect)
        if program.model.fingerprint() != self._loaded.model.fingerprint():
            raise Error("the model is not the graph's; if it has changed, 'reload' reads it")
        rule = next((rule for rule in program.rules.values() if self._line(rule.place, text)), None)
        if rule is None:
            raise Error("this is not a rule")
        return rule

    def _line(self, place: Place | None, text: str) -> int:
        """Counted within the rule's text; 0 outside it."""
        if place and place.source.name == "<rule>":
            return place.line
        offset = place.offset - self._span[0] - (0 if self.text else len(self._lead)) if place else -1
        is_inside = place and place.source.name == self.path and 0 <= offset < len(text)
        return text.count("\n", 0, offset) + 1 if is_inside else 0

    def _located(self, diagnostic: Diagnostic, text: str) -> tuple[int, str]:
        line = self._line(diagnostic.place, text)
        return line, diagnostic.message if line or not diagnostic.place else f"{diagnostic.place}: {diagnostic.message}"


def _raw_offset(raw: str, offset: int) -> int:
    """Where a character of the decoded text lies before line ends are made alike."""
    offset += raw.startswith("\ufeff")
    for pair in re.finditer("\r\n", raw):
        if pair.start() >= offset:
            break
        offset += 1
    return offset
