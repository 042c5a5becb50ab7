"""Parallel sequences, whose tasks run one after the other."""

from __future__ import annotations

from grshell import ir
from grshell.frontend.report import fault
from grshell.lang.check.computations import assignments
from grshell.lang.check.computations.calls import builtin
from grshell.lang.check.computations.expressions import coerced, value_expression
from grshell.lang.check.computations.outlining import stored
from grshell.lang.check.scope import Binding, Scope
from grshell.lang.check.sequences.rule_lists import Check
from grshell.lang.check.types import array_of, primitive, read
from grshell.lang.syntax import ast
from grshell.model import ANY, BOOLEAN, GRAPH, INT, ContainerType
from grshell.runtime.effects import OUTPUT, reading


def parallel(tree: ast.Parallel, scope: Scope, check: Check) -> ir.Sequence:
    """GrGen.NET gives the last task to the thread that holds the open locks, so with one open that task goes first."""
    targets, tasks = tree.targets, tree.tasks
    if targets:
        assignments.check_results("parallel", [BOOLEAN] * len(tasks), targets)
    setup: list[ir.Statement] = []
    runs: list[ir.Sequence] = []
    for number, task in enumerate(tasks):
        graph, inner = stored("graph", coerced(task.graph, GRAPH, scope, "what follows 'in'"), setup), scope.inner()
        if task.value:
            inner.names["value"] = Binding(stored("value", value_expression(task.value, scope), setup), "local")
        run: ir.Sequence = ir.InGraph(read(graph), check(task.body, inner))
        runs.append(ir.Record(run, assignments.target_for(BOOLEAN, targets.items[number], scope)) if targets else run)
    *others, last = runs
    has_locks = primitive("bool(runtime.locks)", BOOLEAN, [], tree, reading("anything", "never"))
    is_locked = ir.Compute(result=read(stored("locked", has_locks, setup)))
    early, late = ir.Branch(is_locked, last), ir.Branch(ir.Not(is_locked), last)
    switches = (f"setattr(runtime, 'in_task', {on})" for on in (True, False))
    begin, end = (ir.Do(primitive(code, None, [], tree, OUTPUT._replace(fails="never"))) for code in switches)
    steps = [early, ir.Compute([begin]), *others, ir.Compute([end]), late] if others else [last]
    return ir.Compute([*setup, _uncounted(ir.Chain(";>", [*steps, ir.Compute()]))])


def parallel_array(tree: ast.ParallelArray, scope: Scope, check: Check) -> ir.Sequence:
    targets, task = tree.targets, tree.task
    setup: list[ir.Statement] = []
    given = coerced(task.graph, array_of(GRAPH), scope, "what follows 'in'")
    graphs = stored("graphs", builtin("clone", [given], tree, scope), setup)
    results = stored("results", ir.Container(array_of(BOOLEAN), []), setup)
    outcome = stored("outcome", ir.Constant(BOOLEAN, False), setup)
    index, graph, inner = ir.Variable("index", INT), ir.Variable("graph", GRAPH), scope.inner()
    start: list[ir.Statement] = []
    if task.value:
        values = stored("values", value_expression(task.value, scope), setup)
        if values.type is not ANY and not (isinstance(values.type, ContainerType) and values.type.kind == "array"):
            raise fault(f"the values must be an array, not {values.type}", task.value)
        value = stored("value", builtin("[]", [read(values), read(index)], task.value, scope), start)
        inner.names["value"] = Binding(value, "local")
    run = ir.Record(ir.InGraph(read(graph), check(task.body, inner)), read(outcome))
    keep = ir.Do(builtin(".add", [read(results), read(outcome)], tree, scope))
    loop = ir.Each(ir.Items(index, read(graphs), graph), ir.Chain(";>", [ir.Compute(start), run, ir.Compute([keep])]))
    end: list[ir.Statement] = []
    if targets:
        assignments.check_results("parallel array", [results.type], targets)
        end.append(ir.Assign(assignments.target_for(results.type, targets.items[0], scope), read(results)))
    return ir.Compute([*setup, _uncounted(loop), *end])


def _uncounted(tasks: ir.Sequence) -> ir.Statement:
    """Run tasks without counting their matches and rewrites, which GrGen.NET leaves out of its statistics."""
    return ir.Exec(tasks, counted=False)
