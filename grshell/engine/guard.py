"""What surrounds every call into generated code: Ctrl-C, deep recursion, and cleaning up after an error."""

from __future__ import annotations

import _signal  # type: ignore[import-not-found]  # `signal` itself takes as long to import as a small run
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import TracebackType

from grshell.codegen.kernel import DEPTH, LEVEL, MATCH_TOP, MAX_DEPTH, REWRITING
from grshell.codegen.module import FILE_PREFIX, Module
from grshell.errors import Error, GraphError, LimitError, RunError
from grshell.graph.columns import CURRENT_GRAPH, GRAPHS, HELD, LOG_HOLDS, LOGGING, OPEN, PIN_TOP


@contextmanager
def catching_interrupts(on_interrupt: Callable[[], None]) -> Iterator[None]:
    """Where Ctrl-C would raise KeyboardInterrupt in the middle of anything, have it call a function instead."""
    previous = None
    if _signal.getsignal(_signal.SIGINT) is _signal.default_int_handler:
        with suppress(ValueError):  # not on the main thread
            previous = _signal.signal(_signal.SIGINT, lambda *_: on_interrupt())
    try:
        yield
    finally:
        if previous:
            _signal.signal(_signal.SIGINT, previous)


@contextmanager
def guarded(module: Module, failed_at: Callable[[], tuple[str, int] | None], aside: bool) -> Iterator[None]:
    store, state = module.store, module.store.state
    saved = {index: state[index] for index in (MATCH_TOP, DEPTH, LOGGING, PIN_TOP)}
    graph = store.subgraphs.current if state[CURRENT_GRAPH] else None
    savepoints, held, deferred = state[OPEN], state[HELD] - state[LOG_HOLDS], len(store.kernel["DEFERRED"])
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, 4 * MAX_DEPTH))
    state[LEVEL] = 1
    try:
        yield
    except BaseException as error:
        place = failed_at() or _innermost(module, error.__traceback__)
        store.rollback(savepoints)
        if not aside:  # a search may have been cut short with notes off their queues
            store.queues.drop_all()
            store.forget_indices()
        for index, value in saved.items():
            state[index] = value
        if state[GRAPHS]:
            store.subgraphs.switch(graph or store.subgraphs.host)
        state[HELD], state[REWRITING] = held + state[LOG_HOLDS], 0
        del store.kernel["DEFERRED"][deferred:]
        locks = memoryview(store.column("LOCK")).cast("B")
        locks[:] = bytes(len(locks))
        locks.release()
        if located := _located(module, error, place):
            raise located.with_traceback(None) from error.__cause__
        raise
    finally:
        sys.setrecursionlimit(limit)


def _innermost(module: Module, traceback: TracebackType | None) -> tuple[str, int] | None:
    found = None
    while traceback:
        code = traceback.tb_frame.f_code
        function = module.functions.get(code.co_name) if code.co_filename.startswith(FILE_PREFIX) else None
        if function and any(function.places):
            found = code.co_name, traceback.tb_lineno
        traceback = traceback.tb_next
    return found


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
