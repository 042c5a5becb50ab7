"""Filters, which all become statements that change an array of matches."""

from __future__ import annotations

from typing import Any

from grshell import ir, runtime
from grshell.frontend.report import fault
from grshell.frontend.tree import Tree
from grshell.ir.analysis import has_tasks
from grshell.lang.check.computations import lambdas
from grshell.lang.check.computations.calls import builtin, check_arguments
from grshell.lang.check.computations.expressions import value_expression
from grshell.lang.check.scope import Scope
from grshell.lang.check.types import array_of, cast, converts, match_type, primitive, read
from grshell.lang.syntax import ast
from grshell.model import DOUBLE, INT, STRING, Attribute, ClassType, ContainerType, MatchType, Type
from grshell.runtime.effects import PARTIAL, QUERY, TOTAL, Effects

_ORDERS = ("orderAscendingBy", "orderDescendingBy")
_BY_EQUALITY = {
    "groupBy": "grouped({{0}}, fields({}), False)",
    "keepOneForEach": "grouped({{0}}, fields({}), True)",
    "keepSameAsFirst": "same_as({{0}}, {}, 0)",
    "keepSameAsLast": "same_as({{0}}, {}, -1)",
}
_GENERATED = (*_ORDERS, *_BY_EQUALITY, "auto")
_SUPPLIED = [verb + end + part for verb in ("keep", "remove") for end in ("First", "Last") for part in ("", "Fraction")]
_STEPS: dict[str, Any] = {
    **{"orderAscendingBy": "ascending", "orderDescendingBy": "descending", "groupBy": "group"},
    **{"keepOneForEach": "one_each", "auto": "unsymmetric"},
    **{"keepSameAsFirst": "as_first", "keepSameAsLast": "as_last"},
    **{verb + end: f"{verb}_{end.lower()}" for verb in ("keep", "remove") for end in ("First", "Last")},
}
_WITH_LAMBDA = ("assign", "removeIf")
_BUILT_IN = (*_GENERATED, *_SUPPLIED, *_WITH_LAMBDA)


def declare(names: ast.FilterNames, type: MatchType, scope: Scope) -> None:
    for name in names.names:
        with scope.report.guard():
            if _spelling(name) in type.filters:
                raise fault(f"the filter '{_spelling(name)}' is already declared", name)
            type.filters.add(_spelling(name))
            generated(name, ir.Variable("matches", array_of(type)), type, scope)


def available(type: ClassType | None, program: ir.Program) -> list[str]:
    """The filters that can be called on matches of a type."""
    own = [r.name for key, r in program.routines.items() if key[0] == "\\" and type and r.results == [array_of(type)]]
    return [*sorted(getattr(type, "filters", ())), *own, *_SUPPLIED, *_WITH_LAMBDA]


def _spelling(name: ast.FilterName) -> str:
    return name.spelling.replace(" ", "")


def applied(calls: list[ast.AnyFilterCall], type: MatchType, scope: Scope, rule: ir.Rule | None = None) -> ir.Filter:
    """The filters of a rule or an iterated pattern."""
    made = ir.Filter(ir.Variable("matches", array_of(type)), [], place=calls[0].place)
    for call in calls:
        if isinstance(call, ast.MatchSpecifier) or call.match_class:
            raise fault("the filter of a match class follows a list of rules, as in '[[r]\\c.f]'", call)
        statements = _call(call, made.variable, type, scope)
        if rule and not made.body and (step := _step(call, rule, scope)):
            made.steps.append(step)
        else:
            made.body += statements
    return made


def _step(call: ast.FilterCall, rule: ir.Rule, scope: Scope) -> ir.FilterStep | None:
    """The step that filters the search's records directly, if the filter reads only numbers and elements."""
    name, arguments = call.name, call.arguments
    kind = _STEPS.get(name.text.rpartition("::")[2])
    recorded = [*rule.pattern.elements, *(definition.variable for definition in rule.pattern.definitions)]
    names = [member.text for member in name.members.names] if name.members else []
    if (
        kind is None
        or name.accumulation
        or not {v.name for v in recorded if v.type.storage != "object"}.issuperset(names)
    ):
        return None
    count = cast(value_expression(arguments.items[0], scope), INT) if arguments and arguments.items else None
    return ir.FilterStep(kind, names, count, place=call.place)


