"""Reading a pattern's conditions as the filters and keys of an index; see `plan.steps.ExpressionIndex`."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator

from grshell import ir
from grshell.ir.analysis import conjuncts, free_variables, has_tasks, is_searched, variables_in
from grshell.ir.effects import is_safe, own_effects
from grshell.ir.inlining import inlined
from grshell.model import DOUBLE, LONG, STRING, ContainerType, ElementType, EnumType, Primitive, Type, plain
from grshell.plan.steps import Key
from grshell.tuples import NamedTuple

_MIRRORED = {"==": "==", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
WAYS_READ = {"outgoing": "outgoing", "incoming": "incoming", "incident": "both"}
"""For the built-ins that look at a node's own edges, which those are."""


class Comparison(NamedTuple):
    key: Key
    sign: str
    value: ir.Expression


def plain_conditions(conditions: Iterable[ir.Expression]) -> list[ir.Expression]:
    """The conditions with small functions inlined, split at `&&`."""
    return [part for whole in conditions for part in conjuncts(inlined(whole))]


def filters_of(element: ir.Element, pattern: ir.Pattern) -> tuple[ir.Expression | ir.Check, ...]:
    """The conditions, negatives and independents that look only at an element and its own edges."""
    conditions = (each for each in plain_conditions(pattern.conditions) if is_own(each, element))
    return *conditions, *(check for check in pattern.checks if _is_own_check(check, element))


def comparisons(condition: ir.Expression, element: ir.Element) -> Iterator[Comparison]:
    """Read a condition as `key sign value`, where only the key depends on the element."""
    if not (isinstance(condition, ir.Call) and condition.overload.name in _MIRRORED and is_safe(condition)):
        return
    if type := _key_type(condition.overload.name, *map(plain, condition.overload.parameters)):
        sign, (left, right) = condition.overload.name, condition.arguments
        for key, its_sign, value in ((left, sign, right), (right, _MIRRORED[sign], left)):
            if element not in variables_in(value) and is_own(key, element) and not is_own(condition, element):
                yield Comparison(Key(key, type), its_sign, value)


def is_own(expression: ir.Expression, element: ir.Element) -> bool:
    """Whether a value can change only with the element's attributes, or with the number of its edges."""
    return variables_in(expression) == [element] and is_safe(expression) and all(map(_is_local, ir.walk(expression)))


def is_number(type: Type) -> bool:
    return isinstance(type, Primitive | EnumType) and type.storage != "object"


def shape_of(part: object) -> Hashable:
    """What is equal for expressions of one element that compute the same, whichever element they name."""
    if isinstance(part, ir.Variable):
        return part.type
    if isinstance(part, ir.Expression):
        fields = {name: value for name, value in vars(part).items() if name not in ("place", "end")}
        return type(part), *((name, shape_of(value)) for name, value in sorted(fields.items()))
    if isinstance(part, list | tuple):
        return tuple(map(shape_of, part))
    return part if isinstance(part, Hashable) and not isinstance(part, float) else repr(part)


def _key_type(sign: str, one: Type, other: Type) -> Type | None:
    """The type as which two values can be hashed or, unless the sign is `==`, ordered."""
    if is_number(one) and is_number(other):
        if one.storage == other.storage:
            return one if one == other else DOUBLE if one.storage == "float" else LONG
        return None if LONG in (one, other) else DOUBLE
    if one is other is STRING:
        return STRING
    is_hashed = all(isinstance(type, ElementType | ContainerType) and _is_data(type) for type in (one, other))
    return one if is_hashed and sign == "==" else None


def _is_local(node: ir.Node) -> bool:
    if isinstance(node, ir.Member):
        return isinstance(node.owner, ir.Read) and _is_data(node.type)
    if isinstance(node, ir.Call) and node.overload.effects.reads in WAYS_READ:
        return isinstance(node.arguments[0], ir.Read) and is_number(node.type)
    return own_effects(node).reads in ("arguments", "fixed")


def _is_data(type: Type) -> bool:
    """Whether a value changes only by an assignment, which an object does not."""
    parts = filter(None, (type.item, type.value)) if isinstance(type, ContainerType) else [plain(type)]
    return all(isinstance(part, Primitive | EnumType | ElementType) and not part.is_boxed for part in parts)


def _is_own_check(check: ir.Check, node: ir.Element) -> bool:
    """Whether a negative or independent only asks for edges at a node, as `negative { t -:served-> .; }` does."""
    inner = check.pattern
    connected = {element for c in inner.connections for element in (c.edge, c.source, c.target)}
    return (
        not (check.breaks or check.locks_path or has_tasks(inner) or inner.checks or inner.conditions or inner.yields)
        and set(free_variables(inner)) - set(inner.elements) == {node}
        and all(node in (connection.source, connection.target) for connection in inner.connections)
        and all(element in connected and is_searched(element) for element in inner.elements)
    )
