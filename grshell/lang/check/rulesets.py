"""The declarations of a rule file. All heads are read before any body, as each may refer to any other."""

from __future__ import annotations

from collections.abc import Callable

from grshell import ir
from grshell.frontend.report import counted, fault
from grshell.frontend.tree import Tree, of_kind
from grshell.lang.check import filters, match_classes, routines, sequences
from grshell.lang.check.calls import builtin
from grshell.lang.check.expressions import type_constant
from grshell.lang.check.graphlets import annotations_of
from grshell.lang.check.levels import Level
from grshell.lang.check.modifiers import apply_modifiers
from grshell.lang.check.packages import with_scopes
from grshell.lang.check.patterns import check_pattern, declare_pattern
from grshell.lang.check.rewrites import check_no_rewrites, check_rewrite, has_rewrite
from grshell.lang.check.scope import Role, Scope
from grshell.lang.check.soundness import check_soundness
from grshell.lang.check.statements import return_values
from grshell.lang.check.types import arrow_of, check_arrow, declare, element_type, match_type, moded_type, read, type_of
from grshell.lang.syntax import ast
from grshell.model import Type
from grshell.model.classes import seal_classes

Step = Callable[[], None]


def check_rule_set(declarations: list[Tree], scope: Scope) -> None:
    rule_set = _RuleSet(scope)
    flat = list(with_scopes(declarations, scope))
    scope.matches.waiting = {}
    for tree, inner in flat:
        with scope.report.guard():
            rule_set.announce(tree, inner)
    for tree, inner in flat:
        is_read = False
        with scope.report.guard():
            rule_set.head(tree, inner)
            is_read = True
        if not is_read:
            scope.report.excuse(tree.whole.text[tree.start : tree.end].partition("{")[0].partition("(")[0])
    for step in [*rule_set.layouts, rule_set.settle, *rule_set.interfaces, *rule_set.patterns, *rule_set.bodies]:
        with scope.report.guard():
            step()
    if not scope.report.diagnostics:
        check_soundness(rule_set.rules, rule_set.subpatterns, scope.report)


