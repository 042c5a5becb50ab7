"""Reading Graphviz's DOT into tables. pydot is too slow for large files, and pygraphviz needs Graphviz itself."""

from __future__ import annotations

import re
from array import array
from collections.abc import Sequence
from itertools import compress, islice, pairwise, product

from grshell import ir
from grshell.errors import FileError, Place, Source
from grshell.files import read_source
from grshell.formats.document import Document, Notes, ReadOptions
from grshell.formats.tables.cell_types import with_inferred_type
from grshell.formats.tables.columns import Column, ColumnBuilder, Table, joined_columns
from grshell.formats.tables.loading import load
from grshell.formats.tables.numbering import Numbering
from grshell.formats.templates import Hole, Templates
from grshell.tuples import NamedTuple

_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_COMMENT = r"(?://.*+|#.*+|/\*(?>[\s\S]*?\*/))"
_BLANKS = rf"\s*+(?:{_COMMENT}\s*+)*+"
_IN_WORD = r"[^\0-/:-@\[-^`{-\x7f]"  # This is a letter, a digit, `_`, or any character beyond ASCII.
_WORD = rf"(?![0-9\s]){_IN_WORD}++|-?(?:\.[0-9]++|[0-9]++(?:\.[0-9]*+)?+)"
_PLAIN, _ESCAPED = r'[^"\\]*+', r'[^"\\]*+(?:\\[\s\S][^"\\]*+)*+'
_TOKEN = re.compile(rf'{_BLANKS}(?:(?P<word>{_WORD})|(?P<string>"{_ESCAPED}")|(?P<sign>->|--|.|\Z))')
_BARE = rf"(?!(?i:{'|'.join(_KEYWORDS)})(?!{_IN_WORD}))(?:{_WORD})"
_MARKUP = "[^<>]*+(?:<[^<>]*+>[^<>]*+)*+"
_ID = "a name"
_BATCH = 4096  # names
_PORTS = ("tailport", "headport")
_TEXTS = ("label", "xlabel", "headlabel", "taillabel", "tooltip", "subgraph", *_PORTS, "pos", "id", "key")


def read(path: str, program: ir.Program | None, notes: Notes, options: ReadOptions) -> Document:
    reader = _Reader(read_source(path), notes)
    return load(reader.name, *reader.tables(), program, notes)


class _Scope:
    """A graph or subgraph. Its defaults hold for the elements that are made after they are set."""

    def __init__(self, name: str | None, defaults: dict[str, dict[str, str]], depth: int) -> None:
        self.name, self.defaults, self.depth = name, dict(defaults), depth
        self.rank = (name or "").startswith("cluster"), depth
        """A node belongs to the named subgraph of the highest rank, which is its innermost cluster."""
        self.members: dict[str, None] = {}
        self.admitted: dict[_Scope, int] = {}
        """How many members of each subgraph inside are among these. A subgraph may be opened again and again."""


class _Name(NamedTuple):
    """A name's text, and its place in a template, if it can have one."""

    text: str
    hole: Hole | None = None


class _Form(NamedTuple):
    """What a template means. Each entry has a tail, a head, and a value for each key; some may hold backslashes."""

    is_edge: bool
    keys: tuple[str, ...]
    escaped: Sequence[int] = ()
    has_braces: bool = False
    """Whether the heads stand in braces, where a node that is named twice counts once."""


def _unescaped(text: str) -> str:
    """Resolve escaped quotes and line ends. Other escapes have a meaning only when a label is drawn, so they stay."""
    if '"' not in text and "\n" not in text:
        return text
    return re.sub(r"\\[\s\S]", lambda pair: {'\\"': '"', "\\\n": ""}.get(pair[0], pair[0]), text)


def _ports(*ports: _Name | None) -> list[tuple[str, _Name]]:
    return [(key, port) for key, port in zip(_PORTS, ports, strict=True) if port and port.text]


