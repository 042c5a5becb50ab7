"""Which changes of the graph can give a rule a new match, and how to get from each change to that match."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from typing import Literal, NamedTuple

from grshell.ir import computations as ir
from grshell.ir.analysis import candidate_types, needs
from grshell.ir.base import Node, Variable, walk
from grshell.ir.patterns import Check, Connection, Element, Pattern, Rule, Subpattern, Usage
from grshell.ir.printer import expression_text
from grshell.model import STRING, Attribute, ContainerType, ElementType, Model, OptionalType, Type, TypeValue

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
_MOST_INLINED = 200  # subpatterns and functions, for one rule

# Built-ins that look at the graph. One that is not known here makes a rule search each time.
_STEADY = re.compile(
    r"typeof|typename|def|uniqueof|(try)?scan<.*|(set|map|array|deque)<.*"
    r"|\.((last)?[iI]ndexOf(Ordered)?|order(A|De)scending|group|keepOneForEach)"
)
_NEIGHBOURS = re.compile(r"(?:count|is)?(adjacent(?:incoming|outgoing)?|incident|incoming|outgoing)", re.IGNORECASE)
_GP_NEIGHBOURS = {"indeg": "incoming", "outdeg": "outgoing", "edge": "outgoing", "no_dangling_edges": "incident"}
_WHOLE_GRAPH = re.compile(r"empty|size|(count)?(nodes|edges)|(count|is)?(bounded)?reachable\w*", re.IGNORECASE)


class Hop(NamedTuple):
    """From a node of a type along its edges of a type, to their far ends or only to the edges themselves."""

    origin: ElementType
    direction: Direction
    edge: ElementType
    to_edge: bool = False


class Route(NamedTuple):
    """The way from an element to the one of the rule's own pattern that it hangs on."""

    hops: tuple[Hop, ...]
    anchor: Element


class Trigger(NamedTuple):
    """A kind of change. The route starts at the element or at an `end` of it; without one, any match may be new."""

    event: Event
    types: tuple[ElementType, ...]
    attribute: Attribute | None
    end: End
    route: Route | None


Spots = list[tuple[End, Route]]
"""Where routes from an element start. There is none if it hangs on nothing."""
Scope = dict[Variable, Spots]


