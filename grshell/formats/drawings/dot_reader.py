"""Reading Graphviz's DOT into tables. pydot is too slow for large files, and pygraphviz needs Graphviz itself."""

from __future__ import annotations

import re

from grshell import ir
from grshell.errors import FileError, Place, Source
from grshell.files import read_source
from grshell.formats.document import Document, Notes, ReadOptions
from grshell.formats.tables.cell_types import with_inferred_type
from grshell.formats.tables.columns import Table, columns_of
from grshell.formats.tables.loading import load
from grshell.tuples import NamedTuple

_BLANKS = r"(?:\s++|//.*|/\*[\s\S]*?\*/|#.*)*+"
_WORD = r"(?>[A-Za-z_\x80-\U0010ffff][\w\x80-\U0010ffff]*+|-?(?:\.[0-9]++|[0-9]++(?:\.[0-9]*+)?))"
_STRING = r'"(?:[^"\\]++|\\[\s\S])*+"'
_TOKEN = re.compile(rf"{_BLANKS}(?:(?P<word>{_WORD})|(?P<string>{_STRING})|(?P<sign>->|--|.|\Z))")
_NAME = rf"(?!(?i:strict|graph|digraph|subgraph|node|edge)\b){_WORD}|{_STRING}"
_PAIR = re.compile(rf"\s*+({_NAME})\s*+=\s*+({_NAME})\s*+[,;]?")
_USUAL = re.compile(
    rf"({_NAME})(?:\s*+(->|--)\s*+({_NAME}))?+(?:\s*+\[((?:\s*+(?:{_NAME})\s*+=\s*+(?:{_NAME})\s*+[,;]?)*+)\s*+\])?+"
    rf"{_BLANKS}(?:;{_BLANKS}|(?![-:=,+[]))"
)
_KEYWORDS = frozenset(("strict", "graph", "digraph", "subgraph", "node", "edge"))
_ID = "a name"
_TEXTS = (
    "label",
    "xlabel",
    "headlabel",
    "taillabel",
    "tooltip",
    "subgraph",
    "tailport",
    "headport",
    "pos",
    "id",
    "key",
)


def read(path: str, program: ir.Program | None, notes: Notes, options: ReadOptions) -> Document:
    reader = _Reader(read_source(path), notes)
    return load(reader.name, *reader.tables(), program, notes)


class _Scope(NamedTuple):
    """A graph or subgraph. Its defaults hold for the elements that are made after they are set."""

    name: str | None
    defaults: dict[str, dict[str, str]]
    members: dict[int, None]
    depth: int = 0


def _unquoted(token: str) -> str:
    """Resolve escaped quotes and line ends. Other escapes have a meaning only when a label is drawn, so they stay."""
    if token[0] != '"':
        return token
    if "\\" not in token:
        return token[1:-1]
    return re.sub(r"\\[\s\S]", lambda pair: {'\\"': '"', "\\\n": ""}.get(pair[0], pair[0]), token[1:-1])


