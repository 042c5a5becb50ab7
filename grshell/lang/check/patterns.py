"""The pattern of a rule or subpattern, with all that is nested in it."""

from __future__ import annotations

from itertools import combinations

from grshell import ir
from grshell.frontend.report import fault
from grshell.frontend.tree import Tree, of_kind
from grshell.ir.analysis import must_differ
from grshell.lang.check import filters, indices, usages
from grshell.lang.check.calls import builtin
from grshell.lang.check.constants import fold
from grshell.lang.check.expressions import condition, expression, iterated_named, spanning, type_constant, typed
from grshell.lang.check.graphlets import Graphlets, annotations_of, check_same_ends, copy_in, refinements
from grshell.lang.check.layout import check_pattern_layout
from grshell.lang.check.levels import Level, Nested
from grshell.lang.check.models import bounds
from grshell.lang.check.scope import Role, Scope
from grshell.lang.check.statements import block
from grshell.lang.check.types import declare, excluded_types, read, require
from grshell.lang.syntax import ast
from grshell.model import INT, STRING, ContainerType, ElementType

_CARDINALITIES = {
    **dict.fromkeys(("iterated", "*"), (0, None)),
    **dict.fromkeys(("multiple", "+"), (1, None)),
    **dict.fromkeys(("optional", "?"), (0, 1)),
}


def declare_pattern(level: Level, may_return: bool = False) -> None:
    """Find what a pattern and those nested in it consist of, which the types of their matches need."""
    check_pattern_layout(level, may_return)
    level.graphlets = Graphlets(of_kind(level.items, ast.Graphlet), level.scope)
    level.definitions = declare_definitions(level.items, level.scope, "pattern def")
    level.pattern.definitions = [ir.Declare(variable, place=variable.place) for variable in level.definitions]
    level.usages = _declare_usages(level)
    for item in level.items:
        if isinstance(item, ast.AnyNested):
            with level.scope.report.guard():
                level.nested.append(_nested(item, level))
    _add_graphlets(level.graphlets, level)
    for nested in level.nested:
        for inner in nested.levels:
            declare_pattern(inner)


def check_pattern(level: Level) -> None:
    pattern, scope, items, graphlets = level.pattern, level.scope, level.items, level.graphlets
    guard = scope.report.guard
    for item in of_kind(items, ast.Hom, ast.Unlock, ast.LockPattern, ast.LockPath):
        with guard():
            _constraint(item, level)
    for element, declaration in graphlets.declarations.items():
        with guard():
            _refine(element, declaration, graphlets, level)
    for conditions in of_kind(items, ast.Conditions):
        for written in conditions.conditions:
            with guard():
                pattern.conditions.append(spanning(condition(written, scope), written))
    yielding = scope._replace(part="yield", no_exec="a yield block")
    for usage, tree in level.usages.items():
        with guard():
            used = usage.subpattern
            usage.arguments = usages.inputs(used.name, used.parameters, tree, scope)
            usage.outputs = [target.variable for target in usages.outputs(used.name, used.outputs, tree, yielding)]
    for nested in level.nested:
        for inner in nested.levels:
            check_pattern(inner)
        if isinstance(nested.node, ir.Check) and nested.node.compares_context and scope.guesses_dialect:
            _warn_of_dialect(nested.node, level)
    _add_yields(level, yielding)


def _warn_of_dialect(check: ir.Check, level: Level) -> None:
    """Release 1.4 keeps two outer elements apart in an application condition, even if they may be the same outside."""
    inner, outer = check.pattern, level.pattern
    named = set(inner.context) - inner.unlocked
    for one in (element for element in inner.context if element in named):
        others = level.partners(one)
        if one in outer.unlocked or one in outer.context:
            others += inner.context if one in outer.unlocked else [e for e in inner.context if e in outer.context]
        for other in others:
            if other in named and must_differ(inner, one, other):
                level.scope.report.warn(
                    f"'{one.name}' and '{other.name}' must differ in this {check.origin} pattern for GrGen.NET 1.4, as"
                    " which the file is read, but not for 8.1; choose with the comment '// dialect 1.4' or"
                    " '// dialect 8.1'",
                    check.place,
                )
                return


