"""The pool of workers: handing out files, and gathering their outcomes."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from contextlib import closing, contextmanager, suppress
from queue import Empty, SimpleQueue

from grshell.batch.items import Item
from grshell.batch.manifest import Manifest
from grshell.batch.worker import Job, Outcome, as_error, start_own_worker, work, work_in_own_worker
from grshell.errors import FileError, RunError
from grshell.files import delete_file
from grshell.machine import cores

Submit = Callable[[list[Item]], Future[list[Outcome]]]

_HEAD_START = 0.5  # The first file runs alone for so many seconds, and fills the cache for all workers.
_SECONDS_FOR_A_BATCH = 0.1
_LARGEST_BATCH = 32
_BATCHES_FOR_AN_EXECUTOR = 512  # So many are submitted at a time, as an executor hides its size.


def threads_for(jobs: int, files: int) -> int:
    """The number of threads for the searches of one graph, such that all workers together fill the cores."""
    return max(1, cores() // max(1, min(jobs or cores(), files)))


def outcomes(
    job: Job, items: list[Item], manifest: Manifest | None, executor: Executor | None = None, jobs: int = 0
) -> Generator[Outcome, None, None]:
    """Yield each file's outcome as it comes. Without an executor, `jobs` processes work, or one for each core."""
    waiting = deque(items)
    if manifest:
        manifest.forget(items)
    if executor:
        found = _distribute(lambda batch: executor.submit(work, job, batch), waiting, _BATCHES_FOR_AN_EXECUTOR)
    else:
        found = _in_own_processes(job, waiting, min(jobs or cores(), len(items)))
    with closing(found):
        for outcome in found:
            if manifest and outcome.error:
                with suppress(FileError):
                    delete_file(outcome.item.target)  # An earlier run's result would pass for this one's.
            elif manifest:
                manifest.add(outcome.item, outcome.used, outcome.started)
            yield outcome


def _in_own_processes(job: Job, waiting: deque[Item], workers: int) -> Generator[Outcome, None, None]:
    """A process that dies breaks its whole pool. The files that were under way then run one by one."""
    while waiting:
        suspects = deque[Item]()
        try:
            with _pool(job, workers) as submit:
                yield from _distribute(submit, waiting, 2 * workers, suspects)
        except BrokenExecutor:
            pass
        while suspects:
            try:
                with _pool(job, 1) as submit:
                    while suspects:
                        item = suspects.popleft()
                        yield from _distribute(submit, deque([item]), 1)
            except BrokenExecutor:
                yield Outcome(item, error=RunError("the process that worked on it has died"))


@contextmanager
def _pool(job: Job, workers: int) -> Iterator[Submit]:
    with ProcessPoolExecutor(workers, initializer=start_own_worker, initargs=(job,)) as pool:
        try:
            yield lambda batch: pool.submit(work_in_own_worker, batch)
        except BaseException:
            for process in list(pool._processes.values()):  # Python has a method for this only from 3.14 on.
                process.terminate()
            raise


def _distribute(
    submit: Submit, waiting: deque[Item], at_a_time: int, unfinished: deque[Item] | None = None
) -> Generator[Outcome, None, None]:
    """Submit the files, small ones in batches. If this ends early, `unfinished` gets the files that were under way."""
    running: dict[Future[list[Outcome]], list[Item]] = {}
    done: SimpleQueue[Future[list[Outcome]]] = SimpleQueue()
    size = 1

    def hand_out(items: list[Item]) -> Future[list[Outcome]]:
        try:
            future = submit(items)
        except BrokenExecutor:
            if unfinished is not None:
                unfinished.extend(items)
            raise
        running[future] = items
        future.add_done_callback(done.put)
        return future

    try:
        if waiting:
            wait([hand_out([waiting.popleft()])], _HEAD_START)
        while waiting or running:
            while waiting and len(running) < at_a_time:
                hand_out([waiting.popleft() for _ in range(min(size, 1 + len(waiting) // (2 * at_a_time)))])
            try:
                future = done.get(timeout=0.1)  # Without a timeout, Windows would not hear Ctrl-C.
            except Empty:
                continue
            if isinstance(error := future.exception(), BrokenExecutor):
                raise error
            items = running.pop(future)
            if error is None:
                found = future.result()
                seconds = max(outcome.seconds for outcome in found)
                size = int(min(1 + _SECONDS_FOR_A_BATCH / max(seconds, 1e-6), 2 * size, _LARGEST_BATCH))
                yield from found
            elif len(items) == 1:
                yield Outcome(items[0], error=as_error(error))
            else:  # One value of the batch may be unpicklable, so its files are tried one by one.
                for item in items:
                    hand_out([item])
    finally:
        for future, items in running.items():
            if unfinished is None:
                future.cancel()
            else:
                unfinished.extend(items)
