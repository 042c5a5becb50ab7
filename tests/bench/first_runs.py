"""First runs where the compiler has no core to itself, after an edit, and under Ctrl-C."""

import os
import signal
import statistics
import subprocess
import sys
import time
from contextlib import contextmanager

from measure import GRSHELL, heading, row

MODEL = "node class Seat { meals: int; } edge class next; edge class holds; node class Dish;"
RULES = """using Table;
rule lay : (Seat) { modify { s:Seat -:next-> s; s -:holds-> :Dish; return(s); } }
rule join(s:Seat) { s -old:next-> t:Seat; hom(s, t); modify { delete(old); s -:next-> :Seat -:next-> t; } }
rule eat { s:Seat -:holds-> :Dish; modify { eval { s.meals = s.meals + 1; } } }
rule pass { s:Seat -h:holds-> d:Dish; s -:next-> t:Seat; modify { delete(h); t -:holds-> d; } }
"""
ROUNDS = (3_000, 10_000, 30_000, 100_000, 300_000)


def _folder(bench):
    folder = bench.folder()
    (folder / "Table.gm").write_text(MODEL)
    (folder / "Tables.grg").write_text(RULES)
    for rounds in (*ROUNDS, 10**9):
        script = f"new graph Tables.grg\nexec (::s) = lay & join(::s)[100] & (eat & pass)[{rounds}]\nshow num edges\n"
        (folder / f"{rounds}.grs").write_text(script)
    return folder


@contextmanager
def _as_it_is():
    yield


@contextmanager
def _one_core():
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


@contextmanager
def _all_cores_busy():
    others = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(os.cpu_count())]
    try:
        yield
    finally:
        for other in others:
            other.kill()
            other.wait()


def first_runs(bench, options):
    """The time with an empty cache, and after editing one rule, over that of `--engine python`; the least of each."""
    heading("First runs, over the time in CPython alone", "rounds", *(f"{rounds:,}" for rounds in ROUNDS))
    folder = _folder(bench)

    def trial(script):
        """The three runs follow each other, so that the machine's speed is much the same for them."""
        (folder / "Tables.grg").write_text(RULES)
        bench.empty_cache()
        plain = bench.once([*GRSHELL, "--engine", "python", script], folder)
        bench.empty_cache()
        cold = bench.once([*GRSHELL, script], folder)
        (folder / "Tables.grg").write_text(RULES.replace("s.meals + 1", "s.meals + 2"))
        return plain.seconds, cold.seconds, bench.once([*GRSHELL, script], folder).seconds

    for name, setting in ("idle", _as_it_is), ("one core", _one_core), ("all cores busy", _all_cores_busy):
        empty, edited = [], []
        with setting():
            for script in (f"{rounds}.grs" for rounds in ROUNDS):
                plain, cold, after_edit = map(min, zip(*(trial(script) for _ in range(3 * bench.runs)), strict=True))
                empty.append(cold / plain)
                edited.append(after_edit / plain)
        row(f"{name}, empty cache", *(f"{ratio:.2f}" for ratio in empty))
        row(f"{name}, one rule edited", *(f"{ratio:.2f}" for ratio in edited))


def interrupts(bench, options):
    """The time from Ctrl-C to the process's end, at many moments of a first run."""
    heading("Ctrl-C while compiling", "engine", "median", "longest")
    folder = _folder(bench)
    for engine in ("auto", "native"):
        delays = []
        for moment in range(150, 900, 30):
            bench.empty_cache()
            command = [*GRSHELL, "--engine", engine, f"{10**9}.grs"]
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "stdin": subprocess.DEVNULL}
            with subprocess.Popen(command, cwd=folder, env=bench.environment, **quiet) as process:
                time.sleep(moment / 1000)
                started = time.perf_counter()
                process.send_signal(signal.SIGINT)
            delays.append(time.perf_counter() - started)
        row(engine, f"{statistics.median(delays):.3f} s", f"{max(delays):.3f} s")
