"""A conditional rule schema as an `ir.Rule`."""

from __future__ import annotations

from collections import Counter

from grshell import ir
from grshell.frontend.report import Report
from grshell.gp import ast
from grshell.gp.ast import Tree, flattened
from grshell.gp.expressions import Expressions
from grshell.gp.matching import Matching, variables_of
from grshell.gp.model import ANY_MARK, NODE_MARKS, edge_type, node_type
from grshell.gp.sides import Item, sides
from grshell.gp.terms import Terms, call, compare, constant_code, logical, operation, read, type_mask
from grshell.ir.analysis import variables_in
from grshell.ir.base import replace
from grshell.model import BOOLEAN, ElementType
from grshell.runtime.effects import reading

_ROOT_PRIORITY = 10_000
_MARKED_PRIORITY = 6_000  # A program mostly marks few nodes and edges, and works at those.
_FEW_NAMESAKES = 8


def lower_rule(tree: ast.Rule, name: str, terms: Terms, report: Report) -> ir.Rule:
    pattern = _Schema(tree, name, terms, report).pattern
    return ir.Rule(name, [], [], pattern, is_test=not pattern.rewrite, place=pattern.place)


class _Schema:
    def __init__(self, tree: ast.Rule, name: str, terms: Terms, report: Report) -> None:
        self.terms, self.model, self.report = terms, terms.model, report
        self.expressions = Expressions(terms, report)
        self.pattern = ir.Pattern(name, place=tree.place)
        self.left, self.right = sides(tree, report)
        self.elements: dict[Item, ir.Element] = {}
        self.names = Counter[str]()
        self.degrees = Counter(end for edge in self.left.edges for end in edge.ends)
        self.components: dict[ir.Variable, Item] = {}
        """For each element of the left-hand side, a node that stands for its connected component."""
        self.kept = {item.before: item for item in self.right.items if item.before}
        self.labels: dict[Item, ir.Expression] = {}
        """The labels of the right-hand side."""

        self._declare(tree.variables)
        self._match()
        for item in self.right.items:
            self.labels[item] = terms.constant(0)
            with report.guard():
                self.labels[item] = self.expressions.value(item.label).label
        if tree.all_matches_before or tree.all_matches_after:
            self._allow_identification()
        if tree.condition:
            self._where(tree.condition)
        self.pattern.rewrite = self._rewrite()

    def _declare(self, variables: ast.Variables) -> None:
        for group in variables.groups:
            for name in group.names:
                if name.text in self.expressions.declared:
                    self.report.error(f"variable '{name.text}' is declared twice", name)
                self.expressions.declared[name.text] = group.type.text

    def _element(self, item: Item, type: ElementType) -> ir.Element:
        """Give an item a unique name. GP's identifiers may be numbers, and an edge may share one with any item."""
        name = f"{'e' if item.ends else 'n'}{item.name}" if item.name.isdecimal() else item.name
        while self.names[name]:
            self.names[name] += 1
            name += "_" if self.names[name] <= _FEW_NAMESAKES else f"_{self.names[name]}"
        self.names[name] = 1
        self.elements[item] = ir.Element(name, type, place=item.tree.name.place)
        return self.elements[item]

    def _type(self, item: Item) -> ElementType:
        if item.mark == ANY_MARK:
            return self.model.types["MarkedEdge" if item.ends else "MarkedRoot" if item.flagged else "Marked"]
        return edge_type(self.model, item.mark) if item.ends else node_type(self.model, item.mark, item.flagged)

    def _require(self, condition: ir.Expression, where: Tree) -> None:
        if isinstance(condition, ir.Call) and condition.overload.name == "=" and self._links_components(condition):
            condition = replace(condition, overload=condition.overload._replace(name="=="))
        self.pattern.conditions.append(replace(condition, place=where.place))

    def _links_components(self, equation: ir.Call) -> bool:
        """The planner may build an index for `==`. Few labels are unique, so that pays only between components."""
        return len({self.components[element] for element in variables_in(equation)}) > 1

    def _match(self) -> None:
        for item in self.left.items:
            self.pattern.elements.append(self._searched(item))
        self.components = {self.elements[item]: part for item, part in self.left.components().items()}
        self.expressions.nodes = {name: self.elements[node] for name, node in self.left.nodes.items()}
        for edge in self.left.edges:
            element, source, target = (self.elements[item] for item in (edge, *edge.ends))
            self.pattern.connections.append(ir.Connection(element, source, target, edge.flagged, place=element.place))
        matching = Matching(self.expressions)
        for item in self.left.items:
            with self.report.guard():
                self._match_label(item, matching)
            for name in variables_of(item.label):  # After a fault, these must not be reported as unbound too.
                self.expressions.bound.setdefault(name, self.terms.constant(0))
            if not item.ends and item not in self.kept:
                self._forbid_dangling(item)

    def _match_label(self, item: Item, matching: Matching) -> None:
        """Add one condition for the label's shape, and one for each variable that it shares with another label."""
        element = self.elements[item]
        tests = dict(matching.label(item.label, self.terms.of_element(element)))
        own = {test: None for test in tests if variables_in(test) == [element]}
        if own:
            self._require(call("label_fits", BOOLEAN, " and ".join(["{}"] * len(own)), *own), item.label)
        for test in (test for test in tests if test not in own):
            self._require(test, tests[test])

    def _searched(self, item: Item) -> ir.Element:
        """A node that is no root in the rule also matches a root."""
        element = self._element(item, self._type(item))
        is_root = element.is_anchor = item.flagged and not item.ends
        if not item.mark:
            element.excluded = [self.model.types["MarkedEdge" if item.ends else "Marked"]]
        if is_root or item.mark:
            element.priority = _ROOT_PRIORITY if is_root else _MARKED_PRIORITY
        return element

    def _forbid_dangling(self, node: Item) -> None:
        """The matched edges are distinct, so a node has no others if it has as many as the rule shows."""
        degree, element = self.degrees[node], read(self.elements[node])
        code = f"OUT_DEGREE[{{0.slot}}] + IN_DEGREE[{{1.slot}}] == {degree}"
        effects = reading("incident", "for_null")
        self._require(operation("no_dangling_edges", BOOLEAN, code, effects, element, element), node.tree.name)

    def _allow_identification(self) -> None:
        """Under `all_matches`, two items may match the same element if both are kept and end up alike.

        An item that may coincide with any other is unlocked, which saves listing its pairs.
        """
        kept = list(self.kept.items())
        sorts = {(bool(a.ends), a.mark, a.flagged, b.mark, b.flagged): (a, b) for a, b in kept}.values()
        deleted = {bool(item.ends) for item in self.left.items if item not in self.kept}
        paired = []
        for at, (item, after) in enumerate(kept):
            rivals = (sort for sort in sorts if bool(sort[0].ends) == bool(item.ends))
            is_free = bool(item.ends) not in deleted and all(_end_up_alike(item, after, *sort) for sort in rivals)
            if is_free:
                self.pattern.unlocked.add(self.elements[item])
            if not is_free or self._relabels(after):
                paired += [(min(at, other), max(at, other)) for other in range(len(kept)) if other != at]
        for (one, one_after), (other, other_after) in ((kept[a], kept[b]) for a, b in sorted(set(paired))):
            if not _end_up_alike(one, one_after, other, other_after):
                continue
            first, second = self.elements[one], self.elements[other]
            self.pattern.hom.add(frozenset((first, second)))
            if self._relabels(one_after) or self._relabels(other_after):
                differ = call("!=", BOOLEAN, "{0.slot} != {1.slot}", read(first), read(second))
                agree = compare("=", self.labels[one_after], self.labels[other_after])
                self._require(self._guarded(logical("or", [differ, agree])), other.tree.name)

    def _where(self, tree: Tree) -> None:
        """Add the `where` clause. It is split at `and` unless it divides, since an earlier test may guard that."""
        divides = any(part.sign.text == "/" for part in tree.find(ast.Arithmetic))
        for part in [tree] if divides else flattened(tree, ast.Conjunction):
            with self.report.guard():
                self._require(self._guarded(self.expressions.condition(part)), part)

    def _guarded(self, condition: ir.Expression) -> ir.Expression:
        """Make a condition that can fail depend on all elements, so that it is tested on whole matches only."""
        if not any(isinstance(node, ir.Call) and node.overload.effects.fails == "may" for node in ir.walk(condition)):
            return condition
        return call("finally", BOOLEAN, "{0}", condition, *map(read, self.pattern.elements))

    def _relabels(self, item: Item) -> bool:
        return (
            not ast.are_equal(item.label, item.before.label) if item.before else constant_code(self.labels[item]) != 0
        )

    def _rewrite(self) -> list[ir.Statement]:
        """All labels are computed from the graph as it was matched."""
        computed: list[ir.Statement] = []
        changes: list[ir.Statement] = []
        for item in self.right.items:
            element = self.elements[item.before] if item.before else self._element(item, self._type(item))
            self.elements[item], place = element, item.label.place
            changes += self._remarking(item, item.before) if item.before else [self._creation(item)]
            if self._relabels(item):
                label = ir.Variable(f"{element.name}_label", self.terms.type)
                computed.append(ir.Declare(label, self.labels[item], place=place))
                changes.append(ir.Assign(self.terms.of_element(element), read(label), place=place))
        gone = [self.elements[item] for item in reversed(self.left.items) if item not in self.kept]
        return [*computed, *changes, *(ir.Delete(read(element), place=element.place) for element in gone)]

    def _creation(self, item: Item) -> ir.Statement:
        element, ends = self.elements[item], [read(self.elements[end]) for end in item.ends]
        source, target = ends or (None, None)
        like = read(self.elements[item.marked_as]) if item.marked_as else None
        return ir.Create(element, source, target, like, place=element.place)

    def _remarking(self, item: Item, before: Item) -> list[ir.Statement]:
        """Where the rule leaves the mark or the root as it finds it, the new type depends on the old one."""
        element = self.elements[before]

        def retype(type: ElementType) -> list[ir.Statement]:
            return [ir.Retype(ir.Element(element.name, type), read(element), in_place=True, place=element.place)]

        if item.ends:
            return [] if item.mark in (before.mark, ANY_MARK) else retype(self._type(item))
        olds: dict[ElementType, list[ElementType]] = {}
        for mark in NODE_MARKS if before.mark == ANY_MARK else [before.mark]:
            for was_root in [True] if before.flagged else [False, True]:
                is_root = item.flagged or (was_root and not before.flagged)
                new = node_type(self.model, mark if item.mark == ANY_MARK else item.mark, is_root)
                olds.setdefault(new, []).append(node_type(self.model, mark, was_root))
        if all(types == [new] for new, types in olds.items()):
            return []
        statements = retype(olds.popitem()[0])
        for new, types in olds.items():
            fits = call("typeof", BOOLEAN, f"{type_mask(types):#x} >> TYPE[{{0.slot}}] & 1 != 0", read(element))
            statements = [ir.If(fits, retype(new), statements)]
        return statements


def _end_up_alike(one: Item, one_after: Item, other: Item, other_after: Item) -> bool:
    """Whether a rule gives one mark, and makes a root or not, when two of its items match the same."""
    pairs = (one, one_after), (other, other_after)
    matched = one.mark if other.mark == ANY_MARK else other.mark
    marks = {matched if after.mark == ANY_MARK else after.mark for _, after in pairs}
    roots = {after.flagged for before, after in pairs if not before.ends and (before.flagged or after.flagged)}
    return bool(one.ends) == bool(other.ends) and len(marks) == 1 and len(roots) <= 1