class _Reader:
    """Each mention of a node and each edge is an *entry*. Once all are read, they become nodes and edges."""

    def __init__(self, source: Source, notes: Notes) -> None:
        self._source, self._notes = source, notes
        gap, follower = rf"[\s;]*+(?:{_COMMENT}[\s;]*+)*+", rf"(?!{_BLANKS}[-:=,+[])"
        self._templates = Templates[_Form](source.text, notes, gap, _COMMENT, follower)
        self._at = self._end = self._last_end = 0
        self._seek(0)
        self._names: list[str] = []
        """The tail and the head of each entry that is not numbered yet. A node is both."""
        self._numbering, self._numbers = Numbering.for_text(source.text), array("i")
        self._starts, self._is_edge, self._edge_count = array("q"), bytearray(), 0
        self._node_values, self._edge_values = ColumnBuilder(), ColumnBuilder()
        self._stretches: list[tuple[int, int, dict[str, dict[str, str]]]] = [(0, 0, {"node": {}, "edge": {}})]
        """The number of names and of edges up to which some defaults hold."""
        self._subgraphs: dict[str, _Scope] = {}
        self._home: dict[str, _Scope] = {}
        self._settings: dict[str, None] = {}
        self._is_strict = self._take("strict")
        if self._kind not in ("graph", "digraph"):
            raise self._expected("'graph' or 'digraph'")
        self._arrow = "->" if self._next().lower() == "digraph" else "--"
        self.name = self._id().text if self._kind == _ID else "graph"
        self._body(_Scope(None, self._stretches[0][2], 0))
        while self._take(";"):
            pass
        if self._kind in ("strict", "graph", "digraph"):
            notes.add("only the first graph of the file is read")
        elif self._kind:
            raise self._expected("the end of the file")

    def tables(self) -> tuple[Table, Table]:
        if self._settings:
            self._notes.add(f"the settings of graphs and subgraphs are left out: {', '.join(self._settings)}")
        source, starts = self._source, self._starts
        numbering, numbers = self._numbering, self._numbers + self._numbering.of(self._names)
        nodes = Table("node", len(numbering.names))
        nodes.names, nodes.place = numbering.names, lambda row: Place(source, starts[numbers.index(row) // 2])
        homes = Column(numbering.of(list(self._home)), [scope.name for scope in self._home.values()])
        self._fill(nodes, "node", self._node_values.columns(), numbers, {"subgraph": homes})

        edges, columns = Table("directed" if self._arrow == "->" else "undirected"), self._edge_values.columns()
        tails, heads = (array("i", compress(numbers[side::2], self._is_edge)) for side in (0, 1))
        rows = self._edge_rows(tails, heads, columns.get("key"))
        firsts = Column.in_order(rows[::-1], range(len(rows))[::-1]).values if isinstance(rows, list) else rows
        if len(firsts) < len(rows):
            tails, heads = (array("i", map(ends.__getitem__, firsts)) for ends in (tails, heads))
        edges.size, edges.sources, edges.targets = len(firsts), tails, heads
        edges.place = lambda row: Place(source, next(islice(compress(starts, self._is_edge), firsts[row], None)))
        self._fill(edges, "edge", columns, rows, {})
        return nodes, edges

    def _edge_rows(self, tails: Sequence[int], heads: Sequence[int], keys: Column | None) -> Sequence[int]:
        """In a strict graph, or with a `key`, a statement may mean an edge that is there already."""
        rows = range(len(tails))
        if not (self._is_strict or keys):
            return rows
        if self._arrow == "--":
            tails, heads = list(map(min, tails, heads)), list(map(max, tails, heads))
        marks: list[object] = [0] * len(rows)
        if keys and not self._is_strict:
            marks = list(rows)
            for row, key in zip(keys.rows, keys.values, strict=True):
                marks[row] = key
        known: dict[object, int] = {}
        merged = [known.setdefault(edge, len(known)) for edge in zip(tails, heads, marks, strict=True)]
        return merged if len(known) < len(rows) else rows

    def _fill(
        self, table: Table, kind: str, given: dict[str, Column], rows: Sequence[int], weakest: dict[str, Column]
    ) -> None:
        """Give a table its columns. `rows` has the table's row for each row of the `given` ones."""
        parts = {key: [column] for key, column in weakest.items() if column.rows}
        made = start = 0
        for names, edges, defaults in self._stretches if any(each[2][kind] for each in self._stretches) else ():
            end = names if kind == "node" else edges
            new = range(made, made := max(made, max(rows[start:end], default=-1) + 1))
            for key, text in defaults[kind].items() if new else ():
                parts.setdefault(key, []).append(Column(new, [text] * len(new)))
            start = end
        for key, column in given.items():
            own = column.rows if isinstance(rows, range) else list(map(rows.__getitem__, column.rows))
            parts.setdefault(key, []).append(Column(own, column.values))
        given.clear()
        table.columns = {key: joined_columns(parts.pop(key)) for key in sorted(parts, key=weakest.__contains__)}
        table.sort_columns()
        for key in list(table.columns):
            column = table.columns.pop(key)
            if key == "label" and "\\N" in column.values:  # Graphviz writes `\N` for a node without a label.
                column = column.picked([at for at, text in enumerate(column.values) if text != "\\N"])
            if any(column.values):
                table.columns[key] = column if key in _TEXTS else with_inferred_type(column, key, self._notes)

    def _body(self, scope: _Scope) -> None:
        self._need("{")
        while True:
            for form, values, starts in self._templates.runs(self._at):
                self._add(form, values, starts, scope)
            if self._templates.end > self._at:
                self._seek(self._templates.end)
            if self._take("}"):
                return self._end_stretch(scope)
            if self._kind in ("node", "edge", "graph"):
                kind = self._next().lower()
                if self._kind != "[":
                    raise self._expected("'['")
                attributes = {key: value.text for key, value in self._attributes()}
                if kind == "graph":
                    self._settings |= dict.fromkeys(attributes)
                else:
                    self._end_stretch(scope)
                    scope.defaults[kind] = scope.defaults[kind] | attributes
            elif not self._take(";"):
                self._statement(scope)

    def _add(self, form: _Form, values: list[str], starts: list[int], scope: _Scope) -> None:
        (is_edge, keys, escaped, has_braces), first, edges = form, len(self._starts), self._edge_count
        width, step = 2 + len(keys), len(values) // len(starts)
        for at in escaped:
            values[at::step] = map(_unescaped, values[at::step])
        starts = sorted(starts * (step // width))  # A chain of edges has several entries.
        if has_braces and len(firsts := dict.fromkeys(ends := list(zip(starts, values[1::width], strict=True)))) < len(
            ends
        ):
            kept = [at for at, end in enumerate(ends) if firsts.pop(end, True) is None]
            starts, values = (
                [starts[at] for at in kept],
                [v for at in kept for v in values[at * width : (at + 1) * width]],
            )
        names = [""] * (2 * len(starts))
        names[::2], names[1::2] = values[::width], values[1::width]
        self._starts.fromlist(starts)
        self._is_edge += bytes([is_edge]) * len(starts)
        if is_edge:
            self._edge_values.add(range(edges, edges + len(starts)), (None, None, *keys), values)
            self._edge_count += len(starts)
        elif keys:
            self._node_values.add(range(2 * first, 2 * len(self._starts), 2), (None, None, *keys), values)
        if scope.depth:
            self._admit(scope, dict.fromkeys(names))
        self._names += names
        if len(self._names) > _BATCH:
            self._numbers += self._numbering.of(self._names)
            self._names.clear()

    def _end_stretch(self, scope: _Scope) -> None:
        """Note that the entries since the last call have this scope's present defaults."""
        if self._stretches[-1][2] == scope.defaults:
            self._stretches.pop()
        self._stretches.append((2 * len(self._starts), self._edge_count, dict(scope.defaults)))

    def _admit(self, scope: _Scope, names: dict[str, None]) -> None:
        scope.members.update(names)
        for name in names if scope.name is not None else ():
            if name not in self._home or scope.rank > self._home[name].rank:
                self._home[name] = scope

    def _statement(self, scope: _Scope) -> None:
        start, name = self._at, self._id() if self._kind == _ID else None
        if name and self._take("="):
            self._id()
            self._settings[name.text] = None
            return
        groups, has_braces = [self._group(scope, name, start, False)], False
        while self._kind in ("->", "--"):
            if self._kind != self._arrow:
                raise self._expected(f"'{self._arrow}'")
            self._next()
            at, has_braces = self._at, has_braces or self._kind != _ID
            groups.append(self._group(scope, self._id() if self._kind == _ID else None, at, True))
        attributes, is_edge = self._attributes(), len(groups) > 1
        if name and not is_edge:
            entries = [[("", node), ("", node), *attributes] for node, _ in groups[0]]
        else:
            entries = [
                [("", tail), ("", head), *_ports(tail_port, head_port), *attributes]
                for tails, heads in pairwise(groups)
                for (tail, tail_port), (head, head_port) in product(tails, heads)
            ]
        for entry in entries if is_edge or attributes else ():
            keys = tuple([key for key, _ in entry[2:]])
            self._add(_Form(is_edge, keys), [value.text for _, value in entry], [start], scope)
        # A template has single nodes, or one node and then braces. Only a single edge may have ports.
        if name and entries and self._templates.wants_example():
            ports = [port for group in groups for _, port in group if port]
            is_plain = len(groups[0]) == 1 and (len(groups) == 2 if has_braces else max(map(len, groups)) == 1)
            if is_plain and (not ports or (len(groups) == 2 and all(port.text for port in ports))):
                self._learn(start, entries, _Form(is_edge, tuple(key for key, _ in entries[0][2:]), (), has_braces))

    def _learn(self, start: int, entries: list[list[tuple[str, _Name]]], form: _Form) -> None:
        holes = [value.hole for entry in entries for _, value in entry]
        # A template would take the signs in a key for the start of a comment.
        if all(holes) and not re.search("[#/]", "".join(form.keys)):
            escaped = [at for at, hole in enumerate(holes) if hole and hole.pattern == _ESCAPED]
            self._templates.learn(start, self._last_end, holes, form._replace(escaped=escaped))

    def _group(self, scope: _Scope, name: _Name | None, start: int, is_head: bool) -> list[tuple[_Name, _Name | None]]:
        """The nodes of a subgraph, or a list of nodes that starts with `name`, each with its port."""
        if name is None:
            members, is_end = self._subgraph(scope), is_head or self._kind in ("->", "--")
            if not is_end:
                return []
            return [(name, None) for name in self._listed(start, members) or map(_Name, members)]
        group = []
        while True:
            group.append((name, self._port() if self._take(":") else None))
            self._add(_Form(False, ()), [name.text] * 2, [start], scope)
            if not self._take(","):
                return group
            start, name = self._at, self._id()

    def _listed(self, start: int, members: dict[str, None]) -> list[_Name] | None:
        """Go over a subgraph again to find the holes of its members, if it is no more than a list of those."""
        names, following, end = [], self._at, self._last_end
        self._seek(start)
        if self._take("{"):
            while self._kind == _ID:
                names.append(self._id())
                if self._kind in (",", ";"):
                    self._next()
        is_list = self._kind == "}" and self._end == end and len(names) == len(members)
        self._seek(following)
        self._last_end = end
        return names if is_list else None

    def _port(self) -> _Name:
        """A port may have a compass point behind a colon. Only one without quotes or blanks can be a hole."""
        start, text = self._at, self._id().text
        if text and self._take(":"):
            text += f":{self._id().text}"
        written = self._source.text[start : self._last_end]
        if re.fullmatch(pattern := f"{_BARE}(?::{_BARE})?", written):
            return _Name(text, Hole(start, self._last_end, pattern))
        is_quoted = re.fullmatch(r'"[^"\\]++"', written)
        return _Name(text, Hole(start + 1, self._last_end - 1, r'[^"\\]++') if is_quoted else None)

    def _subgraph(self, outer: _Scope) -> dict[str, None]:
        if not self._take("subgraph") and self._kind != "{":
            raise self._expected("a node or a subgraph")
        name = self._id().text if self._kind == _ID else None
        scope = _Scope(outer.name if name is None else name, outer.defaults, outer.depth + 1)
        if name is None:
            scope.rank = outer.rank
        else:
            scope = self._subgraphs.setdefault(name, scope)
        self._end_stretch(outer)
        if name is None or self._kind == "{":
            self._body(scope)
        if outer.depth:
            new = list(islice(reversed(scope.members), len(scope.members) - outer.admitted.get(scope, 0)))
            self._admit(outer, dict.fromkeys(reversed(new)))
            outer.admitted[scope] = len(scope.members)
        return scope.members

    def _attributes(self) -> list[tuple[str, _Name]]:
        found = []
        while self._take("["):
            while not self._take("]"):
                found.append((self._id().text, self._id() if self._take("=") else _Name("true")))
                if self._kind in (",", ";"):
                    self._next()
        return found

    def _id(self) -> _Name:
        hole, texts = self._hole, [self._need(_ID)]
        while self._kind == "+":
            self._next()
            texts.append(self._need(_ID))
        return _Name("".join(texts), Hole(*hole) if len(texts) == 1 else None)

    def _next(self) -> str:
        text, self._last_end = self._text, self._end
        self._seek(self._end)
        return text

    def _seek(self, offset: int) -> None:
        """Read the token at an offset. The kind of a keyword or sign is its own text."""
        found = _TOKEN.match(self._source.text, offset)
        assert found and found.lastgroup
        text, (self._at, self._end) = found[found.lastgroup], found.span(found.lastgroup)
        self._kind: str = text.lower() if found.lastgroup == "sign" or text.lower() in _KEYWORDS else _ID
        self._hole = self._at, self._end, _BARE
        if found.lastgroup == "string":
            self._hole, text = (
                (self._at + 1, self._end - 1, _ESCAPED if "\\" in text else _PLAIN),
                _unescaped(text[1:-1]),
            )
        elif text == "<":
            self._kind, self._end = _ID, self._markup_end()
            self._hole, text = (self._at + 1, self._end - 1, _MARKUP), self._source.text[self._at + 1 : self._end - 1]
        self._text: str = text

    def _markup_end(self) -> int:
        depth = 0
        for bracket in re.compile("[<>]").finditer(self._source.text, self._at):
            if (depth := depth + (1 if bracket[0] == "<" else -1)) == 0:
                return bracket.end()
        raise FileError("this '<' is never closed", Place(self._source, self._at))

    def _take(self, kind: str) -> bool:
        if self._kind != kind:
            return False
        self._next()
        return True

    def _need(self, kind: str) -> str:
        if self._kind != kind:
            raise self._expected(kind if kind == _ID else f"'{kind}'")
        return self._next()

    def _expected(self, what: str) -> FileError:
        found = f"'{self._text[:40]}'" if self._kind else "the end of the file"
        return FileError(f"expected {what}, but found {found}", Place(self._source, self._at))
