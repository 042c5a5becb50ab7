"""GP 2's sample programs, against GP 2."""

import re
import shlex
import subprocess
from collections import Counter
from pathlib import Path

import gp_graphs as graphs
from measure import GRSHELL, heading, median, row, times

NODE = re.compile(r'\(\d+(\(R\))?, (?!\d+, )((?:"[^"]*"|[^")])*)\)')
EDGE = re.compile(r"\(\d+, \d+, \d+, ([^)]*)\)")


def node_labels(text):
    return Counter(root + label.replace(" ", "") for root, label in NODE.findall(text))


def all_labels(text):
    return node_labels(text), Counter(label.replace(" ", "") for label in EDGE.findall(text))


def node_count(text):
    return len(re.findall(r"\(\d+(?:\(R\))?, (?!\d+, )", text))


# The last entry is what both sides must agree on. It is less where a program has a choice, or where GP 2 errs: it
# doubles edges when it takes back series-parallel's condition, and appends stray bytes to writer's label.
# With None, grshell runs alone, as GP 2 would take many minutes.
SAMPLES = [
    ("sierpinsky-triangle", graphs.generation, 10, all_labels),
    ("sierpinsky-triangle", graphs.generation, 12, None),
    ("sierpinsky-triangle", graphs.generation, 13, None),
    ("rooted-2colouring", graphs.grid, 500, all_labels),
    ("rooted-2colouring", graphs.grid, 1000, all_labels),
    ("2colouring", graphs.grid, 140, all_labels),
    ("acyclic", graphs.grid, 140, node_labels),
    ("bst", graphs.insertions, 250_000, all_labels),
    ("colouring", graphs.grid, 140, node_count),
    ("eulerian-cycle", graphs.torus, 150, node_labels),
    ("hoover", graphs.marked_grid, 140, all_labels),
    ("mst-boruvka", graphs.weighted_grid, 350, node_labels),
    ("series-parallel", graphs.series_parallel, 16_000, node_labels),
    ("single-source-shortest-path", graphs.grid_with_source, 75, all_labels),
    ("topological-sort", graphs.grid, 110, node_labels),
    ("transitive-closure", graphs.path, 65, all_labels),
    ("writer", graphs.sentence, 20_000, node_count),
]


def on_gp2(bench, options, program, folder, summary, ours):
    """GP 2's time for the folder's input.host. Its result must be that of our runs."""
    subprocess.run([*shlex.split(options.gp2_compile), program, folder / "built"], check=True, capture_output=True)
    seconds = median(bench.unless_long([folder / "built" / "gp2run", "input.host"], folder))
    expected = summary((folder / "gp2.output").read_text(errors="replace"))
    if any(summary(run.output) != expected for run in ours):
        raise SystemExit(f"{program.name}: the results differ")
    return seconds


def gp(bench, options):
    """Whole processes, which read and print the graph. GP 2's compile time is left out."""
    if not (options.gp2_samples and options.gp2_compile):
        return
    heading("Against GP 2", "sample", "empty cache", "GP 2", "ratio", "warm", "ratio", "nodes in", "nodes out")
    for name, generator, size, summary in SAMPLES:
        folder, program, host = bench.folder(), Path(options.gp2_samples, f"{name}.gp2").resolve(), generator(size)
        (folder / "input.host").write_text(host)
        command = [*GRSHELL, program, "input.host"]
        bench.empty_cache()
        cold = [bench.once(command, folder)]
        warm = bench.repeated(command, folder)
        cells = ["", "", median(warm), ""]
        if summary:
            peer = on_gp2(bench, options, program, folder, summary, cold + warm)
            cells = [peer, times(peer, median(cold)), median(warm), times(peer, median(warm))]
        row(name, median(cold), *cells, f"{node_count(host):,}", f"{node_count(warm[0].output):,}")
