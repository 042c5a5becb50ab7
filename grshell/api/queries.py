"""Asking a graph a question in the words of the shell's `match` and `count`."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

from grshell import ir
from grshell.api.answers import Columns, python_values, reporting_omissions, stream
from grshell.errors import Diagnostic, Error, Source
from grshell.lang.script.words import Words
from grshell.model import ElementType

if TYPE_CHECKING:
    from grshell.engine import Engine
    from grshell.lang.interactive.queries import Query


class Rows(list[dict[str, Any]]):
    """A list with a dictionary for each row, which `pandas.DataFrame` and `polars.DataFrame` take as it is.

    Nodes and edges are given by their names, and a missing value is None.
    """

    def __init__(self, columns: list[str]) -> None:
        self.columns = columns

    def to_pandas(self) -> Any:
        """Give a data frame. Whole numbers stay whole beside missing ones, and a frame without rows has its columns."""
        return self._frame("pandas")

    def to_polars(self) -> Any:
        """Like `to_pandas`."""
        return self._frame("polars")

    def _frame(self, library: str) -> Any:
        from grshell.formats.tabular.frames import frame_of

        return frame_of(self.columns, [[row[title] for row in self] for title in self.columns], library)


def rows_found(engine: Engine, text: str, timeout: float | None) -> Rows:
    query = _prepared(engine, text, "match")
    rows = Rows(query.titles)

    def add(batch: Columns) -> None:
        columns = [
            python_values(part, value.type, engine.store) for part, value in zip(batch, query.values, strict=False)
        ]
        rows.extend(dict(zip(query.titles, row, strict=True)) for row in zip(*columns, strict=True))

    with reporting_omissions(engine, query, _warn):
        stream(engine, _warned(query), add, timeout=timeout)
    return rows


def number_found(engine: Engine, text: str, timeout: float | None) -> int:
    query = _warned(_prepared(engine, text, "count"))
    with reporting_omissions(engine, query, _warn):
        return engine.count(query.rule, query.arguments, timeout)


def elements_found(engine: Engine, text: str, limit: int = 1000, timeout: float | None = 2.0) -> list[int]:
    """The slots of the nodes and edges in the first `limit` rows, or else those of their matches."""
    query, slots = _prepared(engine, text, "match"), dict[int, None]()
    own: list[ir.Expression] = [v for v in query.values[: len(query.titles)] if isinstance(v.type, ElementType)]
    own = own or [ir.Read(element.type, element) for element in query.rule.pattern.elements]
    order = [(at + len(own), descends) for at, descends in query.order]
    query = query._replace(titles=[""] * len(own), values=own + query.values if order else own, order=order)

    def add(batch: Columns) -> None:
        slots.update(dict.fromkeys(engine.store.live_slot(value) for row in zip(*batch, strict=True) for value in row))

    if own:
        stream(engine, query, add, limit, timeout)
    return list(filter(None, slots))


def _prepared(engine: Engine, text: str, keyword: str) -> Query:
    from grshell.lang.interactive.queries import read_query

    words = Words(Source("<query>", text))
    if keyword not in engine.program.rules or text.split() != [keyword]:
        words.take(keyword)
    query = read_query(words, engine.program, engine.store, keyword == "count")
    if query.into:
        raise Error("only the shell's 'match' writes files", query.into[1])
    return query


def _warn(note: Diagnostic) -> None:
    warnings.warn(str(note), stacklevel=6)


def _warned(query: Query) -> Query:
    for warning in query.warnings:
        warnings.warn(str(warning), stacklevel=4)
    return query
