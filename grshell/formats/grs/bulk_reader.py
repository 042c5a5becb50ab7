"""Loading the `new` lines at the start of a saved graph a column at a time, which is several times faster.

This module knows no syntax. Templates cut the lines into names and values, as they do for a running script. Since the
store is new and nothing observes it, the elements can be collected first and then made all at once.
"""

from __future__ import annotations

import re
import sys
from array import array
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from grshell.errors import Error, Source
from grshell.formats.document import Notes
from grshell.formats.tables.bulk import add_all, next_slots, shifted
from grshell.formats.tables.numbering import Numbering
from grshell.graph.reachability import is_linked
from grshell.graph.store import Store
from grshell.lang.script import creation
from grshell.lang.script.lines import command_end, next_command
from grshell.lang.script.misfits import may_hold_elements
from grshell.lang.script.templates import Template, Templates, ValueReader
from grshell.lang.script.words import Words
from grshell.model import DOUBLE, INT, LONG, Attribute, Model, Type, plain

_PIECE = 1 << 17  # characters
_AS_ZERO = bytes.maketrans(b"123456789ABCDEF", b"0" * 15)

_Lines = dict[Template, tuple[Sequence[int], list[Sequence[str]]]]
"""Some lines by their templates: their positions among the lines, and the column of texts for each hole."""


def read_elements(source: Source, at: int, model: Model, notes: Notes) -> tuple[Store, int]:
    """Make a store of the lines from `at` on that make named nodes and then named edges. Give it and where they end.

    If any of them is wrong, the store is empty, so that reading command by command finds and reports the fault.
    """
    loader, text = _Loader(source, model), source.text
    try:
        end = next_command(text, at)
        while (following := loader.take(end)) > end:
            end = following
            notes.progress(end / len(text))
        return loader.finish(), end
    except (Error, ValueError):
        return Store(model), at