def declare_definitions(items: list[Tree], scope: Scope, role: Role) -> dict[ir.Variable, ast.Def]:
    definitions = {}
    for item in of_kind(items, ast.Def):
        with scope.report.guard():
            definitions[declare(item.variable, scope, role)] = item
    return definitions


def initial_value(variable: ir.Variable, definition: ast.Def, scope: Scope) -> ir.Expression | None:
    tree = definition.value
    if tree is None:
        return None
    if definition.variable.text not in ("var", "ref") and isinstance(variable.type, ElementType):
        raise fault(f"a def node or edge starts as null here; assign to it with 'yield {variable.name}'", tree)
    value = expression(tree, scope)
    if scope.part == "yield" and any(isinstance(node, ir.Count | ir.Instances) for node in ir.walk(value)):
        raise fault(
            "the matches of an iterated pattern are known only after the initial values are set; write '= yield(…)'",
            tree,
        )
    return require(value, variable.type, tree, f"the value for '{variable.name}'")


def _add_yields(level: Level, scope: Scope) -> None:
    pattern = level.pattern
    for item in of_kind(level.items, ast.Iterated):
        if item.filters.names and item.name:
            filters.declare(item.filters, scope.matches.of(scope.patterns[item.name.text].node, scope.owner), scope)
    for filtering in of_kind(level.items, ast.Filtering):
        name, calls = filtering.name, filtering.calls
        with scope.report.guard():
            iterated = iterated_named(name, scope, own=True)
            made = filters.applied(calls, scope.matches.of(iterated, scope.owner), scope)
            made.body[:0] = filters.with_context(made.variable, iterated)
            pattern.yields.append(ir.KeepInstances(iterated, made, place=name.place))
    for declared, (variable, definition) in zip(pattern.definitions, level.definitions.items(), strict=True):
        with scope.report.guard():
            declared.value = initial_value(variable, definition, scope)
        if late := definition.yielded:
            with scope.report.guard():
                value = require(expression(late.value, scope), variable.type, late, f"the value for '{variable.name}'")
                pattern.yields.append(ir.Assign(read(variable), value, place=late.place))
    for yield_block in of_kind(level.items, ast.Yield):
        pattern.yields += block(yield_block.body, scope)


def _declare_usages(level: Level) -> dict[ir.Usage, ast.UsageArguments]:
    written = {}
    for number, item in enumerate(of_kind(level.items, ast.Usage), 1):
        name, used, arguments = item.label.name, item.subpattern, item.arguments
        usage = None
        with level.scope.report.guard():
            subpattern = usages.subpattern_named(used, level.scope)
            usage = ir.Usage(name.text if name else f"${used.text}{number}", subpattern, [], place=item.place)
            level.pattern.usages.append(usage)
            written[usage] = arguments
        if name:
            level.scope.bind(name, usage, "usage" if usage else "broken")
    return written


def _nested(item: ast.AnyNested, level: Level) -> Nested:
    """Enter a nested pattern into the one around it. Its body is checked later."""
    pattern, number = level.pattern, len(level.nested) + 1

    def inner(name: Tree | None, word: str, body: ast.Block, at: Tree = item) -> Level:
        made = ir.Pattern(name.text if name else f"${word}{number}", place=at.place)
        return Level(made, body, level.scope.inner(), level)

    name = item.name if isinstance(item, ast.Check | ast.Iterated | ast.Alternative) else None
    node: ir.Check | ir.Iterated | ir.Alternative
    if isinstance(item, ast.Check | ast.ShortCheck):
        keyword = "negative" if item.keyword.text in ("negative", "~") else "independent"
        levels = [inner(name, keyword, item.body)]
        node = ir.Check(levels[0].pattern, keyword == "negative", keyword, item.text == "break", place=item.place)
        node.compares_context = level.scope.is_old and len(list(level.outwards())) == 1
        pattern.checks.append(node)
        if node.breaks and not any(outer.is_iterated() for outer in level.outwards()):
            level.scope.report.error("'break' stands only in an iterated pattern", item)
        for separator in of_kind(levels[0].items, ast.Separator) if node.negative else ():
            level.scope.report.error("a negative pattern yields nothing, so it has no '---'", separator)
    elif isinstance(item, ast.Iterated | ast.ShortIterated) or (
        isinstance(item, ast.ShortAlternative) and item.cardinality
    ):
        sign = item.keyword if isinstance(item, ast.Iterated) else item.cardinality
        minimum, maximum = (
            bounds(sign) if isinstance(sign, ast.Bounds) else _CARDINALITIES[sign.text] if sign else (1, 1)
        )
        levels = [inner(name, "iterated", _repeated_body(item))]
        node = ir.Iterated(levels[0].pattern, minimum, maximum, place=item.place)
        pattern.iterateds.append(node)
    else:
        if isinstance(item, ast.Alternative):
            _check_cases(item)
            levels = [inner(case.name, "", case.body, case) for case in item.cases]
        else:
            levels = [inner(None, f"case{n}_", body, body) for n, body in enumerate(item.cases, 1)]
        label = name.text if name else f"$alternative{number}"
        node = ir.Alternative(label, [case.pattern for case in levels], place=item.place)
        pattern.alternatives.append(node)
    nested = Nested(node, levels)
    if name and level.scope.patterns.setdefault(name.text, nested) is not nested:
        level.scope.report.error(f"there is already a nested pattern '{name.text}'", name)
    return nested


