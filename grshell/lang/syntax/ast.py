"""The nodes of the syntax trees of the GrGen languages: one class for each rule or alias of `grammar.lark`.

A field of the type `Tree` takes any of several nodes, such as any expression, type, sequence or item of a block.
"""

from __future__ import annotations

from grshell.frontend.tree import Token as Token
from grshell.frontend.tree import Tree as Tree
from grshell.frontend.tree import omissible


class Broken(Tree):
    """A statement or declaration that the parser has skipped because of a syntax error."""


class Chain(Tree):
    """Operands with operators between them, as a flat list that has not been grouped by precedence."""

    parts: list[Tree]

    def split(self, ranks: dict[str, int]) -> tuple[list[Tree], list[Tree]]:
        """Cut the chain at its loosest operators, and give the operands and those operators."""
        parts = self.parts
        found = {n: ranks[_sign(parts[n]).text] for n in range(1, len(parts), 2)}
        loosest = min(found.values())
        cuts = [n for n, rank in found.items() if rank == loosest]
        runs = [parts[first + 1 : last] for first, last in zip([-1, *cuts], [*cuts, len(parts)], strict=True)]
        operands = [
            type(self)(run, self.whole, run[0].start, run[-1].end, run[0].text) if len(run) > 1 else run[0]
            for run in runs
        ]
        return operands, [parts[n] for n in cuts]


def _sign(operator: Tree) -> Tree:
    return operator.sign if isinstance(operator, Connective) else operator


def ranking(*levels: str) -> dict[str, int]:
    """The ranks of operators for `Chain.split`, from the loosest level to the tightest."""
    return {operator: rank for rank, level in enumerate(levels) for operator in level.split()}


# ---- Models


class File(Tree):
    declarations: list[Tree]


class Package(Tree):
    name: Tree
    declarations: list[Tree]


class ModelHeader(Tree):
    name: Token


class Using(Tree):
    files: list[Token]


class Enum(Tree):
    name: Tree
    items: list[EnumItem]


class EnumItem(Tree):
    name: Tree
    value: Tree | None


class Class(Tree):
    modifiers: Modifiers
    keyword: Token | None
    name: Tree
    supertypes: NameList
    assertions: Assertions
    members: Members


class Modifiers(Tree):
    words: list[Token]


class NameList(Tree):
    names: list[Token]


class Assertions(Tree):
    assertions: list[Assertion | Inherited]


class Assertion(Tree):
    left: AssertionEnd
    arrow: Token
    right: AssertionEnd


class Inherited(Tree):
    """`copy extends`, which takes over the assertions of the supertypes."""


class AssertionEnd(Tree):
    type: Token
    bounds: Bounds | None


class Bounds(Tree):
    limits: list[Token]


class Members(Tree):
    items: list[Tree]


class Attribute(Tree):
    const: Token | None
    name: Tree
    type: Tree
    value: Tree | None


class AbstractAttribute(Tree):
    const: Token | None
    name: Token


class OptionalType(Tree):
    type: Tree


class Override(Tree):
    name: Token
    value: Tree


class Constructor(Tree):
    name: Token
    parameters: list[ConstructorParameter]


class ConstructorParameter(Tree):
    name: Token
    default: Tree | None


class External(Tree):
    keyword: Token
    name: Tree
    parameters: Types
    results: Types


class ExternalClass(Tree):
    name: Tree
    supertypes: NameList
    members: Members


class AttributeIndex(Tree):
    name: Tree
    type: Token
    attribute: Token


class CountIndex(Tree):
    name: Tree
    function: Token
    types: Types


class ModelSwitch(Tree):
    """A declaration that turns on a feature, such as `node edge unique;`."""

    words: list[Tree]


# ---- Rule sets


class ActionsHeader(Tree):
    name: Token


class GlobalVariable(Tree):
    mode: Token | None
    name: Tree
    type: Tree


class GlobalEdge(Tree):
    left: Token
    name: Tree
    type: Tree
    right: Token


class Action(Tree):
    before: Modifiers
    keyword: Token
    after: Modifiers
    name: Tree
    parameters: Parameters | None
    results: Types
    interfaces: NameList
    body: Block
    filters: FilterNames


class Subpattern(Tree):
    modifiers: Modifiers
    name: Tree
    parameters: Parameters | None
    signature: RewriteSignature | None
    body: Block


class RewriteSignature(Tree):
    keyword: Token
    parameters: Parameters | None