class Dependencies:
    """If a rule has a match that it lacked before, with the same `keys`, one of the `triggers` has happened since.

    For a pattern that is nested in the rule's, take the change that is nearest to the rule's own elements: the edges
    that lead from there to them still stand.
    """

    def __init__(self, rule: Rule, model: Model, shared: Collection[str], recasts: bool) -> None:
        """Containers in the `shared` attributes may change unnoticed. `recasts`: nodes change type in place."""
        self.triggers: dict[Trigger, None] = {}
        self.keys: list[ir.Expression] = [ir.Read(p.type, p) for p in rule.parameters if p in rule.pattern.elements]
        """The parameters and global variables that the search reads."""
        self.obstacle = ""
        """What it reads that can change unnoticed, if anything."""
        self.vagueness = ""
        """What it reads that has triggers without a route, if anything."""
        self.is_ordered = False
        """Whether the rule says in which order its matches are found."""
        self._model, self._shared = model, shared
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
        for element in own if recasts else ():
            if element.type.is_node:
                self._add(["recast"], candidate_types(element), [("", Route((), element))])

    def _pattern(self, pattern: Pattern, outer: Scope, events: tuple[Event, ...], given: Collection[Variable]) -> None:
        """`events` are those that help the rule when they happen to one of this pattern's elements."""
        scope = _located(pattern, outer)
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
        inner = [(check.pattern, _inside(check, events)) for check in pattern.checks]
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
        passed = {p: self._spots(a, scope) for p, a in zip(subpattern.parameters, usage.arguments, strict=True)}
        if (inside := self._enter(subpattern, passed)) is not None:
            vagueness = self.vagueness
            self._pattern(subpattern.pattern, inside, events if inside else _BOTH, ())
            if not inside and self.vagueness != vagueness:
                self.vagueness = f"the subpattern '{subpattern.name}'"
            self._open.pop()

    def _enter(self, callee: Node, passed: Scope) -> Scope | None:
        """The scope inside a subpattern or function. One that uses itself is followed once more, hanging on nothing."""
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
        scope = {v: spots for v, spots in outer.items() if v not in assigned} if assigned else outer
        before = len(self.triggers), self.vagueness
        for node in nodes:
            self._read(node, scope, assigned)
        if not events and not self._unanchored:  # whatever it reads, the rule has a match or not all the same
            self.triggers, self.vagueness = dict.fromkeys(list(self.triggers)[: before[0]]), before[1]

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
                self._attribute(owner.type, attribute, self._spots(owner, scope))
            case ir.Call():
                self._call(node, scope)
            case ir.RoutineCall(_, routine, arguments):
                if routine.external:
                    self._refuse(f"the external function '{routine.name}'")
                for each in dict.fromkeys([routine, *routine.overrides.values()]):
                    passed = {p: self._spots(a, scope) for p, a in zip(each.parameters, arguments, strict=True)}
                    if (inside := self._enter(each, passed)) is not None:
                        self._code(each.body, inside, _BOTH)
                        self._open.pop()
            case ir.Declare(variable, value) if value and variable not in assigned:
                scope[variable] = self._spots(value, scope)
            case ir.Neighbours(variable, start, direction, yields, edge_type):
                edge, spots = self._bound(edge_type, self._model.any_edge), self._spots(start, scope)
                self._cause = "a loop over neighbours"
                at_edges = _at_ends(spots, direction)
                self._add(_BOTH, edge.subtypes, at_edges)
                far = _beyond(spots, Hop(self._model.node, _BACK[direction], edge))
                scope[variable] = [] if variable in assigned else far if yields == "nodes" else at_edges
            case ir.Elements(_, of_type):
                self._cause = "a loop over the graph"
                self._everything([self._bound(of_type, self._model.node)])
            case ir.IndexRange(index=index) | ir.IndexKey(index=index):
                self._cause = f"the index '{index.name}'"
                self._everything([index.type] if index.attribute else [index.type, self._model.any_edge])
                if index.attribute:
                    self._attribute(index.type, index.attribute, [])
            case ir.Cast(type, operand) if type is STRING and not _is_plain(operand.type):
                self._refuse(f"'{expression_text(node)}'")
            case ir.Member() | ir.DynamicMember() | ir.DynamicCall() | ir.New() | ir.Query():
                self._refuse("an object or an untyped value")

    def _call(self, call: ir.Call, scope: Scope) -> None:
        name, code, arguments = call.overload.name, call.overload.code, call.arguments
        self._cause = f"'{name.lstrip('.')}'"
        spots = self._spots(arguments[0], scope) if arguments else []
        types = [argument.type.bound for argument in arguments if isinstance(argument.type, TypeValue)]
        is_gp = self._model.label_reader is not None
        near = _NEIGHBOURS.fullmatch(_GP_NEIGHBOURS.get(name, "") if is_gp else name)
        if any(
            not _is_plain(a.type) and p is STRING for a, p in zip(arguments, call.overload.parameters, strict=False)
        ):
            self._refuse("the name of an element")
        elif near:
            word = near[1].lower()
            direction: Direction = "incoming" if "incoming" in word else "outgoing" if "outgoing" in word else "both"
            edges, at_edges = (types[0] if types else self._model.any_edge).subtypes, _at_ends(spots, direction)
            self._add(_BOTH, edges, at_edges)
            if is_gp and name == "edge" and "True" not in code:
                self._attribute(self._model.edge, self._model.edge.attributes["label"], at_edges)
        elif (
            is_gp
            or _STEADY.fullmatch(name)
            or (call.overload.effect == "pure" and name != "~~")
            or call.overload.effect == "mutates"
            and not isinstance(arguments[0], ir.Member)
        ):
            pass
        elif name in ("source", "target", "opposite") and isinstance(arguments[0].type, ElementType):
            self._add(_BOTH, arguments[0].type.subtypes, spots)
        elif name == "visited" and isinstance(arguments[0].type, ElementType):
            self._add(["visited"], arguments[0].type.subtypes, spots)
        elif _WHOLE_GRAPH.fullmatch(name):
            is_typed = types and name.lower().endswith(("nodes", "edges")) and "reachable" not in name.lower()
            self._everything(types if is_typed else [self._model.node, self._model.any_edge])
        else:
            self._refuse(self._cause)

    def _spots(self, expression: ir.Expression, scope: Scope) -> Spots:
        match expression:
            case ir.Read(_, variable):
                return scope.get(variable, [])
            case ir.Cast(_, operand):
                return self._spots(operand, scope)
            case ir.Call(_, overload, [edge, *_]) if overload.name in ("source", "target", "opposite"):
                way: Direction = {"source": "outgoing", "target": "incoming"}.get(overload.name, "both")  # type: ignore[assignment]
                spots = self._spots(edge, scope)
                if isinstance(edge.type, ElementType) and not any(end for end, _ in spots):
                    return _beyond(spots, Hop(self._model.node, way, edge.type, to_edge=True))
        return []

    def _attribute(self, owner: ElementType, attribute: Attribute, spots: Spots) -> None:
        if isinstance(attribute.type, ContainerType) and attribute.name in self._shared:
            self._refuse(f"the container '{attribute.name}', which is also passed on by reference")
        elif not _is_plain(attribute.type, elements=True):
            self._refuse(f"the attribute '{attribute.name}' of type '{attribute.type}'")
        self._add(["assigned"], owner.subtypes, spots, attribute)

    def _key(self, expression: ir.Expression, type: Type, what: str) -> None:
        if type.storage == "object" and type is not STRING:
            self._refuse(f"{what} of type '{type}'")
        self.keys.append(expression)

    def _everything(self, types: Iterable[ElementType]) -> None:
        self._add(_BOTH, [subtype for type in types for subtype in type.subtypes], [])

    def _add(
        self, events: Iterable[Event], types: Iterable[ElementType], spots: Spots, attribute: Attribute | None = None
    ) -> None:
        concrete = tuple(type for type in types if not type.abstract)
        for event in events:
            for end, route in spots:
                self.triggers[Trigger(event, concrete, attribute, end, route)] = None
            if not spots:
                self.triggers[Trigger(event, concrete, attribute, "", None)] = None
                self.vagueness = self.vagueness or self._cause

    def _refuse(self, what: str) -> None:
        self.obstacle = self.obstacle or what

    def _bound(self, type: ir.Expression, otherwise: ElementType) -> ElementType:
        return type.type.bound if isinstance(type.type, TypeValue) else otherwise


