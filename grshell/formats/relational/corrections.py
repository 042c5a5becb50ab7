"""The options by which a user corrects what is inferred about tables."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from grshell.errors import FileError, did_you_mean
from grshell.formats.relational.inference import infer
from grshell.formats.relational.relations import Link, Relation, Titles
from grshell.tuples import NamedTuple


class Corrections(NamedTuple):
    """A column is named as `table.column`. `docs/tables.md` describes the options."""

    keys: Iterable[str] = ()
    links: Mapping[str, str | None] = {}
    nodes: Iterable[str] = ()
    edges: Iterable[str] = ()


def infer_and_correct(tables: Mapping[str, Relation], corrections: Corrections) -> None:
    """Give the tables their keys, links and kinds: as the user says, or else as they are declared or inferred."""
    for text in corrections.keys:
        table, table_key = _found(tables, text, needs_column=True)
        table.key = table_key
    links = [(*_found(tables, text, needs_column=True), target) for text, target in corrections.links.items()]
    for table, titles, _ in links:
        table.links = {own: link for own, link in table.links.items() if titles[0] not in own}
    given = [(table, titles, *_found(tables, target)) for table, titles, target in links if target is not None]
    for table, titles, target, key in given:
        table.links[titles] = Link(target, key)
    infer(list(tables.values()), {(table, titles[0]) for table, titles, _ in links})
    for table, titles, target, key in given:
        if len(key or target.key) != 1:
            raise FileError(f"'{target.name}' has no key of one column; name the column, as in '{target.name}.COLUMN'")
        table.links[titles] = Link(target, key or target.key)
    for text in corrections.nodes:
        _found(tables, text)[0].is_join = False
    referred = {link.table: table for table in tables.values() for link in table.links.values()}
    for text in corrections.edges:
        table, source = _found(tables, text)
        if len(table.links) != 2:
            raise FileError(f"'{table.name}' needs two links to be edges, but has {len(table.links)}")
        if table in referred:
            raise FileError(f"'{table.name}' cannot be edges, as '{referred[table].name}' refers to it")
        if source and source not in table.links:
            raise FileError(f"edges cannot start at '{text}', which is no link")
        table.is_join, table.links = True, dict(sorted(table.links.items(), key=lambda link: link[0] != source))


def _found(tables: Mapping[str, Relation], text: str, needs_column: bool = False) -> tuple[Relation, Titles]:
    """Look up `table` or `table.column`. Either name may have dots of its own."""
    if text in tables:
        if needs_column:
            raise FileError(f"expected a column, as in '{text}.COLUMN'")
        return tables[text], ()
    for at in (at for at in reversed(range(len(text))) if text[at] == "." and text[:at] in tables):
        table = tables[text[:at]]
        return table, (table.grid.header[table.grid.column_named(text[at + 1 :])],)
    name = text.partition(".")[0]
    raise FileError(f"there is no table '{name}'{did_you_mean(name, tables)}")