class _RuleSet:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.program = scope.program
        self.layouts: list[Step] = []
        self.unions: list[Step] = []
        self.interfaces: list[Step] = []
        self.patterns: list[Step] = []
        """These come before the bodies, since a rewrite must know which subpatterns have one."""
        self.bodies: list[Step] = []
        self.rules: list[Level] = []
        self.subpatterns: dict[ir.Subpattern, Level] = {}

    def announce(self, tree: Tree, scope: Scope) -> None:
        """Make known the names that can stand in a type."""
        if isinstance(tree, ast.Action | ast.Subpattern):
            scope.matches.announced.add(scope.declared(tree.name))
        elif isinstance(tree, ast.MatchClass):
            match_classes.announce(tree.name, scope)

    def settle(self) -> None:
        types = self.scope.matches.settle(self.scope.report)
        for step in self.unions:
            with self.scope.report.guard():
                step()
        seal_classes([*self.program.match_classes.values(), *types])

    def head(self, tree: Tree, scope: Scope) -> None:
        self.scope = scope
        match tree:
            case ast.GlobalVariable() | ast.GlobalEdge():
                self._global(tree)
            case ast.Action():
                self._action(tree)
            case ast.Subpattern():
                self._subpattern(tree)
            case ast.Routine():
                routine, inner = routines.signature(tree, self.scope._replace(is_old=False))
                self.bodies.append(lambda: routines.body(tree, routine, inner))
            case ast.Filter():
                routine, inner = routines.filter_signature(tree, self.scope._replace(is_old=False))
                self.bodies.append(lambda: routines.filter_body(tree, routine, inner))
            case ast.MatchClass(members=members):
                type = match_type(True, tree.name, None, scope)
                if isinstance(members, ast.United):
                    parts = [type_of(part, scope) for part in members.types]
                    self.unions.append(lambda: match_classes.unite(type, parts, members))
                else:
                    match_classes.add_members(type, members, scope)
                self.interfaces.append(lambda: filters.declare(tree.filters, type, scope))
            case ast.ExternalSequence():
                self._claim(tree.name)
                definition = sequences.external_definition(tree, scope)
                self.program.sequences[definition.name] = definition
            case ast.SequenceDefinition():
                self._sequence(tree.definition)

    def _global(self, tree: ast.GlobalEdge | ast.GlobalVariable) -> None:
        name, written = tree.name, tree.type
        if name.text in self.program.globals:
            raise fault(f"there is already a global variable '{name.text}'", name)
        type: Type
        if isinstance(tree, ast.GlobalEdge):
            type = element_type(written, self.scope, False)
            check_arrow(arrow_of(tree.left, tree.right), type, tree)
        else:
            type = moded_type(tree.mode, name, written, self.scope)
        self.program.globals[name.text] = type

    def _claim(self, name: Tree) -> str:
        full = self.scope.declared(name)
        if full in self.program.rules or full in self.program.sequences:
            raise fault(f"there is already a rule, test or sequence '{full}'", name)
        return full

    def _sequence(self, tree: ast.Definition) -> None:
        self._claim(tree.name)
        definition, inner = sequences.definition_head(tree, self.scope)
        self.program.sequences[definition.name] = definition

        def body() -> None:
            definition.body = sequences.embedded(tree.body, inner)

        self.bodies.append(body)

    def _level(self, name: Tree, body: ast.Block) -> Level:
        return Level(
            ir.Pattern(self.scope.declared(name), place=name.place),
            body,
            self.scope.inner(part="pattern", owner=self.scope.declared(name)),
        )

    def _action(self, tree: ast.Action) -> None:
        before, kind, after, name, parameters, results, interfaces, body, filter_names = (
            tree.before,
            tree.keyword,
            tree.after,
            tree.name,
            tree.parameters,
            tree.results,
            tree.interfaces,
            tree.body,
            tree.filters,
        )
        full = self._claim(name)
        scope = self.scope._replace(owner=full)
        level = self._level(name, body)
        rule = ir.Rule(
            full,
            [],
            routines.result_types(results, self.scope),
            level.pattern,
            kind.text == "test",
            place=name.place,
        )
        for parameter in routines.inputs(parameters):
            rule.parameters.append(_rule_parameter(parameter, level))
        self.program.rules[full] = rule
        self.rules.append(level)
        if interfaces.names or filter_names.names:
            type = scope.matches.named(full, "", name)
            type.supers = list(dict.fromkeys(match_type(True, written, None, scope) for written in interfaces.names))
            self.interfaces.append(lambda: match_classes.check_implementation(type, name, scope))
            self.interfaces.append(lambda: filters.declare(filter_names, type, scope))

        def rewrite() -> None:
            if rule.is_test:
                _test_results(rule, level)
            else:
                check_rewrite(level, scope, {}, rule.results)
            apply_modifiers(level, [*before.words, *after.words], rule.is_test)

        self.layouts.append(lambda: declare_pattern(level, may_return=rule.is_test))
        self.patterns.append(lambda: check_pattern(level))
        self.bodies.append(rewrite)

    def _subpattern(self, tree: ast.Subpattern) -> None:
        modifiers, name, parameters, signature, body = (
            tree.modifiers,
            tree.name,
            tree.parameters,
            tree.signature,
            tree.body,
        )
        full = self.scope.declared(name)
        scope = self.scope._replace(owner=full)
        if full in self.program.subpatterns or self.program.model.declared(full):
            raise fault(f"there is already a type or subpattern '{name.text}'", name)
        level = self._level(name, body)
        inputs, outputs = _both_lists(parameters, level.scope, "pattern def")
        subpattern = ir.Subpattern(full, inputs, level.pattern, outputs, place=name.place)
        level.owned += [parameter for parameter in inputs if isinstance(parameter, ir.Element)]
        level.pattern.context += level.owned
        rewriting = self.scope.inner()
        written = signature.parameters if signature else None
        subpattern.rewrite_parameters, subpattern.rewrite_outputs = _both_lists(written, rewriting, "rewrite def")
        self.program.subpatterns[full] = subpattern
        self.subpatterns[subpattern] = level

        def pattern() -> None:
            for element in level.owned:
                level.pattern.conditions += _exclusions(element, name, level.scope) if element in inputs else []
            check_pattern(level)
            for word in rewriting.names.keys() & level.scope.names.keys():
                self.scope.report.error(f"'{word}' is already declared", level.scope.names[word].declaration)
            level.pattern.rewrite = [] if signature or has_rewrite(level) else None

        def rewrite() -> None:
            if level.pattern.rewrite is None:
                check_no_rewrites(level)
            else:
                check_rewrite(level, scope, rewriting.names, None)
            apply_modifiers(level, modifiers.words, is_test=False)

        self.layouts.append(lambda: declare_pattern(level))
        self.patterns.append(pattern)
        self.bodies.append(rewrite)