class _Loader:
    def __init__(self, source: Source, model: Model) -> None:
        self._source, self._store = source, Store(model)
        self._templates = Templates(self._store, ["graph"], lines_before_template=1)
        self._scratch = Store(model) if model.classes else self._store
        """The grammar reads lines against this store, since reading a value can make an object."""
        self._first_slot = next_slots(self._store, 0).start
        self._nodes = Numbering.for_text(source.text)
        self._names: list[str | int] = []
        self._types, self._sources, self._targets = array("i"), array("i"), array("i")
        self._values: list[tuple[Attribute, Sequence[int], Sequence[object]]] = []
        self._deferred: list[tuple[ValueReader, Attribute, Sequence[int], Sequence[str]]] = []
        """The values that may name elements, which are read once all elements exist."""
        self._has_edges = False

    def take(self, at: int) -> int:
        """Collect the lines of the next piece of text, and give where they end."""
        text = self._source.text
        end = text.find("\n", at + _PIECE) + 1 or len(text)
        if (found := self._match(at)) is None:
            return at
        if columns := found[0].columns(text[at:end]):
            lines: _Lines = {found[0]: (range(len(columns[0])), list(columns))}
        else:
            lines, end = self._line_by_line(at, end)
        self._collect(lines)
        return next_command(text, end)

    def finish(self) -> Store:
        store = self._store
        slots = next_slots(store, len(self._names))
        if slots:
            add_all(store, self._types, self._sources, self._targets)
            store.names.give_all(slots, self._names)
        for attribute, own, values in self._values:
            store.set_all(own, attribute, values)
        for read, attribute, own, texts in self._deferred:
            store.set_all(own, attribute, map(read, texts))
        return store

    def _line_by_line(self, at: int, end: int) -> tuple[_Lines, int]:
        rows: defaultdict[Template, list[tuple[int | str, ...]]] = defaultdict(list)
        position = 0
        while at < end and (found := self._match(at)):
            rows[found[0]].append((position, *found[1].groups()))
            position, at = position + 1, found[1].end()
        columns: dict[Template, list[Any]] = {template: list(zip(*own, strict=True)) for template, own in rows.items()}
        return {template: (own[0], own[1:]) for template, own in columns.items()}, at

    def _match(self, at: int) -> tuple[Template, re.Match[str]] | None:
        """The template of a line that can be loaded here."""
        text = self._source.text
        found = self._templates.match(text, at) or (self._learn(at) and self._templates.match(text, at))
        if not found or (self._has_edges and not found[0].ends):
            return None
        self._has_edges = bool(found[0].ends)
        return found

    def _learn(self, at: int) -> bool:
        """Have the grammar read a line, without its ends, which do not exist yet."""
        text = self._source.text
        words = Words(self._source, at, command_end(text, at)[0])
        if not words.take("new") or creation.is_at_class(words, self._store):
            return False
        try:
            new = creation.read(words, self._scratch, _skip_named_node)
        except Error:
            return False
        if new.name is None or new.variable is not None or any(is_linked(each.type) for each in new.values):
            return False
        self._templates.learn(words, new)
        return True

    def _collect(self, lines: _Lines) -> None:
        count, first = sum(len(positions) for positions, _ in lines.values()), self._first_slot + len(self._names)
        nodes = sum(len(positions) for template, (positions, _) in lines.items() if not template.ends)
        types = _merged([(own, array("i", [each.type.id]) * len(own)) for each, (own, _) in lines.items()], count)
        names = _merged([(own, columns[template.name]) for template, (own, columns) in lines.items()], count)
        self._types.extend(types)
        self._names += _serials(names) or names
        known = len(self._nodes.names) + nodes
        self._nodes.of(names[:nodes])
        for side, slots in enumerate((self._sources, self._targets)):
            ends = [(own, columns[each.ends[side][0]]) for each, (own, columns) in lines.items() if each.ends]
            slots += array("i", [0]) * nodes + shifted(self._nodes.of(_merged(ends, count)[nodes:]), self._first_slot)
            if len(self._nodes.names) != known:
                raise ValueError("a node is named twice, or an edge's end is unknown")
        for template, (positions, columns) in lines.items():
            own = range(first, first + count) if len(lines) == 1 else [first + position for position in positions]
            for attribute, hole, read in template.values:
                if may_hold_elements(attribute.type):
                    self._deferred.append((read, attribute, own, columns[hole]))
                else:
                    self._values.append((attribute, own, _values(read, plain(attribute.type), columns[hole])))


def _values(read: ValueReader, type: Type, texts: Sequence[str]) -> Sequence[object]:
    """Read a column's texts. Python reads plain numbers as `read` does, and much faster."""
    with suppress(ValueError, OverflowError):
        if type is INT or type is LONG:
            return array("i" if type is INT else "q", map(int, texts))
        if type is DOUBLE:
            return array("d", map(float, texts))
    return texts if read is str else list(map(read, texts))


def _serials(names: Sequence[str]) -> Sequence[int] | None:
    """The numbers in generated names, if all are such and of one length. That is so for most pieces of a file."""
    joined, width = ",".join(names), len(names[0]) + 1
    signs = joined.encode("utf-8", "replace").translate(_AS_ZERO)
    if not 2 < width < 10 or "$0" in joined or signs + b"," != (b"$" + b"0" * (width - 2) + b",") * len(names):
        return None
    serials = array("I", bytes.fromhex(joined.replace("$", "0" * (10 - width)).replace(",", " ")))
    if sys.byteorder == "little":
        serials.byteswap()
    return serials


def _merged(parts: list[tuple[Sequence[int], Sequence[Any]]], count: int) -> Sequence[Any]:
    """Put each part's items at its positions in a list of `count` items."""
    if len(parts) == 1 and len(parts[0][0]) == count:
        return parts[0][1]
    merged: list[Any] = [None] * count
    for positions, items in parts:
        for position, item in zip(positions, items, strict=True):
            merged[position] = item
    return merged


def _skip_named_node(words: Words, store: Store) -> int:
    words.need("@")
    words.need("(")
    words.take("$")
    words.text()
    words.need(")")
    return 0
