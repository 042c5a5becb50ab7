"""The two graphs of a rule schema, and which of their nodes and edges are the same."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass

from grshell.frontend.report import Report
from grshell.gp import ast
from grshell.gp.ast import Tree
from grshell.gp.expressions import mark_of
from grshell.gp.model import ANY_MARK


@dataclass(eq=False)
class Item:
    """A node, or with `ends` an edge."""

    tree: ast.Node | ast.Edge
    flagged: bool
    """Whether it is a root, or bidirectional."""
    mark: str
    ends: tuple[Item, ...] = ()
    before: Item | None = None
    """On the right-hand side: what it is on the left, if the rule keeps it."""
    marked_as: Item | None = None
    """For a new edge with the mark `any`: the edge whose mark it gets."""

    @property
    def name(self) -> str:
        return self.tree.name.text

    @property
    def label(self) -> Tree:
        return self.tree.label.value


@dataclass
class Side:
    nodes: dict[str, Item]
    edges: list[Item]

    @property
    def items(self) -> list[Item]:
        return [*self.nodes.values(), *self.edges]

    def components(self) -> dict[Item, Item]:
        """For each item, the first node that a path joins it to."""
        near: dict[Item, list[Item]] = {item: list(item.ends) for item in self.items}
        for edge in self.edges:
            for end in edge.ends:
                near[end].append(edge)
        parts: dict[Item, Item] = {}
        for first in self.nodes.values():
            pending = [first]
            while pending:
                if (item := pending.pop()) not in parts:
                    parts[item] = first
                    pending += near[item]
        return parts


def sides(rule: ast.Rule, report: Report) -> tuple[Side, Side]:
    left, right = _side(rule.left, "left", report), _side(rule.right, "right", report)
    for token in rule.interface.names:
        name = token.text
        if name in left.nodes and name in right.nodes:
            right.nodes[name].before = left.nodes[name]
        else:
            lacking = "right" if name in left.nodes else "left"
            report.error(f"the interface has '{name}', but the {lacking}-hand side has no such node", token)
    _pair_edges(left, right)
    any_marked = {edge.name: edge for edge in reversed(left.edges) if edge.mark == ANY_MARK}
    for item in right.items:
        _check_counterpart(item, any_marked, report)
    return left, right


def _side(graph: ast.Graph, which: str, report: Report) -> Side:
    side = Side({}, [])
    for node in graph.nodes.items:
        if node.name.text in side.nodes:
            report.error(f"the {which}-hand side has a node '{node.name.text}' already", node.name)
        side.nodes.setdefault(node.name.text, _item(node, (), report))
    for edge in graph.edges.items:
        unknown = [name for name in (edge.source, edge.target) if name.text not in side.nodes]
        for name in unknown:
            report.error(f"the {which}-hand side has no node '{name.text}'", name)
        if not unknown:
            side.edges.append(_item(edge, (side.nodes[edge.source.text], side.nodes[edge.target.text]), report))
    return side


def _item(tree: ast.Node | ast.Edge, ends: tuple[Item, ...], report: Report) -> Item:
    if tree.flag and tree.flag.text != ("B" if ends else "R"):
        report.error("expected 'B' for a bidirectional edge" if ends else "expected 'R' for a root", tree.flag)
    item = Item(tree, tree.flag is not None, "", ends)
    with report.guard():
        item.mark = mark_of(tree.label, not ends)
    return item


def _pair_edges(left: Side, right: Side) -> None:
    """As in GP 2, an edge is kept if the right side has one between the same nodes. Edges of one name pair first."""
    free = {edge: place for place, edge in enumerate(left.edges)}
    _pair(free, right, lambda old: [old.name], lambda new: new.name)
    _pair(
        free,
        right,
        lambda old: {(old.flagged, False), (old.flagged, old.mark == ANY_MARK)},
        lambda new: (new.flagged, new.mark == ANY_MARK),
    )


def _pair(
    free: dict[Item, int], right: Side, offers: Callable[[Item], Iterable[Hashable]], wants: Callable[[Item], Hashable]
) -> None:
    """Each edge takes the first free one that offers what it wants. Two bidirectional edges may point either way."""
    queues = defaultdict[Hashable, deque[Item]](deque)
    for old in free:
        for offer in offers(old):
            queues[offer, old.ends, False].append(old)
            if old.flagged:
                queues[offer, old.ends[::-1], True].append(old)
    for new in (edge for edge in right.edges if edge.before is None):
        ends = tuple(end.before for end in new.ends)
        fitting = [queues[wants(new), ends, is_turned] for is_turned in {False, new.flagged}]
        for queue in fitting:
            while queue and queue[0] not in free:
                queue.popleft()
        new.before = min((queue[0] for queue in fitting if queue), key=free.__getitem__, default=None)
        if new.before:
            del free[new.before]


def _check_counterpart(item: Item, any_marked: dict[str, Item], report: Report) -> None:
    if item.ends and item.flagged and not (item.before and item.before.flagged):
        report.error(f"edge '{item.name}' is bidirectional, but has no such counterpart on the left", item.tree.name)
    if item.mark == ANY_MARK and not (item.before and item.before.mark == ANY_MARK):
        item.marked_as = any_marked.get(item.name) if item.ends and not item.before else None
        if item.marked_as is None:
            what = "edge" if item.ends else "node"
            report.error(
                f"{what} '{item.name}' has the mark 'any', but no counterpart with it on the left", item.tree.name
            )
