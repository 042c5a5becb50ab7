"""Which changes of the graph can give a rule a new match, and how to get from each change to that match.

Agendas use this to search only near what has changed. Take `a:A; negative { a -:E-> ; }`: a new `A` is a trigger whose
route is empty, and a deleted `E` is one whose route starts at its source. Both lead to the *anchor* `a`.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Literal, assert_never

from grshell.ir import computations as ir
from grshell.ir.analysis import candidate_types, is_searched, needs
from grshell.ir.base import Node, Variable, walk
from grshell.ir.effects import own_effects, searched_code, unrepeatable_node
from grshell.ir.patterns import Check, Connection, Element, Pattern, Rule, Subpattern, Usage
from grshell.ir.printer import expression_text
from grshell.model import (
    STRING,
    Attribute,
    ContainerType,
    ElementType,
    ExternalType,
    Model,
    Type,
    TypeValue,
    is_self_contained,
)
from grshell.runtime.effects import Reads
from grshell.tuples import NamedTuple

Event = Literal["made", "gone", "recast", "assigned", "visited"]
Direction = Literal["outgoing", "incoming", "both"]
End = Literal["", "source", "target"]

_BOTH: tuple[Event, ...] = ("made", "gone")
_OPPOSITE: dict[Event, Event] = {"made": "gone", "gone": "made"}
_BACK: dict[Direction, Direction] = {"outgoing": "incoming", "incoming": "outgoing", "both": "both"}
_ENDS: dict[Direction, tuple[End, ...]] = {
    "outgoing": ("source",),
    "incoming": ("target",),
    "both": ("source", "target"),
}
_MOST_INLINED = 200  # Routes are followed into at most this many calls of subpatterns and functions for one rule.

_DIRECTIONS: dict[Reads, Direction] = {
    "outgoing": "outgoing",
    "outgoing_labels": "outgoing",
    "incoming": "incoming",
    "incident": "both",
}
_WAYS_FROM_END: dict[Reads, Direction] = {"source": "outgoing", "target": "incoming", "ends": "both"}


class Hop(NamedTuple):
    """A step of a route: from an `origin` node along its `edge`s to their far ends, or to the edges themselves."""

    origin: ElementType
    direction: Direction
    edge: ElementType
    to_edge: bool = False


class Route(NamedTuple):
    """The way from a changed element to an element of the rule's top-level pattern, the `anchor`."""

    hops: tuple[Hop, ...]
    anchor: Element


class Trigger(NamedTuple):
    """A kind of change. Its route starts at the changed element or its `end`. With no route, any match may be new."""

    event: Event
    types: tuple[ElementType, ...]
    attribute: Attribute | None
    end: End
    route: Route | None


Routes = list[tuple[End, Route]]
"""The routes from one element, each with the end at which it starts. There are none if no path leads to an anchor."""
Scope = dict[Variable, Routes]


