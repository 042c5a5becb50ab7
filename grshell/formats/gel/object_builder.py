"""Building Python objects from terms. A file can name only the classes that the caller gives."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from types import MemberDescriptorType
from typing import Any

from grshell.formats.gel.machine import VARYADIC, GelError, Terms, postorder
from grshell.formats.gel.objects import CONTAINERS, NO_SCALAR, Term, scalar_of

_INSTANCE = re.compile(r"(\w+)(?:\(([\w,]*)\)|\.(__new__|__call__))")
_FACTORIES = {**CONTAINERS, "int": int, "float": float, "str": str}  # These are the usual factories of a `defaultdict`.
# Python hashes a tuple recursively without a check of the depth, and hashes shared parts again each time.
_MAX_KEY_DEPTH, _MAX_KEY_SIZE = 500, 1_000_000
_UNMADE = object()


def built(terms: Terms, build: Callable[[Term], Any], link: Callable[[Any, int, Any], object] | None) -> Any:
    """Build objects from the leaves up, as the paper's reader does. `link` closes cycles, except between `Term`s."""
    made: dict[int, Any] = {}
    forward = []
    for node in postorder(terms):
        (label, arity), children = terms.symbols[node], terms.children[node]
        forward += [(node, index, child) for index, child in enumerate(children) if child not in made]
        made[node] = build(Term(label, map(made.get, children), arity == VARYADIC))
    for node, index, child in forward:
        if link:
            link(made[node], index, made[child])
        elif isinstance(made[node], Term):
            made[node].children[index] = made[child]
        else:
            raise GelError("the graph has a cycle, which 'build' can make only together with 'link'")
    return made[terms.root]


