"""Getting compiled units from the cache, or from the worker processes (`native.worker`) that all graphs share."""

from __future__ import annotations

import _thread
import atexit
import marshal
import os
import sys
import time
from collections import deque
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from grshell import cache
from grshell.errors import is_from_system
from grshell.machine import has_idle_core
from grshell.native.unit import Unit

if TYPE_CHECKING:
    from subprocess import Popen

_MAX_UNITS_IN_MEMORY = 4000
_BACKGROUND = 10  # niceness
_LONGEST_WAIT = 1.0  # seconds
_WORKER_PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; from grshell.native.worker import serve; serve({})"


class Job:
    """A request to compile one function. It ends with a `unit` or a `fault`, or with neither if it was abandoned."""

    def __init__(self, keys: tuple[str, str], specific: set[str], request: bytes) -> None:
        """The unit is cached under the first key, or under the second if it has a `specific` constant built in."""
        self.keys, self.specific, self.request = keys, specific, request
        self.is_done = False
        self.unit: Unit | None = None
        self.fault = ""
        self.is_fatal = False
        """Whether the fault will befall every job, as when LLVM is missing."""
        self.tries = 0


class Compiler:
    """One worker makes what a run needs now. Another, which yields the processor, optimises what stays hot."""

    def __init__(self) -> None:
        self.uses_worker = _can_start_python()
        """Whether worker processes compile. If not, `submit` compiles at once in this process."""
        self.was_prepared = self._has_made_first_code = False
        self._units: dict[str, Unit] = {}
        self.workers = Worker(self, 0), Worker(self, _BACKGROUND)

    def cached(self, keys: tuple[str, str]) -> Unit | None:
        for key in keys:
            if key not in self._units and (data := cache.load(key)):
                self.remember(key, Unit(*marshal.loads(data)))
            if unit := self._units.get(key):
                return unit
        return None

    def remember(self, key: str, unit: Unit) -> None:
        if len(self._units) >= _MAX_UNITS_IN_MEMORY:
            self._units = {}
        self._units[key] = unit

    @property
    def has_compiled(self) -> bool:
        return bool(self._units)

    def prepare(self) -> None:
        """If a core is idle, start a worker now, so that it has loaded LLVM when the first job comes."""
        if has_idle_core():
            self.was_prepared = True
            self.workers[0].prepare()

    def submit(self, job: Job, in_background: bool = False) -> Job:
        self._has_made_first_code |= not in_background
        return self.workers[in_background].submit(job)

    def poll(self, seconds: float = 0.0) -> None:
        """Send and receive what the pipes allow, after waiting up to `seconds` for the first worker's reply."""
        self.workers[0].poll(seconds)
        self.workers[1].poll(0.0)

    def stop(self) -> None:
        """Kill the workers. Replies that have arrived are cached, and the other jobs are abandoned."""
        for worker in self.workers:
            worker.stop()

    def finish(self) -> None:
        """Stop at the process's end. If all its first code was cached, wait a moment for the optimiser.

        A program that is run again unchanged will likely be run often, and may always end before that code is ready.
        """
        deadline = time.monotonic() + _LONGEST_WAIT
        with suppress(KeyboardInterrupt):
            while self.workers[1].is_busy and not self._has_made_first_code and time.monotonic() < deadline:
                self.workers[1].poll(0.02)
        self.stop()

    def after_fork(self) -> None:
        for worker in self.workers:
            worker.after_fork()


