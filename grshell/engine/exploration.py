"""Running a GP program with backtracking: a depth-first search through all its executions."""

from __future__ import annotations

from collections.abc import Iterator

from grshell import ir
from grshell.engine.engine import Mode
from grshell.engine.states import States
from grshell.errors import Error, LimitError, RunError
from grshell.graph.store import Store

MAX_PENDING = 1_000_000

_DONE = 0

Configuration = tuple[int, int]
"""What is left to run, by its number, and the state of the graph."""


def explore(
    store: Store, program: ir.Program, max_states: int | None = None, timeout: float | None = None, mode: Mode = "auto"
) -> Iterator[Store]:
    """Each result of `Main` once up to isomorphism, found as it is asked for. `store` stays as it is.

    A limit raises `LimitError`. It is a `RunError` if there is no result and some execution runs in a circle.
    """
    if "Main" not in program.sequences or program.model.label_reader is None:
        raise Error(f"'{program.name}' is not a GP program")
    states = States(store, program, mode, max_states, timeout)
    search, has_results = _Search(_Semantics(states)), False
    try:
        for state in search.results(program.sequences["Main"].body, 0):
            has_results = True
            yield states.graph(state)
    except RecursionError:
        raise LimitError("conditions call each other too deeply") from None
    if search.diverges and not has_results:
        raise RunError(f"the program '{program.name}' has no result: where it does not fail, it never ends")


class _Search:
    """Visits each configuration once."""

    def __init__(self, semantics: _Semantics) -> None:
        self._semantics = semantics
        self.diverges = False

    def results(self, command: ir.Sequence, state: int) -> Iterator[int]:
        semantics = self._semantics
        start = semantics.before(command, _DONE), state
        seen, path = {start}, {start: semantics.steps(*start)}
        while path:
            semantics.states.check_time()
            for after in next(reversed(path.values())):
                if after is None or after in path:
                    self.diverges = True
                elif after not in seen:
                    seen.add(after)
                    if after[0] != _DONE:
                        path[after] = semantics.steps(*after)
                        break
                    yield after[1]
            else:
                path.popitem()


class _Semantics:
    """The steps from one configuration to the next."""

    def __init__(self, states: States) -> None:
        self.states = states
        self._pending: list[tuple[ir.Sequence, bool, int]] = [(ir.Compute(), False, _DONE)]
        """By number: a command, whether it is a loop that has begun, and what follows it."""
        self._numbers: dict[tuple[ir.Sequence, bool, int], int] = {}
        self._verdicts: dict[tuple[ir.Sequence, int], bool | None] = {}

    def before(self, command: ir.Sequence, rest: int, has_begun: bool = False) -> int:
        entry = command, has_begun, rest
        if entry not in self._numbers:
            if len(self._pending) > MAX_PENDING:
                raise LimitError("the recursion is too deep")
            self._numbers[entry] = len(self._pending)
            self._pending.append(entry)
        return self._numbers[entry]

    def steps(self, pending: int, state: int) -> Iterator[Configuration | None]:
        """None stands for a condition that never ends."""
        command, _, rest = self._pending[pending]
        match command:
            case ir.RuleCall(rule) if command.test_only or rule.is_test:
                if self.states.has_match(rule, state):
                    yield rest, state
            case ir.RuleCall(rule):
                yield from ((rest, successor) for successor in self.states.successors(rule, state))
            case ir.Chain("&&", operands):
                for operand in reversed(operands):
                    rest = self.before(operand, rest)
                yield rest, state
            case ir.Chain(_, operands) | ir.Weighted(_, operands):
                yield from ((self.before(operand, rest), state) for operand in operands)
            case ir.SequenceCall(ir.Definition(body=body)) | ir.Transaction(body, trial=False):
                yield self.before(body, rest), state
            case ir.Transaction(body):
                yield from self._decide(body, state, rest, None)
            case ir.Branch(condition, then, otherwise) if otherwise:
                succeeded = self.before(condition, self.before(then, rest))
                yield from self._decide(condition, state, succeeded, self.before(otherwise, rest))
            case ir.Repeat(body):
                yield from self._decide(body, state, self.before(body, self.before(command, rest, True)), rest)
            case ir.Leave():
                yield self._after_loop(rest), state
            case ir.Compute(result=None):
                yield rest, state

    def _decide(
        self, condition: ir.Sequence, state: int, succeeded: int, failed: int | None
    ) -> Iterator[Configuration | None]:
        """A condition fails only if all its executions do."""
        if (condition, state) not in self._verdicts:
            self._verdicts[condition, state] = self._verdict(condition, state)
        verdict = self._verdicts[condition, state]
        if verdict is None:
            yield None
        elif (following := succeeded if verdict else failed) is not None:
            yield following, state

    def _verdict(self, condition: ir.Sequence, state: int) -> bool | None:
        if isinstance(condition, ir.RuleCall):
            return self.states.has_match(condition.rule, state)
        search = _Search(self)
        if next(search.results(condition, state), None) is not None:
            return True
        return None if search.diverges else False

    def _after_loop(self, pending: int) -> int:
        while pending != _DONE:
            _, has_begun, pending = self._pending[pending]
            if has_begun:
                break
        return pending
