"""A graph of several tables that refer to each other."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from grshell.api.graph import Graph, of_document
from grshell.errors import GraphError
from grshell.files import StrPath


def from_tables(
    tables: Mapping[str, Any] | StrPath | Iterable[StrPath],
    *,
    keys: Iterable[str] = (),
    links: Mapping[str, str | None] | None = None,
    nodes: Iterable[str] = (),
    edges: Iterable[str] = (),
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
) -> Graph:
    """Do what the shell's `import tables` does, with frames of pandas or polars by name, or with files.

    `keys=["orders.no"]` and `links={"orders.buyer": "customers", "orders.shop_id": None}` correct what is inferred.
    `nodes` and `edges` list tables whose rows are to be such.
    """
    from grshell.formats.document import Notes, ReadOptions
    from grshell.formats.relational.corrections import Corrections
    from grshell.formats.relational.graphs import graph_of
    from grshell.formats.relational.relations import Relation
    from grshell.formats.relational.sources import relations_in
    from grshell.formats.tabular.frames import frame_grid

    notes, options = Notes(), ReadOptions(separator=separator, decimal=decimal, encoding=encoding, header=header)
    if isinstance(tables, Mapping):
        found = [Relation(str(name), frame_grid(frame, f"the frame '{name}'", True)) for name, frame in tables.items()]
    else:
        paths = _listed(tables)
        if hasattr(tables, "columns") or not all(isinstance(path, str | os.PathLike) for path in paths):
            raise GraphError('expected files, or data frames by name, as in {"orders": frame}')
        found = [table for path in paths for table in relations_in(os.fspath(path), options, notes)]
    corrections = Corrections(_listed(keys), links or {}, _listed(nodes), _listed(edges))
    document = graph_of("tables", found, corrections, notes)[0]
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return of_document(document)


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
