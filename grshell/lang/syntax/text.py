"""Text as the parser sees it: without comments, and with included files in place."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Callable

from grshell.errors import Error, Place, Source
from grshell.frontend.tree import Document

Include = Callable[[str, Place], "Text"]

OPTIONAL_MARK = "/*grshell: ?*/"
"""This comment is read as the `?` of an optional attribute, in a file that GrGen.NET is to accept too."""

_QUOTED = r""" "(?:[^"\\\n]|\\.)*" | '[^'\n]*' """
_COMMENT = r"//[^\n]* | /\*(?s:.*?)(?:\*/|\Z)"
_IN_FILES = rf"""(?x) {_QUOTED} | ({_COMMENT} | \ufeff) | \#include\s*"([^"\n]*)" """
_IN_COMMANDS = rf"(?x) {_QUOTED} | ({_COMMENT} | \\[ \t]*(?:\#[^\n]*)?(?:\n|\Z) | \#[^\n]*)"


class Text(Document):
    """A source with its includes pasted in. Comments become blanks, so that offsets still map to places."""

    def __init__(self, source: Source, start: int = 0, end: int | None = None, include: Include | None = None) -> None:
        """With `include`, the text is a file. Without it, the text is part of a shell command, where `#` comments."""
        self._offsets = [0]
        self._origins = [Place(source, start)]
        self.text = ""
        end = len(source.text) if end is None else end
        parts = []
        if not include and {"/", "\\", "#"}.isdisjoint(source.text[start:end]):
            self.text = source.text[start:end]  # Most commands have no comment, which saves compiling the pattern.
            return
        for found in re.compile(_IN_FILES if include else _IN_COMMANDS).finditer(source.text, start, end):
            if found.lastindex is None:
                continue
            place = Place(source, found.start())
            if found[0].startswith("/*") and not found[0][2:].endswith("*/"):
                raise Error("this comment is never closed", place)
            stand_in = "?" if found[0] == OPTIONAL_MARK else ""
            parts += [source.text[start : found.start()], stand_in.ljust(len(found[0]))]
            start = found.end()
            if include and found.lastindex == 2:
                self.text += "".join(parts)
                parts.clear()
                self._insert(include(found[2], place), Place(source, start))
        self.text += "".join(parts) + source.text[start:end]

    def place(self, offset: int) -> Place:
        piece = bisect_right(self._offsets, offset) - 1
        source, start = self._origins[piece]
        return Place(source, start + offset - self._offsets[piece])

    def _insert(self, other: Text, resume: Place) -> None:
        self._offsets += [len(self.text) + offset for offset in other._offsets]
        self.text += other.text + " "
        self._offsets.append(len(self.text))
        self._origins += [*other._origins, resume]
