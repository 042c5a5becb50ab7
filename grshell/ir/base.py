"""What all IR nodes share."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, ClassVar, TypeVar, dataclass_transform

from grshell.errors import Place
from grshell.model import Type
from grshell.tuples import NamedTuple

_T = TypeVar("_T")


class _Field(NamedTuple):
    default: Any
    factory: Callable[[], Any] | None
    is_keyword: bool


def field(*, default: Any = None, default_factory: Callable[[], Any] | None = None, kw_only: bool = False) -> Any:
    return _Field(default, default_factory, kw_only)


@dataclass_transform(eq_default=False, field_specifiers=(field,))
def node(cls: type[_T]) -> type[_T]:
    """A data class whose objects compare by identity, so that they can key dictionaries.

    `dataclasses` would add a third to the start-up time, as it compiles code for every class.
    """
    positional, factories = dict.fromkeys(getattr(cls, "__match_args__", ())), dict(getattr(cls, "_factories", {}))
    for name, annotation in cls.__annotations__.items():
        value = vars(cls).get(name)
        if isinstance(value, _Field):
            setattr(cls, name, value.default)
            factories.update({name: value.factory} if value.factory else {})
        if not annotation.startswith("ClassVar") and not (isinstance(value, _Field) and value.is_keyword):
            positional[name] = None

    def initialise(self: Any, *values: Any, **named: Any) -> None:
        fields = self.__dict__
        fields.update(zip(positional, values, strict=False), **named)
        for name, factory in factories.items():
            if name not in fields:
                fields[name] = factory()

    for name, value in {"__match_args__": tuple(positional), "_factories": factories, "__init__": initialise}.items():
        setattr(cls, name, value)
    return cls


def replace(original: _T, **changes: Any) -> _T:
    """A shallow copy of a node, with some fields changed."""
    copy = object.__new__(type(original))
    copy.__dict__.update(original.__dict__, **changes)
    return copy


@node
class Node:
    """Run-time errors and explanations point to a node's `place`, or if it has none to that of the enclosing node."""

    place: Place | None = field(default=None, kw_only=True)

    links: ClassVar[tuple[str, ...]] = ()
    """The fields that refer to something declared elsewhere, which `walk` does not enter."""


@node
class Variable(Node):
    """A parameter, local or `def` variable. It is known by identity: names may repeat."""

    name: str
    type: Type


def walk(root: object) -> Iterator[Node]:
    """All nodes in `root`, which is a node or lists and tuples of them; parents come first, in source order."""
    stack = [root]
    seen: set[Node] = set()
    while stack:
        item = stack.pop()
        if isinstance(item, Node):
            if item not in seen:
                seen.add(item)
                yield item
                for name in _parts_backwards(item.__class__):  # type: ignore[arg-type]
                    stack.append(getattr(item, name))
        elif type(item) in (list, tuple):
            stack.extend(reversed(item))  # type: ignore[call-overload]


@cache
def _parts_backwards(kind: Any) -> tuple[str, ...]:
    names = () if issubclass(kind, Variable) else kind.__match_args__
    return tuple(name for name in reversed(names) if name not in kind.links)
