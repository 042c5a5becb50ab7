"""Expressions, statements and routines.

The generator converts a value wherever it is assigned, passed, returned or put into a container literal, and into
the type of a `Conditional`. A front end only has to check that the conversion is allowed.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

from grshell.ir.base import Node, Variable, field, node
from grshell.model import Attribute, ClassType, Compound, Index, Type
from grshell.runtime.overload import Overload

if TYPE_CHECKING:
    from grshell.ir.patterns import Iterated, Rule
    from grshell.ir.sequences import Sequence


@node
class Expression(Node):
    """If `end` is not 0, the expression's source text runs from `place` to that offset."""

    type: Type
    end: int = field(default=0, kw_only=True)


@node
class Constant(Expression):
    """`value` is in the engine's form (see `model.types`). A container is copied each time it is evaluated."""

    value: Any


@node
class Read(Expression):
    """A variable or a pattern element."""

    variable: Variable


@node
class Global(Expression):
    """A variable of the graph. Its type is `ANY` unless it is declared."""

    name: str


@node
class Member(Expression):
    """An attribute of a node, an edge, an object or a match."""

    owner: Expression
    attribute: Attribute


@node
class DynamicMember(Expression):
    """An attribute that is looked up at run time. Its type is `ANY`."""

    owner: Expression
    name: str


@node
class Call(Expression):
    """An operator, built-in function or built-in method; a method's receiver is the first argument."""

    overload: Overload
    arguments: list[Expression]


@node
class DynamicCall(Expression):
    """A built-in whose overload is chosen at run time, because an argument is of type `ANY`. It gives an `ANY`."""

    name: str
    arguments: list[Expression]


@node
class RoutineCall(Expression):
    routine: Routine
    arguments: list[Expression]
    links = ("routine",)


@node
class Cast(Expression):
    """Any conversion that `runtime.conversions` knows, the explicit ones too."""

    operand: Expression


@node
class Logical(Expression):
    """The lazy `&&` and `||`."""

    operator: Literal["and", "or"]
    left: Expression
    right: Expression


@node
class Conditional(Expression):
    condition: Expression
    then: Expression
    otherwise: Expression


@node
class Container(Expression):
    """A container literal. `values` is for a map, whose keys are `items`."""

    items: list[Expression]
    values: list[Expression] = field(default_factory=list)


@node
class Count(Expression):
    """How often an iterated pattern matched."""

    iterated: Iterated
    links = ("iterated",)


@node
class New(Expression):
    """A new object or match. The `attributes` get the `values`, and all others their defaults."""

    type: ClassType
    attributes: list[Attribute] = field(default_factory=list)
    values: list[Expression] = field(default_factory=list)


@node
class Query(Expression):
    """`[?r]`: an array of all matches of a rule, as instances of its `match_type`."""

    rule: Rule
    arguments: list[Expression] = field(default_factory=list)
    steps: list[FilterStep] = field(default_factory=list)
    links = ("rule",)


@node
class Instances(Expression):
    """`[?it]`: an array of an iterated pattern's matches, as instances of its `match_type`."""

    iterated: Iterated
    links = ("iterated",)


@node
class Covered(Expression):
    """In a `Filter` of a rule: an array of all the elements of one of its matches, those of nested patterns too."""

    rule: Rule
    match: Expression
    links = ("rule",)


@node
class IndexRange(Expression):
    """The elements of an index between two bounds, in order: an array, its length, or its first item (null if none).

    No array is made where it is an element's `storage` or the container of a loop that leaves the graph as it is.
    A bound has the type of the indexed attribute, or is an integer. An open bound is itself outside the range.
    """

    index: Index
    low: Expression | None = None
    high: Expression | None = None
    low_is_open: bool = False
    high_is_open: bool = False
    descending: bool = False
    yields: Literal["items", "count", "first"] = "items"


@node
class IndexKey(Expression):
    """The number of edges that an index of incidence counts has for a node."""

    index: Index
    element: Expression


Target = Read | Global | Member | DynamicMember
"""What can be assigned to. Items of containers, visited flags and names are set by built-in procedures."""


@node
class Statement(Node):
    pass


