"""Which items may stand where in a pattern and in a rewrite. The grammar takes them in any order."""

from __future__ import annotations

from grshell.lang.check.levels import Level, of_kind, split_at_separator
from grshell.lang.check.report import Report
from grshell.lang.syntax.tree import Tree

NESTED = ("check", "iterated", "alternative", "short_check", "short_iterated", "short_alternative")

_MATCHED = (
    *NESTED,
    *("graphlet", "usage", "conditions", "hom", "unlock", "modified_nodes"),
    *("lock_pattern", "lock_path", "pattern_block"),
)
_YIELDED = ("def", "yield", "filtering")
_REWRITTEN = ("graphlet", "usage", "application", "delete")
_OUTPUT = ("def", "evalhere", "order", "emit", "exec")
_NAMES = {
    "graphlet": "a graphlet",
    "usage": "a subpattern",
    "application": "the rewrite of a subpattern",
    "rewrite": "a rewrite",
    "filtering": "the filtering of an iterated pattern",
    "order": "the rewrite of a nested pattern",
    **dict.fromkeys(NESTED, "a nested pattern"),
}


def check_pattern_layout(level: Level, may_return: bool) -> None:
    report = level.scope.report
    items = level.items
    if level.rewrite:
        for item in items[items.index(level.rewrite) + 1 :][:1]:
            report.error("nothing may follow the rewrite", item)
        items = items[: items.index(level.rewrite)]
    _check_places(items, _MATCHED, _YIELDED, ("return",) if may_return else (), "this pattern", report)
    for item in of_kind(items, "pattern_block"):
        if level.parent or item is not items[0]:
            report.error("a block 'pattern { … }' stands only at the beginning of a rule", item)


def check_rewrite_layout(rewrite: Tree, may_return: bool, report: Report) -> None:
    """Release 1.4 has no `---`, so `emit` and `exec` may do without one."""
    items = rewrite[-1].children
    before, after = split_at_separator(items)
    anywhere = ("eval", *(("return",) if may_return else ()), *(("emit", "exec") if after is None else ()))
    _check_places(items, _REWRITTEN, _OUTPUT, anywhere, "this rewrite", report)
    for evaluation in of_kind(before, "eval"):
        for statement in evaluation[-1]:
            if not _is_simple(statement):
                report.error(
                    "an eval before '---' holds only assignments, declarations and method calls; move it after '---'",
                    statement,
                )


def _is_simple(statement: Tree) -> bool:
    if statement.kind == "do":
        return bool(statement[1].kind == "method" and statement[1].text != "::")
    return statement.kind in ("assign", "compound", "def") and statement[0].kind != "yielded"


def _check_places(
    items: list[Tree],
    first: tuple[str, ...],
    second: tuple[str, ...],
    anywhere: tuple[str, ...],
    where: str,
    report: Report,
) -> None:
    before, after = split_at_separator(items)
    for part, allowed, other, side in ((before, first, second, "after"), (after or [], second, first, "before")):
        for item in part:
            if item.kind not in allowed and item.kind not in anywhere:
                name = _NAMES.get(item.kind, f"'{item.text}'")
                report.error(
                    f"{name} must stand {side} '---'" if item.kind in other else f"{name} cannot stand in {where}", item
                )
    for item in of_kind(items, "return")[1:]:
        report.error("there is already a 'return'", item)
