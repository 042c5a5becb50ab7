"""What surrounds every call into generated code: signals, and cleaning up after an error."""

from __future__ import annotations

import _signal  # type: ignore[import-not-found]  # `signal` itself takes as long to import as a small run
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from types import TracebackType
from typing import Any

from grshell.codegen import jobs
from grshell.codegen.kernels.execution import DEFERRED, DEPTH, LEVEL, MATCH_TOP, REWRITING
from grshell.codegen.kernels.search import LOCK
from grshell.codegen.module import FILE_PREFIX, Module
from grshell.errors import Error, GraphError, Interrupted, LimitError, RunError
from grshell.graph.kernels.columns import CURRENT_GRAPH, GRAPHS, HELD, LOG_HOLDS, LOGGING, OPEN, PIN_TOP

_NAMES = ("SIGINT", "SIGALRM", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGVTALRM", "SIGXCPU")
_SIGNALS = [getattr(_signal, name) for name in _NAMES if hasattr(_signal, name)]


@contextmanager
def deferring_signals(defer: Callable[[BaseException], None]) -> Iterator[None]:
    """What a signal's handler raises could come in the middle of a change, so it is handed to `defer` instead."""

    def handle(handler: Callable[..., Any], *arguments: Any) -> None:
        try:
            handler(*arguments)
        except BaseException as error:
            defer(Interrupted("interrupted") if handler is _signal.default_int_handler else error)

    wrapped = {}
    try:
        for number in _SIGNALS:
            if callable(handler := _signal.getsignal(number)):
                wrapper = partial(handle, handler)
                try:
                    _signal.signal(number, wrapper)
                except ValueError:  # not on the main thread
                    break
                wrapped[number] = wrapper, handler
        yield
    finally:
        for number, (wrapper, handler) in wrapped.items():
            if _signal.getsignal(number) is wrapper:
                _signal.signal(number, handler)


@contextmanager
def guarded(module: Module, failures: Callable[[], list[tuple[str, int]]], aside: bool) -> Iterator[None]:
    """After an error, roll back what the run has opened, reset the engine's state, and say where the error happened."""
    store, state = module.store, module.store.state
    saved = state[MATCH_TOP], state[DEPTH], state[LOGGING], state[PIN_TOP], state[REWRITING]
    graph = store.subgraphs.current if state[CURRENT_GRAPH] else None
    savepoints, held, deferred = state[OPEN], state[HELD] - state[LOG_HOLDS], len(store.kernel[DEFERRED])
    state[LEVEL] = 1
    try:
        yield
    except BaseException as error:
        places = _failed_at(module, failures(), error.__traceback__)
        is_taken_back = state[OPEN] > savepoints and state[LOGGING]
        store.rollback(savepoints)
        if not aside:  # A search that was cut short may have taken notes off their queues.
            store.queues.drop_all()
            store.forget_indices()
        state[MATCH_TOP], state[DEPTH], state[LOGGING], state[PIN_TOP], state[REWRITING] = saved
        if state[GRAPHS]:
            store.subgraphs.switch(graph or store.subgraphs.host)
        state[HELD] = held + state[LOG_HOLDS]
        del store.kernel[DEFERRED][deferred:]
        locks = memoryview(store.kernel[LOCK]).cast("B")
        locks[:] = bytes(len(locks))
        locks.release()
        if located := _located(module, error, places[0] if places else None):
            if isinstance(located, RunError) and not is_taken_back:
                located.half_applied = _half_applied(module, places)
            raise located.with_traceback(None) from error.__cause__
        raise


def _failed_at(module: Module, native: list[tuple[str, int]], traceback: TracebackType | None) -> list[tuple[str, int]]:
    """Generated functions that an error came through, with their lines; the innermost first."""
    found: list[tuple[str, int]] = []
    is_python_inside = has_passed_native = False
    while traceback:
        code = traceback.tb_frame.f_code
        function = module.functions.get(code.co_name) if code.co_filename.startswith(FILE_PREFIX) else None
        if function and any(function.places):
            found.append((code.co_name, traceback.tb_lineno))
            is_python_inside = has_passed_native
        has_passed_native = has_passed_native or code.co_qualname.startswith("Linker.trampoline")
        traceback = traceback.tb_next
    return found[::-1] + native if is_python_inside else native + found[::-1]


def _half_applied(module: Module, places: list[tuple[str, int]]) -> str | None:
    """The name of the innermost rule whose rewrite had begun to change the graph. Its first line only counts it."""
    begun = (module.functions[name].job for name, line in places if name in module.functions and line > 2)
    return next((job.rule.name for job in begun if isinstance(job, jobs.Rewrite | jobs.DirectRewrite)), None)


def _located(module: Module, error: BaseException, failed_at: tuple[str, int] | None) -> Error | None:
    """The error in the user's terms, with the rule and the place where it happened."""
    if isinstance(error, MemoryError):
        error = LimitError("out of memory")
    elif isinstance(error, RecursionError):
        error = LimitError("the recursion is too deep for the stack")
    if not isinstance(error, RunError | GraphError):
        return None
    function = module.functions.get(failed_at[0]) if failed_at else None
    if error.place or not function or not failed_at:
        return error
    place = function.places[min(failed_at[1], len(function.places)) - 1]
    kind = type(error) if isinstance(error, RunError) else RunError
    return kind(f"{error.message} (in {function.title})" if function.title else error.message, place)
