"""Where an assignment in a sequence differs from one in a rule, as it does in GrGen.NET."""

from __future__ import annotations

from grshell import ir
from grshell.codegen.computations.expressions import is_in_graph
from grshell.ir.base import replace
from grshell.model import ANY, ContainerType, Type
from grshell.runtime.effects import QUERY, TOTAL
from grshell.runtime.overload import Overload

_EDGE_QUERIES = ("incident", "incoming", "outgoing", "edges", "reachableEdges", "boundedReachableEdges")


def as_in_sequence(statement: ir.Statement, in_shell: bool) -> ir.Statement:
    """A container in an attribute is copied. In the shell, a query gives an untyped variable a set of any edges."""
    if not isinstance(statement, ir.Assign | ir.Declare) or (value := statement.value) is None:
        return statement
    name = (
        value.name if isinstance(value, ir.DynamicCall) else value.overload.name if isinstance(value, ir.Call) else ""
    )
    if isinstance(value, ir.DynamicMember):
        overload = Overload("clone", (ANY,), ANY, f"dynamic_taken({{0}}, {value.name!a})", QUERY)
        return replace(statement, value=ir.Call(ANY, overload, [value.owner]))
    if isinstance(value, ir.Member) and isinstance(value.type, ContainerType):
        if not is_in_graph(value):
            return statement
        type: Type = value.type
        code = "{0}.copy()"
    elif (
        in_shell
        and name.startswith(_EDGE_QUERIES)
        and isinstance(statement, ir.Assign)
        and statement.target.type is ANY
    ):
        type, code = ANY, "as_any_edges({0})"
    else:
        return statement
    return replace(statement, value=ir.Call(type, Overload("clone", (type,), type, code, TOTAL), [value]))
