"""A rule's place in its file: trying other texts there, and saving one."""

from __future__ import annotations

import os
import re
from contextlib import suppress

from grshell import gp, ir
from grshell.errors import Error, FileError, Place, Source
from grshell.files import decode, read_bytes, read_source, replacing
from grshell.formats.model_text import model_text
from grshell.formats.programs import load_program
from grshell.lang.compiler import Compiler
from grshell.lang.interactive.declarations import carried_over
from grshell.lang.origins import origin_of
from grshell.viewer.editor import gp_text, grgen_reader
from grshell.viewer.editor.rule_text import Changed, RuleText

_CODECS = ("utf-8", "cp1252", "latin-1", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")


class FileRule(RuleText):
    """`main` is the file of the rule set, which may not exist yet, and `path` the one that holds the rule.

    With a name that the rule set lacks, it is the place for a new rule at the end.
    """

    def __init__(self, main: str, name: str, loaded: ir.Program, dialect: str | None) -> None:
        origin, exists, is_gp = origin_of(loaded), os.path.exists(main), loaded.model.is_gp
        self._given, self._dialect = origin.given if origin and loaded.files[:1] == [main] else loaded, dialect
        rule = load_program(main, dialect, self._given).rules.get(name) if exists else None
        place = rule.place if rule else None
        self.main, self.path = main, place.source.name if place else main
        self._data = read_bytes(self.path) if exists else None
        whole = self._whole = _heading(main, loaded) if self._data is None else decode(self._data, self.path)
        if place and place.source.text != whole:
            raise Changed(f"'{self.path}' is being changed")
        start, end = self._span = (gp_text if is_gp else grgen_reader).span(*place) if place else (len(whole),) * 2
        self._lead = "" if place or not whole or whole.endswith("\n\n") else "\n" if whole[-1] == "\n" else "\n\n"
        indent = whole[whole.rfind("\n", 0, start) + 1 : start]
        super().__init__(whole[start:end], rule, loaded, indent if place and indent.isspace() else "")

    def save(self, text: str) -> None:
        """Replace the rule's text in its file. Every byte outside the rule stays as it is."""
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
        with replacing(self.path, is_own=lambda: True) as file:
            file.write(data)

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
        """Add the line ends that a rule's text needs, so that a comment at its end swallows nothing behind it."""
        swallows = "//" in text.rpartition("\n")[2] and not self._whole.startswith("\n", self._span[1])
        return self._lead + text + ("\n" if swallows or not self.text else "")

    def _compiled(self, text: str, name: str) -> tuple[ir.Program, ir.Rule]:
        start, end = self._span
        source = Source(self.path, self._whole[:start] + self._framed(text) + self._whole[end:])
        if self._is_gp:
            program = gp.compile_program(source)
        else:
            main = source if self.path == self.main else read_source(self.main)
            compiler = Compiler(main, os.path.dirname(self.main))
            compiler.drafts[os.path.realpath(self.path)] = source.text
            program = compiler.rules(self._given, self._dialect)
            if program.model.fingerprint() != self.loaded.model.fingerprint():
                program = carried_over(self.loaded, program, model_text)[0]
        if program.model.fingerprint() != self.loaded.model.fingerprint():
            raise Error("the model is not the graph's; if it has changed, 'reload' reads it")
        for rule in program.rules.values():
            if self._line(rule.place, text):
                return program, rule
        raise Error(f"'{name}' is not a rule")

    def _line(self, place: Place | None, text: str) -> int:
        if not place or place.source.name != self.path:
            return super()._line(place, text)
        offset = place.offset - self._span[0] - len(self._lead)
        return text.count("\n", 0, offset) + 1 if 0 <= offset < len(text) else 0


def _heading(path: str, loaded: ir.Program) -> str:
    """The text that a new rule file starts with."""
    if loaded.model.is_gp:
        return "Main = skip\n"
    models = (os.path.relpath(model, os.path.dirname(path)).replace(os.sep, "/") for model in loaded.model.files)
    return "".join(f'#using "{model}"\n' for model in models)


def _raw_offset(raw: str, offset: int) -> int:
    """Convert an offset in the text with line feeds into one in the text with the file's own line ends."""
    offset += raw.startswith("\ufeff")
    for pair in re.finditer("\r\n", raw):
        if pair.start() >= offset:
            break
        offset += 1
    return offset
