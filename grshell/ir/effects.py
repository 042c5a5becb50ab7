"""The effects of every kind of IR node (see `runtime.effects`), and the questions that they answer."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Never, cast

from grshell import ir
from grshell.model import BOOLEAN, NULL, ContainerType, ElementType, Type, is_self_contained
from grshell.runtime import conversion
from grshell.runtime.effects import ACTION, OUTPUT, PARTIAL, QUERY, TOTAL, UNREPEATABLE, Effects, reading

_ASSIGNMENT = Effects("arguments", "attributes", "may", repeats=False)

# The kinds of node, grouped by their effects. A test checks that each kind is in one group.
Inert = (
    ir.Variable | ir.Constant | ir.Read | ir.Logical | ir.Conditional | ir.Container | ir.Cast
    | ir.Declare | ir.If | ir.While | ir.For | ir.Range | ir.Break | ir.Continue | ir.Return | ir.Routine
    | ir.Pattern | ir.Connection | ir.Check | ir.Alternative | ir.Iterated | ir.Subpattern | ir.Usage | ir.Rule
    | ir.Definition | ir.Compute | ir.Not | ir.Repeat | ir.Leave | ir.Branch | ir.Each
)  # fmt: skip
"""An inert node has no effects beyond those of its children."""
OfMatches = ir.Count | ir.Instances | ir.Covered | ir.ForInstances | ir.KeepInstances | ir.Filter | ir.FilterStep
Lookup = ir.DynamicMember | ir.IndexRange | ir.IndexKey | ir.Elements | ir.Neighbours
GraphChange = (
    ir.Create | ir.Retype | ir.Merge | ir.Redirect | ir.Delete
    | ir.RewriteNested | ir.RewriteUsage | ir.DeleteUsage | ir.CreateUsage
)  # fmt: skip
Control = (
    ir.Exec | ir.Query | ir.RuleCall | ir.MultiCall | ir.SequenceCall | ir.SomeOf
    | ir.Transaction | ir.Backtrack | ir.Pause | ir.InGraph
)  # fmt: skip
Special = (
    ir.Call | ir.RoutineCall | ir.DynamicCall | ir.Member | ir.Global | ir.New | ir.Items
    | ir.Assign | ir.Do | ir.Record | ir.Chain | ir.Weighted
)  # fmt: skip
AnyNode = Inert | OfMatches | Lookup | GraphChange | Control | Special


def own_effects(given: ir.Node) -> Effects:
    """The effects of a node without those of its parts, of what it calls, or of converting its operands."""
    node = cast("AnyNode", given)
    if isinstance(node, Inert):
        return TOTAL
    if isinstance(node, OfMatches | ir.Items):
        return PARTIAL
    if isinstance(node, Lookup):
        return QUERY
    if isinstance(node, GraphChange | Control):
        return ACTION
    match node:
        case ir.Call():
            effects = node.overload.effects
            never_fails = effects.fails == "for_null" and all(map(_is_never_null, node.arguments))
            divisor = node.arguments[-1] if node.overload.name in ("/", "%") else None
            never_fails = never_fails or (isinstance(divisor, ir.Constant) and divisor.value not in (0, -1))
            return effects._replace(fails="never") if never_fails else effects
        case ir.RoutineCall():
            return PARTIAL if node.routine.is_function and not node.routine.external else ACTION
        case ir.Member():
            return reading("attribute", "never" if _is_pattern_element(node.owner) else "may")
        case ir.Global():
            return reading("anything", "never" if is_self_contained(node.type) else "may")
        case ir.DynamicCall() | ir.New() | ir.Weighted():
            return UNREPEATABLE
        case ir.Chain():
            return UNREPEATABLE if node.shuffle else TOTAL
        case ir.Assign() | ir.Record():
            return _assignment_effects([node.target])
        case ir.Do():
            return ACTION if isinstance(node.call, ir.DynamicCall) else _assignment_effects(node.targets)
        case _:
            return _unknown(node)


def _unknown(node: Never) -> Effects:
    """Check exhaustiveness: mypy rejects the call of this function if `own_effects` misses a kind of node."""
    return ACTION


def effects_of(node: ir.Node) -> Iterator[Effects]:
    """A node's own effects, and those of the conversions that the generator adds to its operands."""
    yield own_effects(node)
    for operand, type in _conversions(node):
        if operand.type != type and (overload := conversion(operand.type, type, explicit=True)):
            yield overload.effects


def changes_structure(root: object) -> bool:
    """Whether some code may add, delete or reorder elements."""
    return any(own_effects(node).changes_structure for node in ir.walk(root))


def changes_graph(root: object) -> bool:
    """Whether some code may change the structure, or assign an attribute."""
    effects = map(own_effects, ir.walk(root))
    return any(each.changes_structure or each.writes == "attributes" for each in effects)