def _repeated_body(item: ast.Iterated | ast.ShortAlternative | ast.ShortIterated) -> ast.Block:
    """`(a|b)*` repeats an alternative, and has a rewrite if its cases do."""
    if not isinstance(item, ast.ShortAlternative):
        return item.body
    span = item.whole, item.start, item.end, "modify"
    items: list[Tree] = [ast.ShortAlternative([*item.cases, None], *span)]
    if of_kind(item.cases[0].items, ast.Rewrite):
        items.append(ast.Rewrite([ast.Token((), *span), ast.Block([], *span)], *span))
    return ast.Block(items, *span)


def _check_cases(alternative: ast.Alternative) -> None:
    seen = set()
    for name in (case.name for case in alternative.cases):
        if name.text in seen:
            raise fault(f"the alternative already has a case '{name.text}'", name)
        seen.add(name.text)
    if not seen:
        raise fault("an alternative needs at least one case", alternative)


def _mention(element: ir.Variable, level: Level) -> None:
    assert isinstance(element, ir.Element)
    if element not in level.named:
        level.named.add(element)
        level.pattern.context.append(element)


def _add_graphlets(graphlets: Graphlets, level: Level) -> None:
    pattern = level.pattern
    graphlets.connect()
    pattern.elements += graphlets.declarations
    level.named.update(pattern.elements, pattern.context)
    level.owned += graphlets.declarations
    for variable in graphlets.mentions:
        if variable not in graphlets.declarations:
            _mention(variable, level)
    own = set(pattern.elements)
    for edge, link in graphlets.links.items():
        with level.scope.report.guard():
            if any(link.redirects):
                raise fault("an edge can be redirected only in a rewrite", link.at)
            earlier = level.link(edge)
            if earlier and any(link.ends):
                check_same_ends(link, earlier, link.ends, may_add=True)
            level.links[edge] = link
            if any(link.ends) or edge in own:
                ends: list[ir.Element | None] = list(link.ends)  # type: ignore[arg-type]
                assert isinstance(edge, ir.Element)
                pattern.connections.append(
                    ir.Connection(edge, ends[0], ends[1], link.arrow != "-->", place=link.at.place)
                )
    for element in pattern.elements:
        if not element.type.is_node and element not in graphlets.links:
            pattern.connections.append(ir.Connection(element, None, None, place=element.place))


def _constraint(item: Tree, level: Level) -> None:
    pattern, scope = level.pattern, level.scope
    match item:
        case ast.Hom(names=names):
            elements = [scope.element(name) for name in names]
            if len({element.type.is_node for element in elements}) > 1:
                raise fault("'hom' takes either nodes or edges, not both", item)
            for element in elements:
                _mention(element, level)
            for first, second in combinations(dict.fromkeys(elements), 2):
                level.pair(first, second)
        case ast.Unlock(name=name, excluded=excluded):
            element = scope.element(name)
            _mention(element, level)
            pattern.unlocked.add(element)
            for other in excluded.types if excluded else []:
                if scope.element(other).type.is_node != element.type.is_node:
                    raise fault("'independent' takes either nodes or edges, not both", other)
                pattern.conditions.append(builtin("!=", [read(element), read(scope.element(other))], other, scope))
        case _:
            parent = level.parent
            check = next((c for c in parent.pattern.checks if c.pattern is pattern), None) if parent else None
            if parent is None or check is None:
                raise fault(f"'{item.text}' stands only in a negative or independent pattern", item)
            check.locks_path |= isinstance(item, ast.LockPath)
            for element in [*parent.pattern.elements, *parent.pattern.context]:
                _mention(element, level)