class Worker:
    """The jobs of one process, which is started when it is needed."""

    _unsent: bytes

    def __init__(self, compiler: Compiler, niceness: int) -> None:
        self._compiler, self._niceness = compiler, niceness
        self._process: Popen[bytes] | None = None
        self._reset()

    @property
    def is_busy(self) -> bool:
        return bool(self._jobs)

    def prepare(self) -> None:
        with self._lock:
            if self._compiler.uses_worker:
                self._exchange()

    def submit(self, job: Job) -> Job:
        with self._lock:
            twin = next((other for other in self._jobs if other.keys == job.keys), None)
            if twin is None:
                self._jobs.append(job)
                self._unsent += _framed(job.request)
        self.poll()
        return twin or job

    def poll(self, seconds: float = 0.0) -> None:
        if seconds and (process := self._process) and process.stdout:
            _wait_for(process.stdout, seconds if not self._unsent else min(seconds, 0.001))
        with self._lock:
            if self._jobs and self._compiler.uses_worker:
                self._exchange()
            while self._jobs and not self._compiler.uses_worker:
                from grshell.native.worker import answer

                self._unsent = b""
                self._finish(answer(self._jobs[0].request))

    def stop(self) -> None:
        with self._lock:
            if self._process:
                self._receive()
                self._end_process()
            self._abandon()

    def after_fork(self) -> None:
        """Forget the worker, which belongs to the parent. Setting `returncode` keeps `kill` from reaching it."""
        if process := self._process:
            process.returncode = 0
            self._end_process()
        self._abandon()
        self._reset()

    def _reset(self) -> None:
        self._lock = _thread.RLock()
        self._jobs: deque[Job] = deque()
        self._unsent = self._received = b""

    def _abandon(self) -> None:
        while self._jobs:
            self._jobs.pop().is_done = True
        self._unsent = b""

    def _exchange(self) -> None:
        try:
            process = self._process = self._process or _start_worker(self._niceness)
            assert process.stdin
            if self._unsent:
                self._unsent = self._unsent[process.stdin.write(self._unsent) or 0 :]
        except OSError as error:
            if not is_from_system(error):
                raise
            if self._process is None:
                self._compiler.uses_worker = False
                return
        if not self._receive():
            self._restart()

    def _receive(self) -> bool:
        """Finish the jobs whose replies have arrived, and return whether the worker is still running."""
        assert self._process and self._process.stdout
        while data := self._process.stdout.read(1 << 16):
            self._received += data
        while len(self._received) >= (end := 8 + int.from_bytes(self._received[:8], "little")):
            reply, self._received = self._received[8:end], self._received[end:]
            self._finish(reply)
        return data is None

    def _restart(self) -> None:
        """Queue the jobs for a new worker. An idle worker exits, so only a second exit counts as a job's crash."""
        self._end_process()
        if self._jobs:
            self._jobs[0].tries += 1
            if self._jobs[0].tries > 1:
                self._finish(marshal.dumps(("the compiler has crashed", not self._compiler.has_compiled)))
        self._unsent = b"".join(_framed(job.request) for job in self._jobs)

    def _end_process(self) -> None:
        process, self._process, self._received = self._process, None, b""
        assert process
        with process:  # Leaving the block closes the pipes and waits for the process.
            process.kill()

    def _finish(self, reply: bytes) -> None:
        job, answer = self._jobs.popleft(), marshal.loads(reply)
        if isinstance(answer[0], str):
            job.fault, job.is_fatal = answer
        else:
            job.unit = Unit(*answer)
        job.is_done = True
        if job.unit:
            key = job.keys[not job.specific.isdisjoint(job.unit.constants)]
            self._compiler.remember(key, job.unit)
            cache.store(key, reply)


def _framed(message: bytes) -> bytes:
    return len(message).to_bytes(8, "little") + message


def _can_start_python() -> bool:
    """Whether a worker can be used. An embedding program may be `sys.executable`, and Windows cannot poll pipes."""
    is_python = os.path.basename(sys.executable or "").lower().startswith("python") and not hasattr(sys, "frozen")
    return is_python and os.name == "posix"


def _start_worker(niceness: int) -> Popen[bytes]:
    from subprocess import DEVNULL, PIPE, Popen

    root = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
    command = [
        sys.executable,
        "-I",
        "-S",
        "-c",
        _WORKER_PROGRAM.format(niceness),
        root,
        *(path for path in sys.path if os.path.isabs(path)),
    ]
    # In a session of its own, the worker does not get the terminal's Ctrl-C.
    process = Popen(command, 0, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, start_new_session=True)
    for pipe in filter(None, (process.stdin, process.stdout)):
        os.set_blocking(pipe.fileno(), False)
    return process


def _wait_for(pipe: Any, seconds: float) -> None:
    import select

    if not hasattr(select, "poll"):
        time.sleep(min(seconds, 0.002))
    elif not pipe.closed:
        waiting = select.poll()
        waiting.register(pipe, select.POLLIN)
        waiting.poll(seconds * 1000)


COMPILER = Compiler()
atexit.register(COMPILER.stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=COMPILER.after_fork)