def applied_to_all(calls: list[ast.AnyFilterCall], rules: list[ir.Rule], scope: Scope) -> ir.Filter | None:
    """The filters of match classes, on the matches of several rules."""
    made = None
    for call in calls:
        if isinstance(call, ast.MatchSpecifier) or not call.match_class:
            raise fault("expected a match class and its filter, as in '\\c.f'", call)
        type = common_class(call.match_class, rules, scope)
        matches = ir.Variable("matches", array_of(type))
        made = made or ir.Filter(ir.Variable("matches", matches.type), [], place=call.place)
        made.body += [
            ir.Declare(matches, reinterpreted(read(made.variable), matches.type, call)),
            *_call(call, matches, type, scope),
            ir.Assign(read(made.variable), reinterpreted(read(matches), made.variable.type, call)),
        ]
    return made


def common_class(name: Tree, rules: list[ir.Rule], scope: Scope) -> MatchType:
    type = match_type(True, name, None, scope)
    for rule in rules:
        if not scope.matches.of(rule).is_a(type):
            raise fault(f"'{rule.name}' does not implement the match class '{type.subject}'", name)
    return type


def with_context(matches: ir.Variable, iterated: ir.Iterated) -> list[ir.Statement]:
    """Give the matches of an iterated pattern the outer elements that it names."""
    assert iterated.match_type is not None
    match, members = ir.Variable("match", iterated.match_type), iterated.match_type.attributes
    body: list[ir.Statement] = [
        ir.Assign(ir.Member(element.type, read(match), members[element.name]), read(element))
        for element in iterated.pattern.context
        if element.name in members and not any(own.name == element.name for own in iterated.pattern.elements)
    ]
    return [ir.For(ir.Items(match, read(matches)), body)] if body else []


def reinterpreted(matches: ir.Expression, type: Type, at: Tree) -> ir.Expression:
    """The same array with another static type, which all of its matches have."""
    return primitive("{0}", type, [matches], at, TOTAL)


def _call(call: ast.FilterCall, matches: ir.Variable, type: MatchType, scope: Scope) -> list[ir.Statement]:
    name, written, start, expression = call.name, call.arguments, call.start_value, call.function
    word = name.text.rpartition("::")[2] if name.text.rpartition("::")[2] in _BUILT_IN else name.text
    if (word in _WITH_LAMBDA) != bool(expression) or (start and word != "assign"):
        raise fault("'assign<member>' and 'removeIf' take a lambda expression, and no other filter does", name)
    if expression:
        if bool(name.members) != (word == "assign") or written:
            raise fault("write 'assign<member>{…}' or 'removeIf{…}'", name)
        member = _members(name, type, scope, 1)[0] if name.members else None
        value = lambdas.for_each(read(matches), member, start, expression, name, scope)
        return [ir.Assign(read(matches), value, place=name.place)]
    arguments = [value_expression(argument, scope) for argument in written.items] if written else []
    if word in _GENERATED:
        check_arguments(word, [], arguments, name)
        spelling = word + _spelling(name).removeprefix(name.text)
        if spelling not in type.filters:
            raise fault(f"'{type.subject}' does not declare the filter; add '\\ {spelling}' after its body", name)
        return generated(name, matches, type, scope)
    if name.members or name.accumulation:
        raise scope.report.unknown("generated filter", name, _GENERATED)
    if word in _SUPPLIED:
        amount = ir.Variable("amount", DOUBLE if word.endswith("Fraction") else INT)
        check_arguments(word, [amount], arguments, name)
        code = f"clipped({{0}}, {{1}}, {amount.type is DOUBLE}, {'keep' in word}, {'First' in word})"
        return [_change(matches, code, name, cast(arguments[0], amount.type), effects=TOTAL)]
    routine = _function(name, type, scope)
    check_arguments(word, routine.parameters[1:], arguments, name)
    run = ir.RoutineCall(matches.type, routine, [read(matches), *arguments], place=name.place)
    return [
        ir.Assign(read(matches), primitive("without_nulls({0})", matches.type, [run], name, PARTIAL), place=name.place)
    ]


def _function(name: ast.FilterName, type: MatchType, scope: Scope) -> ir.Routine:
    """The filter function of this name. The package of the rule is searched first."""
    filters = {key[1:]: routine for key, routine in scope.program.routines.items() if key[0] == "\\"}
    beside = f"{type.subject.rpartition('::')[0]}::{name.text}"
    routine = filters.get(beside) or filters.get(scope.full(name.text, filters))
    if routine is None:
        raise scope.report.unknown("filter", name, [*filters, *_BUILT_IN])
    if routine.parameters[0].type != array_of(type):
        raise fault(f"the filter '{routine.name}' is not for '{type.subject}'", name)
    return routine