class Routine(Tree):
    keyword: Token
    name: Tree
    parameters: Parameters | None
    results: Types
    body: Statements | AutoJoin | AutoFilter


class AutoJoin(Tree):
    function: Token
    variant: NameList
    arguments: list[Token]


class AutoFilter(Tree):
    array: Token
    filter: FilterName


class SequenceDefinition(Tree):
    definition: Definition


class ExternalSequence(Tree):
    name: Tree
    parameters: SequenceParameters | None
    outputs: SequenceParameters | None


class MatchClass(Tree):
    name: Tree
    members: Members | United
    filters: FilterNames


class United(Tree):
    """`auto(match<a> | match<b>)`"""

    types: list[MatchType]


class MatchVariable(Tree):
    mode: Token
    name: Tree
    type: Tree


class Filter(Tree):
    name: Tree
    class_word: Token | None
    subject: Token
    parameters: Parameters | None
    body: Statements | None = omissible()


class FilterNames(Tree):
    names: list[FilterName]


class FilterName(Tree):
    name: Token
    members: NameList | None
    accumulation: Accumulation | None


class Accumulation(Tree):
    member: Token
    method: Token


class FilterCalls(Tree):
    calls: list[FilterCall | MatchSpecifier]


class FilterCall(Tree):
    match_class: Token | None
    name: FilterName
    arguments: Arguments | None
    start_value: StartValue | None
    function: Lambda | None


class MatchSpecifier(Tree):
    """The `<class c>` that ends a query of several rules."""

    class_word: Token
    name: Token


class Parameters(Tree):
    inputs: ParameterList
    outputs: ParameterList | None


class ParameterList(Tree):
    items: list[Variable | EdgeVariable | Output]


class Output(Tree):
    variable: Variable | EdgeVariable


class Variable(Tree):
    mode: Token | None
    name: Token
    annotations: Annotations | None
    type: Tree
    excluded: Excluded | None
    accepts: NameList | None


class EdgeVariable(Tree):
    left: Token
    variable: Variable
    right: Token


class Types(Tree):
    types: list[Tree]


class AnnotatedName(Tree):
    name: Token
    annotations: Annotations


class Annotations(Tree):
    items: list[Annotation]


class Annotation(Tree):
    name: Token
    value: Tree | None


# ---- Patterns and their rewrites


class Block(Tree):
    items: list[Tree]


class Graphlet(Tree):
    parts: list[Tree]


class Anonymous(Tree):
    """A node or edge with neither name nor type."""

    annotations: Annotations | None


class Edge(Tree):
    left_bang: Token | None
    arrow: Arrow | BareArrow
    right_bang: Token | None

    @property
    def tips(self) -> str:
        """The arrow without its content, such as `-->` for `-e:Road->`."""
        return self.arrow.left.text + self.arrow.right.text if isinstance(self.arrow, Arrow) else self.arrow.text


def content_of(part: Tree) -> Tree | None:
    """For a part of a graphlet, the node itself or what stands between the tips of the edge."""
    if not isinstance(part, Edge):
        return part
    return part.arrow.content if isinstance(part.arrow, Arrow) else None


class Arrow(Tree):
    left: Token
    content: Tree | None
    right: Token


class BareArrow(Tree):
    sign: Token


class Declaration(Tree):
    label: Label
    type: Name | Typeof | Copy
    refinements: list[Tree]


class Label(Tree):
    name: Token | None
    annotations: Annotations | None


class Typeof(Tree):
    element: Token


class Copy(Tree):
    element: Token


class Excluded(Tree):
    types: list[Tree]


class Origins(Tree):
    """The `<a, b>` of a cast, a retyping or a merge."""

    names: list[Token]


class Storage(Tree):
    source: Tree


class Initialisers(Tree):
    values: list[AttributeValue]


class AttributeValue(Tree):
    name: Token
    equals: Token
    value: Tree


class Usage(Tree):
    label: Label
    subpattern: Name
    arguments: UsageArguments


class Application(Tree):
    """The rewrite of a subpattern: `name(arguments);`."""

    name: Token
    arguments: UsageArguments


class UsageArguments(Tree):
    inputs: Arguments
    outputs: Arguments | None


class Yielded(Tree):
    target: Tree


class Hom(Tree):
    names: list[Token]


class ModifiedNodes(Tree):
    modifier: Token
    names: list[Token]


class Unlock(Tree):
    """`independent(a)`"""

    name: Token
    excluded: Excluded | None


