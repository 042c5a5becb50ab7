"""Graphs as values. All that one program makes lie in one store, so a reference is good for an element of any.

The heads of the types' rings, the counts and the names are those of the *current* graph. The others are parked.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from itertools import chain, compress, count
from operator import ne
from typing import Any
from weakref import WeakValueDictionary

from grshell.errors import RunError
from grshell.graph.journal import Journal
from grshell.graph.kernels import barrier, elements, undo, unique_ids
from grshell.graph.kernels.columns import (
    CURRENT_GRAPH,
    GRAPH_CHANGES,
    GRAPH_OF,
    GRAPHS,
    LOG,
    LOG_SIZE,
    LOGGING,
    NEXT,
    NEXT_SERIAL,
    PARKED,
    PREV,
    WATCHED,
)
from grshell.graph.names import Names, serial_in
from grshell.graph.queues import Queues
from grshell.graph.slots import Slots
from grshell.tuples import NamedTuple

_WORTH_FREEING = 50_000  # elements


class _Parked(NamedTuple):
    rings: tuple[tuple[int, int, int, int], ...] = ()
    """For each type that has elements: its id, its first and last slots, and their number."""
    next_serial: int = 0


class Subgraph:
    """A graph as a value, equal only to itself. Its elements are freed some time after its last reference goes."""

    def __init__(self, owner: Subgraphs, number: int) -> None:
        self.owner = owner
        self.number = number

    def __del__(self) -> None:
        self.owner.dropped.append(self.number)

    def __reduce__(self) -> tuple[Any, ...]:
        return Subgraphs.numbered, (self.owner, self.number)

    def __repr__(self) -> str:
        return f"<Subgraph {self.name}>"

    @property
    def name(self) -> str:
        return self.owner.names[self.number]

    @name.setter
    def name(self, name: str) -> None:
        store = self.owner.store
        if store.state[LOGGING]:
            store.kernel[undo.log_callback](partial(self._take_name_back, self.name))
        self.owner.names[self.number] = name
        self.owner.journal.touch_value(self)

    def _take_name_back(self, name: str, is_taken_back: bool) -> None:
        if is_taken_back and name:  # The host graph has no name until one is first needed.
            self.name = name

    @property
    def changes(self) -> int:
        """A number that differs after any change to the graph."""
        return self.owner.store.kernel[GRAPH_CHANGES][self.number] + (self.owner.restorations << 40)


class Subgraphs:
    def __init__(
        self,
        store: Slots,
        names: Names,
        journal: Journal,
        queues: Queues,
        reachable: Callable[[list[Subgraph]], list[Any]],
    ) -> None:
        """`reachable` gives all that the variables and some graphs lead to."""
        self._reachable = reachable
        self.store, self.journal, self._element_names, self._queues = store, journal, names, queues
        self.names = [""]
        self.dropped: list[int] = []
        self.restorations = 0
        self._parked: list[_Parked | None] = store.kernel[PARKED]
        self._values: WeakValueDictionary[int, Subgraph] = WeakValueDictionary()
        self._unused: dict[int, int] = {}
        """The dropped graphs that still have elements, and how many."""
        self._unused_size = 0
        self._worth_freeing = _WORTH_FREEING
        """How many unused elements pay for finding out whether anything still refers to them."""
        store.lengthen(store.kernel[GRAPH_CHANGES], 1)
        self.host = self.current = self.numbered(0)

    def __reduce__(self) -> tuple[Any, ...]:
        return getattr, (self.store, "subgraphs")

    def new(self, name: str) -> Subgraph:
        store = self.store
        self._free_unused()
        self._start()
        self.names.append(name)
        self._parked += [None] * (len(self.names) - len(self._parked))
        if len(self.names) > len(store.kernel[GRAPH_CHANGES]):
            store.lengthen(store.kernel[GRAPH_CHANGES], 2 * len(self.names))
        return self.numbered(len(self.names) - 1)

    def of(self, slot: int) -> Subgraph:
        return self.numbered(self.store.graph_of(slot))

    @contextmanager
    def inside(self, graph: Subgraph | None, logged: bool = True) -> Iterator[None]:
        """Make a graph the current one. Fill a new one without `logged`: no rollback takes a value back."""
        state = self.store.state
        was_logging = state[LOGGING]
        state[LOGGING] = was_logging and logged
        try:
            outer = self.switch(graph)
            try:
                yield
            finally:
                self.switch(outer)
        finally:
            state[LOGGING] = was_logging

    def switch(self, graph: Subgraph | None) -> Subgraph:
        """Make a graph the current one, and give the graph that was."""
        if graph is None:
            raise RunError("the graph is null")
        if graph.owner is not self:
            raise RunError(f"the graph '{graph.name}' is a value of another graph's program")
        outer = self.current
        if graph is not outer:
            if self.store.state[LOGGING]:
                self.store.kernel[undo.log_callback](partial(self._take_back, outer))
            self._park()
            self._unpark(graph.number)
            self.current = graph
        return outer

    def absorb(self, graph: Subgraph, chosen: Mapping[int, str] = {}) -> None:
        """Move the elements of another graph into the current one. One whose name is taken gets a generated name.

        `chosen` has free names for some of the elements, by slot.
        """
        store, model = self.store, self.store.model
        if graph is self.current:
            raise RunError("a graph cannot be inserted into itself")
        with self.inside(graph, logged=False):
            slots = [*store.oldest_first(model.node), *store.oldest_first(model.any_edge)]
            names = self._element_names.of_all(slots)
            for slot in reversed(slots):
                store.kernel[elements.announce_if_watched](barrier.GONE, 0, slot)
        if store.state[LOGGING]:
            ids = [store.kernel[unique_ids.unique_id](slot) for slot in slots]
            former = list(zip(map(store.reference, slots), names, ids, strict=True))
            serial = (self._parked[graph.number] or _Parked()).next_serial
            store.kernel[undo.log_callback](partial(self._give_back, graph, former, serial))
        self._parked[graph.number] = None
        self._queues.drop_readers_of(graph.number)
        self.forget_ids(graph.number)
        store.state[NEXT_SERIAL] = max([store.state[NEXT_SERIAL], *(serial_in(name) + 1 for name in chosen.values())])
        for slot, name in zip(slots, names, strict=True):
            name = chosen.get(slot, name)
            is_free = slot in chosen or (self._element_names.serial(slot) < 0 and not self._element_names.find(name))
            store.kernel[elements.adopt](slot, unique_ids.NO_ID)
            if is_free:
                self._element_names.give(slot, name, is_new=True)

    def _give_back(self, graph: Subgraph, former: list[tuple[int, str, int]], serial: int, is_taken_back: bool) -> None:
        """Take `absorb` back. `former` has each element's reference, and its name and unique id in `graph`."""
        if not is_taken_back:
            return
        store, kernel = self.store, self.store.kernel
        nodes = {slot for ref, _, _ in former if (slot := store.live_slot(ref)) and store.type_of(slot).is_node}
        own = {store.live_slot(ref) for ref, _, _ in former} - {0}
        for edge in (own - nodes).union(*(chain(store.outgoing(n), store.incoming(n)) for n in nodes)):
            if edge not in own or not nodes >= {store.source[edge], store.target[edge]}:  # A pause has linked it.
                kernel[elements.delete](edge)
        kept = [(slot, name, id) for ref, name, id in former if (slot := store.live_slot(ref))]
        for slot, _, _ in reversed(kept):
            kernel[elements.disown](slot)
        with self.inside(graph):
            for slot, name, id in kept:
                store.state[NEXT_SERIAL] = max(store.state[NEXT_SERIAL], serial)
                kernel[elements.adopt](slot, id)
                if not self._element_names.find(name):
                    self._element_names.give(slot, name, is_new=True)
        self._queues.drop_readers_of(graph.number)

    def forget_ids(self, number: int) -> None:
        """Have a graph's table of unique ids built again, after UNIQUE_ID was written directly."""
        tables = self.store.kernel[unique_ids.ID_TABLES]
        if number < len(tables):
            tables[number] = None

    def take_names(self, names: list[str]) -> None:
        """Take the names of another store's graphs, after this store has got its columns."""
        self.names = list(names)
        self.dropped += range(1, len(names))  # unless a value is made for one
        self.store.lengthen(self.store.kernel[GRAPH_CHANGES], len(names))
        if self.store.state[GRAPHS]:
            self.store.add_column(GRAPH_OF)

    def restore_names(self, names: list[str]) -> None:
        """Give the graphs the names that they had in a snapshot."""
        for number in compress(count(), map(ne, names, self.names)):
            if names[number]:
                self.names[number] = names[number]
                self.journal.tell_followers(self.numbered(number))

    def repair(self) -> None:
        """Fit the graphs to the columns, after the store went back to a snapshot."""
        self._parked += [None] * (len(self.names) - len(self._parked))
        self.restorations += 1
        self.current = self.numbered(self.store.state[CURRENT_GRAPH])
        self._element_names.switch(self.current.number)
        if len(self.names) > 1:
            self._start()

    def _start(self) -> None:
        store = self.store
        if not store.state[GRAPHS]:
            store.add_column(GRAPH_OF)
            store.state[GRAPHS] = 1
            store.state[WATCHED] += 1

    def numbered(self, number: int) -> Subgraph:
        graph = self._values.get(number)
        if graph is None:
            graph = self._values[number] = Subgraph(self, number)
        return graph

    def _take_back(self, outer: Subgraph, is_taken_back: bool) -> None:
        if is_taken_back:
            self.switch(outer)

    def _park(self) -> None:
        store = self.store
        counts, following, preceding = store.counts, store.kernel[NEXT], store.kernel[PREV]
        rings = tuple((t, following[t], preceding[t], counts[t]) for t in compress(range(len(counts)), counts))
        self._parked[store.state[CURRENT_GRAPH]] = _Parked(rings, store.state[NEXT_SERIAL])
        for t, *_ in rings:
            following[t], preceding[t], counts[t] = t, t, 0

    def _unpark(self, number: int) -> None:
        store, parked = self.store, self._parked[number] or _Parked()
        counts, following, preceding = store.counts, store.kernel[NEXT], store.kernel[PREV]
        for t, first, last, size in parked.rings:
            following[t], preceding[t], counts[t] = first, last, size
        store.state[CURRENT_GRAPH], store.state[NEXT_SERIAL] = number, parked.next_serial
        self._element_names.switch(number)

    def _free_unused(self) -> None:
        store = self.store
        while self.dropped:
            number = self.dropped.pop()
            if (parked := self._parked[number]) and number not in self._unused:
                self._unused[number] = sum(ring[3] for ring in parked.rings)
                self._unused_size += self._unused[number]
        if self._unused_size < self._worth_freeing + store.state[LOG_SIZE]:
            return
        unused, self._unused, self._unused_size = self._unused, {}, 0
        held = self._reachable(list(self._values.values()))  # While this list lasts, `_values` has its graphs.
        logged = set(map(store.graph_of, store.kernel[LOG][1 : store.state[LOG_SIZE] : 3]))
        was_logging, store.state[LOGGING] = store.state[LOGGING], 0
        self._park()
        for number in unused:
            if number not in self._values and number not in logged:
                self._unpark(number)
                store.clear()
                self._parked[number], self.names[number] = None, ""
                self._element_names.forget(number)
                self.forget_ids(number)
        self._unpark(self.current.number)
        store.state[LOGGING] = was_logging
        kept = sum(size for number, size in unused.items() if self._parked[number])
        self._worth_freeing = _WORTH_FREEING + 2 * kept + len(held) + store.size() // 2
