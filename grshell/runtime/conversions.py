"""Which types convert to which, and with what code."""

from __future__ import annotations

from grshell.model import (
    ANY,
    BOOLEAN,
    DOUBLE,
    FLOAT,
    INT,
    INTEGERS,
    LONG,
    NULL,
    OBJECT,
    REALS,
    STRING,
    ClassType,
    Compound,
    ElementType,
    EnumType,
    ExternalType,
    Model,
    OptionalType,
    Primitive,
    Type,
    TypeValue,
    is_self_contained,
    plain,
)
from grshell.runtime.effects import PARTIAL, TOTAL, UNREPEATABLE, Effects, reading
from grshell.runtime.overload import Overload

_NUMBERS = (*INTEGERS, *REALS)


def conversion(source: Type, target: Type, explicit: bool = False) -> Overload | None:
    """The conversion between two types, if any. The target is a second parameter, so that `{1.type}` can name it."""
    code = _implicit(source, target) or (explicit and _explicit(source, target))
    if explicit and source is ANY and target is not ANY:
        code = _as_kind("unbox({0}, {1.type}, True)", target)
    elif explicit and isinstance(source, OptionalType) and target is STRING:
        code = "as_text({0}, {0.type})"
    elif isinstance(source, OptionalType) and not code and (inner := conversion(source.inner, target, explicit)):
        code = inner.code.replace("{0.type}", "{0.type}.inner").replace("{0}", _unwrapped(source))
    elif isinstance(target, OptionalType) and not code and (inner := conversion(source, target.inner, explicit)):
        code = f"as_optional({inner.code.replace('{1.type}', '{1.type}.inner')})"
    return Overload("cast", (source, target), target, code, _effects(source, target)) if code else None


def common_type(model: Model, first: Type, second: Type) -> Type | None:
    if isinstance(first, Compound) and isinstance(second, Compound):
        return next((ancestor for ancestor in reversed(first.ancestors) if second.is_a(ancestor)), None)
    if isinstance(first, OptionalType) or isinstance(second, OptionalType):
        inner = [plain(type) for type in (first, second) if type is not NULL]
        shared = common_type(model, inner[0], inner[-1])
        return OptionalType(shared) if shared else None
    candidates = (first, second, INT)
    return next((type for type in candidates if _implicit(first, type) and _implicit(second, type)), None)


def _unwrapped(type: OptionalType) -> str:
    holder = ascii(type.holder).replace("{", "{{").replace("}", "}}")
    return _as_kind(f"required({{0}}, {holder})", type.inner)


def _as_kind(code: str, target: Type) -> str:
    """Wrap code in `int(…)` or the like, since machine code would take a Python function's result for an object."""
    return code if target.storage == "object" else f"{'bool' if target is BOOLEAN else target.storage}({code})"


def _effects(source: Type, target: Type) -> Effects:
    if plain(target) is STRING and source is not NULL and not is_self_contained(source):
        return UNREPEATABLE  # An element's text is its name, and an object is named when it is first shown.
    if isinstance(source, Compound) and not (source.is_a(target) or target.is_boxed):
        return reading("fixed", "may")
    is_unwrapped = isinstance(source, OptionalType) and not isinstance(target, OptionalType)
    return PARTIAL if is_unwrapped or source.is_boxed else TOTAL


def _implicit(source: Type, target: Type) -> str | None:
    if source == target or {source, target} <= {ANY, OBJECT, NULL}:
        return "{0}"
    if target is ANY:
        return "box({0}, {0.type})"
    if source is ANY:
        return _as_kind("unbox({0}, {1.type}, False)", target)
    if source is NULL:
        return "{1.type}.zero()" if target.storage == "object" else "0" if isinstance(target, ElementType) else None
    if isinstance(source, OptionalType):
        code = _implicit(source.inner, target.inner) if isinstance(target, OptionalType) else None
        return "optional_real({0})" if code and plain(target) is DOUBLE else code if code == "{0}" else None
    if isinstance(source, Compound) and (isinstance(source, ElementType) or target is not STRING):
        return "{0}" if source.is_a(target) else None
    if isinstance(source, TypeValue):
        return "{0}" if isinstance(target, TypeValue) and source.bound.is_a(target.bound) else None
    if target is STRING:
        return "str({0})" if source in INTEGERS else "as_text({0}, {0.type})"
    source = INT if isinstance(source, EnumType) else source
    if source in _NUMBERS and target in _NUMBERS and _NUMBERS.index(source) <= _NUMBERS.index(target):
        return _numeric(source, target)
    return None


def _explicit(source: Type, target: Type) -> str | None:
    if target is OBJECT:
        return "box({0}, {0.type})"
    if source is OBJECT:
        return _as_kind("unbox({0}, {1.type}, True)", target)
    if target is STRING:
        return "as_text({0}, {0.type})"
    if isinstance(source, ElementType) and isinstance(target, ElementType) and source.is_node == target.is_node:
        return f"cast_element({{0}}, {target.id})"
    if isinstance(source, ClassType) and isinstance(target, ClassType) and source.kind == target.kind:
        return "cast_instance({0}, {1.type})"
    if isinstance(source, ExternalType) and isinstance(target, ExternalType):
        return "{0}"
    source = INT if isinstance(source, EnumType) else source
    return _numeric(source, target) if source in _NUMBERS and target in _NUMBERS else None


def _numeric(source: Type, target: Type) -> str:
    assert isinstance(source, Primitive) and isinstance(target, Primitive)
    if target in REALS:
        code = "{0}" if source in REALS else "float({0})"
        return f"single({code})" if target is FLOAT else code
    if source in (FLOAT, DOUBLE):
        return "real_to_long({0})" if target is LONG else f"wrap{target.bits}(real_to_int({{0}}))"
    return "{0}" if source.bits <= target.bits else f"wrap{target.bits}({{0}})"


def is_ordered(type: Type) -> bool:
    return type in (BOOLEAN, STRING, *_NUMBERS) or isinstance(type, EnumType)
