"""CSV, TSV and plain edge lists: a table of edges, and perhaps one of nodes."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from grshell import ir
from grshell.errors import FileError, Place, Source
from grshell.files import StrPath, read_bytes, read_source, replacing
from grshell.formats import Document, Notes, format_of
from grshell.formats.edge_tables import Choices, Grid, document_of, ends_in, grid_of, id_in
from grshell.formats.guessing import decimal_mark, guessed, odd_text
from grshell.formats.records import note_dropped
from grshell.formats.sheets import EMPTY, FORMULA, Row, Sheet
from grshell.formats.tables import Column
from grshell.lang.script.literals import real_text

_is_number = re.compile(r"[-+]?[0-9]*[.,]?[0-9]+(?:[eE][-+]?[0-9]+)?").fullmatch
_DECLARED = re.compile(
    r"(?i)(.+):(int|long|short|byte|float|double|boolean|string|char|date|(?:local)?(?:date)?time|duration|point)(\[\])?"
)
_PARSERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("int", "long", "short", "byte"), int),
    **dict.fromkeys(("float", "double"), float),
    "boolean": lambda text: bool(("false", "true").index(text.lower())),
}
_WITH_DICTIONARY = re.compile(r"(?:\s*#.*\n)*\S+ \S+ \{(?:'.*)?\}\n")
_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " "}


def read(
    path: str,
    program: ir.Program | None,
    notes: Notes,
    nodes: StrPath | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    **columns: Any,
) -> Document:
    if decimal not in (None, ".", ","):
        raise FileError(f"the decimal mark is '.' or ',', not '{decimal}'")
    choices, separator = Choices(**columns), _checked(separator) if separator else None

    def grid(path: str, is_edges: bool) -> Grid:
        source = _source(path, encoding)
        if is_edges and separator is None and _WITH_DICTIONARY.match(source.text):
            return _with_dictionaries(source)
        named = [title.lower() for title in ((choices.source, choices.target) if is_edges else (choices.id,)) if title]

        def is_header(cells: list[str]) -> bool:
            if any(cell.strip().lower() in named for cell in cells if not cell.isdecimal()):
                return True
            return (ends_in if is_edges else id_in)(cells) is not None

        sheet = Sheet(source, separator, is_header)
        titles = _titles(sheet, is_header, header, is_edges, notes)
        reader = _Cells(sheet, decimal, notes)
        return Grid(
            f"'{path}'", titles, reader.chunks(is_edges), reader.ids, reader.attributes, sheet.place, len(source.text)
        )

    name = os.path.basename(path).partition(".")[0]
    return document_of(
        name, grid(path, True), grid(os.fspath(nodes), False) if nodes else None, program, choices, notes
    )


def _checked(separator: str) -> str:
    separator = _SEPARATORS.get(separator, separator)
    if len(separator) != 1 or separator in '"\n\r\0':
        raise FileError(f"the separator is one character, 'tab' or 'space', not {separator!r}")
    return separator


def _source(path: str, encoding: str | None) -> Source:
    if encoding is None:
        return read_source(path)
    try:
        text = read_bytes(path).decode(encoding)
    except (LookupError, UnicodeError) as error:
        raise FileError(f"cannot read '{path}': {error}") from None
    return Source(path, re.sub("\r\n?", "\n", text.removeprefix("\ufeff")))


def _titles(
    sheet: Sheet, is_header: Callable[[list[str]], bool], has_header: bool | None, is_edges: bool, notes: Notes
) -> list[str]:
    """Find where the table starts, and give its header or make one up."""
    if not sheet.head:
        notes.add(f"'{sheet.source.name}' has no rows")
        sheet.choose(Row([], len(sheet.source.text), len(sheet.source.text)), False)
        return []
    filled = [sum(map(bool, row.cells)) for row in sheet.head]
    usual = Counter(len(row.cells) for row in sheet.head).most_common(1)[0][0]
    known = next((at for at, row in enumerate(sheet.head) if is_header(row.cells)), None)
    # A title has a single cell, or fewer than the rows below it and a blank row after it.
    at = next(
        (at for at, count in enumerate(filled) if count >= min(2, max(filled)) and not _is_title(sheet, at, usual)), 0
    )
    if (
        known is not None
        and has_header is not False
        and (known <= at or is_edges or max(filled[:known]) < filled[known])
    ):
        at, has_header = known, True
    first = sheet.head[at]
    if has_header is None:
        has_header = _looks_like_header(sheet, at) if is_edges else not _is_number(first.cells[0])
    if at:
        notes.add(f"the lines above line {sheet.place_at(first.start).line} of '{sheet.source.name}' are left out")
    sheet.choose(first, has_header)
    if has_header:
        return first.cells
    made_up = ["source", "target", "weight"][: 2 + bool(first.cells[2:] and _is_number(first.cells[2]))]
    made_up = (made_up if is_edges else ["id"])[: len(first.cells)]
    return made_up + [f"column{number + 1}" for number in range(len(made_up), len(first.cells))]


def _is_title(sheet: Sheet, at: int, width: int) -> bool:
    row, following = sheet.head[at], sheet.head[at + 1 : at + 2]
    return len(row.cells) != width and bool(following) and following[0].start > row.end


def _looks_like_header(sheet: Sheet, at: int) -> bool:
    """A header has no numbers, and does not name nodes that other rows name."""
    first, rest = sheet.head[at].cells, [row.cells for row in sheet.head[at + 1 :]]
    if any(map(_is_number, first)):
        return False
    if rest and any(all(_is_number("".join(row[n : n + 1])) for row in rest) for n in range(len(first))):
        return True
    around = re.escape(sheet.separator) + r'\s"'
    for cell in filter(None, first[:2]):
        uses = re.finditer(rf"{re.escape(cell)}(?<![^{around}]{re.escape(cell)})(?![^{around}])", sheet.source.text)
        if next(uses, None) and next(uses, None):
            return False
    return sheet.separator != " "


class _Cells:
    def __init__(self, sheet: Sheet, decimal: str | None, notes: Notes) -> None:
        self._sheet, self._decimal, self._notes = sheet, decimal, notes

    def chunks(self, is_reported: bool) -> Iterator[list[list[str]]]:
        for columns, share in self._sheet.chunks():
            if is_reported:
                self._notes.progress(share)
            yield columns

    def ids(self, cells: Sequence[str]) -> Sequence[str]:
        return [cell.replace(EMPTY, "") for cell in cells] if self._sheet.has_empty_strings else cells

    def attributes(self, columns: list[tuple[str, list[str]]]) -> list[tuple[str, Column]]:
        certain = self._decimal
        likely = certain or decimal_mark([cells for _, cells in columns])
        result = []
        for title, cells in columns:
            column = Column(range(len(cells)), cells)
            if not all(cells):
                column = column.picked([at for at, cell in enumerate(cells) if cell])
            if self._sheet.has_empty_strings:
                column = Column(column.rows, self.ids(column.values))
            if declared := _DECLARED.fullmatch(title):
                result.append((declared[1], self._declared(column, declared[2].lower(), bool(declared[3]))))
            elif column.rows:
                mark = likely or ("," if self._sheet.separator == ";" else ".")
                found = guessed(column, title, self._notes, mark, True) if likely else column
                if found is column and not certain:
                    found = guessed(column, title, self._notes, mark, False)
                if found is column and (at := odd_text(column.values)) is not None and not column.values[at].isdigit():
                    line = self._sheet.place(column.rows[at]).line
                    self._notes.add(f"'{title}' is read as text because of '{column.values[at][:40]}' in line {line}")
                result.append((title, found))
            elif cells and not re.fullmatch("column[0-9]+", title):
                self._notes.add(f"the column '{title}' is empty, and is left out")
        return result

    def _declared(self, column: Column, type: str, is_array: bool) -> Column:
        """A header of Neo4j's, such as `born:int` or `roles:string[]`."""
        parse, values = _PARSERS.get(type, str), list[Any]()
        for row, text in zip(column.rows, column.values, strict=True):
            try:
                values.append(list(map(parse, text.split(";"))) if is_array else parse(text))
            except ValueError:
                raise FileError(f"'{text[:40]}' is no {type}", self._sheet.place(row)) from None
        return Column(column.rows, values, column.values)


