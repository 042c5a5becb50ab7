"""The LALR tables, which Lark builds from the grammar. They are kept as plain data, in the wheel or the cache."""

from __future__ import annotations

import marshal
import os
from contextlib import suppress
from functools import cache as memoize
from typing import Any

from grshell import cache
from grshell.tuples import NamedTuple

SHIPPED = "grammar.tables"
_MARSHAL_VERSION = 4  # Every supported Python reads this version.
STARTS = ["model_file", "rule_file", "sequence", "old_sequence", "expression", "definition"]

Production = tuple[str, str, int, tuple[int, ...], bool]
"""The fields of a production are its nonterminal; the name of its class in `ast`, which is empty if its children are
spliced into their parent; its length; the indices of the symbols that become children, with -1 for None; and whether a
single child stands for the whole."""


class Tables(NamedTuple):
    rows: list[bytes]
    """For each state, a marshalled dictionary from symbols to the next state or to `~number` of a production."""
    productions: list[bytes]
    """Each is a marshalled `Production`. Like the rows, they are unpacked only when a text needs them."""
    starts: dict[str, tuple[int, int]]
    """For each start symbol, the first and the last state."""
    literals: dict[str, str]
    """The terminals by their spelling."""
    patterns: dict[str, str]
    """The regular expressions of the other terminals."""


@memoize
def tables() -> Tables:
    with suppress(FileNotFoundError), open(os.path.join(os.path.dirname(__file__), SHIPPED), "rb") as file:
        return Tables(*marshal.loads(file.read()))
    name = cache.key("grammar")
    data = cache.load(name)
    if data is None:
        data = packed()
        cache.store(name, data)
    return Tables(*marshal.loads(data))


@memoize
def row(state: int) -> dict[str, int]:
    actions: dict[str, int] = marshal.loads(tables().rows[state])
    return actions


@memoize
def production(number: int) -> Production:
    fields: Production = marshal.loads(tables().productions[number])
    return fields


def packed() -> bytes:
    return marshal.dumps(tuple(_build()), _MARSHAL_VERSION)


def _build() -> Tables:
    from lark import Lark
    from lark.parsers.lalr_analysis import Shift

    with open(os.path.join(os.path.dirname(__file__), "grammar.lark"), encoding="utf-8") as file:
        lark = Lark(file.read(), parser="lalr", lexer="basic", start=STARTS)
    table = lark.parser.parser.parser.parse_table  # type: ignore[attr-defined,unused-ignore]
    numbers = {rule: number for number, rule in enumerate(lark.rules)}
    rows = [
        {str(symbol): to if action is Shift else ~numbers[to] for symbol, (action, to) in table.states[state].items()}
        for state in range(len(table.states))
    ]
    return Tables(
        [marshal.dumps(actions, _MARSHAL_VERSION) for actions in rows],
        [marshal.dumps(_production(rule), _MARSHAL_VERSION) for rule in lark.rules],
        {start: (table.start_states[start], table.end_states[start]) for start in STARTS},
        {t.pattern.value: str(t.name) for t in lark.terminals if t.pattern.type == "str"},
        {str(t.name): t.pattern.value for t in lark.terminals if t.pattern.type == "re"},
    )


def _production(rule: Any) -> Production:
    symbols = iter(enumerate(rule.expansion))
    kept = []
    for is_left_out in rule.options.empty_indices or [False] * len(rule.expansion):
        if is_left_out:
            kept.append(-1)
            continue
        index, symbol = next(symbols)
        if rule.options.keep_all_tokens or not (symbol.is_term and symbol.filter_out):
            kept.append(index)
    origin = str(rule.origin.name)
    kind = "" if origin.startswith("_") else str(rule.alias or origin).title().replace("_", "")
    return origin, kind, len(rule.expansion), tuple(kept), rule.options.expand1 and not rule.alias
