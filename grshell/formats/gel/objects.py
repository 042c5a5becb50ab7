"""Python objects as terms."""

from __future__ import annotations

import copyreg
import json
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from enum import Enum
from itertools import chain
from typing import Any

from grshell.errors import FileError
from grshell.formats.gel.machine import VARYADIC, Terms

CONTAINERS: dict[str, type] = {kind.__name__: kind for kind in (list, tuple, dict, set, frozenset)}
NO_SCALAR = object()

_SCALARS = frozenset((type(None), bool, int, float, str, bytes))
_CONSTANTS = {"None": None, "True": True, "False": False}
# Python refuses to convert long decimals, so those are hexadecimal.
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,600}|-?0x[0-9a-f]{400,}")
_FLOAT = re.compile(r"-?(?:[0-9][0-9.e+-]*|inf)|nan")


class Term:
    """A node of a GEL graph. The number of its children is part of its type, unless it is `varyadic`."""

    __slots__ = ("children", "label", "varyadic")

    def __init__(self, label: str, children: Iterable[Any] = (), varyadic: bool = False) -> None:
        self.label, self.children, self.varyadic = label, list(children), varyadic

    def __repr__(self) -> str:
        return f"<Term {self.label!r} with {len(self.children)} {'child' if len(self.children) == 1 else 'children'}>"


def terms_of(root: Any, describe: Callable[[Any], Term] | None) -> tuple[Terms, list[Any]]:
    """Give an object's term graph, and the object of each node.

    Numbers and strings are not shared, which costs least.
    """
    terms, found, numbers = Terms([], [], 0), [root], {id(root): 0}
    unshared = frozenset() if describe else _SCALARS
    describe = describe or _Describer().term
    for value in found:
        term, children = describe(value), []
        if not isinstance(term, Term) or not isinstance(term.label, str):
            raise FileError(f"expected a Term with a string as its label, but got {term!r}")
        for child in term.children:
            children.append(len(found) if type(child) in unshared else numbers.setdefault(id(child), len(found)))
            if children[-1] == len(found):
                found.append(child)
        terms.symbols.append((term.label, VARYADIC if term.varyadic else len(children)))
        terms.children.append(children)
    return terms, found


def scalar_of(label: str) -> Any:
    """The value of a leaf, or `NO_SCALAR`."""
    with suppress(ValueError):
        if label in _CONSTANTS:
            return _CONSTANTS[label]
        if label.startswith('"'):
            return json.loads(label)
        if label.startswith('b"'):
            return json.loads(label[1:]).encode("latin-1")
        if _INTEGER.fullmatch(label):
            return int(label, 0)
        if _FLOAT.fullmatch(label) and repr(float(label)) == label:
            return float(label)
    return NO_SCALAR


def _label_of(scalar: Any) -> str:
    if isinstance(scalar, bytes):
        return "b" + json.dumps(scalar.decode("latin-1"))
    if isinstance(scalar, str):
        return json.dumps(scalar, ensure_ascii=not scalar.isprintable())
    return hex(scalar) if isinstance(scalar, int) and scalar.bit_length() > 1990 else repr(scalar)


class _Describer:
    def __init__(self) -> None:
        self._classes: dict[str, type] = {}

    def term(self, value: Any) -> Term:
        kind = type(value)
        if kind in _SCALARS:
            return Term(_label_of(value))
        if kind is dict:
            return Term("dict", chain.from_iterable(value.items()), True)
        if kind in (set, frozenset):
            with suppress(TypeError):
                value = sorted(value)  # The order of strings in a set differs from run to run.
        if CONTAINERS.get(kind.__name__) is kind:
            return Term(kind.__name__, value, True)
        if isinstance(value, Term):
            return value
        return Term(f"class {self._name(value)}") if isinstance(value, type) else self._instance(value)

    def _name(self, kind: type) -> str:
        if self._classes.setdefault(kind.__name__, kind) is not kind:
            raise FileError(f"two different classes are named '{kind.__name__}'")
        return kind.__name__

    def _instance(self, value: Any) -> Term:
        """Take an instance apart as `copy` and `pickle` would."""
        kind, reduced = type(value), None
        with suppress(TypeError):
            reduced = (kind, (value.value,)) if isinstance(value, Enum) else value.__reduce_ex__(4)
        parts: list[Any] = [*(reduced if isinstance(reduced, tuple) else ()), *[None] * 5]
        maker, arguments, state, items, pairs = parts[:5]
        is_new = maker is copyreg.__newobj__ and arguments[0] is kind  # type: ignore[attr-defined]
        if not is_new and maker is not kind:
            raise FileError(f"cannot write an object of the class '{kind.__name__}'; give 'describe' for it")
        name, arguments = self._name(kind), tuple(arguments[is_new:])
        if not hasattr(kind, "__setstate__"):
            state = {**(state[0] or {}), **state[1]} if isinstance(state, tuple) else dict(state or {})
            if is_new and not (arguments or items or pairs) and all(str(key).isidentifier() for key in state):
                return Term(f"{name}({','.join(state)})", state.values())
        flat = list(chain.from_iterable(pairs or ()))
        return Term(f"{name}.{'__new__' if is_new else '__call__'}", [arguments, state, list(items or ()), flat])