def _with_dictionaries(source: Source) -> Grid:
    """The edge lists of networkx: `a b {'weight': 2}`."""
    from ast import literal_eval

    lines = list(re.finditer(r"(?m)^[ \t]*([^#\s].*)", source.text))
    rows = []
    for line in lines:
        try:
            first, second, data = line[1].split(None, 2)
            rows.append((first, second, dict(literal_eval(data)) if data != "{}" else {}))
        except (ValueError, SyntaxError, TypeError, MemoryError):
            raise FileError("expected two nodes and a dictionary", Place(source, line.start(1))) from None
    keys = list(dict.fromkeys(key for *_, data in rows for key in data))
    columns = [[row[0] for row in rows], [row[1] for row in rows], *([row[2].get(key) for row in rows] for key in keys)]
    return Grid(
        f"'{source.name}'",
        ["_source", "_target", *map(str, keys)],
        [columns],
        lambda cells: ["" if cell is None else str(cell) for cell in cells],
        lambda kept: [(title, Column.of(cells)) for title, cells in kept],
        lambda row: Place(source, lines[row].start(1)),
    )


def write(
    document: Document, notes: Notes, path: str, nodes: StrPath | None = None, separator: str = "", usual: str = ","
) -> Iterator[str]:
    """Without a `separator`, the edges have the `usual` one of their format, and the nodes that of their extension."""
    store, given = document.store, separator and _checked(separator)
    if nodes is not None and os.path.realpath(nodes) == os.path.realpath(path):
        raise FileError("the nodes need another file than the edges")
    note_dropped(document, notes)
    header, chunks = grid_of(document, store.model.any_edge, notes)
    yield from table_text(header, chunks, given or usual, notes)
    header, chunks = grid_of(document, store.model.node, notes)
    if nodes is not None:
        with replacing(nodes) as file:
            separator = given or {"csv": ",", "tsv": "\t"}.get(format_of(nodes) or "", usual)
            for text in table_text(header, chunks, separator, notes):
                file.write(text.encode("utf-8", "backslashreplace"))
    elif (
        store.count(store.model.node) > store.count(store.model.node, only=True)
        and len(header) > 1
        or any(not (store.outgoing(node, 1) or store.incoming(node, 1)) for node in store.slots(store.model.node))
    ):
        notes.add("the nodes' types and attributes, and nodes without edges, are left out; 'nodes FILE' writes them")