class _Reader:
    def __init__(self, source: Source, notes: Notes) -> None:
        self._source, self._notes = source, notes
        self._seek(0)
        self._row: dict[str, int] = {}
        self._nodes: list[dict[str, str]] = []
        self._edges: list[dict[str, str]] = []
        self._starts: tuple[list[int], list[int]] = ([], [])
        self._ends: tuple[list[int], list[int]] = ([], [])
        self._known_edges: dict[tuple[int, int, str | None], int] = {}
        self._subgraphs: dict[str, _Scope] = {}
        self._home: dict[int, _Scope] = {}
        self._settings: dict[str, None] = {}
        self._is_strict = self._take("strict")
        if self._kind not in ("graph", "digraph"):
            raise self._expected("'graph' or 'digraph'")
        self._arrow = "->" if self._next().lower() == "digraph" else "--"
        self.name = self._id() if self._kind == _ID else "graph"
        self._body(_Scope(None, {"node": {}, "edge": {}}, {}))
        while self._take(";"):
            pass
        if self._kind in ("strict", "graph", "digraph"):
            notes.add("only the first graph of the file is read")
        elif self._kind:
            raise self._expected("the end of the file")

    def tables(self) -> tuple[Table, Table]:
        if self._settings:
            self._notes.add(f"the settings of graphs and subgraphs are left out: {', '.join(self._settings)}")
        for row, scope in self._home.items():
            self._nodes[row].setdefault("subgraph", scope.name or "")
        nodes = self._table(Table("node"), self._nodes, self._starts[0])
        edges = self._table(Table("directed" if self._arrow == "->" else "undirected"), self._edges, self._starts[1])
        nodes.names, (edges.sources, edges.targets) = list(self._row), self._ends
        return nodes, edges

    def _table(self, table: Table, records: list[dict[str, str]], starts: list[int]) -> Table:
        table.size, table.place = len(records), lambda row: Place(self._source, starts[row])
        for key, column in columns_of(records).items():
            if key == "label" and "\\N" in column.values:  # Graphviz writes `\N` for a node without a label.
                column = column.picked([at for at, text in enumerate(column.values) if text != "\\N"])
            if any(column.values):
                table.columns[key] = column if key in _TEXTS else with_inferred_type(column, key, self._notes)
        return table

    def _body(self, scope: _Scope) -> None:
        self._need("{")
        while not self._take("}"):
            if self._kind in ("node", "edge", "graph"):
                kind = self._next().lower()
                if self._kind != "[":
                    raise self._expected("'['")
                if kind == "graph":
                    self._settings |= dict.fromkeys(self._attributes())
                else:
                    scope.defaults[kind] = scope.defaults[kind] | self._attributes()
            elif not self._take(";") and not self._usual_statements(scope):
                self._statement(scope)

    def _usual_statements(self, scope: _Scope) -> bool:
        """Take statements of one node or one edge without cutting them into tokens, which is several times faster."""
        at, last, attributes = self._at, None, dict[str, str]()
        while (found := _USUAL.match(self._source.text, at)) and found[2] in (None, self._arrow):
            tail, _, head, pairs = found.groups()
            if pairs != last:
                last, attributes = pairs, {_unquoted(k): _unquoted(v) for k, v in _PAIR.findall(pairs or "")}
            row = self._node(_unquoted(tail), scope, at)
            if head is None:
                self._nodes[row] = self._nodes[row] | attributes
            else:
                self._edge(row, self._node(_unquoted(head), scope, at), attributes, scope, at)
            at = found.end()
        if at == self._at:
            return False
        self._seek(at)
        return True

    def _statement(self, scope: _Scope) -> None:
        start, name = self._at, self._id() if self._kind == _ID else None
        if name is not None and self._take("="):
            self._id()
            self._settings[name] = None
            return
        groups = [self._group(scope, name, start)]
        while self._kind in ("->", "--"):
            if self._kind != self._arrow:
                raise self._expected(f"'{self._arrow}'")
            self._next()
            at = self._at
            groups.append(self._group(scope, self._id() if self._kind == _ID else None, at))
        attributes = self._attributes() if self._kind == "[" else {}
        if len(groups) == 1 and name is not None:
            for row, _ in groups[0]:
                self._nodes[row] = self._nodes[row] | attributes
        for tails, heads in zip(groups, groups[1:], strict=False):
            for tail, tail_port in tails:
                for head, head_port in heads:
                    own = attributes
                    if tail_port or head_port:
                        own = {key: p for key, p in (("tailport", tail_port), ("headport", head_port)) if p} | own
                    self._edge(tail, head, own, scope, start)

    def _edge(self, tail: int, head: int, own: dict[str, str], scope: _Scope, start: int) -> None:
        """In a strict graph, or with a `key`, a statement may mean an edge that is there already."""
        if self._is_strict or "key" in own:
            first, second = (tail, head) if self._arrow == "->" else sorted((tail, head))
            identity = (first, second, None if self._is_strict else own["key"])
            if (row := self._known_edges.setdefault(identity, len(self._edges))) < len(self._edges):
                self._edges[row] = self._edges[row] | own
                return
        self._edges.append(scope.defaults["edge"] | own if own else scope.defaults["edge"])
        self._ends[0].append(tail)
        self._ends[1].append(head)
        self._starts[1].append(start)
        if len(self._edges) & 0x3FFF == 0:
            self._notes.progress(start / len(self._source.text))

    def _group(self, scope: _Scope, name: str | None, start: int) -> list[tuple[int, str]]:
        """The nodes of a subgraph, or a list of nodes that starts with `name`, each with its port."""
        if name is None:
            return [(row, "") for row in self._subgraph(scope)]
        group = []
        while True:
            port = self._id() if self._take(":") else ""
            if port and self._take(":"):
                port += f":{self._id()}"
            group.append((self._node(name, scope, start), port))
            if not self._take(","):
                return group
            start, name = self._at, self._id()

    def _node(self, name: str, scope: _Scope, start: int) -> int:
        row = self._row.setdefault(name, len(self._nodes))
        if row == len(self._nodes):
            self._nodes.append(scope.defaults["node"])
            self._starts[0].append(start)
        if scope.depth:
            scope.members[row] = None
            home = self._home.get(row)
            if scope.name is not None and (home is None or _rank(scope) > _rank(home)):
                self._home[row] = scope
        return row

    def _subgraph(self, outer: _Scope) -> dict[int, None]:
        if not self._take("subgraph") and self._kind != "{":
            raise self._expected("a node or a subgraph")
        name = self._id() if self._kind == _ID else None
        scope = _Scope(outer.name if name is None else name, dict(outer.defaults), {}, outer.depth + 1)
        if name is not None:
            scope = self._subgraphs.setdefault(name, scope)
        if name is None or self._kind == "{":
            self._body(scope)
        if outer.depth:
            outer.members.update(scope.members)
        return scope.members

    def _attributes(self) -> dict[str, str]:
        found = {}
        while self._take("["):
            while not self._take("]"):
                key = self._id()
                found[key] = self._id() if self._take("=") else "true"
                if self._kind in (",", ";"):
                    self._next()
        return found

    def _id(self) -> str:
        text = self._need(_ID)
        while self._kind == "+":
            self._next()
            text += self._need(_ID)
        return text

    def _next(self) -> str:
        text = self._text
        self._seek(self._end)
        return text

    def _seek(self, offset: int) -> None:
        """Read the token at an offset. The kind of a keyword or sign is its own text."""
        found = _TOKEN.match(self._source.text, offset)
        assert found and found.lastgroup
        text = found[found.lastgroup]
        self._at: int = found.start(found.lastgroup)
        self._end: int = found.end()
        self._kind: str = text.lower() if found.lastgroup == "sign" or text.lower() in _KEYWORDS else _ID
        self._text: str = _unquoted(text) if found.lastgroup == "string" else text
        if text == "<":
            depth = 0
            for bracket in re.compile("[<>]").finditer(self._source.text, self._at):
                if (depth := depth + (1 if bracket[0] == "<" else -1)) == 0:
                    self._kind, self._text, self._end = (
                        _ID,
                        self._source.text[self._end : bracket.start()],
                        bracket.end(),
                    )
                    return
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


def _rank(scope: _Scope) -> tuple[bool, int]:
    """A node belongs to the named subgraph of the highest rank, which is its innermost cluster."""
    return (scope.name or "").startswith("cluster"), scope.depth
