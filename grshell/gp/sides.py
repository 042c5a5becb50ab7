"""The two graphs of a rule schema, and which of their nodes and edges are the same."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from lark import Token

from grshell.gp.expressions import mark_of
from grshell.gp.model import ANY_MARK
from grshell.gp.syntax import Report, Tree


@dataclass(eq=False)
class Item:
    """A node, or with `ends` an edge."""

    name: Token
    flagged: bool
    """Whether it is a root, or bidirectional."""
    label: Tree
    mark: str
    ends: tuple[Item, ...] = ()
    before: Item | None = None
    """On the right-hand side: what it is on the left, if the rule keeps it."""
    marked_as: Item | None = None
    """For a new edge with the mark `any`: the edge whose mark it gets."""


@dataclass
class Side:
    nodes: dict[str, Item]
    edges: list[Item]

    @property
    def items(self) -> list[Item]:
        return [*self.nodes.values(), *self.edges]


def sides(left_graph: Tree, right_graph: Tree, interface: Tree, report: Report) -> tuple[Side, Side]:
    left, right = _side(left_graph, "left", report), _side(right_graph, "right", report)
    for name in interface.children:
        if name in left.nodes and name in right.nodes:
            right.nodes[name].before = left.nodes[name]
        else:
            lacking = "right" if name in left.nodes else "left"
            report.error(f"the interface has '{name}', but the {lacking}-hand side has no such node", name)
    _pair_edges(left, right)
    for item in right.items:
        _check_counterpart(item, left, report)
    return left, right


def _side(graph: Tree, which: str, report: Report) -> Side:
    side = Side({}, [])
    for node in graph.children[0].children:
        if node.children[0] in side.nodes:
            report.error(f"the {which}-hand side has a node '{node.children[0]}' already", node.children[0])
        side.nodes.setdefault(node.children[0], _item(node, (), report))
    for edge in graph.children[1].children:
        unknown = [name for name in edge.children[2:4] if name not in side.nodes]
        for name in unknown:
            report.error(f"the {which}-hand side has no node '{name}'", name)
        if not unknown:
            side.edges.append(_item(edge, tuple(side.nodes[name] for name in edge.children[2:4]), report))
    return side


def _item(tree: Tree, ends: tuple[Item, ...], report: Report) -> Item:
    name, flag, *_, label = tree.children
    if flag not in (None, "B" if ends else "R"):
        report.error("expected 'B' for a bidirectional edge" if ends else "expected 'R' for a root", flag)
    item = Item(name, flag is not None, label.children[0], "", ends)
    with report.catching():
        item.mark = mark_of(label, not ends)
    return item


def _pair_edges(left: Side, right: Side) -> None:
    """As in GP 2, an edge is kept if the right-hand side has one between the same nodes. Namesakes go first."""
    free = list(left.edges)
    preferences: tuple[Callable[[Item, Item], bool], ...] = (
        lambda old, new: old.name == new.name,
        lambda old, new: old.flagged == new.flagged and (old.mark == ANY_MARK or new.mark != ANY_MARK),
    )
    for suits in preferences:
        for new in (edge for edge in right.edges if edge.before is None):
            new.before = next((old for old in free if _has_same_ends(old, new) and suits(old, new)), None)
            if new.before:
                free.remove(new.before)


def _has_same_ends(old: Item, new: Item) -> bool:
    ends = tuple(end.before for end in new.ends)
    return ends == old.ends or (old.flagged and new.flagged and ends[::-1] == old.ends)


def _check_counterpart(item: Item, left: Side, report: Report) -> None:
    if item.ends and item.flagged and not (item.before and item.before.flagged):
        report.error(f"edge '{item.name}' is bidirectional, but has no such counterpart on the left", item.name)
    if item.mark == ANY_MARK and not (item.before and item.before.mark == ANY_MARK):
        namesakes = (old for old in left.edges if item.ends and old.name == item.name and old.mark == ANY_MARK)
        item.marked_as = None if item.before else next(namesakes, None)
        if item.marked_as is None:
            what = "edge" if item.ends else "node"
            report.error(f"{what} '{item.name}' has the mark 'any', but no counterpart with it on the left", item.name)
