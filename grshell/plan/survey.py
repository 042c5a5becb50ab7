"""Plans for *surveys*: searches for all matches of a pattern, a node at a time, through sorted lists of neighbours."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence

from grshell import ir
from grshell.ir.analysis import (
    candidate_types,
    conjuncts,
    free_variables,
    has_tasks,
    is_searched,
    must_differ,
    variables_in,
)
from grshell.tuples import NamedTuple

MOST_LOOPS = 15


class Relation(NamedTuple):
    """The edges of some types between nodes of some types. It has two *sides*: by source, and by target."""

    edges: tuple[int, ...]
    sources: tuple[int, ...]
    targets: tuple[int, ...]
    either_way: bool


class Link(NamedTuple):
    """An edge that the pattern has, or that one of its negatives forbids."""

    source: ir.Element
    target: ir.Element
    relation: int
    edge: ir.Element | None

    def side_at(self, node: ir.Element) -> int:
        return 2 * self.relation + (node is not self.source)

    def other(self, node: ir.Element) -> ir.Element:
        return self.target if node is self.source else self.source


class Outline:
    """A flat pattern as nodes and links."""

    def __init__(self, pattern: ir.Pattern, given: Collection[ir.Variable], open_end: Callable[[], ir.Element]) -> None:
        """`open_end` makes a node for an edge that names none."""
        self.pattern = pattern
        self.nodes = [element for element in pattern.elements if element.type.is_node]
        self.given = [node for node in self.nodes if node in given]
        self.relations: list[Relation] = []
        self.links: list[Link] = []
        self.tests: list[tuple[ir.Expression | ir.Check, set[ir.Variable]]] = []
        """Conditions and checks, with the pattern's elements that they read."""
        connections = {connection.edge: connection for connection in pattern.connections}
        for edge in (element for element in pattern.elements if not element.type.is_node):
            connection = connections.get(edge, ir.Connection(edge, None, None))
            source, target = connection.source or open_end(), connection.target or open_end()
            self.nodes += [end for end in (source, target) if end not in self.nodes]
            has_ends = bool(connection.source or connection.target)
            self._link(source, target, edge, connection.either_way and has_ends, edge)
        for part in (part for whole in pattern.conditions for part in conjuncts(whole)):
            self.tests.append((part, set(variables_in(part)).intersection(pattern.elements)))
        for check in pattern.checks:
            if forbidden := self._forbidden(check):
                assert forbidden.source and forbidden.target
                self._link(forbidden.source, forbidden.target, forbidden.edge, forbidden.either_way, None)
            else:
                self.tests.append((check, set(free_variables(check.pattern)).intersection(pattern.elements)))
        read = {element for _, elements in self.tests for element in elements}
        self.rivals = {link.edge: [o.edge for o in self.links if self._may_coincide(link, o)] for link in self.links}
        self.observed = {link.edge for link in self.links if link.edge in read or self.rivals[link.edge]} - {None}
        """The edges that have to be tried one by one. The others only multiply the number of matches."""

    def differ(self, one: ir.Element, other: ir.Element) -> bool:
        """Whether two nodes have to be compared."""
        own = self.pattern.elements
        return one in own and other in own and must_differ(self.pattern, one, other)

    def may_share(self, one: ir.Element, other: ir.Element) -> bool:
        types = set(candidate_types(one)).intersection(candidate_types(other))
        return one is other or (bool(types) and not self.differ(one, other))

    def links_to(self, node: ir.Element, known: Collection[ir.Element]) -> list[Link]:
        """The links that can be tested once a node joins the known ones."""
        return [
            link for link in self.links if node in link[:2] and (link.other(node) in known or link.other(node) is node)
        ]

    def is_counted_at_once(self, node: ir.Element, known: Sequence[ir.Element]) -> bool:
        """Whether the candidates for the last node can be counted without visiting them."""
        links, rivals = self.links_to(node, known), [other for other in known if self.differ(node, other)]
        return (
            len(known) == len(self.nodes) - 1 > len(self.given)
            and 1 <= len(links) == len({link.other(node) for link in links} - {node}) <= 2
            and all(link.edge and link.edge not in self.observed for link in links)
            and not any(node in elements for _, elements in self.tests)
            and not any(self.may_share(one, other) for n, one in enumerate(rivals) for other in rivals[:n])
        )

    def _link(
        self, source: ir.Element, target: ir.Element, like: ir.Element, either: bool, edge: ir.Element | None
    ) -> None:
        edges, sources, targets = (tuple(sorted(t.id for t in candidate_types(e))) for e in (like, source, target))
        relation = Relation(edges, sources, targets, either and source is not target)
        if relation not in self.relations:
            self.relations.append(relation)
        self.links.append(Link(source, target, self.relations.index(relation), edge))

    def _forbidden(self, check: ir.Check) -> ir.Connection | None:
        """The edge of a negative that has nothing else."""
        inner = check.pattern
        if not check.negative or has_tasks(inner) or inner.conditions or inner.checks or len(inner.connections) != 1:
            return None
        edge, ends = inner.connections[0].edge, {inner.connections[0].source, inner.connections[0].target}
        is_plain = inner.elements == [edge] and is_searched(edge) and set(inner.context) == ends
        if not is_plain or (check.compares_context and len(ends) == 2 and self.may_share(*inner.context)):
            return None
        return inner.connections[0]

    def _may_coincide(self, one: Link, other: Link) -> bool:
        if not (one.edge and other.edge and must_differ(self.pattern, one.edge, other.edge)):
            return False
        turns = self.relations[one.relation].either_way or self.relations[other.relation].either_way
        ways = [other[:2], *([other[1::-1]] if turns else [])]
        return any(self.may_share(one.source, source) and self.may_share(one.target, target) for source, target in ways)
