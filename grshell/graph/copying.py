"""Copying a graph, also into another model."""

from __future__ import annotations

from typing import Any

from grshell.errors import GraphError
from grshell.graph.columns import NEXT_SERIAL
from grshell.graph.store import Store
from grshell.model import ANY, Boxed, ContainerType, ElementType, EnumType, Model, Type


def copied(old: Store, model: Model | None = None) -> Store:
    """Names, variables and the order of all rings are kept. What `model` has no place for is an error."""
    new = Store(model or old.model)
    slots = {0: 0}
    for node in old.oldest_first(old.model.node):
        slots[node] = new.add_node(_counterpart(old.type_of(node), new.model).id)
    for edge in old.oldest_first(old.model.any_edge):
        slots[edge] = new.add_edge(
            _counterpart(old.type_of(edge), new.model).id, slots[old.source[edge]], slots[old.target[edge]]
        )

    def moved(value: Any, type: Type, wanted: Type | None) -> Any:
        if isinstance(type, ElementType):
            slot = slots[old.live_slot(value)]
            if slot and not (wanted and new.type_of(slot).is_a(wanted)):
                raise GraphError(
                    f"'{old.names.of(old.live_slot(value))}' is stored as a '{type}', which it no longer is"
                )
            return new.reference(slot)
        if isinstance(type, EnumType):
            items = new.model.enums[type.name].items if type.name in new.model.enums else {}
            if type.item_name(value) not in items and value in type.items.values():
                raise GraphError(f"the graph uses '{type}::{type.item_name(value)}', which the model lacks")
            return items.get(type.item_name(value), value)
        if isinstance(type, ContainerType) and isinstance(wanted, ContainerType):
            items_of = [moved(item, type.item, wanted.item) for item in value]
            if not isinstance(value, dict):
                return value.__class__(items_of)
            values = (moved(v, type.value, wanted.value) if type.value else None for v in value.values())
            return dict(zip(items_of, values, strict=True))
        if isinstance(value, Boxed):
            now = _same_type(value.type, new.model)
            return Boxed(now, moved(value.value, value.type, now))
        return value

    elements = [slot for slot in slots if slot]
    for slot in elements:
        type, attributes = old.type_of(slot), new.type_of(slots[slot]).attributes
        for name, attribute in type.attributes.items():
            if name not in attributes or attributes[name].type != attribute.type:
                raise GraphError(
                    f"the graph has values for '{type}.{name}' of type '{attribute.type}', which the model lacks"
                )
            new.set(
                slots[slot], attributes[name], moved(old.get(slot, attribute), attribute.type, attributes[name].type)
            )
        if type.is_node:
            new.reorder(slots[slot], *([slots[edge] for edge in ring(slot)] for ring in (old.outgoing, old.incoming)))
    new.names.give_all([slots[slot] for slot in elements], list(map(old.names.of, elements)))
    new.state[NEXT_SERIAL] = old.state[NEXT_SERIAL]
    for name, value in old.variables.items():
        new.variables.set(name, moved(value, ANY, None))
    return new


def _counterpart(type: ElementType, model: Model) -> ElementType:
    found = model.types.get(type.name)
    if found is None or found.kind != type.kind or found.abstract:
        raise GraphError(f"the graph has elements of type '{type}', which the model does not allow")
    return found


def _same_type(type: Type, model: Model) -> Type:
    if isinstance(type, ContainerType):
        return ContainerType(type.kind, _same_type(type.item, model), type.value and _same_type(type.value, model))
    found = model.find(type.name)
    if found is None:
        raise GraphError(f"a variable holds a value of type '{type}', which the model lacks")
    return found
