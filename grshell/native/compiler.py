"""Getting units: from the cache, or from the one compiling process that all graphs share (see `native.worker`)."""

from __future__ import annotations

import _thread
import atexit
import marshal
import os
import sys
import time
from collections import deque
from typing import TYPE_CHECKING, Any

from grshell import cache
from grshell.errors import is_from_system
from grshell.native.unit import Unit

if TYPE_CHECKING:
    from subprocess import Popen

_IN_MEMORY = 4000  # units
_START = "import sys; sys.path[:] = sys.argv[1:]; from grshell.native.worker import serve; serve()"


class Job:
    """It ends with a `unit` or a `fault`, or with neither if it was abandoned."""

    def __init__(self, keys: tuple[str, str], specific: set[str], request: bytes) -> None:
        """The unit goes under the second key if it has one of the `specific` constants built in."""
        self.keys, self.specific, self.request = keys, specific, request
        self.is_done = False
        self.unit: Unit | None = None
        self.fault = ""
        self.is_hopeless = False
        """Whether every job will fail like this one."""
        self.tries = 0


class Compiler:
    _unsent: bytes

    def __init__(self) -> None:
        self.is_apart = _can_start_python()
        """Whether it compiles in another process. If not, `submit` does the work at once."""
        self._units: dict[str, Unit] = {}
        self._process: Popen[bytes] | None = None
        self._reset()

    def cached(self, keys: tuple[str, str]) -> Unit | None:
        for key in keys:
            if key not in self._units and (data := cache.load(key)):
                self._remember(key, Unit(*marshal.loads(data)))
            if unit := self._units.get(key):
                return unit
        return None

    def prepare(self) -> None:
        """Start the process ahead of its first job."""
        with self._lock:
            if self.is_apart:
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
        """Send and receive what the pipes allow, waiting at most so long for news."""
        if seconds and (process := self._process) and process.stdout:
            _wait_for(process.stdout, seconds if not self._unsent else min(seconds, 0.001))
        with self._lock:
            if self._jobs and self.is_apart:
                self._exchange()
            while self._jobs and not self.is_apart:
                from grshell.native.worker import answer

                self._unsent = b""
                self._finish(answer(self._jobs[0].request))

    def stop(self) -> None:
        """Keep what is finished, and abandon the rest."""
        with self._lock:
            if self._process:
                self._receive()
                self._end_process()
            self._abandon()

    def after_fork(self) -> None:
        """The process is the parent's."""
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
            process = self._process = self._process or _started()
            assert process.stdin
            if self._unsent:
                self._unsent = self._unsent[process.stdin.write(self._unsent) or 0 :]
        except OSError as error:
            if not is_from_system(error):
                raise
            if self._process is None:
                self.is_apart = False
                return
        if not self._receive():
            self._restart()

    def _receive(self) -> bool:
        """Whether the process is still there."""
        assert self._process and self._process.stdout
        while data := self._process.stdout.read(1 << 16):
            self._received += data
        while len(self._received) >= (end := 8 + int.from_bytes(self._received[:8], "little")):
            reply, self._received = self._received[8:end], self._received[end:]
            self._finish(reply)
        return data is None

    def _restart(self) -> None:
        """It ends by itself when it is idle, so a job is blamed only the second time."""
        self._end_process()
        if self._jobs:
            self._jobs[0].tries += 1
            if self._jobs[0].tries > 1:
                self._finish(marshal.dumps(("the compiler has crashed", not self._units)))
        self._unsent = b"".join(_framed(job.request) for job in self._jobs)

    def _end_process(self) -> None:
        process, self._process, self._received = self._process, None, b""
        assert process
        with process:  # closes its pipes, and waits for it
            process.kill()

    def _finish(self, reply: bytes) -> None:
        job, answer = self._jobs.popleft(), marshal.loads(reply)
        if isinstance(answer[0], str):
            job.fault, job.is_hopeless = answer
        else:
            job.unit = Unit(*answer)
        job.is_done = True
        if job.unit:
            key = job.keys[not job.specific.isdisjoint(job.unit.constants)]
            self._remember(key, job.unit)
            cache.store(key, reply)

    def _remember(self, key: str, unit: Unit) -> None:
        if len(self._units) >= _IN_MEMORY:
            self._units = {}
        self._units[key] = unit


def _framed(message: bytes) -> bytes:
    return len(message).to_bytes(8, "little") + message


def _can_start_python() -> bool:
    """A program that embeds Python may name itself as the executable. Windows' pipes cannot be polled like this."""
    is_python = os.path.basename(sys.executable or "").lower().startswith("python") and not hasattr(sys, "frozen")
    return is_python and os.name == "posix"


def _started() -> Popen[bytes]:
    from subprocess import DEVNULL, PIPE, Popen

    root = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
    command = [sys.executable, "-I", "-S", "-c", _START, root, *(path for path in sys.path if os.path.isabs(path))]
    process = Popen(command, 0, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, start_new_session=True)  # deaf to Ctrl-C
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
