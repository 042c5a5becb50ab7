"""Rule application control. Every sequence succeeds or fails."""

from __future__ import annotations

from typing import Literal

from grshell.ir.base import Node, Variable, field, node
from grshell.ir.computations import Domain, Expression, Filter, Statement, Target
from grshell.ir.patterns import Rule


@node
class Sequence(Node):
    """A sequence's source text, which the debugger shows, runs from `place` to the offset `end`."""

    end: int = field(default=0, kw_only=True)
    breakpoint: bool = field(default=False, kw_only=True)


@node
class RuleCall(Sequence):
    """`r`, `?r`, `[r]`, `$[r]` and the other ways to call one rule.

    `arguments` has one entry for each parameter. With `every`, each target receives an array of results.
    """

    rule: Rule
    arguments: list[Expression] = field(default_factory=list)
    targets: list[Target] = field(default_factory=list)
    test_only: bool = False
    every: bool = False
    """`[r]`: find all matches, then rewrite them."""
    choose: Expression | None = None
    """`$n[r]`: rewrite at most this many of all matches, chosen at random; a negative number is no bound."""
    at_least: Expression | None = None
    """`$m,n[r]`: fail with fewer matches than this."""
    count: Target | None = None
    """`count[r] => v`"""
    filter: Filter | None = None
    """The call sees only the matches that this filter keeps."""
    links = ("rule",)


@node
class MultiCall(Sequence):
    """Find all matches of all calls, filter them together, and then rewrite one after the other.

    | Written | `bodies` | Succeeds if |
    |---|---|---|
    | `[[r, s]]` | none; each target receives an array of results | there is a match |
    | `[for{r; x}]`, `[[for{r; x}, …]]` | one for each call, run after each of its rewrites | a body does |
    | `<<[[r, s]];; x>>`, `<<[[for{r; x}, …]]>>` | likewise, with `backtracks` | a body does, which ends it |
    """

    calls: list[RuleCall]
    bodies: list[Sequence] = field(default_factory=list)
    filter: Filter | None = None
    backtracks: bool = False


@node
class Definition(Node):
    """A named sequence. Its results are the values of `outputs`, handed over if it succeeds."""

    name: str
    parameters: list[Variable]
    outputs: list[Variable]
    body: Sequence


@node
class SequenceCall(Sequence):
    definition: Definition
    arguments: list[Expression] = field(default_factory=list)
    targets: list[Target] = field(default_factory=list)
    links = ("definition",)


@node
class Compute(Sequence):
    """Run statements, then succeed if there is no `result` or it is not the zero of its type.

    Constants, variables, assignments, declarations and `def(…)` are computations too. A variable that one declares is
    known until the end of the whole sequence.
    """

    statements: list[Statement] = field(default_factory=list)
    result: Expression | None = None


@node
class Not(Sequence):
    operand: Sequence


@node
class Chain(Sequence):
    """Two or more operands under one operator. `shuffle` (`$&&`) runs them in random order."""

    operator: Literal["&&", "||", "&", "|", "^", ";>", "<;"]
    operands: list[Sequence]
    shuffle: bool = False
    listed: bool = False
    """Whether it is written as a list, `$&&(a, b)`, which draws its random numbers differently from `a $&& b`."""


@node
class Weighted(Sequence):
    """`$.(w1 s1, w2 s2)`: run one operand, chosen at random by weight."""

    weights: list[float]
    operands: list[Sequence]


@node
class SomeOf(Sequence):
    """`{<r, [s]>}`: match all rules, then rewrite those that matched; with `one`, one of them at random."""

    calls: list[RuleCall]
    one: bool = False


@node
class Repeat(Sequence):
    """Run `body` until it fails or has succeeded `maximum` times. Succeeds if it did so `minimum` times."""

    body: Sequence
    minimum: int = 0
    maximum: int | None = None


@node
class Leave(Sequence):
    """GP's `break`: end the innermost `Repeat` with success, and commit the transactions opened inside it."""


@node
class Branch(Sequence):
    """`if{c; t; e}`. Without `otherwise`, the branch succeeds if the condition fails."""

    condition: Sequence
    then: Sequence
    otherwise: Sequence | None = None


@node
class Each(Sequence):
    """`for{…}`: runs every round, and succeeds if all did."""

    domain: Domain
    body: Sequence


@node
class Transaction(Sequence):
    """Roll back what `body` did if it fails. With `trial`, as for GP's `if`, roll back even if it succeeds."""

    body: Sequence
    trial: bool = False


@node
class Backtrack(Sequence):
    """`<<r;;s>>`: rewrite one match after the other, taking each back, until `body` succeeds."""

    call: RuleCall
    body: Sequence


@node
class Pause(Sequence):
    """`/s/`: what `body` does outlasts the transactions around it."""

    body: Sequence


@node
class InGraph(Sequence):
    """`in g { s }`: run `body` with another graph as the current one."""

    graph: Expression
    body: Sequence


@node
class Record(Sequence):
    """`s => v`, `s |> v` and `s &> v`, with the result of `body`. It always succeeds."""

    body: Sequence
    target: Target
    operator: Literal["=", "|", "&"] = "="
