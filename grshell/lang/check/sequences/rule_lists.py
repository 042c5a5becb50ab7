"""The constructs that find the matches of several rules, or run a sequence for each match of one."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from grshell import ir
from grshell.frontend.report import fault
from grshell.frontend.tree import Tree
from grshell.ir.base import node
from grshell.lang.check.computations import filters
from grshell.lang.check.scope import Scope
from grshell.lang.check.sequences.invocations import rule_call, with_results
from grshell.lang.check.types import with_span
from grshell.lang.syntax import ast

Check = Callable[[Tree, Scope], ir.Sequence]


@node
class RuleList:
    calls: Sequence[Tree]
    filters: list[ast.AnyFilterCall]


def listed(tree: Tree) -> RuleList | None:
    """The calls and the filters of `[[r, s]\\c.f]` or `[for{r; s}]`. A plain `[r]` is no list."""
    match tree:
        case ast.Every(calls=[ast.Prefixed() as inner], filters=ast.FilterCalls(calls=[])):
            return RuleList([inner], [])
        case ast.Every(calls=[ast.Every() as every], filters=ast.FilterCalls(calls=[])):
            return RuleList(every.calls, every.filters.calls)
    return None


def multi_call(rules: RuleList, scope: Scope, check: Check, each: bool) -> ir.Sequence:
    """Check a list of rules. With `each`, or with a sequence for each rule, results come singly and not in arrays."""
    made = ir.MultiCall([])
    afterwards: list[ir.Sequence] = []
    for part in rules.calls:
        has_body = isinstance(part, ast.Prefixed)
        if has_body != isinstance(rules.calls[0], ast.Prefixed):
            raise fault("either all rules of the list stand in 'for{…}', or none", part)
        inner = scope.inner() if has_body else scope
        head = part.call if isinstance(part, ast.Prefixed) else part
        written = head.call if isinstance(head, ast.Returning) else head
        call = with_span(rule_call(written, "a list of rules", inner), head)
        if call.every:
            raise fault("expected a rule without brackets", written)
        call.every = not (each or has_body)
        if isinstance(head, ast.Returning):
            whole = with_results(head.targets, call, written, inner)
            afterwards += whole.operands[1:] if isinstance(whole, ir.Chain) else []
        made.calls.append(call)
        made.bodies += [check(part.body, inner)] if isinstance(part, ast.Prefixed) else []
    made.filter = filters.applied_to_all(rules.filters, [call.rule for call in made.calls], scope)
    return ir.Chain("&&", [with_span(made, rules.calls[0]), *afterwards]) if afterwards else made
