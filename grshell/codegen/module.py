"""All the generated functions of one graph, and the numbers and constants that they share."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Mapping
from typing import Any, NamedTuple

from grshell import ir
from grshell.arrays import extend
from grshell.codegen import kernel, search_kernel
from grshell.codegen.frames import Frames
from grshell.codegen.writer import Function, identifier
from grshell.errors import LimitError
from grshell.graph.store import ANNOUNCED as STORE_COLUMNS
from grshell.graph.store import Store
from grshell.plan.initial import initial_plan
from grshell.plan.steps import Plan
from grshell.subset import link

FILE_PREFIX = "<grshell> "
ANNOUNCED = (*STORE_COLUMNS, "COUNTERS", "MATCHES", "FRAMES", "LOCK")


class Job(NamedTuple):
    """Which function: its kind, what it is for, and which variant."""

    kind: str
    subject: Any
    variant: Hashable = None


class Module:
    """Functions are written on demand: `need` gives a name at once, and `flush` makes all needed ones exist."""

    def __init__(self, store: Store, builders: Mapping[str, Callable[[Module, Job], Function]]) -> None:
        self.store = store
        self.functions: dict[str, Function] = {}
        self.plans: dict[tuple[ir.Pattern, frozenset[ir.Variable]], Plan] = {}
        self.frames = Frames()
        self.rules: dict[ir.Rule, int] = {}
        """Where each rule's counters start."""
        self.agendas: dict[ir.Rule, Any] = {}
        """Those of the rules that work from one."""
        self.tasks: dict[Job, int] = {}
        self.subjects: list[Any] = []
        """What the numbers that callbacks get stand for."""
        self._builders = builders
        self._names: dict[Job, str] = {}
        self._taken: set[str] = set()
        self._queue: list[Job] = []
        self._numbers: dict[Hashable, int] = {}
        self._constants: dict[Hashable, str] = {}
        self._type_lists: dict[tuple[int, ...], int] = {}
        self._joins: dict[Hashable, int] = {}
        link(kernel, store.kernel)
        link(search_kernel, store.kernel)

    def need(self, job: Job) -> str:
        if job not in self._names:
            name = base = f"{job.kind}__{identifier(getattr(job.subject, 'name', '') or job.kind)}"
            if name in self._taken:
                name = f"{base}_{len(self._taken)}"
            self._taken.add(name)
            self._names[job] = name
            self._queue.append(job)
        return self._names[job]

    def flush(self) -> list[str]:
        """The names of the functions that were written or written again. After an error, they are still to do."""
        written = []
        while self._queue:
            job = self._queue.pop()
            try:
                self._define(self._builders[job.kind](self, job))
            except BaseException:
                self._queue.clear()
                self.forget(lambda other: other in self._names)
                raise
            written.append(self._names[job])
        return written

    def rewrite(self, which: Callable[[Job, Function], bool]) -> None:
        """Have some functions written again, under their names."""
        for job, name in self._names.items():
            if name in self.functions and job not in self._queue and which(job, self.functions[name]):
                self._queue.append(job)

    def renew(self, *jobs: Job) -> None:
        self._queue += [job for job in jobs if self._names.get(job) in self.functions and job not in self._queue]

    def forget(self, which: Callable[[Job], bool]) -> None:
        """Drop some functions, so that they are written anew under other names if they are needed again."""
        for job in list(filter(which, self._names)):
            self.discard(job)
        self.tasks = {job: number for job, number in self.tasks.items() if job in self._names}

    def discard(self, job: Job) -> None:
        name = self._names.pop(job, "")
        self.functions.pop(name, None)
        self.store.kernel.pop(name, None)

    def reachable(self, roots: Collection[str], enter: Callable[[Function], bool]) -> list[Function]:
        found: dict[str, Function] = {}
        queue = list(roots)
        for name in queue:
            if name not in found and name in self.functions and enter(self.functions[name]):
                found[name] = self.functions[name]
                queue += sorted(found[name].calls)
        return list(found.values())

    def plan(self, pattern: ir.Pattern, given: Collection[ir.Variable] = ()) -> Plan:
        key = pattern, frozenset(element for element in pattern.elements if element in given)
        if key not in self.plans:
            self.plans[key] = initial_plan(*key)
        return self.plans[key]

    def counters(self, rule: ir.Rule) -> int:
        if rule not in self.rules:
            self.rules[rule] = len(self.rules) * kernel.COUNTER_SIZE
            extend(self.store.column("COUNTERS"), len(self.rules) * kernel.COUNTER_SIZE)
            self.store.on_move()
        return self.rules[rule]

    def task(self, job: Job) -> int:
        """The number by which `proceed` knows a function."""
        if job not in self.tasks:
            self.tasks[job] = max(self.tasks.values(), default=0) + 1
            self.need(job)
            self.rewrite(lambda other, _: other.kind == "proceed")
            self.store.add_column("LOCK")
        return self.tasks[job]

    def number(self, subject: Hashable) -> int:
        if subject not in self._numbers:
            self._numbers[subject] = len(self.subjects)
            self.subjects.append(subject)
        return self._numbers[subject]

    def constant(self, key: Hashable, value: object) -> str:
        if key not in self._constants:
            self._constants[key] = f"constant__{len(self._constants)}"
            self.store.kernel[self._constants[key]] = value
        return self._constants[key]

    def type_list(self, ids: tuple[int, ...]) -> int:
        if ids not in self._type_lists:
            self._type_lists[ids] = len(self.store.column("TYPE_LISTS"))
            self.store.column("TYPE_LISTS").extend(ids)
        return self._type_lists[ids]

    def join(self, key: Hashable) -> int:
        self._joins.setdefault(key, 4 * len(self._joins))
        extend(self.store.column("JOINS"), 4 * len(self._joins))
        return self._joins[key]

    def reserve_results(self, count: int) -> None:
        for name in ("RESULT_INT", "RESULT_FLOAT", "RESULT_OBJECT"):
            column = self.store.kernel[name]
            column.extend([0] * (count - len(column)))

    def _define(self, function: Function) -> None:
        try:
            code = compile(function.source, FILE_PREFIX + function.name, "exec")
        except (SyntaxError, RecursionError, MemoryError) as error:
            if isinstance(error, SyntaxError) and "too many" not in error.msg:
                raise
            raise LimitError(f"{function.title} nests too deeply", next(filter(None, function.places), None)) from None
        exec(code, self.store.kernel)
        self.functions[function.name] = function