@node
class Declare(Statement):
    """Set a variable to `value`, or to the zero of its type. Every local is declared before it is used."""

    variable: Variable
    value: Expression | None = None


@node
class Assign(Statement):
    """A container that is assigned to an attribute is copied; variables share theirs."""

    target: Target
    value: Expression


@node
class Do(Statement):
    """Call a procedure, and assign its results if there are `targets`. The type of `call` is not looked at."""

    call: Call | DynamicCall | RoutineCall
    targets: list[Target] = field(default_factory=list)


@node
class If(Statement):
    condition: Expression
    then: list[Statement]
    otherwise: list[Statement] = field(default_factory=list)


@node
class While(Statement):
    condition: Expression
    body: list[Statement]
    test_first: bool = True


@node
class Range(Node):
    """The integers from `first` to `last`, both included, upwards or downwards."""

    variable: Variable
    first: Expression
    last: Expression


@node
class Items(Node):
    """The items of a container, which may be of type `ANY`.

    With `value`, the two variables take a map's keys and values, or an array's or deque's indices and items.
    """

    variable: Variable
    container: Expression
    value: Variable | None = None


@node
class Elements(Node):
    """All nodes or edges of a type, which is a `TypeValue` expression."""

    variable: Variable
    of_type: Expression


@node
class Neighbours(Node):
    """The edges at a node or the nodes at their far ends, once for each edge. The types are `TypeValue`s."""

    variable: Variable
    start: Expression
    direction: Literal["outgoing", "incoming", "both"]
    yields: Literal["edges", "nodes"]
    edge_type: Expression
    node_type: Expression


Domain = Range | Items | Elements | Neighbours
"""What a `for` loop runs over, in a computation or a sequence. It declares its variables."""


@node
class For(Statement):
    domain: Domain
    body: list[Statement]


@node
class ForInstances(Statement):
    """Run `body` for each match of an iterated pattern; it may read that pattern's elements and `def` variables."""

    iterated: Iterated
    body: list[Statement]
    links = ("iterated",)


@node
class FilterStep(Node):
    """A filter that works on the records of a search, before any match is made a value.

    `names` are those of elements and of `def` variables that are no objects. Sorting is stable. An element is
    compared only for equality, so it cannot be ordered by. `count` is for the last four kinds.
    """

    kind: Literal[
        "ascending", "descending", "group", "one_each", "as_first", "as_last", "unsymmetric",
        "keep_first", "keep_last", "remove_first", "remove_last",
    ]  # fmt: skip
    names: list[str] = field(default_factory=list)
    count: Expression | None = None


@node
class Filter(Node):
    """Filter matches by running `body` with an array of them in `variable`. What is not null in it afterwards is kept.

    The body may drop, reorder and copy the matches, and assign to their attributes. It must not change the graph.
    """

    variable: Variable
    body: list[Statement]
    steps: list[FilterStep] = field(default_factory=list)
    """These steps run before the body. Only the filter of a `RuleCall` has any."""


@node
class KeepInstances(Statement):
    """Filter the matches of an iterated pattern. This statement stands in the `yields` of the enclosing pattern."""

    iterated: Iterated
    filter: Filter
    links = ("iterated",)


@node
class Break(Statement):
    pass


@node
class Continue(Statement):
    pass


@node
class Return(Statement):
    values: list[Expression]


@node
class Exec(Statement):
    """Run a sequence, which may read and assign the variables around it.

    With `deferred`, as in the rewrite of a nested pattern or subpattern, it gets copies of those variables and runs
    when the rule's graph changes are done, before the rule's own first `Exec`.
    """

    sequence: Sequence
    deferred: bool = False
    counted: bool = True
    """Whether its matches and rewrites are part of the run's figures. GrGen.NET 1.4 leaves them out."""


@node
class Routine(Node):
    """A function, procedure or method. A method's first parameter is `this`.

    A call runs the entry of `overrides` for the exact type of `this`, if there is one. An `external` routine has no
    body: a Python function of its name is called.
    """

    name: str
    parameters: list[Variable]
    results: list[Type]
    body: list[Statement] = field(default_factory=list)
    is_function: bool = False
    external: bool = False
    owner: Compound | None = None
    overrides: dict[Compound, Routine] = field(default_factory=dict)
