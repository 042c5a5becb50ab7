"""The graphs that a search through a GP program meets, each once up to isomorphism, and the steps between them."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from hashlib import blake2b
from itertools import compress
from time import perf_counter

from grshell import ir
from grshell.engine.engine import Engine, Mode
from grshell.errors import LimitError
from grshell.graph.columns import ROWS, SLOTS
from grshell.graph.copying import copied
from grshell.graph.isomorphism import Shape
from grshell.graph.snapshot import Snapshot
from grshell.graph.store import Store

MAX_BYTES = 3 << 30
_BYTES_OF_BOOKKEEPING = 5000  # for each state


class States:
    """A state is a number, and the first graph is 0. One working copy of the graph stands in for each in turn.

    Three tests of growing cost tell whether a graph is known: its very bytes, a summary, and isomorphism.
    """

    def __init__(
        self, store: Store, program: ir.Program, mode: Mode, max_states: int | None, timeout: float | None
    ) -> None:
        self._deadline = None if timeout is None else perf_counter() + timeout
        self._max_states = max_states
        self._store = copied(store)
        self._engine = Engine(self._store, program, mode)
        self._snapshots: list[Snapshot] = []
        self._bytes = 0
        self._loaded: int | None = None
        self._by_digest: dict[bytes, int] = {}
        self._unshaped: dict[Hashable, int | None] = {}
        """By summary: the only state that has it, or None once there are more."""
        self._by_shape: dict[int, list[int]] = {}
        self._successors: dict[tuple[ir.Rule, int], list[int]] = {}
        self._matching: dict[tuple[ir.Rule, int], bool] = {}
        self._identify(None)

    def check_time(self) -> None:
        if self._deadline is not None and perf_counter() > self._deadline:
            raise LimitError("the time limit is reached")

    def graph(self, state: int) -> Store:
        self._load(state)
        return copied(self._store)

    def has_match(self, rule: ir.Rule, state: int) -> bool:
        if (rule, state) not in self._matching:
            self._load(state)
            self._matching[rule, state] = bool(self._engine.find(rule, limit=1))
        return self._matching[rule, state]

    def successors(self, rule: ir.Rule, state: int) -> Iterator[int]:
        """One match is tried before the others are looked for, as it may be all that is needed."""
        if (rule, state) in self._successors:
            yield from self._successors[rule, state]
            return
        found: dict[int, None] = {}
        for limit in (1, 0):
            self._load(state)
            matches = self._engine.find(rule, limit=limit)
            for match in matches:
                self.check_time()
                self._load(state)
                self._loaded = None
                self._engine.rewrite(match)
                if (successor := self._identify(self._snapshots[state])) not in found:
                    found[successor] = None
                    yield successor
            if not matches:
                break
        self._successors[rule, state] = list(found)

    def _load(self, state: int) -> None:
        if self._loaded != state:
            self._snapshots[state].restore()
            self._loaded = state

    def _identify(self, parent: Snapshot | None) -> int:
        """The state of the working copy."""
        store, digest = self._store, blake2b(digest_size=20)
        for name in ("TYPE", "SOURCE", "TARGET", "ROW"):
            digest.update(store.column(name)[: store.state[SLOTS]])
        digest.update(store.column("INTS")[: store.state[ROWS]])
        if (key := digest.digest()) not in self._by_digest:
            self._by_digest[key] = self._classify(Snapshot(store, parent))
        return self._by_digest[key]

    def _classify(self, snapshot: Snapshot) -> int:
        new, summary = len(self._snapshots), self._summary()
        if summary not in self._unshaped:
            self._add(snapshot)
            self._unshaped[summary] = self._loaded = new
            return new
        shape = Shape(self._store)
        if (only := self._unshaped[summary]) is not None:
            self._by_shape.setdefault(hash(self._shape(only)), []).append(only)
            self._unshaped[summary] = None
        alike = self._by_shape.setdefault(hash(shape), [])
        known = next((state for state in alike if self._shape(state) == shape), None)
        if known is not None:
            return known
        self._add(snapshot)
        alike.append(new)
        return new

    def _summary(self) -> Hashable:
        """The number of elements of each type, and the sum of their labels."""
        store = self._store
        is_labelled = [size > 0 for size in store.column("ROW_SIZE")] + [False] * len(store.types)  # deleted: negative
        rows = compress(store.column("ROW"), map(is_labelled.__getitem__, store.type))
        return store.column("COUNT").tobytes(), sum(map(store.column("INTS").__getitem__, rows))

    def _shape(self, state: int) -> Shape:
        self._load(state)
        return Shape(self._store)

    def _add(self, snapshot: Snapshot) -> None:
        if self._max_states is not None and len(self._snapshots) >= self._max_states:
            raise LimitError(f"the limit of {self._max_states:,} states is reached")
        self._bytes += snapshot.size + _BYTES_OF_BOOKKEEPING
        if self._bytes > MAX_BYTES:
            raise LimitError(f"{len(self._snapshots):,} states fill the {MAX_BYTES >> 30} GiB that a search may use")
        self._snapshots.append(snapshot)