class LockPattern(Tree):
    """`pattern;`"""


class LockPath(Tree):
    """`patternpath;`"""


class PatternBlock(Tree):
    modifiers: list[Token]
    body: Block


class Conditions(Tree):
    conditions: list[Tree]


class Check(Tree):
    break_word: Token | None
    keyword: Token
    name: Tree | None
    body: Block


class Iterated(Tree):
    keyword: Token
    name: Tree | None
    body: Block
    filters: FilterNames


class Alternative(Tree):
    name: Tree | None
    cases: list[Case]


class ShortCheck(Tree):
    keyword: Token
    body: Block


class ShortIterated(Tree):
    body: Block
    cardinality: Token | Bounds | None


class ShortAlternative(Tree):
    cases: list[Block]
    cardinality: Token | Bounds | None


class Case(Tree):
    name: Tree
    body: Block


class Rewrite(Tree):
    keyword: Token
    name: Tree | None = omissible()
    body: Block


class Separator(Tree):
    """`---`"""


class Def(Tree):
    variable: Variable | EdgeVariable
    value: Tree | None
    yielded: YieldValue | None


class YieldValue(Tree):
    value: Tree


class Delete(Tree):
    names: list[Token]


class Eval(Tree):
    name: Tree | None
    body: Statements


class Evalhere(Tree):
    name: Tree | None
    body: Statements


class Yield(Tree):
    name: Tree | None
    body: Statements


class Emit(Tree):
    keyword: Token
    arguments: Arguments


class Order(Tree):
    """The place of a nested rewrite, such as `iterated name;`."""

    keyword: Token | None = omissible()
    name: Token


class Filtering(Tree):
    keyword: Token
    name: Token
    calls: list[FilterCall | MatchSpecifier]


class Exec(Tree):
    sequence: Tree


class Return(Tree):
    arguments: Arguments | None


# ---- Statements


class Statements(Tree):
    items: list[Tree]


class LocalDef(Tree):
    variable: Variable | EdgeVariable
    value: Tree | None


class Assign(Tree):
    target: Tree
    value: Tree


class Compound(Tree):
    target: Tree
    operator: Token
    value: Tree
    change: Change | None


class Change(Tree):
    """The `=> flag` of a compound assignment."""

    operator: Token
    target: Tree


class Do(Tree):
    targets: Targets | None
    call: Tree


class Switch(Tree):
    subject: Tree
    cases: list[SwitchCase]


class SwitchCase(Tree):
    label: Tree | None = omissible()
    body: Statements


class While(Tree):
    condition: Tree
    body: Statements


class DoWhile(Tree):
    body: Statements
    condition: Tree


class For(Tree):
    loop: Loop
    body: Statements


class Lock(Tree):
    value: Tree
    body: Statements


class Break(Tree):
    """`break;`"""


class Continue(Tree):
    """`continue;`"""


class If(Tree):
    branches: list[Guarded]
    otherwise: Statements | None


class Guarded(Tree):
    condition: Tree
    body: Statements


class Targets(Tree):
    items: list[Tree]


class Loop(Tree):
    first: LoopVariable
    second: LoopVariable | None
    source: Tree


class LoopVariable(Tree):
    name: Name | Global
    type: Tree | None


class Range(Tree):
    first: Tree
    last: Tree


# ---- Expressions


class Conditional(Tree):
    """`a ? b : c ? d : e` is the flat list of these five parts."""

    parts: list[Tree]


class Operation(Chain):
    """Expressions joined by binary operators."""


class Unary(Tree):
    sign: Token
    operand: Tree


class Cast(Tree):
    type: Tree
    operand: Tree


class Member(Tree):
    owner: Tree
    name: Token


class Method(Tree):
    owner: Tree
    name: Token
    type_argument: TypeArgument | None
    arguments: Arguments


class Mapping(Tree):
    owner: Tree
    name: Token
    type_argument: TypeArgument | None
    start_value: StartValue | None
    function: Lambda


class Index(Tree):
    owner: Tree
    key: Tree


class Call(Tree):
    name: Name
    type_argument: TypeArgument | None
    arguments: Arguments


class New(Tree):
    type: Tree
    initialisers: Initialisers | None = omissible()


class Query(Tree):
    call: Invoke


class MultiQuery(Tree):
    calls: list[Invoke]
    filters: FilterCalls


class GraphMapping(Tree):
    calls: list[Prefixed]
    filters: FilterCalls


class Number(Tree):
    token: Token