def _rule_parameter(tree: ast.EdgeVariable | ast.Variable, level: Level) -> ir.Variable:
    scope = level.scope
    parameter = declare(tree, scope, "element")
    inner = tree.variable if isinstance(tree, ast.EdgeVariable) else tree
    if not isinstance(parameter, ir.Element):
        if inner.accepts:
            raise fault("only a node or edge parameter takes '<…>'", inner.accepts)
        return parameter
    parameter.optional = scope.is_old
    for name in inner.accepts.names if inner.accepts else []:
        if name.text == "null":
            parameter.optional = True
        else:
            parameter.accepts = element_type(name, scope, parameter.type.is_node)
    level.annotations[parameter] = set(annotations_of(inner))
    level.pattern.elements.append(parameter)
    level.owned.append(parameter)
    return parameter


def _exclusions(parameter: ir.Element, at: Tree, scope: Scope) -> list[ir.Expression]:
    """A subpattern does not search for its parameters, so conditions keep out their excluded types."""
    type = builtin("typeof", [read(parameter)], at, scope)
    tests = [builtin(">=", [type, type_constant(excluded, at)], at, scope) for excluded in parameter.excluded]
    parameter.excluded = []
    return [builtin("!", [test], at, scope) for test in tests]


def _both_lists(
    parameters: ast.Parameters | None, scope: Scope, role: Role
) -> tuple[list[ir.Variable], list[ir.Variable]]:
    """The parameters before `---`, and the def parameters after it."""
    before = parameters.inputs.items if parameters else []
    after = parameters.outputs.items if parameters and parameters.outputs else []
    variables = []
    for parameter in [*before, *after]:
        if isinstance(parameter, ast.Output) != (parameter in after):
            raise fault("the def parameters, and only they, stand after '---'", parameter)
        variables.append(parameter.variable if isinstance(parameter, ast.Output) else parameter)
        if accepts := next(parameter.find(ast.Variable)).accepts:
            if parameter in after:
                raise fault("a def parameter takes no '<…>'", accepts)
            scope.report.warn("'<…>' has an effect only on the parameter of a rule or test", accepts.place)
    inputs, outputs = variables[: len(before)], variables[len(before) :]
    return [declare(tree, scope, "element") for tree in inputs], [declare(tree, scope, role) for tree in outputs]


def _test_results(rule: ir.Rule, level: Level) -> None:
    check_no_rewrites(level)
    written = of_kind(level.items, ast.Return)
    if rule.results and not written:
        level.scope.report.error(f"the test must return {counted(len(rule.results), 'value')}", rule.place)
    scope = level.scope._replace(part="yield")
    level.pattern.rewrite = [return_values(item, rule.results, scope) for item in written[:1]]
