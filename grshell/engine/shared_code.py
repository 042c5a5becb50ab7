"""The generated functions that one graph's engine has written, for other graphs with the same rules to take over.

An engine writes the same functions as another as long as both were asked for the same jobs in the same order, and
neither has planned from its own graph. So the first few jobs of an engine name the state of its module.
"""

from __future__ import annotations

from collections.abc import Hashable
from weakref import WeakKeyDictionary

from grshell import ir
from grshell.codegen.jobs import Job
from grshell.codegen.module import Contents, Module

_MOST_JOBS = 8  # of one engine
_MOST_STATES = 64  # for one program
_MOST_VARIABLES = 64
_STATES: WeakKeyDictionary[ir.Program, dict[Hashable, Contents]] = WeakKeyDictionary()


class SharedCode:
    def __init__(self, module: Module, program: ir.Program) -> None:
        self._module = module
        self._states = _STATES.setdefault(program, {})
        self._jobs: tuple[Hashable, ...] | None = ()
        """What has led to the module's present state. It is None once that state is this engine's alone."""
        self._revision, self._plans = module.revision, module.plans
        if module.store.model is not program.model or module.store.verifies:
            self._jobs = None

    def generate(self, job: Job) -> None:
        """Make a job's function exist, or leave it to the caller if nothing can be shared any more."""
        module, store = self._module, self._module.store
        if self._jobs is None or module.has(job):
            return
        jobs, self._jobs = self._jobs, None
        is_untouched = module.revision == self._revision and module.plans is self._plans and not module.agendas
        if not is_untouched or module.bags or len(jobs) == _MOST_JOBS or len(store.variables) > _MOST_VARIABLES:
            return
        jobs += ((job, module.is_timed, module.warns, store.model, store.variables.layout()),)
        if contents := self._states.get(jobs):
            module.take(contents)
        else:
            module.need(job)
            module.flush()
            if store.has_indices:  # The code names their queues, which are this store's own.
                return
            if len(self._states) >= _MOST_STATES:
                self._states.clear()
            self._states[jobs] = module.contents()
        self._jobs, self._revision, self._plans = jobs, module.revision, module.plans
