"""What all IR nodes share."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar, TypeVar, dataclass_transform

from grshell.errors import Place
from grshell.model import Type

_T = TypeVar("_T")


@dataclass_transform(eq_default=False, field_specifiers=(field,))
def node(cls: type[_T]) -> type[_T]:
    """Nodes compare by identity, so that they can key dictionaries."""
    cls.__doc__ = cls.__doc__ or cls.__name__  # spares `dataclass` a slow look at the signature
    return dataclass(eq=False, repr=False)(cls)


@node
class Node:
    """`place` is where run-time errors and explanations point; without one, the enclosing node's counts."""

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
                if not isinstance(item, Variable):
                    names: tuple[str, ...] = item.__match_args__
                    stack.extend(getattr(item, name) for name in reversed(names) if name not in item.links)
        elif type(item) in (list, tuple):
            stack.extend(reversed(item))  # type: ignore[call-overload]
