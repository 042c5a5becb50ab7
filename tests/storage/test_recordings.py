"""Recordings, from Python and in the shell."""

import os
import random
from pathlib import Path

import pytest
from storage.lasting import FILES, change, state

import grshell
from grshell.graph import journal


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 2))))
def test_replays_to_what_memory_holds(rules, seed, monkeypatch):
    monkeypatch.setattr(journal, "_LEAST_ROOM", (512, 1)[seed % 2])
    graph, chance = grshell.Graph(rules, engine="python"), random.Random(seed)
    for _ in range(30):
        change(graph, chance)
    with graph.record("r.grs"):
        for step in range(120):
            change(graph, chance)
            assert step % 20 < 19 or state(grshell.read("r.grs", rules)) == state(graph)
    other = grshell.Graph(rules)
    other.add_node("A", "n1")
    other.replay("r.grs")
    assert state(other) == state(graph)


def test_labels_cut_a_transaction_that_is_rolled_back(run_script):
    script = """new graph r\nnew :A\nrecord x.grs\nexec <grow[2] ;> {record("# a\\n")} ;> false> ;> {record("\\# a b")}
        exec grow\nrecordflush\nrecord x.grs\nnew :C\nsilence on
        replay x.grs to "# a"\nshow num nodes\nreplay x.grs from "# a" to "# a b"\nshow num nodes
        replay x.grs from "# a b" to "# c"\nshow num nodes\nreplay x.grs from "# c"\nexec grow"""
    ran = run_script(script, FILES)
    assert [line[-1] for line in ran.out.splitlines() if line.startswith("Number")] == ["3", "1", "2"]
    assert "replayed to its end" in ran.errors and "nothing is replayed" in ran.errors and not ran.failed


def test_a_long_run_is_recorded_as_it_goes(rules):
    graph = grshell.Graph(rules, engine="python")
    graph.add_node("A")
    with graph.record("r.grs"):
        graph.run("count[20000]")
    assignments = Path("r.grs").read_text().splitlines()[3:]
    assert 2 < len(assignments) < 20 and assignments[-1] == '@("$0").n = 20000'


def test_a_large_container_is_not_written_again(rules):
    graph = grshell.Graph(rules)
    node = graph.add_node("B", "b", row=range(50), ages={str(n): 0 for n in range(50)})
    with graph.record("r.grs"):
        node.row = [7, *node.row[1:], 8]
        node.ages = {str(n): n == 3 and 1 or 0 for n in range(1, 51)}
    lines = ["row[0] = 7", "row.add(8)", 'ages.rem("0")', 'ages["3"] = 1.0', 'ages.add("50", 0.0)']
    assert Path("r.grs").read_text().splitlines()[3:] == [f'@("b").{line}' for line in lines]
    assert state(grshell.read("r.grs")) == state(graph)


@pytest.mark.filterwarnings("ignore:.*cut short")
@pytest.mark.parametrize("name", ["r.grs", "r.grs.gz"])
def test_one_that_is_cut_short_replays_its_whole_changes(rules, name):
    graph, ends = grshell.Graph(rules), []
    with graph.record(name):
        node = graph.add_node("A")
        for number in range(1, 4):
            ends.append(os.path.getsize(name))
            node.s = "ü" * number
    data = Path(name).read_bytes()
    found = []
    for size in range(ends[0], len(data) + 1):
        Path(name).write_bytes(data[:size])
        graph.replay(name)
        found.append(graph.nodes()[0].s)
        assert size not in ends or len(found[-1]) == ends.index(size)
    assert found == sorted(found) and set(found) == {"", "ü", "üü", "üüü"}


THEIRS = r"""# begin of graph "G" saved by GrsExport

new graph "m" "G"
new :C($ = "c")
# end of graph "G" saved by GrsExport

new :A($="a")
@("c").box = new Box@(% = "%0", n = 1)
@@("%0").row = .add(new Box@(% = "%1", n = 2))
retype @("a")<B>
@("a").s = "x\"\\
y"
"""


@pytest.mark.parametrize("command", ["replay", "import"])
@pytest.mark.parametrize(("cut", "text"), [(0, 'x"\\\ny'), (2, ""), (3, "")])
def test_grshells_recordings(run_script, command, cut, text):
    ran = run_script(f"{command} t.grs", FILES | {"t.grs": THEIRS[: len(THEIRS) - cut]})
    graph = ran.session.graph
    assert (graph.type_of(graph["a"]), graph["a"].s, graph["c"].box.row[0].n) == ("B", text, 2)
    assert not ran.failed and ("cut short" in ran.errors) == bool(cut)


def test_it_spares_sources_and_ends_on_a_full_disk(run_script):
    assert "names a" in run_script("new graph r\nrecord r.grg", FILES).errors
    assert "no space left" in run_script("new graph r\nrecord /dev/full").errors