def is_total(expression: ir.Expression) -> bool:
    """Whether an expression cannot fail, has no effect, and reads only attributes. It may be evaluated at any time."""
    reads = (each.reads for node in ir.walk(expression) for each in effects_of(node))
    return is_safe(expression) and all(each in ("arguments", "fixed", "attribute") for each in reads)


def is_safe(expression: ir.Expression) -> bool:
    """Whether an expression cannot fail and has no effect. It may be evaluated at any time during one search."""
    return all(each.fails == "never" and each.repeats for node in ir.walk(expression) for each in effects_of(node))


def with_callees(root: object) -> list[ir.Node]:
    """All nodes of some code and of the routines and subpatterns that it reaches, without subpatterns' rewrites."""
    nodes = list(ir.walk(root))
    seen = set(nodes)
    for node in nodes:  # The list grows meanwhile.
        callees: list[object] = []
        if isinstance(node, ir.RoutineCall) and node.routine not in seen:
            callees = [node.routine, *node.routine.overrides.values()]
        elif isinstance(node, ir.Usage) and node.subpattern not in seen:
            seen.add(node.subpattern)
            callees = [node.subpattern.parameters, searched_code(node.subpattern.pattern)]
        fresh = [each for each in ir.walk(callees) if each not in seen]
        seen.update(fresh)
        nodes += fresh
    return nodes


def searched_code(pattern: ir.Pattern) -> list[object]:
    """What a search for a pattern evaluates, which leaves out its `def` variables and its rewrite."""
    inner = [check.pattern for check in pattern.checks] + [iterated.pattern for iterated in pattern.iterateds]
    inner += [case for alternative in pattern.alternatives for case in alternative.cases]
    sources = [[element.value, element.storage] for element in pattern.elements]
    return [pattern.conditions, sources, pattern.usages, [searched_code(each) for each in inner]]


def unrepeatable_node(root: object) -> ir.Node | None:
    """Find a node whose effect a program could notice if the code were evaluated more or less often.

    A change to a container is not noticed as long as the code can reach only containers that it has made itself.
    """
    nodes, mutation = with_callees(root), None
    for node in nodes:
        for effects in effects_of(node):
            if effects.writes == "container":
                mutation = node
            elif not effects.repeats:
                return node
    return mutation if mutation and _reaches_outer_container(nodes) else None


def _reaches_outer_container(nodes: list[ir.Node]) -> bool:
    own = {node.variable for node in nodes if isinstance(node, ir.Declare)}
    own.update(parameter for node in nodes if isinstance(node, ir.Routine) for parameter in node.parameters)
    only_read: set[ir.Node] = {node.container for node in nodes if isinstance(node, ir.Items)}
    only_read.update(argument for node in nodes if isinstance(node, ir.Call) for argument in read_containers(node))
    return any(
        isinstance(node.type, ContainerType) or node.type.is_boxed
        for node in nodes
        if node not in only_read
        and (isinstance(node, ir.Member | ir.Global) or (isinstance(node, ir.Read) and node.variable not in own))
    )


def read_containers(call: ir.Call) -> list[ir.Expression]:
    """The arguments that a built-in takes as containers and only reads. No built-in keeps or returns one of these."""
    effects = call.overload.effects
    return [
        argument
        for number, (argument, type) in enumerate(zip(call.arguments, call.overload.parameters, strict=False))
        if isinstance(type, ContainerType) and not (effects.writes == "container" and number == effects.changed)
    ]


def _assignment_effects(targets: list[ir.Target]) -> Effects:
    if any(isinstance(target, ir.Member | ir.DynamicMember) for target in targets):
        return _ASSIGNMENT
    return OUTPUT if any(isinstance(target, ir.Global) for target in targets) else TOTAL


def _is_pattern_element(expression: ir.Expression) -> bool:
    return isinstance(expression, ir.Read) and isinstance(expression.variable, ir.Element)


def _is_never_null(argument: ir.Expression) -> bool:
    return not (isinstance(argument.type, ElementType) or argument.type is NULL) or _is_pattern_element(argument)


def _conversions(node: ir.Node) -> Iterable[tuple[ir.Expression, Type]]:
    match node:
        case ir.Cast():
            return [(node.operand, node.type)]
        case ir.Call():
            return zip(node.arguments, node.overload.parameters, strict=False)
        case ir.RoutineCall():
            return zip(node.arguments, (parameter.type for parameter in node.routine.parameters), strict=False)
        case ir.Conditional():
            return [(node.condition, BOOLEAN), (node.then, node.type), (node.otherwise, node.type)]
        case ir.Logical():
            return [(node.left, BOOLEAN), (node.right, BOOLEAN)]
        case ir.Container(ContainerType() as type):
            return [*((item, type.item) for item in node.items), *((v, type.value or type.item) for v in node.values)]
        case ir.Assign():
            return [(node.value, node.target.type)]
        case ir.Declare(variable, value) if value:
            return [(value, variable.type)]
    return []
