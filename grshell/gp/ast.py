"""The nodes of the syntax trees of GP: one class for each rule or alias of `grammar.lark`."""

from __future__ import annotations

from collections.abc import Iterator

from grshell.frontend.tree import Token as Token
from grshell.frontend.tree import Tree as Tree

# ---- Declarations and commands


class Declarations(Tree):
    items: list[Procedure | Rule]


class Procedure(Tree):
    name: Token
    locals: Declarations | None
    body: Tree


class Sequence(Tree):
    commands: list[Tree]


class Choice(Tree):
    commands: list[Tree]


class If(Tree):
    condition: Tree
    then: Tree
    otherwise: Tree | None


class Try(Tree):
    condition: Tree
    then: Tree | None
    otherwise: Tree | None


class Loop(Tree):
    body: Tree


class RuleSet(Tree):
    calls: list[RuleCall]


class RuleCall(Tree):
    name: Token


class ProcedureCall(Tree):
    name: Token


class Skip(Tree):
    """`skip`"""


class Fail(Tree):
    """`fail`"""


class Break(Tree):
    """`break`"""


# ---- Rules


class Rule(Tree):
    name: Token
    variables: Variables
    left: Graph
    right: Graph
    interface: Interface
    all_matches_before: Token | None
    condition: Tree | None
    all_matches_after: Token | None


class Variables(Tree):
    groups: list[VariableGroup]


class VariableGroup(Tree):
    names: list[Token]
    type: Token


class Interface(Tree):
    names: list[Token]


class Graph(Tree):
    nodes: Nodes
    edges: Edges


class Nodes(Tree):
    items: list[Node]


class Edges(Tree):
    items: list[Edge]


class Node(Tree):
    name: Token
    flag: Token | None
    label: Label


class Edge(Tree):
    name: Token
    flag: Token | None
    source: Token
    target: Token
    label: Label


class Label(Tree):
    value: Tree
    mark: Token | None


# ---- Conditions and values


class Disjunction(Tree):
    operands: list[Tree]


class Conjunction(Tree):
    operands: list[Tree]


class Not(Tree):
    operand: Tree


class Comparison(Tree):
    left: Tree
    sign: Token
    right: Tree


class TypeTest(Tree):
    type: Token
    name: Token


class EdgeTest(Tree):
    source: Token
    target: Token
    label: Label | None


class List(Tree):
    operands: list[Tree]


class Concatenation(Tree):
    operands: list[Tree]


class Arithmetic(Tree):
    left: Tree
    sign: Token
    right: Tree


class Negative(Tree):
    sign: Token
    operand: Tree


class Variable(Tree):
    name: Token


class Number(Tree):
    digits: Token


class Text(Tree):
    quoted: Token


class Empty(Tree):
    """`empty`"""


class Degree(Tree):
    keyword: Token
    node: Token


class Length(Tree):
    operand: Tree


def flattened(tree: Tree, kind: type[Conjunction | List | Concatenation]) -> Iterator[Tree]:
    """The operands of an associative operator, whatever their parentheses."""
    if not isinstance(tree, kind):
        yield tree
        return
    for operand in tree.operands:
        yield from flattened(operand, kind)


def are_equal(first: Tree | None, second: Tree | None) -> bool:
    """Whether two trees differ at most in blanks and parentheses."""
    if first is None or second is None:
        return first is second
    is_alike = (type(first), first.text, len(first.children)) == (type(second), second.text, len(second.children))
    return is_alike and all(map(are_equal, first.children, second.children))
