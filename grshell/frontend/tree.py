"""The base classes of syntax trees.

Each kind of node is a subclass of `Tree` whose annotations name its children, in the order of its grammar rule:

    class While(Tree):          # "while" "(" expression ")" statements
        condition: Tree
        body: Statements

A part in square brackets in the grammar is None where the text leaves it out. One field of a class may stand for a
varying number of children: it is either a `list`, or it is `omissible()` and so stands for one child or none.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cache
from operator import attrgetter
from typing import Any, TypeVar

from grshell.errors import Place

_Node = TypeVar("_Node", bound="Tree")
_OMISSIBLE = object()


class Document(ABC):
    """The text that a tree was parsed from."""

    text: str
    is_from_prompt = False

    @abstractmethod
    def place(self, offset: int) -> Place: ...


def omissible() -> Any:
    """Mark a field that only some alternatives of the grammar rule have. It is None in the others."""
    return _OMISSIBLE


class Tree:
    """`start` and `end` are offsets into `whole`. `text` is the first token; in GP, only a `Token` has one."""

    __slots__ = ("children", "depth", "end", "start", "text", "whole")

    def __init__(self, children: Sequence[Tree | None], whole: Document, start: int, end: int, text: str = "") -> None:
        self.children = children
        self.whole = whole
        self.start = start
        self.end = end
        self.text = text
        self.depth = 0

    def __init_subclass__(cls) -> None:
        """Turn the annotations into properties. Unlike `dataclasses`, this compiles no code at start-up."""
        fields, is_from_end = cls.__annotations__, False
        for index, (name, annotation) in enumerate(fields.items()):
            after = len(fields) - index - 1
            if annotation.startswith("list[") or name in vars(cls):
                setattr(cls, name, _varying(index, after, is_list=name not in vars(cls)))
                is_from_end = True
            else:
                setattr(cls, name, _child(-after - 1 if is_from_end else index))

    def __repr__(self) -> str:
        return f"{type(self).__name__}{self.children}" if self.children else repr(self.text)

    @property
    def place(self) -> Place:
        return self.whole.place(self.start)

    @property
    def end_offset(self) -> int:
        """Where the node ends in the source of `place`."""
        return self.place.offset + self.end - self.start

    @property
    def spelling(self) -> str:
        return " ".join(self.whole.text[self.start : self.end].split())

    def find(self, *kinds: type[_Node]) -> Iterator[_Node]:
        """All nodes of these classes in this tree, in source order."""
        stack = [self]
        while stack:
            tree = stack.pop()
            if isinstance(tree, kinds):
                yield tree
            stack += filter(None, reversed(tree.children))


@cache
def _child(index: int) -> property:
    return property(lambda tree: tree.children[index])


@cache
def _varying(before: int, after: int, is_list: bool) -> property:
    """The field for all children but so many at the start and at the end."""
    if not is_list:
        return property(lambda tree: tree.children[before] if len(tree.children) > before + after else None)
    if before or after:
        return property(lambda tree: tree.children[before : -after or None])
    return property(attrgetter("children"))


class Token(Tree):
    """A leaf, such as a name, a number or a sign."""

    __slots__ = ()


def of_kind(trees: Sequence[Tree], *kinds: type[_Node]) -> list[_Node]:
    return [tree for tree in trees if isinstance(tree, kinds)]
