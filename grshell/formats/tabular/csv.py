"""CSV, TSV and plain edge lists: a table of edges, and perhaps one of nodes."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count
from typing import Any

from grshell import ir
from grshell.errors import FileError, Place, Source
from grshell.files import extension_of, read_bytes, read_source, replacing
from grshell.formats.document import Document, Notes, ReadOptions, WriteOptions, graph_name
from grshell.formats.tables.cell_types import decimal_mark, first_non_number, with_inferred_type
from grshell.formats.tables.columns import MAX_CELLS_PER_VALUE, Column, columns_of
from grshell.formats.tables.records import note_dropped
from grshell.formats.tabular.delimited import EMPTY, FORMULA, DelimitedText, Row
from grshell.formats.tabular.edge_lists import Grid, document_of, ends_in, grid_of, id_in
from grshell.lang.script.literals import real_text

_is_number = re.compile(r"[-+]?(?:[0-9]*+[.,])?[0-9]++(?:[eE][-+]?[0-9]++)?").fullmatch
_DECLARED = re.compile(
    r"(?i)(.+):(int|long|short|byte|float|double|boolean|string|char|date|(?:local)?(?:date)?time|duration|point)(\[\])?"
)
_PARSERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("int", "long", "short", "byte"), int),
    **dict.fromkeys(("float", "double"), float),
    "boolean": lambda text: bool(("false", "true").index(text.lower())),
}
_WITH_DICTIONARY = re.compile(r"(?:\s*#.*\n)*\S+ \S+ \{(?:'.*)?\}\n")
_LONGEST_ID = 1000  # characters
_MOST_PLACES = 10  # Finding a row takes as long as reading the file.
_BY_EXTENSION = {".csv": ",", ".tsv": "\t"}
_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " "}


def read(path: str, program: ir.Program | None, notes: Notes, options: ReadOptions) -> Document:
    decimal, nodes = options.decimal, options.nodes
    if decimal not in (None, ".", ","):
        raise FileError(f"the decimal mark is '.' or ',', not '{decimal}'")
    separator = _checked(options.separator) if options.separator else None

    def grid(path: str, is_edges: bool) -> Grid:
        source = _source(path, options.encoding)
        if is_edges and separator is None and _WITH_DICTIONARY.match(source.text):
            return _with_dictionaries(source)
        named = [title.lower() for title in ((options.source, options.target) if is_edges else (options.id,)) if title]

        def is_header(cells: list[str]) -> bool:
            if any(cell.strip().lower() in named for cell in cells if not cell.isdecimal()):
                return True
            return (ends_in if is_edges else id_in)(cells) is not None

        table = DelimitedText(source, separator, is_header)
        titles = _titles(table, is_header, options.header, is_edges, notes)
        reader = _CellReader(table, decimal, notes)
        return Grid(
            f"'{path}'", titles, reader.chunks(is_edges), reader.ids, reader.attributes, table.place, len(source.text)
        )

    name = graph_name(path)
    return document_of(
        name, grid(path, True), grid(os.fspath(nodes), False) if nodes else None, program, options, notes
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
    table: DelimitedText, is_header: Callable[[list[str]], bool], has_header: bool | None, is_edges: bool, notes: Notes
) -> list[str]:
    """Find where the table starts, and give its header or make one up."""
    if not table.head:
        notes.add(f"'{table.source.name}' has no rows")
        table.start_at(Row([], len(table.source.text), len(table.source.text)), False)
        return []
    filled = [sum(map(bool, row.cells)) for row in table.head]
    usual = Counter(len(row.cells) for row in table.head).most_common(1)[0][0]
    known = next((at for at, row in enumerate(table.head) if is_header(row.cells)), None)
    # A title has a single cell, or fewer than the rows below it and a blank row after it.
    at = next(
        (at for at, count in enumerate(filled) if count >= min(2, max(filled)) and not _is_title(table, at, usual)), 0
    )
    if (
        known is not None
        and has_header is not False
        and (known <= at or is_edges or max(filled[:known]) < filled[known])
    ):
        at, has_header = known, True
    first = table.head[at]
    if has_header is None:
        has_header = _looks_like_header(table, at) if is_edges else not _is_number(first.cells[0])
    if at:
        notes.add(f"the lines above line {table.place_at(first.start).line} of '{table.source.name}' are left out")
    table.start_at(first, has_header)
    if has_header:
        return first.cells
    made_up = ["source", "target", "weight"][: 2 + bool(first.cells[2:] and _is_number(first.cells[2]))]
    made_up = (made_up if is_edges else ["id"])[: len(first.cells)]
    return made_up + [f"column{number + 1}" for number in range(len(made_up), len(first.cells))]


def _is_title(table: DelimitedText, at: int, width: int) -> bool:
    row, following = table.head[at], table.head[at + 1 : at + 2]
    return len(row.cells) != width and bool(following) and following[0].start > row.end


def _looks_like_header(table: DelimitedText, at: int) -> bool:
    """A header has no numbers, and does not name nodes that other rows name."""
    first, rest = table.head[at].cells, [row.cells for row in table.head[at + 1 :]]
    if any(map(_is_number, first)):
        return False
    if rest and any(all(_is_number("".join(row[n : n + 1])) for row in rest) for n in range(len(first))):
        return True
    around = re.escape(table.separator) + r'\s"'
    for cell in (cell for cell in first[:2] if 0 < len(cell) < _LONGEST_ID):
        uses = re.finditer(rf"{re.escape(cell)}(?<![^{around}]{re.escape(cell)})(?![^{around}])", table.source.text)
        if next(uses, None) and next(uses, None):
            return False
    return table.separator != " "


class _CellReader:
    def __init__(self, table: DelimitedText, decimal: str | None, notes: Notes) -> None:
        self._table, self._decimal, self._notes = table, decimal, notes

    def chunks(self, is_reported: bool) -> Iterator[list[list[str]]]:
        for columns, share in self._table.chunks():
            if is_reported:
                self._notes.progress(share)
            yield columns

    def ids(self, cells: Sequence[str]) -> Sequence[str]:
        return [cell.replace(EMPTY, "") for cell in cells] if self._table.has_empty_strings else cells

    def attributes(self, columns: list[tuple[str, list[str]]]) -> list[tuple[str, Column]]:
        certain = self._decimal
        likely = certain or decimal_mark([cells for _, cells in columns])
        result, places = [], count()
        for title, cells in columns:
            column = Column(range(len(cells)), cells)
            if not all(cells):
                column = column.picked([at for at, cell in enumerate(cells) if cell])
            if self._table.has_empty_strings:
                column = Column(column.rows, self.ids(column.values))
            if declared := _DECLARED.fullmatch(title):
                result.append((declared[1], self._declared(column, declared[2].lower(), bool(declared[3]))))
            elif column.rows:
                mark = likely or ("," if self._table.separator == ";" else ".")
                found = with_inferred_type(column, title, self._notes, mark, True) if likely else column
                if found is column and not certain:
                    found = with_inferred_type(column, title, self._notes, mark, False)
                at = first_non_number(column.values) if found is column else None
                if at is not None and not column.values[at].isdigit():
                    line = f" in line {self._table.place(column.rows[at]).line}" if next(places) < _MOST_PLACES else ""
                    self._notes.add(f"'{title}' is read as text because of '{column.values[at][:40]}'{line}")
                result.append((title, found))
            elif cells and not re.fullmatch("column[0-9]+", title):
                self._notes.add(f"the column '{title}' is empty, and is left out")
        return result

    def _declared(self, column: Column, type: str, is_array: bool) -> Column:
        """Convert a column whose header has a type as in Neo4j, such as `born:int` or `roles:string[]`."""
        parse, values = _PARSERS.get(type, str), list[Any]()
        for row, text in zip(column.rows, column.values, strict=True):
            try:
                values.append(list(map(parse, text.split(";"))) if is_array else parse(text))
            except ValueError:
                raise FileError(f"'{text[:40]}' is no {type}", self._table.place(row)) from None
        return Column(column.rows, values, column.values)


def _with_dictionaries(source: Source) -> Grid:
    """Read an edge list of networkx, whose lines are like `a b {'weight': 2}`."""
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
    keys, rare = keys[:MAX_CELLS_PER_VALUE], keys[MAX_CELLS_PER_VALUE:]  # A grid has a cell for each row and key.
    sparse = columns_of([data for *_, data in rows]) if rare else {}
    columns = [[row[0] for row in rows], [row[1] for row in rows], *([row[2].get(key) for row in rows] for key in keys)]
    return Grid(
        f"'{source.name}'",
        ["_source", "_target", *map(str, keys)],
        [columns],
        lambda cells: ["" if cell is None else str(cell) for cell in cells],
        lambda kept: (
            [(title, Column.of(cells)) for title, cells in kept] + [(str(k), sparse[k]) for k in rare if k in sparse]
        ),
        lambda row: Place(source, lines[row].start(1)),
    )


def write(document: Document, notes: Notes, options: WriteOptions) -> Iterator[str]:
    """Unless a separator is given, the edges have that of their format, and the nodes that of their extension."""
    store, path, nodes = document.store, options.path, options.nodes
    given, usual = options.separator and _checked(options.separator), _BY_EXTENSION[f".{options.format}"]
    if nodes is not None and os.path.realpath(nodes) == os.path.realpath(path):
        raise FileError("the nodes need another file than the edges")
    note_dropped(document, notes)
    header, chunks = grid_of(document, store.model.any_edge, notes)
    yield from table_text(header, chunks, given or usual, notes)
    header, chunks = grid_of(document, store.model.node, notes)
    if nodes is not None:
        with replacing(nodes) as file:
            separator = given or _BY_EXTENSION.get(extension_of(nodes), usual)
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
    """Write columns of strings, numbers, booleans and None as lines. No cell is a formula to a spreadsheet."""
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
        return ("\"'" if FORMULA.match(value) else '"') + value.replace('"', '""') + '"'

    def cells(column: Sequence[Any]) -> Iterable[str]:
        classes = set(map(type, column))
        if classes == {str} and all(column) and "".join(column).isalnum():
            return column
        return map(str if classes == {int} else cell, column)

    yield separator.join(map(cell, header)) + "\n"
    for columns in chunks:
        yield "".join([f"{line}\n" for line in map(separator.join, zip(*map(cells, columns), strict=True))])