class String(Tree):
    token: Token


class Name(Tree):
    token: Token


class Global(Tree):
    name: Token


class Named(Tree):
    """`@(name)`"""

    name: Tree


class Arguments(Tree):
    items: list[Tree]


class TypeArgument(Tree):
    type: Tree


class Container(Tree):
    type: ContainerType
    contents: Braces | Brackets | Arguments


class Braces(Tree):
    entries: list[Entry]


class Brackets(Tree):
    entries: list[Entry]


class Entry(Tree):
    item: Tree
    value: Tree | None


class Lambda(Tree):
    variables: list[LambdaVariable]
    body: Tree


class LambdaVariable(Tree):
    name: Token
    colon: Token
    type: Tree
    sign: Token


class StartValue(Tree):
    variable: LambdaVariable | None
    value: Tree


class MatchType(Tree):
    class_word: Token | None
    name: Token
    iterated: Token | None


class ContainerType(Tree):
    keyword: Token
    item: Tree
    value: Tree | None


# ---- Sequences


class Definition(Tree):
    name: Tree
    parameters: SequenceParameters | None
    outputs: SequenceParameters | None
    body: Tree


class SequenceParameters(Tree):
    items: list[Local | EdgeLocal]


class Local(Tree):
    mode: Token | None
    name: Token
    type: Tree


class EdgeLocal(Tree):
    left: Token
    variable: Local
    right: Token


class Sequence(Chain):
    """Sequences joined by connectives."""


class Connective(Tree):
    random: Random | None
    sign: Token


class Random(Tree):
    dollar: Token
    percent: Token | None = omissible()


class Record(Tree):
    body: Tree
    operator: Token
    target: Tree


class Not(Tree):
    operand: Tree


class Star(Tree):
    body: Tree
    sign: Token


class Repeat(Tree):
    body: Tree
    least: Tree
    most: Tree | None


class Bracketed(Tree):
    body: Tree


class Returning(Tree):
    targets: Targets
    call: Tree


class Transaction(Tree):
    body: Tree


class Backtrack(Tree):
    call: Tree
    body: Tree


class Pause(Tree):
    body: Tree


class Persisted(Tree):
    body: Tree


class Commit(Tree):
    """`>:<`"""


class Inside(Tree):
    graph: Tree
    body: Tree


class Locked(Tree):
    value: Tree
    body: Tree


class Parallel(Tree):
    targets: Targets | None
    tasks: list[Task]


class ParallelArray(Tree):
    targets: Targets | None
    task: Task


class Task(Tree):
    graph: Tree
    value: Tree | None
    body: Tree


class Branch(Tree):
    condition: Tree
    then: Tree
    otherwise: Tree | None


class Each(Tree):
    loop: Loop
    body: Tree


class Listed(Tree):
    random: Random
    sign: Token
    operands: list[Tree]


class Choice(Tree):
    random: Random
    options: list[Weighted]


class Weighted(Tree):
    weight: Token
    body: Tree


class SomeOf(Tree):
    random: Random | None
    calls: list[Tree]


class Elsewhere(Tree):
    """`graph.rule`"""

    graph: Token | Global
    call: Invoke


class Flagged(Tree):
    flag: Token
    call: Tree


class Every(Tree):
    calls: list[Tree]
    filters: FilterCalls


class Some(Tree):
    random: Random
    first: Tree | None
    second: Tree | None
    call: Tree


class Count(Tree):
    call: Tree
    target: Tree


class Invoke(Tree):
    name: Token
    arguments: Arguments | None
    filters: FilterCalls


class Prefixed(Tree):
    """`for{rule; body}` in a list of rules."""

    call: Tree
    body: Tree


class Drawn(Tree):
    """`$(limit)`"""

    random: Random
    limit: Tree


class Outcome(Tree):
    """`(sequence)` as the value of an assignment."""

    body: Tree


class Computation(Tree):
    steps: list[Tree]


class Result(Tree):
    value: Tree


class Assignment(Tree):
    target: Tree
    value: Tree


class OldSequence(Chain):
    """Sequences joined by the connectives of the `grs` command."""


class OldStar(Tree):
    body: Tree


class OldRepeat(Tree):
    body: Tree
    most: Number


AnyVariable = Variable | EdgeVariable | Local | EdgeLocal
AnyFilterCall = FilterCall | MatchSpecifier
AnyNested = Check | Iterated | Alternative | ShortCheck | ShortIterated | ShortAlternative
