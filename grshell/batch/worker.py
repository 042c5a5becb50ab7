"""What a worker does: a job on some files, each of which fails alone."""

from __future__ import annotations

import os
import signal
from collections.abc import Callable, Collection
from time import time
from typing import Any

from grshell.batch.dependencies import users_files
from grshell.batch.items import Item
from grshell.errors import Error, LimitError, RunError
from grshell.files import collecting_dependencies
from grshell.tuples import NamedTuple

Job = Callable[[Item], Any]


class Outcome(NamedTuple):
    item: Item
    value: Any = None
    used: Collection[str] = ()
    """The other files that the result depends on."""
    error: Error | None = None
    started: float = 0.0
    seconds: float = 0.0


def work(job: Job, items: list[Item]) -> list[Outcome]:
    return [_attempt(job, item) for item in items]


def _attempt(job: Job, item: Item) -> Outcome:
    started = time()
    try:
        if item.target:
            os.makedirs(os.path.dirname(item.target), exist_ok=True)
        with collecting_dependencies() as read:
            value = job(item)
        used = {path for path in users_files(read) if path != item.source and not item.is_output(path)}
        return Outcome(item, value, used, started=started, seconds=time() - started)
    except (Exception, SystemExit) as error:
        return Outcome(item, error=as_error(error), seconds=time() - started)


def as_error(error: BaseException) -> Error:
    """Turn any exception into an Error, since another kind may not survive pickling and would break the pool."""
    if isinstance(error, Error):
        return error.with_traceback(None)
    return (
        LimitError("out of memory") if isinstance(error, MemoryError) else RunError(f"{type(error).__name__}: {error}")
    )


class _Terminated(BaseException):
    pass


_own_job: list[Job] = []


def start_own_worker(job: Job) -> None:
    """Set up a process of our own pool, which gets the job once, leaves Ctrl-C to its parent, and ends with that."""
    from multiprocessing import parent_process
    from threading import Thread

    def follow_parent() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    _own_job[:] = [job]
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    Thread(target=follow_parent, daemon=True).start()


def work_in_own_worker(items: list[Item]) -> list[Outcome]:
    """SIGTERM becomes an exception here, so that half-written files are removed before the process ends."""

    def terminate(*_: object) -> None:
        raise _Terminated

    try:
        signal.signal(signal.SIGTERM, terminate)
        outcomes = work(_own_job[0], items)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
    except _Terminated:
        os._exit(1)
    return outcomes
