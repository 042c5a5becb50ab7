"""The rewrite of a pattern, as one list of statements in the order in which GrGen.NET acts."""

from __future__ import annotations

from grshell import ir
from grshell.frontend.report import counted, fault
from grshell.frontend.tree import Tree, of_kind
from grshell.lang.check.computations import assignments
from grshell.lang.check.rules import usages
from grshell.lang.check.rules.graph_changes import GraphChanges
from grshell.lang.check.rules.item_order import check_rewrite_order
from grshell.lang.check.rules.pattern_info import Nested, PatternInfo
from grshell.lang.check.rules.patterns import declare_definitions, initial_value
from grshell.lang.check.scope import Binding, Scope
from grshell.lang.check.sequences import control
from grshell.lang.check.statements import block, return_values
from grshell.lang.syntax import ast
from grshell.model import Type


def check_rewrite(info: PatternInfo, outer: Scope, parameters: dict[str, Binding], results: list[Type] | None) -> None:
    """`outer` is the scope of the rewrite around it. Only a rule has `results`."""
    scope = outer.inner(names=info.scope.names, patterns=info.scope.patterns, pattern=info.pattern)
    scope = scope.inner(names=parameters, code_kind="eval", is_deferred=results is None)
    rewrite = _Rewrite(info, scope, results)
    info.pattern.rewrite = rewrite.statements()


def check_no_rewrites(info: PatternInfo) -> None:
    for inner in info.inwards():
        if inner.rewrite:
            reason = "this pattern only matches" if inner is info else "a pattern around it has none"
            at = inner.rewrite if inner is info else inner.pattern.place
            info.scope.report.error(f"there can be no rewrite here, as {reason}", at)


def has_rewrite(top: PatternInfo) -> bool:
    """Whether a subpattern has a rewrite. If a nested pattern has one, the outermost may leave out an empty one."""
    inner = [info for nested in top.nested if not isinstance(nested.node, ir.Check) for info in nested.bodies]
    return any(info.rewrite for info in [top, *inner])


