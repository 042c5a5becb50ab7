"""Timing whole processes, and checking that they agree."""

import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

GRSHELL = [sys.executable, "-m", "grshell"]
RESULT = re.compile(r"^(?:Number of .*| - \d+ (?:matches found|rewrites performed)|The value of .*)", re.MULTILINE)
SEQUENCE_TIME = re.compile(r"Sequence done after ([\d.]+) ms")
LONG = 2.5


class Run(NamedTuple):
    seconds: float
    output: str
    peak_bytes: int

    @property
    def results(self):
        return [line.rstrip() for line in RESULT.findall(self.output)]

    @property
    def sequence_seconds(self):
        return sum(map(float, SEQUENCE_TIME.findall(self.output))) / 1000


class Bench:
    """A scratch folder, with a cache of its own."""

    def __init__(self, runs):
        self.runs = runs
        self._scratch = tempfile.TemporaryDirectory(prefix="grshell-bench-")
        self.cache = Path(self._scratch.name, "cache")
        self.environment = os.environ | {"GRSHELL_CACHE": str(self.cache)}

    def folder(self, original=None):
        """Each program gets its own copy of the inputs, since GrGen.NET writes beside them."""
        folder = Path(tempfile.mkdtemp(dir=self._scratch.name))
        for file in Path(original).iterdir() if original else ():
            if file.is_file():
                shutil.copyfile(file, folder / file.name)
        return folder

    def empty_cache(self):
        shutil.rmtree(self.cache, ignore_errors=True)

    def once(self, command, folder):
        with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
            started = time.perf_counter()
            process = subprocess.Popen(
                command, cwd=folder, env=self.environment, stdin=subprocess.DEVNULL, stdout=output, stderr=errors
            )
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - started
            process.returncode = os.waitstatus_to_exitcode(status)
            output.seek(0)
            run = Run(seconds, output.read(), usage.ru_maxrss * 1024)
            if process.returncode:
                errors.seek(0)
                sys.exit(f"{' '.join(map(str, command))} failed:\n{run.output[-2000:]}{errors.read()}")
        return run

    def repeated(self, command, folder, before=None, warm_up=True):
        """The runs after one that warms the caches; `before` prepares each."""
        if warm_up:
            self.once(command, folder)
        runs = []
        for _ in range(self.runs):
            if before:
                before()
            runs.append(self.once(command, folder))
        return runs

    def cold_warm_and_plain(self, arguments, folder):
        """Our runs with an empty cache, with a warm one, and with an empty one and no machine code."""
        warm = self.repeated([*GRSHELL, *arguments], folder)
        cold, plain = (
            self.repeated([*GRSHELL, *engine, *arguments], folder, before=self.empty_cache, warm_up=False)
            for engine in ([], ["--engine", "python"])
        )
        agree(arguments[0], plain[0].results, warm, cold)
        return cold, warm, plain

    def unless_long(self, command, folder):
        """The runs of a program that is compiled already. One run is enough if it is long."""
        first = self.once(command, folder)
        return [first, *(self.once(command, folder) for _ in range(self.runs - 1 if first.seconds < LONG else 0))]


def mono(program):
    return ["mono", str(Path(program).resolve())]


def median(runs, figure="seconds"):
    return statistics.median(getattr(run, figure) for run in runs)


def agree(name, expected, *series):
    for run in (run for runs in series for run in runs):
        if not expected or run.results != expected:
            sys.exit(f"{name}: expected {expected}, got {run.results}")


def heading(title, *columns):
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|---{'|---:' * (len(columns) - 1)}|", flush=True)


def row(name, *cells):
    print(
        f"| {name} | {' | '.join(f'{cell:.2f} s' if isinstance(cell, float) else cell for cell in cells)} |", flush=True
    )


def times(slow, fast):
    return f"{slow / fast:.1f}×"