def _inside(check: Check, events: tuple[Event, ...]) -> tuple[Event, ...]:
    return tuple(_OPPOSITE[event] for event in events) if check.negative else events


def _is_plain(type: Type, elements: bool = False) -> bool:
    """Whether a value says the same for as long as it is not assigned or changed in place."""
    if isinstance(type, ContainerType):
        return all(_is_plain(part, elements) for part in (type.item, type.value) if part)
    if isinstance(type, ElementType):
        return elements
    return _is_plain(type.inner, elements) if isinstance(type, OptionalType) else type.zero() is not None


def _at_ends(spots: Spots, direction: Direction) -> Spots:
    """From those of a node, those of its edges."""
    return [(end, route) for _, route in spots for end in _ENDS[direction]]


def _beyond(spots: Spots, hop: Hop) -> Spots:
    return [("", Route((hop, *route.hops), route.anchor)) for _, route in spots]


def _located(pattern: Pattern, outer: Scope) -> Scope:
    """Give a pattern's elements the shortest routes along its own edges."""
    scope, at_element = dict(outer), dict[Variable | None, list[Connection | Element]]()
    for connection in pattern.connections:
        for element in (connection.edge, connection.source, connection.target):
            at_element.setdefault(element, []).append(connection)
    for element in pattern.elements:
        if isinstance(element.value, ir.Read):
            at_element.setdefault(element.value.variable, []).append(element)
    queue = [variable for variable in at_element if variable and scope.get(variable)]

    def locate(element: Element | None, spots: Spots) -> None:
        if element and spots and not scope.get(element):
            scope[element] = spots
            queue.append(element)

    for known in queue:
        spots = scope[known]
        for link in at_element.get(known, ()):
            if isinstance(link, Element):
                locate(link, spots)
                continue
            sides: list[tuple[Element | None, Element | None, Direction]] = [
                (link.source, link.target, "outgoing"),
                (link.target, link.source, "incoming"),
            ]
            for near, far, way in sides:
                direction = "both" if link.either_way else way
                if near is known:
                    locate(link.edge, _at_ends(spots, direction))
                    locate(far, _beyond(spots, Hop(far.type, _BACK[direction], link.edge.type)) if far else [])
                elif link.edge is known and near and not any(end for end, _ in spots):
                    locate(near, _beyond(spots, Hop(near.type, direction, link.edge.type, to_edge=True)))
    return scope


def shared_containers(root: object) -> set[str]:
    """The attributes whose containers some code hands to a variable, through which they can change unnoticed."""
    passed: list[object] = []
    for node in walk(root):
        match node:
            case ir.Assign(ir.Read() | ir.Global(), value) | ir.Declare(_, value) | ir.Cast(_, value):
                passed.append(value)
            case ir.Return(values) | ir.Container(_, values):
                passed += values
            case ir.Conditional(_, _, then, otherwise):
                passed += [then, otherwise]
            case ir.RoutineCall(type, routine) if routine.is_function and not isinstance(type, ContainerType):
                pass
            case _ if not isinstance(node, ir.Call | ir.DynamicCall):
                passed += getattr(node, "arguments", ())
    names = {value.name for value in passed if isinstance(value, ir.DynamicMember)}
    return names | {v.attribute.name for v in passed if isinstance(v, ir.Member) and isinstance(v.type, ContainerType)}
