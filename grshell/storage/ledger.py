"""The net change of a graph since it was last written, with all the objects and subgraphs that it leads to."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress
from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

from grshell.graph.kernels.columns import GRAPHS, SLOTS
from grshell.graph.store import Store
from grshell.model import GRAPH, Attribute, ClassType, ContainerType, ElementType, Instance, Type, plain
from grshell.model.classes import CLASS
from grshell.storage.shadow import Shadow, copied, differ

if TYPE_CHECKING:
    from grshell.graph.subgraphs import Subgraph

Holder = int | Instance
"""What has attributes: an element by its slot, or an object."""


def refers(type: Type) -> bool:
    """Whether a value of this type can be, or hold, an element, an object or a graph."""
    parts = (type.item, type.value) if isinstance(type, ContainerType) else (plain(type),)
    return any(part and (part is GRAPH or part.is_boxed or isinstance(part, ElementType | ClassType)) for part in parts)


def by_type(types: Sequence[int], slots: Iterable[int]) -> Iterator[tuple[int, list[int]]]:
    """Slots by the id that a column of types has for them. Each group keeps its order."""
    groups: defaultdict[int, list[int]] = defaultdict(list)
    for slot in slots:
        groups[types[slot]].append(slot)
    return iter(sorted(groups.items()))


class Delta:
    """A slot is both `gone` and `made` if another element lies there now, or one of another type or graph."""

    def __init__(self) -> None:
        self.gone: dict[int, None] = {}
        self.made: list[int] = []
        self.moved: dict[int, None] = {}
        """Elements that have another name, and edges with another end or a renamed one."""
        self.assigned: dict[tuple[int, Attribute], dict[int, None]] = {}
        """By the id of a type and an attribute. It has the holders of all that is gone, made or moved, too."""
        self.disturbed: dict[Holder, None] = {}
        """Those holders."""
        self.new_objects: dict[Instance, None] = {}
        self.assigned_fields: dict[tuple[Instance, Attribute], None] = {}
        self.new_graphs: dict[int, Subgraph] = {}
        self.renamed_graphs: list[Subgraph] = []
        self.lost_objects: list[Instance] = []
        self.lost_graphs: set[int] = set()
        self.seen: dict[int, None] = {}


class Ledger:
    """It starts with nothing written. `delta` leaves it as it is, so a write that fails can be tried again."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.shadow = Shadow(store)
        self.objects: dict[Instance, list[Any]] = {}
        """Those that are written, with their fields as they were."""
        self.graphs = {0}
        self._values: WeakValueDictionary[int, Subgraph] = WeakValueDictionary()
        self._slots: dict[int, None] | None = None
        """Those touched since the last write; None if any may be."""
        self._touched_values: dict[Any, None] = {}
        self._holders: dict[int, dict[Holder, None]] = {}
        """For a reference, who has ever held it."""
        self._referring: dict[Type, list[Attribute]] = {}
        self._may_have_garbage = False
        self._has_references = any(map(self._referring_attributes, store.model.types.values()))

    @property
    def has_news(self) -> bool:
        return self._slots is None or bool(self._slots or self._touched_values)

    def note(self, touched: tuple[Sequence[int], list[Any]] | None) -> None:
        """Take what the store's journal has."""
        if touched is None:
            self._slots = None
        elif self._slots is not None:
            self._slots.update(dict.fromkeys(touched[0]))
            self._touched_values.update(dict.fromkeys(touched[1]))

    def doubt(self) -> bool:
        """Have the next delta compare everything, if a variable may have changed a container unnoticed."""
        model = self.store.model
        attributes = (a for type in (*model.types.values(), *model.classes.values()) for a in type.own_attributes)
        if any(isinstance(attribute.type, ContainerType) for attribute in attributes):
            self.note(None)
        return self.has_news

    def delta(self) -> Delta:
        store, delta, known = self.store, Delta(), len(self.shadow.type)
        values: Iterable[Any] = self._touched_values
        if self._slots is None:
            values = [*self.objects, *self._values.values()]
            self._compare(delta, sorted(self.shadow.suspects()))
            fresh = range(known, store.state[SLOTS])
            live = compress(fresh, map((0).__lt__, store.type[known : fresh.stop]))
            delta.made += (s for s in live if store.graph_of(s) in self.graphs) if store.state[GRAPHS] else live
        else:
            self._compare(delta, self._slots)
        for value in values:
            if not isinstance(value, Instance):
                delta.renamed_graphs += [value] * (value.number in self.graphs)
            elif old := self.objects.get(value):
                changed = (a for a in value[CLASS].attributes.values() if differ(old[a.offset], value[a.offset]))
                delta.assigned_fields.update({(value, attribute): None for attribute in changed})
        self._add_edges(delta)
        self._add_holders(delta)
        self._discover(delta)
        return delta

    def garbage(self) -> Delta:
        """What is written, but can no longer be reached from the graph. All changes must have been accepted."""
        delta = Delta()
        if self._may_have_garbage:
            anew = Ledger(self.store)
            reached = anew.delta()
            delta.lost_objects = [instance for instance in self.objects if instance not in reached.new_objects]
            delta.lost_graphs = self.graphs - {0, *reached.new_graphs}
            self._may_have_garbage = bool(delta.lost_objects or delta.lost_graphs)
            self._holders = self._holders or anew._holders  # none are known in a graph that has just been read
        if delta.lost_graphs:
            types, graph_of = self.shadow.type, self.shadow.graph_of
            delta.gone = {s: None for s, type in enumerate(types) if type > 0 and graph_of(s) in delta.lost_graphs}
        return delta

    def accept(self, delta: Delta) -> None:
        """It has been written."""
        self.shadow.catch_up(delta.seen)
        self.objects.update({instance: copied(instance) for instance in delta.new_objects})
        for instance, attribute in delta.assigned_fields:
            self.objects[instance][attribute.offset] = copied([instance[attribute.offset]])[0]
        for instance in delta.lost_objects:
            del self.objects[instance]
        if delta.new_graphs or delta.lost_graphs:
            self.graphs.update(delta.new_graphs)
            self.graphs -= delta.lost_graphs
            self._values.update({number: graph for number, graph in delta.new_graphs.items() if number})
        if delta.lost_objects or delta.lost_graphs:
            self._may_have_garbage = False
        elif self.objects or len(self.graphs) > 1:
            assigned = (attribute for _, attribute in (*delta.assigned, *delta.assigned_fields))
            self._may_have_garbage |= bool(delta.gone) or any(refers(attribute.type) for attribute in assigned)
        self._slots, self._touched_values = {}, {}

    def start_from(self, whole: Delta) -> None:
        """The store has just been read, with the objects and graphs that `whole` has as new. Follow with `garbage`."""
        self.accept(whole)
        self._may_have_garbage = self._has_references or bool(self.objects) or len(self.graphs) > 1

    def graph(self, number: int) -> Subgraph | None:
        """One that is written, unless nothing holds it any more."""
        return self._values.get(number) if number else self.store.subgraphs.host

    def was_written(self, slot: int) -> bool:
        old = self.shadow
        return slot < len(old.type) and old.type[slot] > 0 and old.graph_of(slot) in self.graphs

    def _compare(self, delta: Delta, slots: Iterable[int]) -> None:
        store, old, end, kept = self.store, self.shadow, self.store.state[SLOTS], []
        for slot in slots:
            delta.seen[slot] = None
            type = store.type[slot] if slot < end else 0
            if self.was_written(slot):
                if (
                    type == old.type[slot]
                    and old.reference(slot) == store.reference(slot)
                    and old.graph_of(slot) == store.graph_of(slot)
                ):
                    kept.append(slot)
                    continue
                delta.gone[slot] = None
            if type > 0 and store.graph_of(slot) in self.graphs:
                delta.made.append(slot)
        for id, group in by_type(store.type, kept):
            for slot in group:
                if store.names.serial(slot) != old.serial[slot] or (
                    not store.types[id].is_node
                    and (store.source[slot] != old.source[slot] or store.target[slot] != old.target[slot])
                ):
                    delta.moved[slot] = None
            for attribute in store.types[id].attributes.values():
                test = int.__ne__ if attribute.type.storage == "int" else differ
                changed = compress(group, map(test, old.get_all(group, attribute), store.get_all(group, attribute)))
                if found := dict.fromkeys(changed):
                    delta.assigned[id, attribute] = found

    def _add_edges(self, delta: Delta) -> None:
        """An edge has the slots of its ends, which may stand for other nodes or names now."""
        store, old = self.store, self.shadow
        for slot in [*delta.moved, *delta.gone]:
            is_node = slot < store.state[SLOTS] and store.type[slot] > 0 and store.type_of(slot).is_node
            if is_node and (old.reference(slot), old.serial[slot]) != (store.reference(slot), store.names.serial(slot)):
                edges = (*store.outgoing(slot), *store.incoming(slot))
                delta.moved.update({edge: None for edge in edges if self._stays(delta, edge)})

    def _stays(self, delta: Delta, slot: int) -> bool:
        return self.was_written(slot) and slot not in delta.gone

    def _referring_attributes(self, type: ElementType | ClassType) -> list[Attribute]:
        if type not in self._referring:
            self._referring[type] = [attribute for attribute in type.attributes.values() if refers(attribute.type)]
        return self._referring[type]

    def _discover(self, delta: Delta) -> None:
        """Follow the values that are new, to the objects and graphs that are not written yet."""
        store = self.store
        work: list[tuple[Holder, Any, Type]] = [(o, o[a.offset], a.type) for o, a in delta.assigned_fields]

        def add(slots: list[int], attribute: Attribute) -> None:
            values = zip(slots, store.get_all(slots, attribute), strict=True)
            work.extend((slot, value, attribute.type) for slot, value in values if value)

        def add_elements(slots: list[int]) -> None:
            if self._has_references:
                for id, group in by_type(store.type, slots):
                    for attribute in self._referring_attributes(store.types[id]):
                        add(group, attribute)

        add_elements(delta.made)
        for (_, attribute), slots in delta.assigned.items():
            if refers(attribute.type):
                add(list(slots), attribute)
        for holder, whole, whole_type in work:
            for value, type in _parts(whole, whole_type):
                if isinstance(type, ElementType):
                    self._holders.setdefault(value, {})[holder] = None
                    slot = self._live(value)
                    value, type = store.subgraphs.of(slot) if slot and store.graph_of(slot) else None, GRAPH
                if type is GRAPH:
                    if value and value.number not in self.graphs and value.number not in delta.new_graphs:
                        delta.new_graphs[value.number] = value
                        with store.subgraphs.inside(value, logged=False):
                            own = [*store.oldest_first(store.model.node), *store.oldest_first(store.model.any_edge)]
                        delta.made += own
                        add_elements(own)
                elif value[CLASS].kind == "object" and value not in self.objects and value not in delta.new_objects:
                    delta.new_objects[value] = None
                    work += [(value, value[a.offset], a.type) for a in self._referring_attributes(value[CLASS])]

    def _live(self, reference: int) -> int:
        return self.store.live_slot(reference) if reference & 0xFFFF_FFFF < self.store.state[SLOTS] else 0

    def _add_holders(self, delta: Delta) -> None:
        """A reference is written as an id or a name, or as null while its element is deleted."""
        if not self._holders:
            return
        store = self.store
        changed = [*map(self.shadow.reference, delta.gone), *map(store.reference, [*delta.made, *delta.moved])]
        delta.disturbed = {holder: None for reference in changed for holder in self._holders.get(reference, ())}
        for holder in delta.disturbed:
            if isinstance(holder, Instance):
                attributes = self._referring_attributes(holder[CLASS]) if holder in self.objects else []
                delta.assigned_fields.update({(holder, a): None for a in attributes if holder[a.offset]})
            elif self._stays(delta, holder):
                for attribute in self._referring_attributes(store.type_of(holder)):
                    if store.get(holder, attribute):
                        delta.assigned.setdefault((store.type[holder], attribute), {})[holder] = None


def _parts(value: Any, type: Type) -> Iterator[tuple[Any, Type]]:
    """The elements, objects and graphs that a value is or holds."""
    type = plain(type)
    if not value or not refers(type):
        return
    if type.is_boxed:
        yield from () if value.type.is_boxed else _parts(value.value, value.type)
    elif isinstance(type, ContainerType):
        for items, item_type in (
            ((value, type.item), (value.values(), type.value)) if type.value else [(value, type.item)]
        ):
            for item in items if refers(item_type) else ():
                yield from _parts(item, item_type)
    else:
        yield value, type