def _refine(element: ir.Element, declaration: Tree, graphlets: Graphlets, level: Level) -> None:
    scope = level.scope
    notes = annotations_of(declaration)
    level.annotations[element] = set(notes)
    if priority := notes.get("prio"):
        element.priority = fold(typed(priority, INT, scope, "a priority"), INT, {})
    if element in graphlets.models:
        if copy := copy_in(declaration):
            raise fault(f"'{copy.text}' stands only in a rewrite", copy)
        element.type_of = graphlets.models[element]
    for refinement in refinements(declaration):
        if isinstance(refinement, ast.Excluded):
            element.excluded += excluded_types(element.type, refinement, scope, element.type_of is None)
        elif isinstance(refinement, ast.Initialisers):
            raise fault("attributes are initialised only in a rewrite; a pattern tests them with 'if'", refinement)
        elif element.value or element.storage:
            raise fault(f"'{element.name}' is already given", refinement)
        elif isinstance(refinement, ast.Origins):
            _cast(element, refinement, graphlets, level)
        elif isinstance(refinement, ast.Storage):
            _draw(element, refinement.source, level)
    sources = [node.variable for node in ir.walk([element.value, element.storage]) if isinstance(node, ir.Read)]
    _check_not_circular(element, sources, declaration)


def _check_not_circular(element: ir.Element, sources: list[ir.Variable], at: Tree) -> None:
    seen = set()
    while sources:
        source = sources.pop()
        if source is element:
            raise fault(f"'{element.name}' cannot be found from itself", at)
        if isinstance(source, ir.Element) and source not in seen:
            seen.add(source)
            sources += [node.variable for node in ir.walk([source.value, source.storage]) if isinstance(node, ir.Read)]


def _cast(element: ir.Element, origins: ast.Origins, graphlets: Graphlets, level: Level) -> None:
    if len(origins.names) > 1:
        raise fault("nodes are merged only in a rewrite", origins)
    old = graphlets.variable(origins.names[0], element.type.is_node)
    assert isinstance(old, ir.Element)
    link, earlier = level.links.get(element), level.link(old)
    if link and earlier and any(link.ends):
        check_same_ends(link._replace(arrow=earlier.arrow), earlier, tuple(map(_uncast, link.ends)), may_add=True)
    element.value = read(old, origins)
    for other in [old, *level.partners(old)]:
        _mention(other, level)
        level.pair(element, other)
    if any(old in outer.pattern.unlocked for outer in level.outwards()):
        level.pattern.unlocked.add(element)


def _uncast(node: ir.Variable | None) -> ir.Variable | None:
    return node.value.variable if isinstance(node, ir.Element) and isinstance(node.value, ir.Read) else node


def _draw(element: ir.Element, tree: Tree, level: Level) -> None:
    """`x:T{storage}`, `x:T{map[key]}`, `x:T{@(name)}` and the forms for indices."""
    scope = level.scope
    if indices.draw(element, tree, level.pattern, scope):
        return
    if isinstance(tree, ast.Named):
        name = typed(tree.name, STRING, scope, "a name")
        lookup = "nodeByName" if element.type.is_node else "edgeByName"
        element.value = builtin(lookup, [name, type_constant(element.type, tree)], tree, scope)
        return
    source = expression(tree, scope)
    if isinstance(tree, ast.Index):
        element.value, held = source, source.type
    elif isinstance(source.type, ContainerType):
        element.storage, held = source, source.type.item
    else:
        raise fault(f"a storage is a container, not {source.type}", tree)
    if not element.type.is_a(held):
        raise fault(f"the storage holds {held}, so '{element.name}' must have that type or a subtype", tree)
