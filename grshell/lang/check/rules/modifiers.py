"""`exact`, `induced`, `dangling`, `identification` and `dpo`, which come down to negatives and to `hom`."""

from __future__ import annotations

from itertools import combinations_with_replacement

from grshell import ir
from grshell.frontend.report import fault
from grshell.frontend.tree import Token, Tree, of_kind
from grshell.lang.check.rules.graphlets import cast_from
from grshell.lang.check.rules.pattern_info import PatternInfo
from grshell.lang.syntax import ast

Touching = dict[ir.Element | None, list[ir.Connection]]
_MEANINGS = {"dpo": ("dangling", "identification")}


def apply_modifiers(top: PatternInfo, written: list[Token], is_test: bool) -> None:
    """`written` are the modifiers of the rule. The rewrites must be checked already."""
    guard = top.scope.report.guard
    seen: set[str] = set()
    for modifier in [*written, *(m for block in of_kind(top.items, ast.PatternBlock) for m in block.modifiers)]:
        with guard():
            meanings = _MEANINGS.get(modifier.text, (modifier.text,))
            if seen.intersection(meanings):
                raise fault(f"'{modifier.text}' repeats an earlier modifier", modifier)
            if is_test and modifier.text not in ("exact", "induced"):
                raise fault(f"'{modifier.text}' is about deleting, so a test cannot have it", modifier)
            seen.update(meanings)
            _apply(modifier, top.owned, top)
    for info in top.inwards():
        for item in of_kind(info.items, ast.ModifiedNodes):
            modifier, names = item.modifier, item.names
            with guard():
                nodes = [info.scope.element(name) for name in names]
                for node, name in zip(nodes, names, strict=True):
                    if not node.type.is_node:
                        raise fault(f"'{modifier.text}' takes nodes, and '{name.text}' is an edge", name)
                _apply(modifier, list(dict.fromkeys(nodes)), info)


def _apply(modifier: Tree, elements: list[ir.Element], info: PatternInfo) -> None:
    meanings = _MEANINGS.get(modifier.text, (modifier.text,))
    nodes = [element for element in elements if element.type.is_node]
    deleted = {change.element for change in info.changes if change.new is None}
    if "identification" in meanings:
        hom, chosen = info.pattern.hom, set(elements)
        casts = {pair for pair in hom if any(cast_from(element) in pair for element in pair)}
        hom -= {pair for pair in hom - casts if len(pair & deleted) == 1 and pair & chosen}
    touching: Touching = {}
    for connection in (connection for outer in info.outwards() for connection in outer.pattern.connections):
        for end in {connection.source, connection.target}:
            touching.setdefault(end, []).append(connection)
    if "induced" in meanings:
        for first, second in combinations_with_replacement(nodes, 2):
            _forbid_other_edges(first, second, modifier, info, touching)
    if "exact" in meanings or "dangling" in meanings:
        for node in nodes:
            if "exact" in meanings or node in deleted:
                _forbid_other_edges(node, None, modifier, info, touching)


def _forbid_other_edges(
    node: ir.Element, other: ir.Element | None, modifier: Tree, info: PatternInfo, touching: Touching
) -> None:
    """Forbid edges that the pattern does not name between two nodes, or without `other` at one node."""
    near = [node, *info.partners(node)]
    far = {other, *info.partners(other)} if other else None

    def fits(here: object, there: object) -> bool:
        return here in near and (far is None or there in far)

    named = [
        connection.edge
        for end in near
        for connection in touching.get(end, ())
        if fits(connection.source, connection.target) or fits(connection.target, connection.source)
    ]
    edge = ir.Element("$edge", info.scope.program.model.any_edge, place=modifier.place)
    ends = [node, other] if other else [node]
    pattern = ir.Pattern(
        f"${modifier.text}({', '.join(end.name for end in ends)})",
        [edge],
        list(dict.fromkeys([*ends, *named])),
        [ir.Connection(edge, node, other, either_way=True, place=modifier.place)],
        place=modifier.place,
    )
    info.pattern.checks.append(ir.Check(pattern, True, modifier.text, place=modifier.place))
