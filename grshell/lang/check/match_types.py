"""The types of the matches of rules and iterated patterns. Each is made when a text first needs it."""

from __future__ import annotations

import re

from grshell import ir
from grshell.frontend.report import Report, fault
from grshell.frontend.tree import Tree
from grshell.ir.analysis import nested
from grshell.model import ElementType, MatchType
from grshell.model.classes import seal_classes


class MatchTypes:
    """While the heads of a rule file are read, a match type is only a name. `resolve` then adds the attributes."""

    def __init__(self, program: ir.Program) -> None:
        self._program = program
        self.predeclared: set[str] = set()
        """The rules and subpatterns of the file."""
        self.waiting: dict[tuple[str, str], tuple[MatchType, Tree]] | None = None

    def named(self, owner: str, iterated: str, at: Tree) -> MatchType:
        if self.waiting is None:
            return self.of(self._find(owner, iterated, at), owner)
        return self.waiting.setdefault((owner, iterated), (_blank(owner, iterated), at))[0]

    def of(self, subject: ir.Rule | ir.Iterated, owner: str = "") -> MatchType:
        """`owner` is the rule or subpattern that an iterated pattern stands in."""
        if subject.match_type is None:
            made = _blank(subject.name, "") if isinstance(subject, ir.Rule) else _blank(owner, subject.pattern.name)
            seal_classes([_filled(made, subject)])
        assert isinstance(subject.match_type, MatchType)
        return subject.match_type

    def resolve(self, report: Report) -> list[MatchType]:
        """Fill in the types that were named so far. The caller seals them, together with the match classes."""
        waiting, self.waiting = self.waiting or {}, None
        for (owner, iterated), (type, at) in waiting.items():
            with report.guard():
                _filled(type, self._find(owner, iterated, at))
        return [type for type, _ in waiting.values()]

    def _find(self, owner: str, iterated: str, at: Tree) -> ir.Rule | ir.Iterated:
        rule = self._program.rules.get(owner)
        if rule and not iterated:
            return rule
        holder = rule or self._program.subpatterns.get(owner)
        if holder is None or not iterated:
            raise fault(f"'{owner}' is not a rule or test", at)
        for candidate in (found for pattern in nested(holder.pattern) for found in pattern.iterateds):
            if candidate.pattern.name == iterated:
                return candidate
        raise fault(f"'{owner}' has no iterated pattern '{iterated}'", at)


def _blank(owner: str, iterated: str) -> MatchType:
    return MatchType(f"match<{owner}.{iterated}>" if iterated else f"match<{owner}>")


def _filled(type: MatchType, subject: ir.Rule | ir.Iterated) -> MatchType:
    definitions = [definition.variable for definition in subject.pattern.definitions]
    parameters = subject.parameters if isinstance(subject, ir.Rule) else []
    variables = dict.fromkeys([*subject.pattern.elements, *subject.pattern.context, *definitions, *parameters])
    for variable in sorted(
        variables, key=lambda variable: (_rank(variable, parameters), _first_use(variable, parameters))
    ):
        type.add_attribute(variable.name, variable.type)
    type.definitions = {variable.name for variable in definitions}
    subject.match_type = type
    return type


def _first_use(variable: ir.Variable, parameters: list[ir.Variable]) -> int:
    """The offset at which the body first names a variable."""
    if not variable.place or variable not in parameters:
        return variable.place.offset if variable.place else 0
    text, start = variable.place.source.text, variable.place.offset
    found = re.compile(rf"\b{variable.name}\b").search(text, text.find("{", start))
    return found.start() if found else len(text)


def _rank(variable: ir.Variable, parameters: list[ir.Variable]) -> int:
    """A match is shown with its nodes, its edges, its other variables and its other parameters."""
    return int(not variable.type.is_node) if isinstance(variable.type, ElementType) else 2 + (variable in parameters)