def _change(
    matches: ir.Variable, code: str, at: Tree, *others: ir.Expression, effects: Effects = QUERY
) -> ir.Statement:
    """Replace the array by the result of `code`. Code that reads the members of matches is a `QUERY`."""
    return ir.Assign(
        read(matches), primitive(code, matches.type, [read(matches), *others], at, effects), place=at.place
    )


def _members(name: ast.FilterName, type: MatchType, scope: Scope, most: int) -> list[Attribute]:
    written = name.members.names if name.members else []
    if not min(most, 1) <= len(written) <= most:
        raise fault(f"'{name.text}' takes {('no member', 'one member', 'members')[min(most, 2)]} in '<…>'", name)
    return [scope.attribute(type, member, "member") for member in written]


def generated(name: ast.FilterName, matches: ir.Variable, type: MatchType, scope: Scope) -> list[ir.Statement]:
    word = name.text.rpartition("::")[2]
    if word not in _GENERATED or (name.accumulation and word != "keepOneForEach"):
        raise scope.report.unknown("generated filter", name, _GENERATED)
    members = _members(name, type, scope, 0 if word == "auto" else 99 if word in _ORDERS else 1)
    if word == "auto":
        return _without_symmetric(matches, type, name, scope)
    for member in members:
        if not runtime.is_ordered(member.type) and (word in _ORDERS or isinstance(member.type, ContainerType)):
            raise fault(f"'{word}' cannot go by '{member.name}', which is of type {member.type}", name)
    if word in _ORDERS:
        codes = (f"ordered({{0}}, fields({member.offset}), {word == _ORDERS[1]})" for member in members[::-1])
        return [_change(matches, code, name) for code in codes]
    if name.accumulation:
        return _accumulated(name.accumulation, members[0], matches, type, scope)
    return [_change(matches, _BY_EQUALITY[word].format(members[0].offset), name)]


def _accumulated(
    tree: ast.Accumulation, key: Attribute, matches: ir.Variable, type: MatchType, scope: Scope
) -> list[ir.Statement]:
    total, method = scope.attribute(type, tree.member, "member"), tree.method
    if total is key:
        raise fault(f"'{key.name}' tells the groups apart, so it cannot be accumulated", tree.member)
    group, first = ir.Variable("group", matches.type), ir.Variable("first", type)
    values = builtin(f".extract<{total.name}>", [read(group)], tree, scope)
    value = builtin(f".{method.text}", [values], method, scope)
    if not converts(value.type, total.type) or total.type is STRING:
        raise fault(f"'{method.text}' gives {value.type}, but '{total.name}' is of type {total.type}", method)
    groups = ir.Variable("groups", array_of(matches.type))
    body: list[ir.Statement] = [
        ir.Declare(first, builtin("[]", [read(group), ir.Constant(INT, 0)], tree, scope)),
        ir.Assign(ir.Member(total.type, read(first), total), value),
        ir.Do(builtin(".add", [read(matches), read(first)], tree, scope)),
    ]
    return [
        ir.Declare(
            groups, primitive(f"groups_of({{0}}, fields({key.offset}))", groups.type, [read(matches)], tree, QUERY)
        ),
        ir.Assign(read(matches), ir.Container(matches.type, [])),
        ir.For(ir.Items(group, read(groups)), body),
    ]


def _without_symmetric(matches: ir.Variable, type: MatchType, at: Tree, scope: Scope) -> list[ir.Statement]:
    """Of the matches that cover the same elements, keep the first."""
    rule = scope.program.rules.get(type.subject)
    if rule is None or type.is_class:
        raise fault("only a rule or test has the filter 'auto'", at)
    offsets = [type.attributes[element.name].offset for element in rule.pattern.elements]
    match, elements = ir.Variable("match", type), array_of(scope.program.model.node)
    covers = ir.Variable("covers", array_of(elements))
    keep = ir.Do(builtin(".add", [read(covers), ir.Covered(elements, rule, read(match))], at, scope))
    gather = [ir.For(ir.Items(match, read(matches)), [keep])] if has_tasks(rule.pattern) else []
    return [ir.Declare(covers), *gather, _change(matches, f"unsymmetric({{0}}, {offsets}, {{1}})", at, read(covers))]