class Dependencies:
    """If a rule has a match that it lacked before, with the same `keys`, one of the `triggers` has happened since.

    Routes through nested patterns are sound even though their edges may be deleted too: of all the changes, the one
    nearest to the rule's own elements still has its whole route.
    """

    def __init__(self, rule: Rule, model: Model) -> None:
        self.triggers: dict[Trigger, None] = {}
        self.keys: list[ir.Expression] = [ir.Read(p.type, p) for p in rule.parameters if p in rule.pattern.elements]
        """The parameters and global variables that the search reads."""
        self.obstacle = ""
        """A description of something that the search reads and no trigger covers, or else empty."""
        self.unrouted = ""
        """A description of something that the search reads and whose trigger has no route, or else empty."""
        self.is_ordered = False
        """Whether the rule says in which order its matches are found."""
        self.follows_references = False
        """Whether the search reads elements out of attributes. Those may lie in another graph than the current one."""
        self.bridges = [
            element
            for c in rule.pattern.connections
            for element in (c.edge, c.source, c.target)
            if element and (element in rule.parameters or not is_searched(element))
        ]
        """The connected elements that are given or derived instead of searched for, and so may lie in another graph."""
        self._model = model
        self._values = {p for p in rule.parameters if p not in rule.pattern.elements}
        self._globals: set[str] = set()
        self._open: list[Node] = []
        self._unanchored: set[Node] = set()
        self._inlined = 0
        self._cause = ""

        own = [element for element in rule.pattern.elements if not isinstance(element.value, ir.Read)]
        self._pattern(
            rule.pattern, {element: [("", Route((), element))] for element in own}, ("made",), rule.parameters
        )
        if culprit := unrepeatable_node(searched_code(rule.pattern)):
            self._set_obstacle(_described(culprit))
        for element in own if model.is_gp else ():  # Only GP's rules change the type of a node in place.
            if element.type.is_node:
                self._add(["recast"], candidate_types(element), [("", Route((), element))])

    def _pattern(self, pattern: Pattern, outer: Scope, events: tuple[Event, ...], given: Collection[Variable]) -> None:
        """Add a pattern's triggers. `events` are what must happen to one of its elements to give the rule a match."""
        scope = _with_routes(pattern, outer)
        ends = {end for connection in pattern.connections for end in (connection.source, connection.target)}
        edges = [connection.edge for connection in pattern.connections]
        for element in dict.fromkeys([*pattern.elements, *edges]):
            is_cast = isinstance(element.value, ir.Read)
            self._cause = f"the unconnected '{element.name.lstrip('$0123456789') or element.type}'"
            if element in edges or not (element in ends or element in given or is_cast):
                self._add(events, candidate_types(element), scope.get(element, []))
            if not is_cast and (source := element.value or element.storage):
                self.is_ordered = self.is_ordered or (bool(element.storage) and not self._open)
                self._code([source, *needs(element)], scope, events)
        self._code(pattern.conditions, scope, events)
        inner = [(check.pattern, _events_inside(check, events)) for check in pattern.checks]
        inner += [(case, events) for alternative in pattern.alternatives for case in alternative.cases]
        for iterated in pattern.iterateds:
            can_fail = iterated.minimum or any(isinstance(node, Check) and node.breaks for node in walk(iterated))
            inner.append((iterated.pattern, _BOTH if can_fail and events else ()))
        for nested, its_events in inner:
            self._open.append(nested)
            self._pattern(nested, scope, its_events, ())
            self._open.pop()
        for usage in pattern.usages:
            self._usage(usage, scope, events)

    def _usage(self, usage: Usage, scope: Scope, events: tuple[Event, ...]) -> None:
        subpattern: Subpattern = usage.subpattern
        self._code(usage.arguments, scope, events)
        passed = {p: self._routes(a, scope) for p, a in zip(subpattern.parameters, usage.arguments, strict=True)}
        if (inside := self._enter(subpattern, passed)) is not None:
            unrouted = self.unrouted
            self._pattern(subpattern.pattern, inside, events if inside else _BOTH, ())
            if not inside and self.unrouted != unrouted:
                self.unrouted = f"the subpattern '{subpattern.name}'"
            self._open.pop()

    def _enter(self, callee: Node, passed: Scope) -> Scope | None:
        """The scope inside a subpattern or function. Recursion is entered once without routes, and then gives None."""
        self._inlined += 1
        if callee in self._open or self._inlined > _MOST_INLINED:
            if callee in self._unanchored:
                return None
            self._unanchored.add(callee)
            passed = {}
        self._open.append(callee)
        return passed

    def _code(self, root: object, outer: Scope, events: tuple[Event, ...]) -> None:
        nodes = list(walk(root))
        targets = [node.target for node in nodes if isinstance(node, ir.Assign)]
        assigned = {target.variable for target in targets if isinstance(target, ir.Read)}
        scope = {v: routes for v, routes in outer.items() if v not in assigned} if assigned else outer
        before = len(self.triggers), self.unrouted
        for node in nodes:
            self._read(node, scope, assigned)
        if not events and not self._unanchored:  # This code cannot decide whether the rule matches.
            self.triggers, self.unrouted = dict.fromkeys(list(self.triggers)[: before[0]]), before[1]

    def _read(self, node: Node, scope: Scope, assigned: set[Variable]) -> None:
        match node:
            case ir.Read(type, variable) if variable in self._values:
                self._values.remove(variable)
                self._key(node, type, f"the parameter '{variable.name}'")
            case ir.Global(type, name) if name not in self._globals:
                self._globals.add(name)
                self._key(node, type, f"the variable '::{name}'")
            case ir.Member(_, owner, attribute) if isinstance(owner.type, ElementType):
                self._cause = f"'{expression_text(node)}'"
                self._attribute(owner.type, attribute, self._routes(owner, scope))
            case ir.Call():
                self._call(node, scope)
            case ir.RoutineCall(_, routine, arguments):
                for each in dict.fromkeys([routine, *routine.overrides.values()]):
                    passed = {p: self._routes(a, scope) for p, a in zip(each.parameters, arguments, strict=True)}
                    if (inside := self._enter(each, passed)) is not None:
                        self._code(each.body, inside, _BOTH)
                        self._open.pop()
            case ir.Declare(variable, value) if value and variable not in assigned:
                scope[variable] = self._routes(value, scope)
            case ir.Neighbours(variable, start, direction, yields, edge_type):
                edge, routes = self._bound(edge_type, self._model.any_edge), self._routes(start, scope)
                self._cause = "a loop over neighbours"
                at_edges = _at_ends(routes, direction)
                self._add(_BOTH, edge.subtypes, at_edges)
                far = _beyond(routes, Hop(self._model.node, _BACK[direction], edge))
                scope[variable] = [] if variable in assigned else far if yields == "nodes" else at_edges
            case ir.Elements(_, of_type):
                self._cause = "a loop over the graph"
                self._add_unrouted([self._bound(of_type, self._model.node)])
            case ir.IndexRange(index=index) | ir.IndexKey(index=index):
                self._cause = f"the index '{index.name}'"
                self._add_unrouted([index.type] if index.attribute else [index.type, self._model.any_edge])
                if index.attribute:
                    self._attribute(index.type, index.attribute, [])
            case _ if own_effects(node).reads not in ("arguments", "fixed"):
                self._set_obstacle(_described(node))

    def _call(self, call: ir.Call, scope: Scope) -> None:
        model, arguments, reads = self._model, call.arguments, call.overload.effects.reads
        self._cause = _described(call)
        routes = self._routes(arguments[0], scope) if arguments else []
        first = arguments[0].type if arguments else None
        types = [argument.type.bound for argument in arguments if isinstance(argument.type, TypeValue)]
        match reads:
            case "fixed" if isinstance(first, ElementType) and first.is_node:
                self._add(["recast"], first.subtypes, routes)  # A merged node has another unique id.
            case "arguments" | "fixed":
                pass
            case "outgoing" | "outgoing_labels" | "incoming" | "incident":
                at_edges = _at_ends(routes, _DIRECTIONS[reads])
                self._add(_BOTH, (types[0] if types else model.any_edge).subtypes, at_edges)
                if reads == "outgoing_labels":
                    self._attribute(model.edge, model.edge.attributes["label"], at_edges)
            case "source" | "target" | "ends":
                self._add(_BOTH, (first if isinstance(first, ElementType) else model.any_edge).subtypes, routes)
            case "visited":
                self._add(
                    ["visited"], first.subtypes if isinstance(first, ElementType) else model.types.values(), routes
                )
            case "elements" | "structure":
                self._add_unrouted(types if types and reads == "elements" else [model.node, model.any_edge])
            case "attribute" | "anything":
                self._set_obstacle(self._cause)
            case _:
                assert_never(reads)

    def _routes(self, expression: ir.Expression, scope: Scope) -> Routes:
        match expression:
            case ir.Read(_, variable):
                return scope.get(variable, [])
            case ir.Cast(_, operand):
                return self._routes(operand, scope)
            case ir.Call(_, overload, [edge, *_]) if overload.effects.reads in _WAYS_FROM_END:
                way = _WAYS_FROM_END[overload.effects.reads]
                routes = self._routes(edge, scope)
                if isinstance(edge.type, ElementType) and not any(end for end, _ in routes):
                    return _beyond(routes, Hop(self._model.node, way, edge.type, to_edge=True))
        return []

    def _attribute(self, owner: ElementType, attribute: Attribute, routes: Routes) -> None:
        type = attribute.type
        parts = filter(None, (type.item, type.value)) if isinstance(type, ContainerType) else [type]
        for part in (part for part in parts if not is_self_contained(part)):
            self.follows_references |= isinstance(part, ElementType)
            if part.is_boxed or isinstance(part, ExternalType):  # Python decides when such values are equal.
                self._set_obstacle(f"the attribute '{attribute.name}' of type '{type}'")
        self._add(["assigned"], owner.subtypes, routes, attribute)

    def _key(self, expression: ir.Expression, type: Type, what: str) -> None:
        if type.storage == "object" and type is not STRING:
            self._set_obstacle(f"{what} of type '{type}'")
        self.keys.append(expression)

    def _add_unrouted(self, types: Iterable[ElementType]) -> None:
        self._add(_BOTH, [subtype for type in types for subtype in type.subtypes], [])

    def _add(
        self, events: Iterable[Event], types: Iterable[ElementType], routes: Routes, attribute: Attribute | None = None
    ) -> None:
        concrete = tuple(type for type in types if not type.abstract)
        for event in events:
            for end, route in routes:
                self.triggers[Trigger(event, concrete, attribute, end, route)] = None
            if not routes:
                self.triggers[Trigger(event, concrete, attribute, "", None)] = None
                self.unrouted = self.unrouted or self._cause

    def _set_obstacle(self, what: str) -> None:
        self.obstacle = self.obstacle or what

    def _bound(self, type: ir.Expression, otherwise: ElementType) -> ElementType:
        return type.type.bound if isinstance(type.type, TypeValue) else otherwise


