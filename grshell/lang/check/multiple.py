"""The constructs that find the matches of several rules, or run a sequence for each match of one."""

from __future__ import annotations

from collections.abc import Callable

from grshell import ir
from grshell.lang.check import filters
from grshell.lang.check.invocations import placed, rule_call, with_results
from grshell.lang.check.report import fault
from grshell.lang.check.scope import Scope
from grshell.lang.syntax.tree import Tree

Check = Callable[[Tree, Scope], ir.Sequence]


def listed(tree: Tree) -> tuple[list[Tree], list[Tree]] | None:
    """The calls and the filters of `[[r, s]\\c.f]` or `[for{r; s}]`; nothing for a plain `[r]`."""
    if tree.kind != "every" or len(tree.children) != 2 or tree[1].children:
        return None
    inner = tree[0]
    if inner.kind == "prefixed":
        return [inner], []
    return (inner[:-1], inner[-1].children) if inner.kind == "every" else None


def multi_call(parts: list[Tree], written_filters: list[Tree], scope: Scope, check: Check, each: bool) -> ir.Sequence:
    """With `each`, or with a sequence for each rule, results are handed over one at a time and not in arrays."""
    made = ir.MultiCall([])
    afterwards: list[ir.Sequence] = []
    for part in parts:
        has_body = part.kind == "prefixed"
        if has_body != (parts[0].kind == "prefixed"):
            raise fault("either all rules of the list stand in 'for{…}', or none", part)
        inner = scope.inner() if has_body else scope
        head = part[0] if has_body else part
        written = head[1] if head.kind == "returning" else head
        call = placed(rule_call(written, "a list of rules", inner), head)
        if call.every:
            raise fault("expected a rule without brackets", written)
        call.every = not (each or has_body)
        if head.kind == "returning" and isinstance(whole := with_results(head[0], call, written, inner), ir.Chain):
            afterwards += whole.operands[1:]
        made.calls.append(call)
        made.bodies += [check(part[1], inner)] if has_body else []
    made.filter = filters.applied_to_all(written_filters, [call.rule for call in made.calls], scope)
    return ir.Chain("&&", [placed(made, parts[0]), *afterwards]) if afterwards else made