def table_text(
    header: Sequence[str], chunks: Iterable[Sequence[Sequence[Any]]], separator: str, notes: Notes
) -> Iterator[str]:
    """Lines from columns of strings, numbers, booleans and None. No cell is a formula to a spreadsheet."""
    is_special = re.compile(rf"""[{re.escape(separator)}"\n\r\0\t;,]|^[\s#%'=+@-]|\s$|^$""").search

    def cell(value: object) -> str:
        if not isinstance(value, str):
            text = real_text(value) if isinstance(value, float) else "" if value is None else str(value).lower()
            return text if text or separator != " " else '""'
        if not is_special(value) or (_is_number(value) and value[0] != "+" and "," not in value):
            return value
        if "\0" in value or "\r" in value:
            notes.add("tables do not keep null characters and carriage returns; they are replaced")
            value = value.replace("\0", "\N{REPLACEMENT CHARACTER}")
        return '"' + "'" * bool(FORMULA.match(value)) + value.replace('"', '""') + '"'

    def cells(column: Sequence[Any]) -> Iterable[str]:
        classes = set(map(type, column))
        if classes == {str} and all(column) and "".join(column).isalnum():
            return column
        return map(str if classes == {int} else cell, column)

    yield separator.join(map(cell, header)) + "\n"
    for columns in chunks:
        yield "".join([f"{line}\n" for line in map(separator.join, zip(*map(cells, columns), strict=True))])
