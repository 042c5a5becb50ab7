"""The names by which scripts and files refer to objects and graphs, and the search for all that a graph holds."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from grshell.errors import GraphError, did_you_mean
from grshell.graph.kernels.columns import NEXT_OBJECT
from grshell.model import GRAPH, ClassType, ContainerType, Instance, Type
from grshell.model.classes import CLASS, NUMBER
from grshell.model.values import references_in

if TYPE_CHECKING:
    from grshell.graph.store import Store


class ValueNames:
    """Names objects `%0`, `%1` and so on: by their unique ids if the model has those, else in order of first use."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._names: dict[Any, str] = {}
        self._objects: dict[str, Instance] = {}
        self._next = {"%": 0, "&": 0}
        self.graphs: dict[str, Any] = {}
        self.are_unique = "object class unique" in store.model.switches
        self.spell: Callable[[Instance], str] = lambda instance: f'@@("{self.of(instance)}")'
        """How an object is written in a literal. A file's writer replaces this."""
        self.is_foreign = False
        """Whether the names come from a file that is imported as a graph value, and so are not unique ids."""

    def copy(self) -> ValueNames:
        copy = ValueNames(self._store)
        copy._names, copy._objects, copy._next = dict(self._names), dict(self._objects), dict(self._next)
        copy.graphs = dict(self.graphs)
        return copy

    def of(self, instance: Instance) -> str:
        sign = "%" if instance[CLASS].kind == "object" else "&"
        if sign == "%" and self.are_unique:
            return f"%{instance[NUMBER]:X}"
        while instance not in self._names:
            name, self._next[sign] = f"{sign}{self._next[sign]:X}", self._next[sign] + 1
            if name not in self._objects:
                self.give(instance, name)
        return self._names[instance]

    def give(self, instance: Instance, name: str) -> None:
        self._names[instance], self._objects[name] = name, instance

    def is_taken(self, name: str) -> bool:
        return name in self._objects

    def claim(self, newest: Instance, name: str) -> None:
        """Give the object that was made last a name that a script has chosen, and with it its unique id."""
        self.give(newest, name)
        if self.are_unique and not self.is_foreign:
            state, number = self._store.state, int(name[1:], 16)
            state[NEXT_OBJECT] = max(number + 1, state[NEXT_OBJECT] - (newest[NUMBER] == state[NEXT_OBJECT] - 1))
            newest[NUMBER] = number

    def graph(self, name: str) -> Any:
        if name not in self.graphs:
            raise GraphError(f"there is no graph '{name}'{did_you_mean(name, self.graphs)}")
        return self.graphs[name]

    def find(self, name: str) -> Instance | None:
        if name not in self._objects and self.are_unique and not self.is_foreign:
            held = (value for value in reachable(self._store, True) if isinstance(value, Instance))
            return next((value for value in held if value[CLASS].kind == "object" and self.of(value) == name), None)
        return self._objects.get(name)

    def of_graph(self, graph: Any) -> str:
        if graph not in self._names:
            name = graph.name if graph.name not in self.graphs else f"{graph.name}_{len(self.graphs)}"
            while name in self.graphs:
                name += "_"
            self.give_graph(graph, name)
        return self._names[graph]

    def give_graph(self, graph: Any, name: str) -> None:
        self._names[graph], self.graphs[name] = name, graph


def value_names(store: Store) -> ValueNames:
    if not isinstance(store.value_names, ValueNames):
        store.value_names = ValueNames(store)
    return store.value_names


def is_linked(type: Type) -> bool:
    """Whether a value of this type is, or can hold, an object, a match or a graph."""
    parts = (type.item, type.value) if isinstance(type, ContainerType) else (type,)
    return any(part is GRAPH or isinstance(part, ClassType) for part in parts)


def linked_in(value: Any, type: Type) -> list[Any]:
    """The objects, matches and graphs that a value is or directly holds."""
    return [leaf for leaf, its_type in references_in(value, type) if is_linked(its_type)]


def linked_attributes(store: Store) -> Iterator[tuple[int, Any, Any]]:
    """The slot, attribute and value of each attribute in the current graph that can hold objects or graphs."""
    for type in store.model.types.values():
        for attribute in type.attributes.values():
            if is_linked(attribute.type) or attribute.type.is_boxed:
                values = ((slot, store.get(slot, attribute)) for slot in store.oldest_first(type, only=True))
                yield from (
                    (slot, attribute, v)
                    for slot, v in values
                    if linked_in(v, attribute.type) or is_linked(attribute.type)
                )


def reachable(store: Store, from_variables: bool) -> list[Any]:
    """The current graph, and then all objects and graphs that can be reached from it."""
    found = [store.subgraphs.current]
    for _, boxed in store.variables.items() if from_variables else ():
        found += linked_in(boxed.value, boxed.type)
    found = list(dict.fromkeys(found))
    seen = set(found)
    for holder in found:
        if isinstance(holder, Instance):
            held = [(holder[attribute.offset], attribute.type) for attribute in holder[CLASS].attributes.values()]
        else:
            with store.subgraphs.inside(holder):
                held = [(value, attribute.type) for _, attribute, value in linked_attributes(store)]
        for value in (value for pair in held for value in linked_in(*pair) if value not in seen):
            seen.add(value)
            found.append(value)
    return found
