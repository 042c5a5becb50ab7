"""The graphs that a search through a GP program meets, and the steps between them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from random import Random
from time import perf_counter

from grshell import ir
from grshell.engine.engine import Engine, Mode
from grshell.engine.matches import RawMatch
from grshell.errors import LimitError
from grshell.graph.changes import changes_since
from grshell.graph.copies.copying import copied
from grshell.graph.kernels.columns import NEXT_SERIAL
from grshell.graph.store import Store
from grshell.statespace.invariants import weight
from grshell.statespace.isomorphism_classes import IsomorphismClasses
from grshell.statespace.versions import EMPTY, Fact, Version, fact_in, updated
from grshell.tuples import NamedTuple

MAX_BYTES = 3 << 30
_BYTES_OF_A_STATE, _BYTES_OF_A_PAGE, _BYTES_OF_AN_ENTRY = 1500, 320, 200
_BYTES_OF_A_STEP = 4000  # for each step on the search's path
_KEPT_EFFECTS = 50_000


class _Move(NamedTuple):
    match: RawMatch
    origin: Hashable
    """The rule and the numbers of the matched nodes."""
    cause: Hashable
    """All that the move's effect depends on, as the key for caching it. It is None if the rewrite reads degrees."""


class _Effect(NamedTuple):
    """What a move does: the facts that it changes, and what it adds to the graph's digest and census."""

    facts: dict[int, Fact]
    digest: int
    census: int


class Visit:
    """A graph on the search's path. Its `state` is a number that it shares with the graphs isomorphic to it."""

    __slots__ = ("census", "changes", "depth", "digest", "first", "deferred", "serial", "state", "version")

    def __init__(self, depth: int, version: Version, changes: dict[int, Fact], digest: int, census: int) -> None:
        self.depth, self.digest, self.census = depth, digest, census
        self.version, self.changes = version, changes
        """The graph is `version` with `changes`, which are applied only when the version is needed."""
        self.deferred: tuple[_Move, Visit] | None = None
        """The move that leads here and the visit that it starts from, until the working copy has made that move."""
        self.state = self.serial = 0
        self.first: dict[ir.Rule, list[_Move]] = {}

    def apply_changes(self) -> int:
        """Bring `version` up to date, and return the number of new pages."""
        pages = 0
        if self.changes:
            (self.version, pages), self.changes = updated(self.version, self.changes), {}
        return pages


