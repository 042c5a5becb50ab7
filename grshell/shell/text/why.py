"""The explanation of `why`, in words."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from grshell import ir
from grshell.engine import Engine
from grshell.errors import Place, RunError, counted
from grshell.files import short_path
from grshell.ir.analysis import variables_in
from grshell.shell.text.descriptions import described, graphlet
from grshell.why import CANDIDATES, Constituent, Explanation, Miss, Obstacle, Values, value_of, why

_OBSTACLES = 3
_EDGES = 4
_SOURCE_WIDTH = 68
_MODIFIERS = {
    "exact": "'exact' allows no other edge at {}",
    "induced": "'induced' allows no other edge between {}",
    "dangling": "deleting {} would leave an edge dangling",
    "dpo": "'dpo': deleting {} would leave an edge dangling",
}


def why_lines(
    engine: Engine, rule: ir.Rule, arguments: Sequence[Any], pins: Mapping[ir.Variable, Any] = {}
) -> list[str]:
    explanation = why(engine, rule, arguments, pins)
    is_open = explanation.is_cut_short and not explanation.obstacles
    verdict = "matches" if explanation.matches else "may or may not match" if is_open else "does not match"
    lines = [
        f"{rule.name} {verdict}{' on these elements' if pins else ''}.",
        *explanation_lines(engine, explanation),
    ]
    named = [e for e in rule.pattern.elements if _name(e) and e.type.is_node]
    if named and explanation.misses and not pins:
        lines.append(f"To ask about one node, pin it: why {rule.name} {named[0].name}=@(NAME)")
    return lines


def explanation_lines(engine: Engine, explanation: Explanation) -> Iterator[str]:
    pattern, fitting, found, obstacles, untried, is_cut_short, misses, is_sampled = explanation
    if found is None:
        yield "The given elements do not fit the pattern: one has another type, or two are the same."
        return
    own = {e: found[e] for e in (*pattern.context, *pattern.elements) if e in found}
    if own and explanation.matches:
        yield "On these elements:"
    elif fitting:
        yield f"The largest part that matches ({len(fitting)} of {len(fitting) + len(obstacles) + len(untried)}):"
    elif own:
        yield "It is given:"
    yield from _bindings(engine, own)
    for number, obstacle in enumerate(obstacles[:_OBSTACLES]):
        sentence = ("also, " if number else "but " if own else "") + _sentence(obstacle)
        yield f"{sentence[0].upper()}{sentence[1:]}:"
        yield from _source_lines(obstacle.part.place or pattern.place)
        yield from _details(engine, obstacle, found)
    if len(obstacles) > _OBSTACLES:
        yield f"… and {counted(len(obstacles) - _OBSTACLES, 'more obstacle')}."
    if misses:
        yield "The nearest other misses:"
    for miss in misses:
        yield from _miss_lines(engine, pattern, miss)
    if is_sampled:
        yield f"Only the first {CANDIDATES:,} candidates were compared."
    if is_cut_short:
        yield "The search for a larger part took too long and was cut short."


def _miss_lines(engine: Engine, pattern: ir.Pattern, miss: Miss) -> Iterator[str]:
    store, elements = engine.store, [element for element in pattern.elements if element in miss.found]
    shown = [element for element in elements if _name(element)] or elements
    yield "  " + ", ".join(f"{_name(e) or '_'} = {store.names.of(store.live_slot(miss.found[e]))}" for e in shown)
    for condition in miss.failed:
        values = ", ".join(dict.fromkeys(_operands(engine, condition, miss.found)))
        yield f"    fails {_written(condition)}" + (f", with {values}" if values else "")


def _written(condition: ir.Expression) -> str:
    if not (condition.place and condition.end):
        return f"the condition at {condition.place}" if condition.place else "a condition"
    return " ".join(condition.place.source.text[condition.place.offset : condition.end].split())


def _bindings(engine: Engine, values: dict[ir.Element, int] | Values) -> Iterator[str]:
    store = engine.store
    for element, reference in values.items():
        yield f"  {_name(element) or '_'} = {graphlet(store, store.live_slot(reference))}"


def _name(named: ir.Variable | ir.Pattern | ir.Usage | ir.Alternative) -> str:
    return "" if named.name.startswith("$") else named.name


def _declaration(element: ir.Element) -> str:
    return f"{_name(element)}:{element.type}" + "".join(f"\\{type}" for type in element.excluded)


def _mention(element: ir.Element | None) -> str:
    return "" if element is None else _name(element) or _declaration(element)


def _sentence(obstacle: Obstacle) -> str:
    part = obstacle.part
    if obstacle.error:
        return f"this ends in an error ({obstacle.error})"
    match part:
        case ir.Element():
            return f"there is no node for {_declaration(part)}"
        case ir.Connection(edge, source, target, either_way):
            arrow = f"-{_declaration(edge)}-{'' if either_way else '>'}"
            far = [_declaration(end) if end else "" for end in (source, target)]
            return f"there is no edge for {' '.join(filter(None, [far[0], arrow, far[1]]))}"
        case ir.Check() if part.origin in _MODIFIERS:
            nodes = [_mention(element) for element in part.pattern.context if element.type.is_node]
            return _MODIFIERS[part.origin].format(" and ".join(nodes))
        case ir.Call(overload=overload, arguments=[ir.Read(variable=ir.Element() as node), *_]) if (
            overload.name == "no_dangling_edges"
        ):
            return _MODIFIERS["dangling"].format(_mention(node))
        case ir.Check():
            return f"the {part.origin} {_titled(part.pattern)} {'matches too' if part.negative else 'does not match'}"
        case ir.Usage():
            return f"the subpattern '{part.subpattern.name}' does not match"
        case ir.Alternative():
            return "no case of the alternative matches"
        case ir.Iterated() if part.minimum:
            return f"the repeated {_titled(part.pattern)} needs {counted(part.minimum, 'match')}"
        case ir.Iterated():
            return f"a 'break' condition fails the repeated {_titled(part.pattern)}"
    return "this condition is false"


def _titled(pattern: ir.Pattern) -> str:
    return f"pattern '{pattern.name}'" if _name(pattern) else "pattern"


def _source_lines(place: Place | None) -> Iterator[str]:
    if place:
        text = place.line_text.replace("\t", " ").rstrip()
        indent = len(text) - len(text.lstrip())
        start = max(indent, min(place.column - _SOURCE_WIDTH // 2, len(text) - _SOURCE_WIDTH))
        end = start + _SOURCE_WIDTH
        yield f"  {short_path(place.source.name)}:{place.line}:{place.column}"
        yield f"  {'…' if start > indent else ' '} {text[start:end]}{' …' if end < len(text) else ''}"
        yield f"    {' ' * (place.column - 1 - start)}^"


def _details(engine: Engine, obstacle: Obstacle, found: Values) -> Iterator[str]:
    part = obstacle.part
    if obstacle.shared:
        one, other = map(_mention, obstacle.shared)
        yield f"  It would match if {one} and {other} could be the same element."
    elif isinstance(part, ir.Connection):
        yield from _edges_at(engine, part, found)
    elif isinstance(part, ir.Expression):
        yield from (f"  {value}" for value in dict.fromkeys(_operands(engine, part, found)))
    yield from _bindings(engine, obstacle.witness)
    for number, inner in enumerate(obstacle.inner, 1):
        if isinstance(part, ir.Alternative):
            yield f"  Case {_name(inner.pattern) or number}:"
        yield from (f"    {line}" for line in explanation_lines(engine, inner))


def _edges_at(engine: Engine, connection: ir.Connection, found: Values) -> Iterator[str]:
    store = engine.store
    for end in [end for end in (connection.source, connection.target) if end and end in found][:1]:
        node = store.live_slot(found[end])
        edges = list(dict.fromkeys(store.outgoing(node, _EDGES + 1) + store.incoming(node, _EDGES + 1)))
        yield f"  {store.names.of(node)} has {'these edges:' if edges else 'no edges.'}"
        for edge in edges[:_EDGES]:
            far = store.source[edge] if store.target[edge] == node else store.target[edge]
            yield f"    {graphlet(store, edge)}, with {graphlet(store, far)}"
        if len(edges) > _EDGES:
            yield "    …"


def _operands(engine: Engine, condition: Constituent, found: Values) -> Iterator[str]:
    """The values of the attributes and variables that a condition reads."""
    for node in ir.walk(condition):
        match node:
            case ir.Member(owner=ir.Read(variable=owner), attribute=attribute):
                text = f"{owner.name}.{attribute.name}"
            case ir.Read(variable=variable) if not isinstance(variable, ir.Element):
                text = variable.name
            case ir.Global(name=name):
                text = f"::{name}"
            case _:
                continue
        if found.keys() >= set(variables_in(node)):
            with suppress(RunError):
                yield f"{text} = {described(value_of(engine, node, found), engine.store)}"
