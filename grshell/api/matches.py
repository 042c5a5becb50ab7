"""Matches that a Python user looks at and chooses from."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, NoReturn, Protocol
from weakref import WeakMethod

from grshell import ir
from grshell.api.elements import Edge, Node, Owner, exported, exported_box
from grshell.errors import GraphError
from grshell.model import ElementType

if TYPE_CHECKING:
    from grshell.engine import Engine, RawMatch


class _Searchable(Owner, Protocol):
    """What a match needs of its graph."""

    _before_change: list[Callable[[], None]]

    def _running(self) -> AbstractContextManager[Engine]: ...


class Match(Mapping[str, Any]):
    """What each named element and `def` variable of a pattern stands for. A nested pattern gives a list of matches."""

    def __init__(self, graph: _Searchable, raw: RawMatch) -> None:
        self._graph = graph
        self._raw = raw

    def __getitem__(self, name: str) -> Any:
        if name in self._raw.nested:
            return [Match(self._graph, inner) for inner in self._raw.nested[name]]
        value = self._raw.bindings[name]
        if isinstance(value.type, ElementType):
            return (Node if value.type.is_node else Edge)(self._graph, value.value)
        return exported_box(self._graph, value)

    def __iter__(self) -> Iterator[str]:
        return (name for name in (*self._raw.bindings, *self._raw.nested) if not name.startswith("$"))

    def __len__(self) -> int:
        return len(list(iter(self)))

    def __repr__(self) -> str:
        return f"<Match {self._raw.pattern.name} {dict(self)}>"

    def __reduce__(self) -> NoReturn:
        raise TypeError("a match cannot be pickled or copied, but `dict(match)` can")

    def rewrite(self) -> tuple[Any, ...]:
        """Apply the rule here, and give its results. Raises StaleError if one of the elements is gone."""
        if self._raw.record is None:
            raise GraphError("a nested match is rewritten only as a part of its rule's")
        with self._graph._running() as engine, self._graph._changing():
            values = engine.rewrite(self._raw)
        return tuple(
            exported(self._graph, value, type) for value, type in zip(values, self._raw.rule.results, strict=True)
        )


class LazyMatches(Iterator[Match]):
    """Searches again with a growing limit as matches are asked for. Before the graph changes, it finds all the rest."""

    def __init__(self, graph: _Searchable, rule: ir.Rule, arguments: list[Any]) -> None:
        self._graph, self._rule, self._arguments = graph, rule, arguments
        self._found: list[RawMatch] = []
        self._given = 0
        self._is_whole = False
        finish = WeakMethod(self._finish)
        graph._before_change.append(lambda: method() if (method := finish()) else None)

    def __next__(self) -> Match:
        if self._given == len(self._found):
            self._search(8 * self._given + 1)
        if self._given == len(self._found):
            raise StopIteration
        self._given += 1
        return Match(self._graph, self._found[self._given - 1])

    def _finish(self) -> None:
        self._search(0)

    def _search(self, limit: int) -> None:
        """A longer search may find the matches in another order, so those already known are left out."""
        if not self._is_whole:
            with self._graph._running() as engine:
                found = engine.find(self._rule, self._arguments, limit, in_any_order=True)
            self._is_whole, known = len(found) != limit or not limit, Counter(map(_identity, self._found))
            for match in found:
                known[key := _identity(match)] -= 1
                if known[key] < 0:
                    self._found.append(match)


def _identity(match: RawMatch) -> tuple[int, ...]:
    return tuple(match.record.references) if match.record else ()
