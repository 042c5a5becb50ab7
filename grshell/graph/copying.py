"""Copying a graph, also into another model."""

from __future__ import annotations

from typing import Any

from grshell.errors import GraphError
from grshell.graph.columns import NEXT_OBJECT, NEXT_SERIAL
from grshell.graph.store import Store
from grshell.model import (
    ANY,
    GRAPH,
    Attribute,
    Boxed,
    ClassType,
    Compound,
    ContainerType,
    ElementType,
    EnumType,
    Instance,
    Model,
    OptionalType,
    Type,
    plain,
)
from grshell.model.classes import CLASS, NUMBER


def copied(old: Store, model: Model | None = None) -> Store:
    """Names, variables and the order of all rings are kept. What `model` has no place for is an error."""
    return _Copy(old, Store(model or old.model)).finish()


class _Copy:
    """Elements, subgraphs and objects are made when they are first met, and get their values from a queue."""

    def __init__(self, old: Store, new: Store) -> None:
        self._old, self._new = old, new
        self._slots = {0: 0}
        self._values: dict[object, Any] = {}
        self._unfilled: list[int | Instance] = []

    def finish(self) -> Store:
        old, new = self._old, self._new
        self._copy_elements()
        for name, value in old.variables.items():
            new.variables.set(name, self._moved(value, ANY, None))
        for owner in self._unfilled:
            if isinstance(owner, Instance):
                made = self._values[owner]
                for attribute, wanted in _attributes(owner[CLASS], made[CLASS]):
                    made[wanted.offset] = self._moved(owner[attribute.offset], attribute.type, wanted.type)
            else:
                slot = self._slots[owner]
                for attribute, wanted in _attributes(old.type_of(owner), new.type_of(slot)):
                    new.set(slot, wanted, self._moved(old.get(owner, attribute), attribute.type, wanted.type))
        new.state[NEXT_OBJECT] = old.state[NEXT_OBJECT]
        return new

    def _copy_elements(self) -> None:
        """Those of the current graph."""
        old, new, slots = self._old, self._new, self._slots
        nodes, edges = list(old.oldest_first(old.model.node)), list(old.oldest_first(old.model.any_edge))
        for node in nodes:
            slots[node] = new.add_node(_counterpart(old.type_of(node), new.model).id)
        for edge in edges:
            type = _counterpart(old.type_of(edge), new.model)
            slots[edge] = new.add_edge(type.id, slots[old.source[edge]], slots[old.target[edge]])
        for node in nodes:
            new.reorder(slots[node], *([slots[edge] for edge in ring(node)] for ring in (old.outgoing, old.incoming)))
        new.names.give_all([slots[slot] for slot in nodes + edges], old.names.of_all(nodes + edges))
        new.state[NEXT_SERIAL] = old.state[NEXT_SERIAL]
        self._unfilled += [slot for slot in nodes + edges if old.type_of(slot).attributes]

    def _moved(self, value: Any, type: Type, wanted: Type | None) -> Any:
        new = self._new
        if value is None:
            return None
        if isinstance(type, ElementType):
            return self._element(self._old.live_slot(value), type, wanted)
        if isinstance(type, OptionalType):
            return self._moved(value, type.inner, None)
        if isinstance(type, EnumType):
            items = new.model.enums[type.name].items if type.name in new.model.enums else {}
            if type.item_name(value) not in items and value in type.items.values():
                raise GraphError(f"the graph uses '{type}::{type.item_name(value)}', which the model lacks")
            return items.get(type.item_name(value), value)
        if isinstance(type, ContainerType) and isinstance(wanted, ContainerType):
            items_of = [self._moved(item, type.item, wanted.item) for item in value]
            if not isinstance(value, dict):
                return value.__class__(items_of)
            values = (self._moved(v, type.value, wanted.value) if type.value else None for v in value.values())
            return dict(zip(items_of, values, strict=True))
        if isinstance(value, Boxed):
            now = _same_type(value.type, new.model)
            return Boxed(now, self._moved(value.value, value.type, now))
        if isinstance(value, Instance) and value not in self._values:
            its_class = _same_type(value[CLASS], new.model)
            assert isinstance(its_class, ClassType)
            self._values[value] = its_class.blank(value[NUMBER])
            self._unfilled.append(value)
        return self._graph(value) if type is GRAPH else self._values[value] if isinstance(value, Instance) else value

    def _element(self, old: int, type: Type, wanted: Type | None) -> int:
        if old not in self._slots:
            self._graph(self._old.subgraphs.of(old))
        slot = self._slots[old]
        if slot and not (wanted and self._new.type_of(slot).is_a(wanted)):
            raise GraphError(f"'{self._old.names.of(old)}' is stored as a '{type}', which it no longer is")
        return self._new.reference(slot)

    def _graph(self, graph: Any) -> Any:
        olds, news = self._old.subgraphs, self._new.subgraphs
        if graph is olds.current:
            return news.host
        if graph not in self._values:
            self._values[graph] = news.new(graph.name)
            with olds.inside(graph, logged=False), news.inside(self._values[graph]):
                self._copy_elements()
        return self._values[graph]


def _attributes(type: Compound, now: Compound) -> list[tuple[Attribute, Attribute]]:
    for name, attribute in type.attributes.items():
        if name not in now.attributes or attribute.type not in (
            now.attributes[name].type,
            plain(now.attributes[name].type),
        ):
            raise GraphError(
                f"the graph has values for '{type}.{name}' of type '{attribute.type}', which the model lacks"
            )
    return [(attribute, now.attributes[name]) for name, attribute in type.attributes.items()]


def _counterpart(type: ElementType, model: Model) -> ElementType:
    found = model.types.get(type.name)
    if found is None or found.kind != type.kind or found.abstract:
        raise GraphError(f"the graph has elements of type '{type}', which the model does not allow")
    return found


def _same_type(type: Type, model: Model) -> Type:
    if isinstance(type, ContainerType):
        return ContainerType(type.kind, _same_type(type.item, model), type.value and _same_type(type.value, model))
    is_the_models = not (type is GRAPH or isinstance(type, OptionalType) or getattr(type, "kind", "") == "match")
    found = model.find(type.name) if is_the_models else type
    if found is None:
        raise GraphError(f"a variable holds a value of type '{type}', which the model lacks")
    return found
