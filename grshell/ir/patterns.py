"""Patterns, and the statements that rewrite their matches."""

from __future__ import annotations

from typing import Literal

from grshell.ir.base import Node, Variable, field, node
from grshell.ir.computations import Declare, Expression, Statement, Target
from grshell.model import ClassType, ElementType, Type


@node
class Element(Variable):
    """A node or edge of a pattern, or one that a rewrite makes. An anonymous one has a name that starts with `$`.

    It is searched for, unless it is a parameter, has a `value`, or is drawn from a `storage`.
    """

    type: ElementType
    excluded: list[ElementType] = field(default_factory=list)
    """Types that it must not have, with their subtypes."""
    type_of: Variable | None = None
    """`x:typeof(y)`: its type must be that of the other element, or a subtype."""
    value: Expression | None = None
    """It is what this expression gives; null or a misfit is no match. For `x:T<y>`, `x:T{map[key]}` and the like."""
    storage: Expression | None = None
    """It is one of this container's items."""
    is_ordered: bool = False
    """Its `storage` is an index, whose order is that of the matches."""
    priority: int | None = None
    is_anchor: bool = False
    """GP's root: what is connected to it is searched from it, however cheap another way seems at the moment."""
    optional: bool = False
    """A rule's parameter that is searched for if the argument is null."""
    accepts: ElementType | None = None
    """The type that a parameter's argument must have, where that is wider than `type`."""


@node
class Connection(Node):
    """An edge with the ends that the pattern gives it. With `either_way`, the ends may also be swapped."""

    edge: Element
    source: Element | None
    target: Element | None
    either_way: bool = False


@node
class Pattern(Node):
    """The body of a rule, a subpattern or a nested pattern.

    Any two of `elements` and `context` match different host elements, unless they are a pair in `hom` or one is in
    `unlocked`. Two elements of `context` are not compared with each other.
    Besides, the elements of alternatives,
    iterated patterns and subpatterns differ from everything else in the match; here too, a pair in `hom` and an
    element in `unlocked` are exempt. An application condition starts afresh: its elements differ from `context` only.
    An element that is a cast of another is paired with it, and with what that is paired with, in `hom`.
    """

    name: str
    elements: list[Element] = field(default_factory=list)
    """Those declared here, in source order. A rule's element parameters come first; a subpattern's are `context`."""
    context: list[Element] = field(default_factory=list)
    """Those declared outside that its graphlets, `hom` statements or `pattern;` name."""
    connections: list[Connection] = field(default_factory=list)
    """At most one for an edge. The edge and its ends are in `elements` or `context`."""
    hom: set[frozenset[Element]] = field(default_factory=set)
    unlocked: set[Element] = field(default_factory=set)
    conditions: list[Expression] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    usages: list[Usage] = field(default_factory=list)
    iterateds: list[Iterated] = field(default_factory=list)
    alternatives: list[Alternative] = field(default_factory=list)
    definitions: list[Declare] = field(default_factory=list)
    """Its `def` variables, nodes and edges too, as plain `Variable`s. They are set once the whole match is found."""
    yields: list[Statement] = field(default_factory=list)
    """Run after `definitions` and after the `yields` of everything nested in the pattern."""
    rewrite: list[Statement] | None = None
    """All that the rewrite does, in the order in which it does it. A rule's ends in `Return` if it has results."""


@node
class Check(Node):
    """An application condition: `negative` or `independent`.

    `origin` is the keyword that it stems from, as modifiers such as `exact` and `dpo` become negatives too.
    """

    pattern: Pattern
    negative: bool
    origin: str = "negative"
    breaks: bool = False
    """If it does not hold, the iterated pattern around it fails as a whole."""
    compares_context: bool = False
    """As in GrGen.NET 1.4, two elements of the pattern's `context` must differ too, unless they are in `hom`."""
    locks_path: bool = False
    """`patternpath;`: its elements differ from those of all the patterns that it is nested in or was called from."""


@node
class Alternative(Node):
    name: str
    cases: list[Pattern]


@node
class Iterated(Node):
    """`iterated`, `multiple`, `optional` and bounded repetition. No upper bound is `None`."""

    pattern: Pattern
    minimum: int = 0
    maximum: int | None = None
    match_type: ClassType | None = None
    """Needed only where its matches are values."""


@node
class Subpattern(Node):
    """The `outputs` are `def` parameters: they start with the value of the caller's variable and are copied back.

    Element parameters are `Element`s, in the rewrite too; outputs are plain `Variable`s.
    """

    name: str
    parameters: list[Variable]
    pattern: Pattern
    outputs: list[Variable] = field(default_factory=list)
    rewrite_parameters: list[Variable] = field(default_factory=list)
    rewrite_outputs: list[Variable] = field(default_factory=list)


@node
class Usage(Node):
    name: str
    subpattern: Subpattern
    arguments: list[Expression]
    outputs: list[Variable] = field(default_factory=list)
    links = ("subpattern",)


@node
class Rule(Node):
    """A rule or test. A test's `pattern.rewrite` is empty or only returns."""

    name: str
    parameters: list[Variable]
    results: list[Type]
    pattern: Pattern
    is_test: bool = False
    match_type: ClassType | None = None
    """Needed only where its matches are values: in a `Query`, and under a `Filter`."""


@node
class Create(Statement):
    """Make `element`; an edge has `source` and `target`.

    It has its declared type, or the exact type of `like`, and with `copy` that one's attribute values too.
    """

    element: Element
    source: Expression | None = None
    target: Expression | None = None
    like: Expression | None = None
    copy: bool = False
    name: Expression | None = None


@node
class Retype(Statement):
    """Put `element` in the place of `old`, which can still be read. It has its declared type or that of `like`.

    With `in_place`, for types that have the very same attributes, `old` itself changes type, in constant time.
    """

    element: Element
    old: Expression
    like: Expression | None = None
    in_place: bool = False


@node
class Merge(Statement):
    """Move the edges of `other` to `into`, and delete `other`."""

    into: Expression
    other: Expression


@node
class Redirect(Statement):
    edge: Expression
    end: Literal["source", "target"]
    to: Expression


@node
class Delete(Statement):
    """Delete an edge, or a node with its edges. Deleting what is gone already does nothing."""

    element: Expression


@node
class RewriteNested(Statement):
    """Run the rewrite of the case that matched, or of each instance."""

    nested: Alternative | Iterated
    links = ("nested",)


@node
class RewriteUsage(Statement):
    usage: Usage
    arguments: list[Expression] = field(default_factory=list)
    outputs: list[Target] = field(default_factory=list)
    links = ("usage",)


@node
class DeleteUsage(Statement):
    """Delete all that a subpattern matched."""

    usage: Usage
    links = ("usage",)


@node
class CreateUsage(Statement):
    """Make the elements of a subpattern, and of those that it uses."""

    subpattern: Subpattern
    arguments: list[Expression]
    links = ("subpattern",)