class _Rewrite:
    def __init__(self, info: PatternInfo, scope: Scope, results: list[Type] | None) -> None:
        self.info = info
        self.scope = scope
        self.results = results
        self.guard = scope.report.guard
        self.items: list[Tree] = info.rewrite.body.items if info.rewrite else []
        if info.rewrite:
            check_rewrite_order(info.rewrite, results is not None, scope.report)
            if info.rewrite.name and results is not None:
                scope.report.error("the rewrite of a rule has no name", info.rewrite.name)
        self.replaces = info.rewrite is not None and info.rewrite.text in ("replace", "{-")
        self.definitions = declare_definitions(self.items, scope, "rewrite def")
        self.kept_usages: set[ir.Usage] = set()
        graphlets = [item for item in of_kind(self.items, ast.Graphlet) if not self._keeps_usage(item)]
        self.changes = GraphChanges(graphlets, info, scope)

    def statements(self) -> list[ir.Statement]:
        changes = self.changes
        deleted_usages = self._deletions()
        self._check_nested()
        early = [*changes.new_nodes(), *self._declarations(), *self._ordered()]
        late = [*changes.redirections(), *changes.retypings(is_node=True)]
        late += [*changes.new_edges(), *changes.retypings(is_node=False)]
        changes.check_order(early + late, list(self.definitions))
        if self.replaces:
            deleted_usages = [u for u in self.info.pattern.usages if u not in self.kept_usages]
        return [
            *early,
            *late,
            *self._created_usages(),
            *changes.initialisations(),
            *self._evaluations(),
            *changes.deletions(),
            *(ir.DeleteUsage(usage, place=usage.place) for usage in deleted_usages),
            *self._output(),
            *self._return(),
        ]

    def _keeps_usage(self, graphlet: ast.Graphlet) -> bool:
        binding = self.info.scope.names.get(graphlet.text) if len(graphlet.parts) == 1 else None
        if binding and binding.role == "usage" and isinstance(graphlet.parts[0], ast.Name):
            self.kept_usages.add(binding.entity)
            return True
        return False

    def _usage(self, name: Tree) -> ir.Usage:
        usage = self.scope.lookup(name, "subpattern").entity
        if not isinstance(usage, ir.Usage):
            raise fault(f"'{name.text}' is not a subpattern", name)
        if usage not in self.info.pattern.usages:
            raise fault(f"'{name.text}' belongs to another pattern, so only that one's rewrite can do this", name)
        return usage

    def _deletions(self) -> list[ir.Usage]:
        deleted_usages = []
        for item in of_kind(self.items, ast.Delete):
            if self.replaces:
                self.scope.report.error(
                    "'delete' stands only in 'modify'; 'replace' deletes what it does not name", item
                )
                continue
            for name in item.names:
                with self.guard():
                    if self.scope.lookup(name).role == "usage":
                        deleted_usages.append(self._usage(name))
                    else:
                        self.changes.delete(name)
        if self.replaces:
            applications = of_kind(self.items, ast.Application)
            arguments = [argument for item in applications for argument in item.arguments.inputs.items]
            self.changes.delete_unnamed({argument.text for argument in arguments if isinstance(argument, ast.Name)})
        return deleted_usages

    def _check_nested(self) -> None:
        for nested in self.info.nested:
            for inner in nested.bodies:
                if isinstance(nested.node, ir.Check):
                    check_no_rewrites(inner)
                elif inner.rewrite:
                    check_rewrite(inner, self.scope, {}, None)
                else:
                    message = "this pattern needs a rewrite, as the one around it has one; 'modify { }' will do"
                    self.scope.report.error(message, inner.pattern.place)

    def _declarations(self) -> list[ir.Statement]:
        declarations: list[ir.Statement] = []
        for variable, definition in self.definitions.items():
            with self.guard():
                if definition.yielded:
                    raise fault("'= yield(…)' stands only in a pattern", definition.yielded)
                value = initial_value(variable, definition, self.scope)
                declarations.append(ir.Declare(variable, value, place=variable.place))
        return declarations

    def _ordered(self) -> list[ir.Statement]:
        """The statements that run in the order of the text, and then the nested rewrites that it gives no place."""
        placed = {item.name.text for item in of_kind(self.items, ast.Order)}
        applications = {item.text: item for item in of_kind(self.items, ast.Application)}
        waiting = [nested for nested in self.info.nested if not isinstance(nested.node, ir.Check)]
        statements: list[ir.Statement] = []
        for item in self.items:
            with self.guard():
                if isinstance(item, ast.Application) and item.text not in placed:
                    statements.append(self._application(item))
                elif isinstance(item, ast.Order) and item.text == "pattern":
                    self._usage(item.name)
                    if item.name.text in applications:
                        statements.append(self._application(applications[item.name.text]))
                elif isinstance(item, ast.Order):
                    statements.append(self._placed_rewrite(item, waiting))
                elif isinstance(item, ast.Evalhere):
                    statements += block(item.body, self.scope._replace(no_exec="an evalhere block"))
                elif isinstance(item, ast.Emit) and "here" in item.text:
                    statements += assignments.output(item.text, item.arguments, self.scope)
        waiting.sort(key=lambda nested: isinstance(nested.node, ir.Alternative))
        return statements + [ir.RewriteNested(nested.node, place=nested.node.place) for nested in waiting]  # type: ignore[arg-type]

    def _placed_rewrite(self, item: ast.Order, waiting: list[Nested]) -> ir.Statement:
        patterns = self.info.scope.patterns
        if item.name.text not in patterns:
            raise self.scope.report.unknown("nested pattern", item.name, patterns)
        nested = patterns[item.name.text]
        if not isinstance(nested.node, ir.Alternative if item.text == "alternative" else ir.Iterated):
            raise fault(f"'{item.name.text}' is not declared by '{item.text}'", item)
        if nested not in waiting:
            raise fault(f"the rewrite of '{item.name.text}' already has its place", item)
        waiting.remove(nested)
        return ir.RewriteNested(nested.node, place=item.place)

    def _application(self, item: ast.Application) -> ir.Statement:
        name, tree = item.name, item.arguments
        usage = self._usage(name)
        used = usage.subpattern
        self.kept_usages.add(usage)
        if used.pattern.rewrite is None:
            raise fault(f"the subpattern '{used.name}' has no rewrite", name)
        self.info.applied.append(usage)
        arguments = usages.inputs(name.text, used.rewrite_parameters, tree, self.scope)
        outputs = usages.outputs(name.text, used.rewrite_outputs, tree, self.scope)
        return ir.RewriteUsage(usage, arguments, list(outputs), place=item.place)

    def _created_usages(self) -> list[ir.Statement]:
        statements: list[ir.Statement] = []
        for item in of_kind(self.items, ast.Usage):
            with self.guard():
                used = usages.subpattern_named(item.subpattern, self.scope)
                if item.arguments.outputs:
                    raise fault("a subpattern that is created yields nothing", item.arguments.outputs)
                arguments = usages.inputs(used.name, used.parameters, item.arguments, self.scope)
                statements.append(ir.CreateUsage(used, list(map(self.changes.current, arguments)), place=item.place))
        return statements

    def _evaluations(self) -> list[ir.Statement]:
        no_exec = "the eval of a nested pattern or subpattern; move it out" if self.results is None else ""
        scope = self.scope._replace(no_exec=no_exec)
        statements = [statement for item in of_kind(self.items, ast.Eval) for statement in block(item.body, scope)]
        self.changes.check_writes(statements)
        return statements

    def _output(self) -> list[ir.Statement]:
        statements: list[ir.Statement] = []
        for item in self.items:
            with self.guard():
                if isinstance(item, ast.Exec):
                    sequence = control.whole_sequence(item.sequence, self.scope)
                    calls = [node for node in ir.walk(sequence) if isinstance(node, ir.RuleCall | ir.SequenceCall)]
                    self.changes.check_alive([call.arguments for call in calls], "passed on")
                    statements.append(
                        ir.Exec(sequence, self.scope.is_deferred, not self.scope.is_old, place=item.place)
                    )
                elif isinstance(item, ast.Emit) and "here" not in item.text:
                    emits = assignments.output(item.text, item.arguments, self.scope)
                    if not self.scope.is_old:
                        self.changes.check_alive(emits, "emitted")
                    statements += emits
        may_have_deferred = self.results is not None and (self.info.nested or self.info.applied)
        if may_have_deferred and statements and not isinstance(statements[0], ir.Exec):
            # Deferred sequences run at the first `Exec`, and must come before any emit.
            statements.insert(0, ir.Exec(ir.Compute()))
        return statements

    def _return(self) -> list[ir.Statement]:
        written = of_kind(self.items, ast.Return)
        with self.guard():
            if written and self.results is not None:
                statement = return_values(written[0], self.results, self.scope)
                self.changes.check_alive(statement, "returned")
                statement.values = list(map(self.changes.returned, statement.values, self.results))
                return [statement]
        if self.results and not written:
            message = f"the rewrite must return {counted(len(self.results), 'value')}"
            self.scope.report.error(message, self.info.pattern.place)
        return []
