"""The library inside a program that has threads, signal handlers, an event loop and child processes of its own."""

import asyncio
import contextvars
import gc
import os
import signal
import sqlite3
import subprocess
import sys
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

import grshell
from grshell.gc_pause import without_collections
from grshell.native.compiler import COMPILER

MODES = ("python", "native")
MODEL = "node class N { n: long; } external function ask(int) : int;"
RULES = """
function deep(var n:int) : int { if (n == 0) { return(ask(0)); } return(deep(n - 1) + ask(n)); }
function depth(var n:int) : int { if (n == 0) { return(ask(0)); } return(depth(n - 1) + 1); }
rule make { modify { :N; } }
rule begin { if { ask(0) == 0; } modify { } }
rule step { a:N; modify { eval { a.n = a.n + 1; } } }
test never { a:N; b:N; c:N; d:N; e:N; f:N; if { ask(0) + a.n + b.n + c.n + d.n + e.n + f.n < 0; } }
"""
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it forks, sets timers or reads /proc")


@pytest.fixture(scope="module")
def rules():
    return grshell.parse_rules(RULES, grshell.parse_model(MODEL))


def graph_of(rules, mode, ask=lambda n: 0):
    graph = grshell.Graph(rules, engine=mode, externals={"ask": ask})
    graph.add_node("N", "first")
    return graph


@contextmanager
def running(rules, mode, call=lambda graph: graph.run("<make & begin & step*>", timeout=60)):
    """A graph on which another thread is in an endless run."""
    has_begun = threading.Event()
    graph = graph_of(rules, mode, lambda n: has_begun.set() or 0)
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(call, graph)
        try:
            assert has_begun.wait(60)
            yield graph, future
        finally:
            graph.interrupt()


def children():
    return {pid for task in Path("/proc/self/task").iterdir() for pid in (task / "children").read_text().split()}


@pytest.mark.parametrize("mode", MODES)
def test_externals_run_on_the_callers_thread_and_in_its_context(rules, mode):
    factor, threads = contextvars.ContextVar("factor", default=0), set()

    def ask(n):
        threads.add(threading.get_ident())
        return database.execute("select ?", [factor.get()]).fetchone()[0]

    factor.set(3)
    with closing(sqlite3.connect(":memory:")) as database:
        graph = graph_of(rules, mode, ask)
        graph.run("{::sum = deep(5000)}")
    assert (graph.variables["sum"], threads) == (3 * 5001, {threading.get_ident()})


@pytest.mark.parametrize("mode", MODES)
def test_two_threads_deep_in_recursion_leave_the_process_as_it_is(rules, mode):
    def state():
        return sys.getrecursionlimit(), gc.isenabled(), gc.get_threshold(), sys.getswitchinterval(), os.getcwd()

    def recurse():
        return recurse()

    meeting, before = threading.Barrier(3, timeout=60), state()

    def work():
        graph = graph_of(rules, mode, lambda n: 0 * (meeting.wait() + meeting.wait()))
        graph.run("{::depth = depth(20000)}")
        with pytest.raises(RecursionError) as caught:
            recurse()
        return graph.variables["depth"], len(caught.traceback) <= before[0]

    with ThreadPoolExecutor(2) as pool:
        futures = [pool.submit(work) for _ in range(2)]
        meeting.wait()
        during = state(), threading.stack_size()
        meeting.wait()
    assert [future.result() for future in futures] == [(20000, True)] * 2
    assert during == (state(), threading.stack_size()) == (before, 0)


def test_the_collector_stays_on_beside_another_thread():
    def is_on():
        with without_collections():
            return gc.isenabled()

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(is_on).result() and is_on()


def test_gp_graphs_of_one_program_run_on_two_threads():
    program = grshell.parse_gp(
        "Main = grow!\ngrow(x: list; n: int) [ (a, x:n) | ] => [ (a, x:n:n+1) | ] interface = {a} where length(x) < 150"
    )

    def work(start):
        graph = grshell.Graph(program, engine="native")
        nodes = [graph.add_node("Node", label=str(start + 1000 * n)) for n in range(40)]
        graph.run()
        return [node.label for node in nodes]

    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(work, (0, 500)))
    for start, labels in zip((0, 500), found, strict=True):
        expected = [[start + 1000 * n + more for more in range(151)] for n in range(40)]
        assert [list(map(int, label.split(":"))) for label in labels] == expected


