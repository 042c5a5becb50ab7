"""Reading the pattern and the clauses of the commands `match` and `count`."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from typing import Any

from grshell import ir
from grshell.errors import Diagnostic, Error, Place, did_you_mean
from grshell.frontend.report import Report
from grshell.frontend.tree import Tree
from grshell.graph.store import Store
from grshell.ir.base import replace
from grshell.lang import hints
from grshell.lang.check.dispatch import outermost
from grshell.lang.check.scope import Binding
from grshell.lang.interactive.declarations import extended
from grshell.lang.interactive.edits import Edited, leniently_parsed, parsed
from grshell.lang.interactive.inference import Inference
from grshell.lang.interactive.narrowing import Narrowing, narrowings
from grshell.lang.script.calls import read_arguments
from grshell.lang.script.words import STRING_PATTERN, Malformed, Words
from grshell.lang.syntax import ast
from grshell.lang.syntax.parser import EXPRESSION, RULE_FILE
from grshell.lang.syntax.text import Text
from grshell.model import INTEGERS, ContainerType, ElementType, Type
from grshell.tuples import NamedTuple

_CLAUSES = ("return", "order", "limit", "into")
_DIRECTIONS = {"ascending": False, "asc": False, "descending": True, "desc": True}
_AGGREGATES = ("count", "sum", "avg", "collect")
_STOPS = ("as", *_CLAUSES, *_DIRECTIONS)
_TOKEN = re.compile(r"""(?:set|map|array|deque)\s*<[^<>]*>|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|\w+|\S""")


class Query(NamedTuple):
    rule: ir.Rule
    arguments: list[Any]
    titles: list[str]
    values: list[ir.Expression]
    """One value for each title, followed by those that only serve to order the rows."""
    order: list[tuple[int, bool]]
    """Indices of `values`, each with whether it descends."""
    limit: int | None
    into: tuple[str, Place] | None
    warnings: list[Diagnostic]
    narrowings: list[Narrowing]
    limit_name: str | None
    """The parameter that gives the limit, if one does."""
    names: list[str]
    """The words of its text, any of which may name a variable."""
    has_read_edges: bool
    """See `Inference.has_read_edges`."""

    @property
    def rules(self) -> list[ir.Rule]:
        """All that is searched for when it is asked."""
        rules = [self.rule]
        for narrowing in self.narrowings:
            with suppress(Error):
                rules.append(narrowing.rest())
        return rules


def read_query(
    words: Words, program: ir.Program, store: Store, is_count: bool = False, parameters: Mapping[str, Type] = {}
) -> Query:
    """Read the rest of a `match` or `count` command. A count has a pattern and no clauses.

    Those of the `parameters` that the text names become the pattern's. A rule must have them all.
    """
    reader = _Reader(words, parameters)
    inference, arguments = Inference(program, store, reader.text.text), list[Any]()
    variables = {
        name: program.model.counterpart(value.type) or value.type
        for name in reader.names
        if (value := store.variables.get(name))
    }
    program = replace(program, globals=variables | program.globals)
    if words.token.text == "{":
        name = "query" + "_" * max(map(len, (n for n in program.rules | program.sequences if "query" in n)), default=0)
        body = leniently_parsed(reader.piece(), RULE_FILE, f"test {name}{reader.signature()} ")
        inference.declaration(body.declarations[0])
    else:
        body, rule = None, _named_rule(words, program)
        arguments = read_arguments(words, rule, store)
        inference.rule(rule)
    reader.read_clauses(() if is_count else _CLAUSES)
    for tree in reader.trees:
        if isinstance(tree, ast.Call) and tree.text.lower() in _AGGREGATES and tree.text not in program.routines:
            raise Error(f"'{tree.text}' does not work across rows; {hints.GROUPS}", tree.place)
        inference.expression(tree)
    inference.infer()
    if not body:
        _check_parameters(rule, len(arguments), parameters.keys() - {reader.limit_name})
    else:
        rule = extended(program, parsed(Edited(body.whole, inference.edits(body)), RULE_FILE).declarations).rules[name]
    values = _checked([parsed(Edited(t.whole, inference.edits(t)), EXPRESSION) for t in reader.trees], rule, program)
    titles, order = reader.titles, reader.order
    if not titles and not is_count:
        shown = _shown(rule)
        if not shown:
            raise Error("the pattern has nothing to show; 'count' says whether it matches", reader.text.place(0))
        titles, order = [v.name.lstrip("$") for v in shown], [(at + len(shown), way) for at, way in order]
        values = [*(ir.Read(variable.type, variable) for variable in shown), *values]
    for at, _ in order:
        if isinstance(values[at].type, ContainerType):
            raise Error(f"values of type {values[at].type} have no order", values[at].place)
    narrowed = narrowings(inference, body, program, store) if body else []
    return Query(
        rule,
        arguments,
        titles,
        values,
        order,
        reader.limit,
        reader.into,
        inference.warnings,
        narrowed,
        reader.limit_name,
        list(reader.names),
        inference.has_read_edges,
    )


def _check_parameters(rule: ir.Rule, given: int, names: Collection[str]) -> None:
    known = [parameter.name for parameter in rule.parameters[given:]]
    for name in sorted(set(names) - set(known)):
        raise Error(f"'{rule.name}' has no parameter '{name}' to fill{did_you_mean(name, known)}")


def _named_rule(words: Words, program: ir.Program) -> ir.Rule:
    name, rest = words.token.text, words.source.text[words.token.end : words.end]
    braces = hints.for_pattern(name)
    if words.token.kind != "word" or rest.lstrip().startswith(("-", "<-", ":")):
        raise words.expected("a pattern or a rule's name", braces)
    if name not in program.rules:
        raise Error(f"unknown rule '{name}'{did_you_mean(name, program.rules) or braces}", words.place)
    return program.rules[words.next().text]


def _variables(rule: ir.Rule) -> list[ir.Variable]:
    definitions = [definition.variable for definition in rule.pattern.definitions]
    return [*rule.pattern.elements, *definitions]


def _shown(rule: ir.Rule) -> list[ir.Variable]:
    return [variable for variable in _variables(rule) if variable.name[0] != "$"] or _variables(rule)


def _checked(trees: list[Tree], rule: ir.Rule, program: ir.Program) -> list[ir.Expression]:
    report, values = Report(), []
    scope = outermost(program, report).inner(code_kind="yield", reads_subtypes=True)
    scope.names.update({variable.name: Binding(variable, "local") for variable in rule.parameters + _variables(rule)})
    with report.finishing():
        for tree in trees:
            with report.guard():
                values.append(scope.expression(tree))
    return values


def _declaration(name: str, type: Type) -> str:
    if isinstance(type, ElementType):
        return f"{name}:{type}" if type.is_node else f"?-{name}:{type}-?"
    return f"{'ref' if isinstance(type, ContainerType) else 'var'} {name}:{type}"


class _Reader:
    """Cuts a query into its pattern and its expressions. The words between them are not reserved."""

    def __init__(self, words: Words, parameters: Mapping[str, Type]) -> None:
        self._words, self._start, self._parameters = words, words.token.start, parameters
        self.limit_name: str | None = None
        self.text = Text(words.source, self._start, words.end)
        self.names = set(re.findall(r"\w+", self.text.text))
        self.titles: list[str] = []
        self.trees: list[Tree] = []
        self.order: list[tuple[int, bool]] = []
        self.limit: int | None = None
        self.into: tuple[str, Place] | None = None

    def signature(self) -> str:
        """The parameters that the text names, as a test declares them."""
        used = {name: type for name, type in self._parameters.items() if name in self.names}
        for found in re.finditer(rf"{STRING_PATTERN}|\$(\w+)", self.text.text):
            if found[1] in used:
                raise Error(f"a parameter is written without '$', as '{found[1]}'", self.text.place(found.start()))
        return f"({', '.join(_declaration(name, type) for name, type in used.items())})" if used else ""

    def read_clauses(self, clauses: tuple[str, ...]) -> None:
        words = self._words
        while not (words.take(";") and words.at_end or words.at_end):
            word = words.token.text
            if word not in clauses:
                expected = ", ".join("'order by'" if clause == "order" else f"'{clause}'" for clause in clauses)
                hint = hints.for_clause(word) or did_you_mean(word, clauses)
                raise words.expected(f"{expected}{' or ' if clauses else ''}the end of the command", hint)
            clauses = clauses[clauses.index(words.next().text) + 1 :]
            {"return": self._return, "order": self._order, "limit": self._limit, "into": self._into}[word]()

    def piece(self) -> Text:
        """The pattern or the expression at the cursor."""
        words, start = self._words, self._words.token.start
        end = self._start + next(self._ends(start - self._start), len(self.text.text))
        words.seek(end)
        return Text(words.source, start, end)

    def _ends(self, at: int) -> Iterator[int]:
        depth, is_whole, is_pattern = 0, False, self.text.text.startswith("{", at)
        for found in _TOKEN.finditer(self.text.text, at):
            token = found[0]
            if not depth and (token in ",;" or (is_whole and token.lower() in _STOPS)):
                yield found.start()
            depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
            if is_pattern and not depth:
                yield found.end()
            is_whole = token[-1] in ")]}\"'_" or (token[-1].isalnum() and token != "in")

    def _expression(self) -> Tree:
        if self._words.at_end:
            raise self._words.expected("an expression")
        return parsed(self.piece(), EXPRESSION)

    def _return(self) -> None:
        words = self._words
        while words.take(",") if self.trees else not words.take("*"):
            self.trees.append(self._expression())
            place, title = self.trees[-1].place, self.trees[-1].spelling
            if words.take("as"):
                place, title = words.place, words.text("a name for the column")
            if title in self.titles:
                raise Error(f"there is already a column '{title}'; 'as NAME' gives one another name", place)
            self.titles.append(title)

    def _order(self) -> None:
        words = self._words
        words.need("by")
        while not self.order or words.take(","):
            tree = self._expression()
            title = tree.text[1:-1] if isinstance(tree, ast.String) else tree.spelling
            known = [at for at, own in enumerate(self.titles) if title in (own, self.trees[at].spelling)]
            if not known and isinstance(tree, ast.Number | ast.String):
                raise Error("rows are ordered by an expression, or by the name of a column", tree.place)
            self.trees += [] if known else [tree]
            self.order.append(([*known, len(self.trees) - 1][0], _DIRECTIONS.get(words.take(*_DIRECTIONS), False)))

    def _limit(self) -> None:
        if self._parameters.get(self._words.token.text) in INTEGERS:
            self.limit_name = self._words.next().text
            return
        place, self.limit = self._words.place, self._words.integer("the number of rows")
        if self.limit < 0:
            raise Malformed("a limit cannot be negative", place)

    def _into(self) -> None:
        place = self._words.place
        self.into = self._words.path(), place
