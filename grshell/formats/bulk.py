"""Filling a new store with many elements at once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

from grshell.graph.columns import SLOTS
from grshell.graph.store import Store

_WORTH_COMPILING = 60_000  # elements


def fastest(namespace: dict[str, Any], name: str, parameters: list[str], is_worth_it: bool) -> Callable[..., int]:
    """A kernel's function on integers, as machine code if that pays and can be had."""
    if is_worth_it:
        from grshell.native import Linker, Piece, Unavailable

        entry, typed = f"bulk__{name}", ", ".join(f"{parameter}: int" for parameter in parameters)
        source = f"def {entry}({typed}) -> int:\n    return {name}({', '.join(parameters)})\n"
        with suppress(Unavailable):
            Linker(namespace).compile([Piece(entry, source)], [], [])
            name = entry
    function: Callable[..., int] = namespace[name]
    return function


def next_slots(store: Store, count: int) -> range:
    """Where the next elements of a store will lie, if nothing was ever deleted from it."""
    return range(store.state[SLOTS], store.state[SLOTS] + count)


def add_all(store: Store, types: Sequence[int], sources: Iterable[int], targets: Iterable[int]) -> None:
    """Add elements to a store that no engine has yet. A node's ends are 0, and an edge comes after its ends."""
    batch = store.column("BATCH")
    for part in (types, sources, targets):
        batch.fromlist(list(part))
    fastest(store.kernel, "add_batch", ["count"], len(types) > _WORTH_COMPILING)(len(types))
    del batch[:]