def _events_inside(check: Check, events: tuple[Event, ...]) -> tuple[Event, ...]:
    return tuple(_OPPOSITE[event] for event in events) if check.negative else events


def _described(node: Node) -> str:
    """What a rule reads by this node, in the user's terms."""
    match node:
        case ir.Call() if node.overload.effects.writes == "container":
            return "a container that it also changes"
        case ir.Call() if node.overload.name[-1].isalnum() or node.overload.name.endswith(">"):
            return f"'{node.overload.name.lstrip('.')}'"
        case ir.RoutineCall() if node.routine.external:
            return f"the external function '{node.routine.name}'"
        case ir.Call() | ir.Cast():
            return f"'{expression_text(node)}'"
    return "an object or an untyped value"


def _at_ends(routes: Routes, direction: Direction) -> Routes:
    """Turn the routes from a node into the routes from its edges."""
    return [(end, route) for _, route in routes for end in _ENDS[direction]]


def _beyond(routes: Routes, hop: Hop) -> Routes:
    return [("", Route((hop, *route.hops), route.anchor)) for _, route in routes]


def _with_routes(pattern: Pattern, outer: Scope) -> Scope:
    """Extend a scope, breadth first, by the shortest routes from a pattern's elements along its own edges."""
    scope, at_element = dict(outer), dict[Variable | None, list[Connection | Element]]()
    for connection in pattern.connections:
        for element in (connection.edge, connection.source, connection.target):
            at_element.setdefault(element, []).append(connection)
    for element in pattern.elements:
        if isinstance(element.value, ir.Read):
            at_element.setdefault(element.value.variable, []).append(element)
    queue = [variable for variable in at_element if variable and scope.get(variable)]

    def locate(element: Element | None, routes: Routes) -> None:
        if element and routes and not scope.get(element):
            scope[element] = routes
            queue.append(element)

    for known in queue:
        routes = scope[known]
        for link in at_element.get(known, ()):
            if isinstance(link, Element):
                locate(link, routes)
                continue
            sides: list[tuple[Element | None, Element | None, Direction]] = [
                (link.source, link.target, "outgoing"),
                (link.target, link.source, "incoming"),
            ]
            for near, far, way in sides:
                direction = "both" if link.either_way else way
                if near is known:
                    locate(link.edge, _at_ends(routes, direction))
                    locate(far, _beyond(routes, Hop(far.type, _BACK[direction], link.edge.type)) if far else [])
                elif link.edge is known and near and not any(end for end, _ in routes):
                    locate(near, _beyond(routes, Hop(near.type, direction, link.edge.type, to_edge=True)))
    return scope
