"""What a database and a recording keep through forks, failed replays and imports."""

import os
import subprocess
import sys
from pathlib import Path

import networkx
import pytest
from storage.lasting import FILES, state

import grshell

FORKING = """
import os, sys, grshell
graph = grshell.Graph(persist="g.db")
graph.record("r.grs.gz")
first = graph.add_node("Node")
if not os.fork():
    graph.remove(first)
    graph.add_node("Node"), graph.add_node("Node"), graph.add_node("Node")
    {ending}
    sys.exit()
assert os.wait()[1] == 0
assert all(map(os.path.exists, ["g.db-lock", "g.db-wal"]))
graph.add_node("Node")
graph.close()
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize("ending", ["", "graph.close()", "del graph, first; import gc; gc.collect()"])
def test_a_forked_child_works_on_its_own_copy(tmp_path, ending):
    subprocess.run([sys.executable, "-c", FORKING.format(ending=ending)], cwd=tmp_path, check=True)
    with grshell.Graph(persist=tmp_path / "g.db") as graph:
        assert graph.number_of_nodes() == grshell.read(tmp_path / "r.grs.gz").number_of_nodes() == 2


CHANGES = "new graph m\nnew :C($=a)\nadd new graph s\nnew :C\n# half\nv = 2\nnew :C($=c)\ndelete node @(a)\n"


@pytest.mark.parametrize("start", [None, "# half"])
def test_a_failed_replay_changes_nothing(rules, start):
    Path("bad.grs").write_text(CHANGES + "new :Unknown\n")
    with grshell.Graph(rules, persist="g.db") as graph:
        graph.run("grow[3] ;> pack ;> wrap", {"v": 1})
        graph.add_node("A", "a")
        before = state(graph)
        with pytest.raises(grshell.Error):
            graph.replay("bad.grs", start=start)
        assert state(graph) == before and graph.variables["v"] == 1 and graph.type_of(graph["a"]) == "A"
    with grshell.Graph(rules, persist="g.db") as graph:
        assert state(graph) == before


@pytest.mark.parametrize(("last", "names"), [("new :Unknown", ["a"]), ("new (", ["a"]), ("", ["c"])])
def test_a_replay_in_the_shell_is_stored_whole_or_not_at_all(run_script, last, names):
    script = 'new graph r persist to g.db\nnew :A($=a)\nreplay bad.grs from "# half"'
    assert run_script(script, FILES | {"bad.grs": f"{CHANGES}{last}\n"}).failed == bool(last)
    with grshell.Graph(persist="g.db") as graph:
        assert [graph.name_of(node) for node in graph.nodes()] == names


@pytest.mark.parametrize("between", ["", "node class More;\n"])
def test_the_names_in_a_table_outlast_a_database(run_script, between):
    files = {"e.csv": "source,target,km/h,count\na,b,3,4\n", "n.csv": "id,type,first name\na,Big cat,Ada\nb,,Bo\n"}
    run_script("import e.csv nodes n.csv\npersist to g.db", files)
    run_script(f"new graph persist to g.db\n{between}")
    run_script("new graph persist to g.db\nexport e2.csv nodes n2.csv")
    assert [Path(name).read_text() for name in ("e2.csv", "n2.csv")] == list(files.values())


def test_the_keys_of_networkx_outlast_a_database(tmp_path):
    given = networkx.MultiDiGraph(year=1999)
    given.add_nodes_from([(1, {7: "a", (1, "b"): 2})])
    with grshell.from_networkx(given) as graph, pytest.warns(UserWarning, match="does not hold variables.*'year'"):
        graph.persist(tmp_path / "g.db")
    with grshell.Graph(persist=tmp_path / "g.db") as graph:
        assert dict(graph.to_networkx().nodes(data=True)) == dict(given.nodes(data=True))
