"""What the checker knows about each pattern of a rule or subpattern, beyond its IR."""

from __future__ import annotations

from collections.abc import Iterator

from grshell import ir
from grshell.errors import Place
from grshell.frontend.tree import Tree
from grshell.lang.check.rules.graphlets import Graphlets, Link
from grshell.lang.check.scope import Scope
from grshell.lang.syntax import ast
from grshell.tuples import NamedTuple


class Nested(NamedTuple):
    """An iterated pattern, alternative or application condition. An alternative has several bodies."""

    node: ir.Iterated | ir.Alternative | ir.Check
    bodies: list[PatternInfo]


class Change(NamedTuple):
    """A rewrite deletes an element of a pattern, or retypes it into `new`."""

    element: ir.Variable
    new: ir.Element | None
    place: Place | None


class PatternInfo:
    """One pattern: the body of a rule or subpattern, or a pattern nested in `parent`."""

    def __init__(self, pattern: ir.Pattern, body: ast.Block, scope: Scope, parent: PatternInfo | None = None) -> None:
        self.pattern = pattern
        self.scope = scope._replace(pattern=pattern)
        self.parent = parent
        self.items: list[Tree] = _without_pattern_block(body)
        self.rewrite = next((item for item in self.items if isinstance(item, ast.Rewrite)), None)
        self.owned: list[ir.Element] = []
        """The elements and parameters that `replace` deletes unless it names them."""
        self.graphlets: Graphlets
        self.definitions: dict[ir.Variable, ast.Def] = {}
        self.usages: dict[ir.Usage, ast.UsageArguments] = {}
        self.named: set[ir.Element] = set()
        """The pattern's elements and its context."""
        self._partners: dict[ir.Variable, list[ir.Element]] = {}
        self.links: dict[ir.Variable, Link] = {}
        self.nested: list[Nested] = []
        self.annotations: dict[ir.Variable, set[str]] = parent.annotations if parent else {}
        self.changes: list[Change] = []
        self.applied: list[ir.Usage] = []

    def outwards(self) -> Iterator[PatternInfo]:
        info: PatternInfo | None = self
        while info:
            yield info
            info = info.parent

    def inwards(self) -> Iterator[PatternInfo]:
        yield self
        for nested in self.nested:
            for info in nested.bodies:
                yield from info.inwards()

    def is_iterated(self) -> bool:
        return self.parent is not None and any(i.pattern is self.pattern for i in self.parent.pattern.iterateds)

    def link(self, edge: ir.Variable) -> Link | None:
        """How the patterns from here outwards connect an edge."""
        links = [info.links[edge] for info in self.outwards() if edge in info.links]
        if not links:
            return None
        source, target = (next(filter(None, (link.ends[side] for link in links)), None) for side in (0, 1))
        return links[-1]._replace(ends=(source, target))

    def matches(self, element: ir.Element) -> bool:
        return any(element in info.named for info in self.outwards())

    def pair(self, first: ir.Element, second: ir.Element) -> None:
        self.pattern.hom.add(frozenset((first, second)))
        self._partners.setdefault(first, []).append(second)
        self._partners.setdefault(second, []).append(first)

    def partners(self, element: ir.Variable) -> list[ir.Element]:
        """The elements from here outwards that may match the same as `element`."""
        found = {
            other
            for info in self.outwards()
            for other in info._partners.get(element, ())
            if other is not element and frozenset((element, other)) in info.pattern.hom
        }
        return sorted(found, key=lambda other: other.place.offset if other.place else 0)


def _without_pattern_block(body: ast.Block) -> list[Tree]:
    """Unwrap the `pattern { … }` of early releases. The block itself stays as an item, since it holds modifiers."""
    return [
        inner
        for item in body.items
        for inner in ([item, *item.body.items] if isinstance(item, ast.PatternBlock) else [item])
    ]


def split_at_separator(items: list[Tree]) -> tuple[list[Tree], list[Tree] | None]:
    """The items before and after `---`."""
    for index, item in enumerate(items):
        if isinstance(item, ast.Separator):
            return items[:index], items[index + 1 :]
    return items, None