@contextmanager
def alarm():
    """Gives the function that starts it. Its handler raises TimeoutError, which is an OSError."""

    def ring(*_):
        raise TimeoutError("mine")

    usual = signal.signal(signal.SIGALRM, ring)
    try:
        yield lambda seconds: signal.setitimer(signal.ITIMER_REAL, seconds)
        assert signal.getsignal(signal.SIGALRM) is ring
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, usual)


@on_linux
@pytest.mark.parametrize("mode", [*MODES, "auto"])
def test_what_a_signal_handler_raises_comes_out_and_rolls_back(rules, mode):
    for seconds in (0.0001, 0.003, 0.03):
        with alarm() as start:
            graph = graph_of(rules, mode, lambda n, seconds=seconds: start(seconds) and 0)
            with pytest.raises(TimeoutError, match="mine"):
                graph.run("<make & begin & step*>", timeout=60)
        assert [(node.name, node.n) for node in graph] == [("first", 0)]
        assert graph.run("step[3]").rewrites == 3


@on_linux
def test_a_timeout_while_reading_is_no_fault_of_the_file(tmp_path):
    os.mkfifo(tmp_path / "slow.grg")
    with alarm() as start, pytest.raises(TimeoutError, match="mine"):
        start(0.05)
        grshell.load_rules(tmp_path / "slow.grg")


@pytest.mark.parametrize("mode", MODES)
def test_another_thread_interrupts_a_run(rules, mode):
    with running(rules, mode) as (graph, future):
        assert graph.interrupt()
        assert isinstance(future.exception(), grshell.Interrupted)
    assert [(node.name, node.n) for node in graph] == [("first", 0)]
    assert not graph.interrupt()
    assert graph.run("step[20000]").rewrites == 20000


@pytest.mark.parametrize("search", ["count", "matches"])
def test_another_thread_interrupts_a_search(rules, search):
    def call(graph):
        for _ in range(100):
            graph.add_node("N")
        return list(getattr(graph, search)("never"))

    with running(rules, "auto", call) as (graph, future):
        graph.interrupt()
        assert isinstance(future.exception(), grshell.Interrupted)


def test_an_interruption_is_kept_until_the_engine_starts(rules):
    class Early(dict):
        def __iter__(self):
            assert graph.interrupt()
            return super().__iter__()

    graph = graph_of(rules, "python")
    with pytest.raises(grshell.Interrupted):
        graph.run("step*", Early(x=1), timeout=60)


@pytest.mark.parametrize("mode", MODES)
def test_an_event_loop_goes_on_and_cancels_a_run(rules, mode):
    async def main():
        has_begun, loop = asyncio.Event(), asyncio.get_running_loop()
        graph = graph_of(rules, mode, lambda n: loop.call_soon_threadsafe(has_begun.set) and 0)
        task = asyncio.create_task(asyncio.to_thread(graph.run, "step & begin & step*", timeout=60))
        await has_begun.wait()
        for _ in range(10):
            await asyncio.sleep(0.001)
        assert not task.done() and graph.interrupt()
        with pytest.raises(grshell.Interrupted):
            await task

    asyncio.run(main())


def test_a_second_thread_is_refused(rules):
    with running(rules, "native") as (graph, future):
        for attempt in (
            graph.add_node,
            graph.clear,
            graph.copy,
            graph.nodes,
            graph.to_networkx,
            graph.transaction().__enter__,
            lambda: graph.run("make"),
            lambda: graph.count("step"),
            lambda: next(graph.matches("step")),
            lambda: graph.use(rules),
            lambda: graph.variables.update(x=1),
            lambda: setattr(graph["first"], "n", 5),
        ):
            with pytest.raises(grshell.GraphError, match="another thread is running rules on this graph"):
                attempt()
        assert not future.done()
    assert [(node.name, node.n) for node in graph] == [("first", 0)]


def test_a_transaction_may_hand_its_graph_to_another_thread(rules):
    graph = graph_of(rules, "python")
    with graph.transaction() as roll_back, ThreadPoolExecutor(1) as pool:
        assert pool.submit(graph.run, "make[2]").result().rewrites == 2
        roll_back()
    assert graph.number_of_nodes() == 1