class States:
    """The state space. One working copy of the graph follows the search's path, with a savepoint for each step.

    A new element's number stems from the rule and the nodes that made it, so rewrites that commute give the same facts
    in any order. The *digest*, a sum of one random number for each fact, detects that. Only a graph with a new digest
    is tested for isomorphism, and a move whose effect is cached is made only if the search goes on from there.
    """

    def __init__(
        self, store: Store, program: ir.Program, mode: Mode, max_states: int | None, timeout: float | None
    ) -> None:
        self._deadline = None if timeout is None else perf_counter() + timeout
        self._max_states = max_states
        self._store = store = copied(store)
        self._engine = Engine(store, program, mode)
        self._label_of = [type.attributes.get("label") for type in store.types]
        slots = [*store.slots(store.model.node), *store.slots(store.model.any_edge)]
        self._numbers = dict(zip(slots, range(len(slots)), strict=True))
        """The number of the element in each slot of the working copy."""
        self._initial_count = len(slots)
        self._created: dict[Hashable, int] = {}
        self._path: list[Hashable] = []
        """The origin of the move that follows each open savepoint."""
        self._uses = Counter[Hashable]()
        self._effects: dict[Hashable, _Effect] = {}
        self._degree_readers = set(filter(_reads_degrees, program.rules.values()))
        self._random, self._digests = Random(0), dict[Hashable, int]()
        self._by_digest = {0: 0}
        self._has_match: dict[tuple[ir.Rule, int], bool] = {}
        self._count, self._bytes = 0, 0
        version, _ = updated(EMPTY, {number: self._fact(slot) for slot, number in self._numbers.items()})
        self._classes = IsomorphismClasses(program, version)
        self.start = Visit(0, version, {}, 0, 0)
        self.start.serial = store.state[NEXT_SERIAL]
        self._check_limits()

    def __len__(self) -> int:
        return self._count

    def check_time(self) -> None:
        if self._deadline is not None and perf_counter() > self._deadline:
            raise LimitError("the time limit is reached")

    def graph(self, visit: Visit) -> Store:
        self._return_to(visit)
        return copied(self._store)

    def has_match(self, rule: ir.Rule, visit: Visit) -> bool:
        if (rule, visit.state) not in self._has_match:
            self._first(rule, visit)
        return self._has_match[rule, visit.state]

    def successors(self, rule: ir.Rule, visit: Visit) -> Iterator[Visit]:
        """The graphs that a rule gives, each valid until the next. All matches are sought only after the first."""
        if not self.has_match(rule, visit):
            return
        (first,) = self._first(rule, visit)
        yield self._step(first, visit)
        for move in self._find(rule, visit, 0):
            if move.match.bindings != first.match.bindings:
                self.check_time()
                yield self._step(move, visit)

    def _first(self, rule: ir.Rule, visit: Visit) -> list[_Move]:
        if rule not in visit.first:
            visit.first[rule] = self._find(rule, visit, 1)
            self._has_match[rule, visit.state] = bool(visit.first[rule])
        return visit.first[rule]

    def _find(self, rule: ir.Rule, visit: Visit, limit: int) -> list[_Move]:
        self._return_to(visit)
        left = None if self._deadline is None else self._deadline - perf_counter()
        matches = self._engine.find(rule, limit=limit, timeout=left)
        visit.apply_changes()
        return [self._move(match, visit.version) for match in matches]

    def _move(self, match: RawMatch, version: Version) -> _Move:
        numbers = [self._numbers[self._store.live_slot(box.value)] for box in match.bindings.values()]
        facts = [fact_in(version, number) for number in numbers]
        origin = match.rule, *[number for number, fact in zip(numbers, facts, strict=True) if len(fact) == 2]
        cause = match.rule, self._uses.get(origin), *numbers, *facts
        return _Move(match, origin, None if match.rule in self._degree_readers else cause)

    def _return_to(self, visit: Visit) -> None:
        if visit.deferred:
            self._rewrite(*visit.deferred)
            visit.deferred, visit.serial = None, self._store.state[NEXT_SERIAL]
        elif len(self._path) > visit.depth:
            self._store.rollback(visit.depth)
            self._store.state[NEXT_SERIAL] = visit.serial
            while len(self._path) > visit.depth:
                self._uses[origin := self._path.pop()] -= 1
                if not self._uses[origin]:
                    del self._uses[origin]

    def _step(self, move: _Move, parent: Visit) -> Visit:
        known = self._effects.get(move.cause)
        facts, digest, census = known or self._effect(move, parent)
        visit = Visit(parent.depth + 1, parent.version, facts, parent.digest + digest, parent.census + census)
        visit.deferred, visit.serial = (move, parent) if known else None, self._store.state[NEXT_SERIAL]
        if visit.digest not in self._by_digest:
            pages = visit.apply_changes()
            state = self._by_digest[visit.digest] = self._classes.classify(visit.version, visit.census)
            self._bytes += _BYTES_OF_A_STATE + pages * _BYTES_OF_A_PAGE if state == self._count else 0
            self._check_limits()
        visit.state = self._by_digest[visit.digest]
        return visit

    def _effect(self, move: _Move, parent: Visit) -> _Effect:
        facts = {self._numbers[slot]: self._fact(slot) if lives else () for slot, lives in self._rewrite(move, parent)}
        digest = census = 0
        for number, new in facts.items():
            for sign, fact in ((-1, fact_in(parent.version, number)), (1, new)):
                if fact:
                    digest += sign * self._digest(fact if len(fact) > 2 else (number, *fact))
                    census += sign * weight(fact[0], fact[1])
        effect = _Effect(facts, digest, census)
        if move.cause:
            if len(self._effects) == _KEPT_EFFECTS:
                self._effects.clear()
            self._effects[move.cause] = effect
        return effect

    def _rewrite(self, move: _Move, parent: Visit) -> Iterable[tuple[int, bool]]:
        """Make a move in the working copy. Return the changed slots, each with whether it is still in the graph."""
        self._return_to(parent)
        savepoint = self._store.begin()
        self._path.append(move.origin)
        self._uses[move.origin] += 1
        self._engine.rewrite(move.match)
        changed: dict[int, bool] = {}
        for change in changes_since(self._store, savepoint):
            if change.kind == "created":
                birth = move.origin, self._uses[move.origin], len(changed)
                self._numbers[change.slot] = self._initial_count + self._created.setdefault(birth, len(self._created))
            changed[change.slot] = change.kind != "deleted"
        return changed.items()

    def _fact(self, slot: int) -> Fact:
        store = self._store
        type = store.type_of(slot)
        attribute = self._label_of[type.id]
        label = store.get(slot, attribute) if attribute else 0
        if type.is_node:
            return type.id, label
        return type.id, label, self._numbers[store.source[slot]], self._numbers[store.target[slot]]

    def _digest(self, fact: Fact) -> int:
        """A fact's random number. Callers pass an edge without its number, which depends on the rule that made it."""
        return self._digests.get(fact) or self._digests.setdefault(fact, self._random.getrandbits(128))

    def _check_limits(self) -> None:
        entries = (
            self._initial_count + len(self._created) + len(self._digests) + len(self._by_digest) + len(self._has_match)
        )
        count = len(self._classes.examples)
        if self._max_states is not None and count > self._max_states:
            raise LimitError(f"the limit of {self._max_states:,} states is reached")
        if self._bytes + len(self._path) * _BYTES_OF_A_STEP + entries * _BYTES_OF_AN_ENTRY > MAX_BYTES:
            raise LimitError(f"{count:,} states fill the {MAX_BYTES >> 30} GiB that a search may use")
        self._count = count


def _reads_degrees(rule: ir.Rule) -> bool:
    """Whether a rule's rewrite reads a degree, which is all that GP can read beyond the match."""
    calls = (node for node in ir.walk(rule.pattern.rewrite) if isinstance(node, ir.Call))
    return any(call.overload.effects.reads not in ("arguments", "fixed") for call in calls)
