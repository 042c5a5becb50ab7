"""A store's contents apart from the store, for copying and pickling at about the cost of copying their memory."""

from __future__ import annotations

from array import array
from itertools import compress
from typing import Any

from grshell.arrays import empty
from grshell.graph.aliases import Owner
from grshell.graph.kernels import elements
from grshell.graph.kernels.columns import (
    BURIED,
    COUNT,
    CURRENT_GRAPH,
    FLOATS,
    FREE,
    GENERATION,
    GRAPH_OF,
    GRAPHS,
    INTS,
    LIMBO,
    NAME_OWNER,
    NEXT_OBJECT,
    NEXT_SERIAL,
    OBJECTS,
    OPEN,
    PARKED,
    ROW,
    ROW_LIMIT,
    ROWS,
    SLOT_LIMIT,
    SLOTS,
    UNIQUE_ID,
)
from grshell.graph.slots import BY_SLOT
from grshell.graph.store import Store
from grshell.model import Boxed
from grshell.subset import name_of
from grshell.tuples import NamedTuple

_WORDS = (SLOTS, ROWS, NEXT_SERIAL, NEXT_OBJECT, GRAPHS, CURRENT_GRAPH)


class Image(NamedTuple):
    """Visited flags, open transactions and agendas are no part of it."""

    columns: dict[str, array[int]]
    objects: list[Any]
    words: dict[int, int]
    """Some words of STATE, by their indices."""
    names: Any
    variables: list[tuple[str, Boxed]]
    graph_names: list[str]
    parked: list[Any]


def image_of(store: Store) -> Image:
    """The image shares containers and objects with the store. If it lacks FREE, its dead slots are yet to be freed."""
    slots, rows = store.state[SLOTS], store.state[ROWS]
    kernel, are_all_free = store.kernel, not (store.state[OPEN] or store.kernel[BURIED])
    columns: dict[str, array[Any]] = {
        name_of(column): kernel[column][:slots] for column in (*BY_SLOT, ROW, GRAPH_OF, UNIQUE_ID)
    }
    columns |= {name_of(column): kernel[column][:rows] for column in (INTS, FLOATS)}
    columns |= {
        name_of(column): kernel[column][:] for column in (COUNT, NAME_OWNER, *((FREE, LIMBO) if are_all_free else ()))
    }
    if max(owners := columns[name_of(NAME_OWNER)], default=0) >= slots:  # `undo` has taken these slots away.
        owners[:] = array(owners.typecode, [owner if owner < slots else 0 for owner in owners])
    graph_names = list(store.subgraphs.names) if store.has_subgraphs else []
    words = {word: store.state[word] for word in _WORDS}
    objects, parked = store.kernel[OBJECTS][:rows], store.kernel[PARKED][:]
    return Image(columns, objects, words, store.names.tables(), store.variables.items(), graph_names, parked)


def load(store: Store, image: Image) -> None:
    """Fill a new store from an image. The variables are left to the caller."""
    for name, items in image.columns.items():
        column = store.kernel.globals[name]
        empty(column)
        if name == "NAME_OWNER":  # it is appended to, which a mapped column cannot be
            column.extend(items)
        else:
            store.lengthen(column, len(items))
            column[:] = items
    store.kernel[OBJECTS][:], store.kernel[PARKED][:] = image.objects, image.parked
    for word, value in image.words.items():
        store.state[word] = value
    store.state[SLOT_LIMIT], store.state[ROW_LIMIT] = image.words[SLOTS], image.words[ROWS]
    store.names.take_tables(image.names)
    if image.graph_names:
        store.subgraphs.take_names(image.graph_names)
    store.repair()
    store.queues.restore(None)
    if "FREE" not in image.columns:
        for slot in compress(range(len(store.type)), map((0).__gt__, store.type)):
            store.kernel[GENERATION][slot] &= ~1
            store.kernel[elements.free_slot](slot, -store.type[slot])


def reduced(store: Store) -> tuple[Any, ...]:
    """How `pickle` is to take a store apart; see its `dispatch_table`."""
    return Store, (store.model, store.type_limit), (image_of(store), store.aliases.lent()), None, None, _unpickle


def _unpickle(store: Store, state: tuple[Image, list[tuple[Any, Owner]]]) -> None:
    image, lent = state
    load(store, image)
    for name, value in image.variables:
        store.variables.set(name, value)
    for container, owner in lent:
        store.aliases.enter(container, owner)
