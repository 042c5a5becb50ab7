"""Which items may stand where in a pattern and in a rewrite. The grammar takes them in any order."""

from __future__ import annotations

from typing import get_args

from grshell.frontend.report import Report
from grshell.frontend.tree import Tree, of_kind
from grshell.lang.check.rules.pattern_info import PatternInfo, split_at_separator
from grshell.lang.syntax import ast

_Kinds = tuple[type[Tree], ...]

_NESTED: _Kinds = get_args(ast.AnyNested)
_MATCHED = (
    *_NESTED,
    *(ast.Graphlet, ast.Usage, ast.Conditions, ast.Hom, ast.Unlock, ast.ModifiedNodes),
    *(ast.LockPattern, ast.LockPath, ast.PatternBlock),
)
_YIELDED = (ast.Def, ast.Yield, ast.Filtering)
_REWRITTEN = (ast.Graphlet, ast.Usage, ast.Application, ast.Delete)
_OUTPUT = (ast.Def, ast.Evalhere, ast.Order, ast.Emit, ast.Exec)
_NAMES: dict[type[Tree], str] = {
    ast.Graphlet: "a graphlet",
    ast.Usage: "a subpattern",
    ast.Application: "the rewrite of a subpattern",
    ast.Rewrite: "a rewrite",
    ast.Filtering: "the filtering of an iterated pattern",
    ast.Order: "the rewrite of a nested pattern",
    **dict.fromkeys(_NESTED, "a nested pattern"),
}


def check_pattern_order(info: PatternInfo, may_return: bool) -> None:
    report = info.scope.report
    items = info.items
    if info.rewrite:
        for item in items[items.index(info.rewrite) + 1 :][:1]:
            report.error("nothing may follow the rewrite", item)
        items = items[: items.index(info.rewrite)]
    _check_places(items, _MATCHED, _YIELDED, (ast.Return,) if may_return else (), "this pattern", report)
    for item in of_kind(items, ast.PatternBlock):
        if info.parent or item is not items[0]:
            report.error("a block 'pattern { … }' stands only at the beginning of a rule", item)


def check_rewrite_order(rewrite: ast.Rewrite, may_return: bool, report: Report) -> None:
    """Check the order of a rewrite's items. Release 1.4 has no `---`, so `emit` and `exec` may do without one."""
    items = rewrite.body.items
    before, after = split_at_separator(items)
    anywhere = (ast.Eval, *((ast.Return,) if may_return else ()), *((ast.Exec, ast.Emit) if after is None else ()))
    _check_places(items, _REWRITTEN, _OUTPUT, anywhere, "this rewrite", report)
    for evaluation in of_kind(before, ast.Eval):
        for statement in evaluation.body.items:
            if not _is_simple(statement):
                report.error(
                    "an eval before '---' holds only assignments, declarations and method calls; move it after '---'",
                    statement,
                )


def _is_simple(statement: Tree) -> bool:
    if isinstance(statement, ast.Do):
        return bool(isinstance(statement.call, ast.Method) and statement.call.text != "::")
    if isinstance(statement, ast.Assign | ast.Compound):
        return not isinstance(statement.target, ast.Yielded)
    return isinstance(statement, ast.LocalDef)


def _check_places(
    items: list[Tree], first: _Kinds, second: _Kinds, anywhere: _Kinds, where: str, report: Report
) -> None:
    before, after = split_at_separator(items)
    for part, allowed, other, side in ((before, first, second, "after"), (after or [], second, first, "before")):
        for item in part:
            if not isinstance(item, allowed + anywhere):
                name = _NAMES.get(type(item), f"'{item.text}'")
                report.error(
                    f"{name} must stand {side} '---'" if isinstance(item, other) else f"{name} cannot stand in {where}",
                    item,
                )
    for item in of_kind(items, ast.Return)[1:]:
        report.error("there is already a 'return'", item)
