"""Giving a graph a model with more types or attributes, in place. `copies.copying` serves every other change."""

from __future__ import annotations

from array import array

from grshell.arrays import empty
from grshell.graph.kernels import rows
from grshell.graph.kernels.columns import HAS_CONTAINERS, OPEN, ROW, ROWS, SLOTS
from grshell.graph.slots import STORAGE_BITS
from grshell.graph.store import Store
from grshell.model import ContainerType, ElementType, Model


def can_extend(store: Store, model: Model) -> bool:
    """Whether the model only adds to the store's: types behind the last one, attributes, and enums."""
    old = store.model
    if store.state[OPEN] or old.is_gp or not len(old.types) <= len(model.types) < store.type_limit:
        return False
    return (
        all(name in model.enums and enum.items == model.enums[name].items for name, enum in old.enums.items())
        and all(map(_extends, model.types.values(), old.types.values()))
        and _rest(old) == _rest(model)
    )


def extend(store: Store, model: Model) -> None:
    """New attributes get their default values. That costs a pass over the slots from the first one that has any."""
    kernel, old_types = store.kernel, store.types
    kernel.link(rows)
    new_types = [model.node, *model.types.values()]
    pairs = zip(old_types, new_types, strict=False)
    growth = [new.row_size - old.row_size if _has_moved(old, new) else -1 for old, new in pairs]
    kernel[rows.ROW_GROWTH][:] = array("i", growth)
    first = kernel[rows.first_slot_to_move]() if max(growth) >= 0 else store.state[SLOTS]
    has_moves = first < store.state[SLOTS]
    start = kernel[ROW][first] if has_moves and kernel[ROW] else store.state[ROWS]

    # All memory is claimed first, so that a lack of it leaves the graph as it was.
    needed = store.state[ROWS] + kernel[rows.growth_of_rows](first) + sum(type.row_size for type in new_types)
    old_cells = [store.cells[storage][start : store.state[ROWS]] for storage in STORAGE_BITS]
    owners = [
        (container, slot, _name_at(store, slot, offset))
        for container, (slot, offset) in store.aliases.lent()
        if isinstance(slot, int)
    ]
    store.reserve_cells(model, needed)

    store.cells["object"][start : start + len(old_cells[2])] = [None] * len(old_cells[2])
    store.state[ROWS] = start
    store.take_model(model)
    store.write_defaults()
    if has_moves:
        kernel[rows.MOVES][:] = _moves(old_types, new_types)
        kernel[rows.OLD_INTS][:], kernel[rows.OLD_FLOATS][:], kernel[rows.OLD_OBJECTS][:] = old_cells
        kernel[rows.move_rows](first, start)
        for column in (kernel[rows.OLD_INTS], kernel[rows.OLD_FLOATS], kernel[rows.OLD_OBJECTS]):
            empty(column)
        store.journal.lose_track()
    for head in range(1, len(new_types)):
        store.journal.touch(head)
    for container, slot, name in owners:
        store.aliases.enter(container, (slot, store.attribute(slot, name).offset))
    store.queues.drop_all()
    store.forget_indices()


def _extends(new: ElementType, old: ElementType) -> bool:
    kept = all(name in new.attributes and new.attributes[name].type == a.type for name, a in old.attributes.items())
    is_same = (new.name, new.kind, new.abstract, new.supers) == (old.name, old.kind, old.abstract, old.supers)
    return is_same and kept and new.row_size >= old.row_size


def _rest(model: Model) -> object:
    """What must stay as it is, since stored values or the engine's kernels depend on it."""
    classes = [
        (each, each.kind, each.supers, [(a.name, a.type, a.offset) for a in each.attributes.values()])
        for each in model.classes.values()
    ]
    return classes, list(model.externals), model.switches, model.has_unique_ids


def _has_moved(old: ElementType, new: ElementType) -> bool:
    return {name: a.offset for name, a in old.attributes.items()} != {n: a.offset for n, a in new.attributes.items()}


def _name_at(store: Store, slot: int, offset: int) -> str:
    attributes = store.type_of(slot).attributes.values()
    return next(a.name for a in attributes if a.offset == offset and a.type.storage == "object")


def _moves(old_types: list[ElementType], new_types: list[ElementType]) -> array[int]:
    """The table `rows.MOVES`."""
    moves = array("i", [0] * (len(old_types) + 1))
    for number, old in enumerate(old_types):
        for name, attribute in new_types[number].attributes.items():
            was, bit = old.attributes.get(name), STORAGE_BITS[attribute.type.storage]
            is_copied = was is None and isinstance(attribute.type, ContainerType)
            moves.extend((HAS_CONTAINERS if is_copied else bit, was.offset if was else -1, attribute.offset))
        moves[number + 1] = len(moves)
    moves[0] = len(old_types) + 1
    return moves