class ObjectBuilder:
    """An object is *made* once others can refer to it, and *whole* once it holds its children.

    What can be made empty is made first, so only a cycle through a tuple or a constructor makes a step wait.
    """

    def __init__(self, terms: Terms, classes: Iterable[type]) -> None:
        self._terms = terms
        self._classes = {kind.__name__: kind for kind in classes}
        self._objects: list[Any] = [_UNMADE] * len(terms.symbols)
        self._whole: set[int] = set()
        self._waiting: dict[int, list[Callable[[], None]]] = {}
        """The steps that wait for a node to be made, under its number, or to be whole, under the complement of that."""
        self._ready: list[Callable[[], None]] = []
        self._nesting: dict[int, tuple[int, int]] = {}
        """The depth and the size of each tuple."""
        self._hashed: list[int] = []

    def root(self) -> Any:
        order, meaning = postorder(self._terms), cache(self._meaning)
        try:
            for node in order:
                self._objects[node] = meaning(self._terms.symbols[node])[0]()
            for node in order:
                meaning(self._terms.symbols[node])[1](node)
                while self._ready:
                    self._ready.pop()()
            if self._waiting:
                raise GelError("a cycle runs through objects that cannot be made without each other")
            for node in self._hashed:
                self._fill_hashed(node)
        except GelError:
            raise
        except Exception as error:
            raise GelError(f"an object cannot be made: {type(error).__name__}: {error}") from error
        return self._objects[self._terms.root]

    def _meaning(self, symbol: tuple[str, int]) -> tuple[Callable[[], Any], Callable[[int], None]]:
        """Give two functions for a symbol: one makes its node's first object, and one makes that whole."""
        label, arity = symbol
        if arity == 0 and (value := self._leaf(label)) is not NO_SCALAR:
            return lambda: value, self._whole_now
        if arity == VARYADIC and label in ("tuple", "frozenset"):
            return lambda: _UNMADE, self._with_children(self._freeze)
        if arity == VARYADIC and label in CONTAINERS:
            return CONTAINERS[label], self._with_children(self._fill)
        if (found := _INSTANCE.fullmatch(label)) and (kind := self._classes.get(found[1])):
            names = found[2].split(",") if found[2] else []
            if found[3] and arity == 4:
                return lambda: _UNMADE, lambda node: self._construct(node, kind, found[3] == "__new__")
            if not found[3] and arity == len(names):
                assign = self._with_children(
                    lambda node, values: _assign(self._objects[node], zip(names, values, strict=True))
                )
                return lambda: kind.__new__(kind), assign  # type: ignore[call-overload]
        adopt = self._with_children(lambda node, values: self._objects[node].children.extend(values))
        return lambda: Term(label, (), arity == VARYADIC), adopt

    def _leaf(self, label: str) -> Any:
        if label.startswith("class "):
            return self._classes.get(label[6:]) or _FACTORIES.get(label[6:], NO_SCALAR)
        return scalar_of(label)

    def _when(self, events: list[int], step: Callable[[], None]) -> None:
        """Run `step` once all `events` have happened. The list is emptied on the way."""
        while events:
            event = events.pop()
            if self._objects[event] is _UNMADE if event >= 0 else ~event not in self._whole:
                self._waiting.setdefault(event, []).append(lambda: self._when(events, step))
                return
        step()

    def _made_now(self, node: int, value: Any) -> None:
        self._objects[node] = value
        self._ready += self._waiting.pop(node, ())

    def _whole_now(self, node: int) -> None:
        self._whole.add(node)
        self._ready += self._waiting.pop(~node, ())

    def _with_children(self, finish: Callable[[int, list[Any]], None]) -> Callable[[int], None]:
        def step(node: int) -> None:
            finish(node, self._children(node))
            self._whole_now(node)

        return lambda node: self._when(self._terms.children[node][:], lambda: step(node))

    def _children(self, node: int) -> list[Any]:
        return [self._objects[child] for child in self._terms.children[node]]

    def _freeze(self, node: int, values: list[Any]) -> None:
        label, children = self._terms.symbols[node][0], self._terms.children[node]
        if label == "frozenset":
            self._check_keys(children)
        inner = [self._nesting.get(child, (0, 0)) for child in children]
        size = sum(size for _, size in inner) + 1
        self._nesting[node] = 1 + max(inner, default=(0,))[0], min(size, _MAX_KEY_SIZE + 1)
        self._made_now(node, CONTAINERS[label](values))

    def _check_keys(self, keys: list[int]) -> None:
        for depth, size in (self._nesting[key] for key in keys if key in self._nesting):
            if depth > _MAX_KEY_DEPTH or size > _MAX_KEY_SIZE:
                raise GelError("a tuple is nested too deeply to be a key")

    def _fill(self, node: int, values: list[Any]) -> None:
        """A key's hash may depend on what it has yet to get, so dictionaries and sets are filled again at the end."""
        container, children = self._objects[node], self._terms.children[node]
        if isinstance(container, list):
            container += values
            return
        keys = children[::2] if isinstance(container, dict) else children
        self._check_keys(keys)
        if not any(map(self._terms.children.__getitem__, keys)):
            self._fill_hashed(node)
            return
        self._hashed.append(node)
        with suppress(AttributeError):
            self._fill_hashed(node)

    def _fill_hashed(self, node: int) -> None:
        container, values = self._objects[node], self._children(node)
        container.clear()
        container.update(_pairs(values) if isinstance(container, dict) else values)

    def _construct(self, node: int, kind: Any, is_new: bool) -> None:
        arguments, *rest = self._terms.children[node]

        def make() -> None:
            values = self._objects[arguments]
            self._made_now(node, kind.__new__(kind, *values) if is_new else kind(*values))
            self._when([~part for part in rest], finish)

        def finish() -> None:
            value, (_, state, items, flat) = self._objects[node], self._children(node)
            if not hasattr(kind, "__setstate__"):
                _assign(value, state.items())
            elif state is not None:
                value.__setstate__(state)
            for item in items:
                value.append(item)
            for key, item in _pairs(flat):
                value[key] = item
            self._whole_now(node)

        # A tuple only holds its arguments, so they need not be whole.
        read = [] if issubclass(kind, tuple) else self._terms.children[arguments]
        self._when([~arguments, *(~argument for argument in read)], make)


def _assign(instance: Any, attributes: Iterable[tuple[str, Any]]) -> None:
    """Set attributes without calling properties or `__setattr__`, which a frozen dataclass uses to refuse them."""
    for name, value in attributes:
        if isinstance(getattr(type(instance), name, None), MemberDescriptorType):
            object.__setattr__(instance, name, value)
        else:
            vars(instance)[name] = value


def _pairs(flat: list[Any]) -> Iterable[tuple[Any, Any]]:
    if len(flat) % 2:
        raise GelError("a 'dict' has a key without a value")
    return zip(flat[::2], flat[1::2], strict=True)
