"""The declarations of a rule file. All heads are read before any body, as each may refer to any other."""

from __future__ import annotations

from collections.abc import Callable

from grshell import ir
from grshell.lang.check import filters, joins, match_classes, routines, sequences
from grshell.lang.check.calls import builtin
from grshell.lang.check.expressions import type_constant
from grshell.lang.check.graphlets import annotations_of
from grshell.lang.check.levels import Level, of_kind
from grshell.lang.check.modifiers import apply_modifiers
from grshell.lang.check.packages import with_scopes
from grshell.lang.check.patterns import check_pattern, declare_pattern
from grshell.lang.check.report import counted, fault
from grshell.lang.check.rewrites import check_no_rewrites, check_rewrite, has_rewrite
from grshell.lang.check.scope import Role, Scope
from grshell.lang.check.soundness import check_soundness
from grshell.lang.check.statements import return_values
from grshell.lang.check.types import arrow_of, check_arrow, declare, element_type, match_type, moded_type, read, type_of
from grshell.lang.syntax.tree import Tree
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
        if tree.kind in ("action", "subpattern"):
            scope.matches.announced.add(scope.declared(tree[3 if tree.kind == "action" else 1]))
        elif tree.kind == "match_class":
            match_classes.announce(tree[0], scope)

    def settle(self) -> None:
        types = self.scope.matches.settle(self.scope.report)
        for step in self.unions:
            with self.scope.report.guard():
                step()
        seal_classes([*self.program.match_classes.values(), *types])

    def head(self, tree: Tree, scope: Scope) -> None:
        self.scope = scope
        match tree.kind:
            case "global_variable" | "global_edge":
                self._global(tree)
            case "action":
                self._action(tree)
            case "subpattern":
                self._subpattern(tree)
            case "routine":
                routine, inner = routines.signature(tree, self.scope._replace(is_old=False))
                body = joins.body if tree[4].kind == "automatic" else routines.body
                self.bodies.append(lambda: body(tree, routine, inner))
            case "filter":
                routine, inner = routines.filter_signature(tree, self.scope._replace(is_old=False))
                self.bodies.append(lambda: routines.filter_body(tree, routine, inner))
            case "match_class":
                type = match_type(True, tree[0], None, scope)
                if tree[1].kind == "united":
                    parts = [type_of(part, scope) for part in tree[1]]
                    self.unions.append(lambda: match_classes.unite(type, parts, tree[1]))
                else:
                    match_classes.add_members(type, tree[1], scope)
                self.interfaces.append(lambda: filters.declare(tree[2], type, scope))
            case "external_sequence":
                self._claim(tree[0])
                definition = sequences.external_definition(tree, scope)
                self.program.sequences[definition.name] = definition
            case "sequence_definition":
                self._sequence(tree[0])

    def _global(self, tree: Tree) -> None:
        sign, name, written = tree.children[:3]
        if name.text in self.program.globals:
            raise fault(f"there is already a global variable '{name.text}'", name)
        type: Type
        if tree.kind == "global_edge":
            type = element_type(written, self.scope, False)
            check_arrow(arrow_of(sign, tree[3]), type, tree)
        else:
            type = moded_type(sign, name, written, self.scope)
        self.program.globals[name.text] = type

    def _claim(self, name: Tree) -> str:
        full = self.scope.declared(name)
        if full in self.program.rules or full in self.program.sequences:
            raise fault(f"there is already a rule, test or sequence '{full}'", name)
        return full

    def _sequence(self, tree: Tree) -> None:
        self._claim(tree[0])
        definition, inner = sequences.definition_head(tree, self.scope)
        self.program.sequences[definition.name] = definition

        def body() -> None:
            definition.body = sequences.embedded(tree[-1], inner)

        self.bodies.append(body)

    def _level(self, name: Tree, body: Tree) -> Level:
        return Level(
            ir.Pattern(self.scope.declared(name), place=name.place),
            body,
            self.scope.inner(part="pattern", owner=self.scope.declared(name)),
        )

    def _action(self, tree: Tree) -> None:
        before, kind, after, name, parameters, results, interfaces, body, filter_names = tree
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
        for parameter in routines.inputs(parameters) if parameters else []:
            rule.parameters.append(_rule_parameter(parameter, level))
        self.program.rules[full] = rule
        self.rules.append(level)
        if interfaces.children or filter_names.children:
            type = scope.matches.named(full, "", name)
            type.supers = list(dict.fromkeys(match_type(True, written, None, scope) for written in interfaces))
            self.interfaces.append(lambda: match_classes.check_implementation(type, name, scope))
            self.interfaces.append(lambda: filters.declare(filter_names, type, scope))

        def rewrite() -> None:
            if rule.is_test:
                _test_results(rule, level)
            else:
                check_rewrite(level, scope, {}, rule.results)
            apply_modifiers(level, [*before, *after], rule.is_test)

        self.layouts.append(lambda: declare_pattern(level, may_return=rule.is_test))
        self.patterns.append(lambda: check_pattern(level))
        self.bodies.append(rewrite)

    def _subpattern(self, tree: Tree) -> None:
        modifiers, name, parameters, signature, body = tree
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
        written = signature[1] if signature else None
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
            apply_modifiers(level, modifiers.children, is_test=False)

        self.layouts.append(lambda: declare_pattern(level))
        self.patterns.append(pattern)
        self.bodies.append(rewrite)


def _rule_parameter(tree: Tree, level: Level) -> ir.Variable:
    scope = level.scope
    parameter = declare(tree, scope, "element")
    inner = tree[1] if tree.kind == "edge_variable" else tree
    if not isinstance(parameter, ir.Element):
        if inner[5]:
            raise fault("only a node or edge parameter takes '<…>'", inner[5])
        return parameter
    parameter.optional = scope.is_old
    for name in inner[5] or []:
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


def _both_lists(parameters: Tree | None, scope: Scope, role: Role) -> tuple[list[ir.Variable], list[ir.Variable]]:
    """The parameters before `---`, and the def parameters after it."""
    inputs: list[Tree] = parameters[0].children if parameters else []
    outputs: list[Tree] = parameters[1].children if parameters and parameters[1] else []
    for parameter in [*inputs, *outputs]:
        if (parameter.kind == "output") != (parameter in outputs):
            raise fault("the def parameters, and only they, stand after '---'", parameter)
        for accepts in parameter.find("accepts"):
            if parameter in outputs:
                raise fault("a def parameter takes no '<…>'", accepts)
            scope.report.warn("'<…>' has an effect only on the parameter of a rule or test", accepts.place)
    return [declare(p, scope, "element") for p in inputs], [declare(p[0], scope, role) for p in outputs]


def _test_results(rule: ir.Rule, level: Level) -> None:
    check_no_rewrites(level)
    written = of_kind(level.items, "return")
    if rule.results and not written:
        level.scope.report.error(f"the test must return {counted(len(rule.results), 'value')}", rule.place)
    scope = level.scope._replace(part="yield")
    level.pattern.rewrite = [return_values(item, rule.results, scope) for item in written[:1]]
