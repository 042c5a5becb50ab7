"""`python tests/bench/many.py [FILES]`: `--each` with one and two workers, two threads, and the cost of a pickle."""

import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from time import perf_counter

import grshell

SKIP = "rule skip { a:Node --> :Node --> c:Node; negative { a --> c; } modify { a --> c; } }"
GROW = "rule grow { a:Node; modify { a --> :Node; } } rule plant { modify { :Node; } }"
FLIP = "rule flip { a:Node -e:Edge-> b:Node; modify { delete(e); b --> a; } }"


def timed(work):
    started = perf_counter()
    return work(), perf_counter() - started


def workers(files):
    """Each file is a path of 20 nodes, which gets 171 more edges."""
    graph = grshell.Graph()
    nodes = [graph.add_node() for _ in range(20)]
    for ends in zip(nodes, nodes[1:], strict=False):
        graph.add_edge(*ends)
    os.mkdir("in")
    graph.write("in/0.gxl")
    for number in range(1, files):
        shutil.copy("in/0.gxl", f"in/{number}.gxl")
    Path("skip.grg").write_text(SKIP)
    for jobs in (1, 2):
        options = ["--each", "in/*.gxl", "--out", f"out{jobs}", f"--jobs={jobs}", "-C", "new graph skip;; exec skip*"]
        before, started = os.times(), perf_counter()
        subprocess.run([sys.executable, "-m", "grshell", *options], check=True, capture_output=True)
        seconds, processor = perf_counter() - started, sum(os.times()[2:4]) - sum(before[2:4])
        print(f"--jobs {jobs}: {files / seconds:.0f} graphs a second, {1000 * processor / files:.1f} ms of CPU each")


def grown(size):
    graph = grshell.Graph(grshell.parse_rules(GROW + FLIP), engine="native")
    graph.run(f"plant & grow[{size}]")
    return graph


def threads():
    def run(graph):
        graph.run("flip[50000000]")

    graphs = [grown(1000), grown(1000)]
    run(graphs[0])
    for count in (1, 2):
        with ThreadPoolExecutor(count) as pool:
            print(f"two graphs, {count} at a time: {timed(lambda: list(pool.map(run, graphs)))[1]:.2f} s")


def pickles():
    graph = grown(1_000_000)
    data, seconds = timed(lambda: pickle.dumps(graph))
    print(f"{len(data) / 1e6:.0f} MB: dumps {seconds:.2f} s, loads {timed(lambda: pickle.loads(data))[1]:.2f} s")
    print(f"copy(): {timed(graph.copy)[1]:.2f} s; copying the bytes: {timed(lambda: bytearray(data))[1]:.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        workers(int(sys.argv[1]) if sys.argv[1:] else 1000)
        os.chdir("..")
    threads()
    pickles()