def new_rules(number):
    """Their machine code is in no cache."""
    step = f"rule step {{ a:N; modify {{ eval {{ a.n = a.n + {number}; }} }} }}"
    return grshell.parse_rules(step, grshell.parse_model(MODEL))


def run_until_compiling(graph):
    """The worker is new, and still loads LLVM when the first job comes."""
    COMPILER.stop()
    assert any(graph.run("step[500]") and COMPILER.workers[0]._jobs for _ in range(20_000))


@on_linux
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_both_sides_of_a_fork_during_compilation_go_on(rules):
    def is_right():
        before, other = graph["first"].n, graph_of(new_rules(71), "native")
        graph.run("step[50000]")
        other.run("step[50000]")
        return graph["first"].n - before == other["first"].n == 71 * 50000

    graph = graph_of(new_rules(71), "auto")
    with running(rules, "native"):
        run_until_compiling(graph)
        if not (child := os.fork()):
            try:
                signal.alarm(60)
                os._exit(0 if is_right() else 1)
            finally:
                os._exit(2)
    assert is_right()
    assert os.waitpid(child, 0)[1] == 0


@on_linux
@pytest.mark.parametrize("how", ["ctrl-c", "timeout", "handler"])
def test_stopping_during_compilation_leaves_no_process_and_no_broken_entry(how, tmp_path, monkeypatch):
    def stop(*_):
        """The compiler is held, so that its end cannot be what lets the run stop."""
        if COMPILER.workers[0]._process and not held:
            held.append(COMPILER.workers[0]._process.pid)
            os.kill(held[0], signal.SIGSTOP)
            if how == "handler":
                raise TimeoutError
            if how == "ctrl-c":
                signal.raise_signal(signal.SIGINT)

    COMPILER.stop()
    monkeypatch.setenv("GRSHELL_CACHE", str(tmp_path))
    number, held, before = 100 + len(how) + ord(how[0]), [], children()
    graph, usual = graph_of(new_rules(number), "native"), signal.signal(signal.SIGALRM, stop)
    signal.setitimer(signal.ITIMER_REAL, 0.001, 0.001)
    try:
        with pytest.raises({"ctrl-c": grshell.Interrupted, "timeout": grshell.LimitError}.get(how, TimeoutError)):
            graph.run("<step*>", timeout=0.1 if how == "timeout" else 60)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, usual)
    assert held and children() == before
    assert all(grshell.cache.load(entry.name) for entry in tmp_path.iterdir())
    assert graph["first"].n == 0


@on_linux
def test_the_compiler_ends_with_a_program_that_ends_abruptly(tmp_path, monkeypatch):
    monkeypatch.setenv("GRSHELL_CACHE", str(tmp_path))
    program = """
import os, grshell
from grshell.native.compiler import COMPILER
graph = grshell.Graph(grshell.parse_rules("rule r { modify { } }"))
assert any(graph.run("r[5000]") and COMPILER.workers[0]._jobs for _ in range(2000))
print(COMPILER.workers[0]._process.pid, flush=True)
os._exit(0)"""
    pid = int(subprocess.run([sys.executable, "-c", program], capture_output=True, check=True, timeout=60).stdout)
    for _ in range(300):  # less than the time after which an idle one ends by itself
        try:
            if Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z":
                return
        except OSError:
            return
        time.sleep(0.01)
    pytest.fail("the compiler is still there")


@on_linux
def test_graphs_that_are_dropped_leave_nothing(rules):
    def held_after(count):
        for _ in range(count):
            graph = graph_of(rules, "native")
            graph.run("make[3] & step[10] & {::x = depth(300)}")
            alive.add(graph)
        del graph
        COMPILER.stop()
        gc.collect()
        maps = [line.split()[0].split("-") for line in Path("/proc/self/maps").read_text().splitlines() if "xp" in line]
        code = sum(int(end, 16) - int(start, 16) for start, end in maps)
        return [code, len(os.listdir("/proc/self/task")), len(os.listdir("/proc/self/fd")), len(children())]

    alive = weakref.WeakSet()
    before, blocks = held_after(2), sys.getallocatedblocks()
    assert all(now <= then for now, then in zip(held_after(15), before, strict=True))
    assert sys.getallocatedblocks() - blocks < 15 * 50 and not alive
