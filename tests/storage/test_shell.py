"""Databases in the shell."""

import io

import pytest
from storage.lasting import FILES, MODEL, state
from storage.test_database import query, stored

import grshell
from grshell.errors import Interrupted, Source
from grshell.shell import interpreter
from grshell.shell.history import History
from grshell.shell.session import Session

LONG = 'persist with "libGrPersistenceProviderSQLite.dll" to "Data Source=g.db;Version=3;"'


@pytest.fixture
def prompt(rules):
    session = Session(io.StringIO(), io.StringIO(), "python")
    session.history = History(session.workspace)

    def run(*commands):
        for command in commands:
            interpreter.run(session, Source("<prompt>", command))
        return session.console.errors.getvalue()

    run.session = session
    yield run
    session.close()


@pytest.mark.parametrize("mode", ["python", "native"])
def test_both_forms_open_one_graph(run_script, mode):
    script = f"new graph r \\\n{LONG}\nnew a:A($=a)\ninclude more\nexec <: grow[2] ;> >:< :>\n"
    assert not run_script(script, FILES | {"more.grs": "new :C\n" * 9}, mode).failed
    ran = run_script('new graph r one persist to g.db\nnew :A\nnew graph persist to g.db\nshow @("a").n\nshow graphs')
    assert "Read 12 nodes and 2 edges" in ran.out and "Read 13 nodes" in ran.out
    assert '"one" (' not in ran.out and not ran.failed


def test_an_imported_graph_and_a_gp_graph_last(run_script):
    files = {
        "t.csv": "source,target,km\na,b,3\n",
        "p.gp2": "Main = skip",
        "h.host": '[(0(R), 1:"x" # red) | (0, 0, 0, 2)]',
    }
    for load in ("import t.csv", "import h.host p.gp2"):
        ran = run_script(f"{load}\npersist to g{len(load)}.db", files)
        with grshell.Graph(persist=f"g{len(load)}.db") as graph:
            assert state(graph) == state(ran.session.graph) and graph.number_of_edges() == 1


def test_undo_and_redo_are_stored(prompt, rules):
    commands = ["new a:A", "new c:C", "c.friend = a", "exec grow[3] ;> pack ;> wrap", "exec poke ;> within"]
    commands += ["delete node a", "exec unwrap ;> unpack", "clear graph"]
    prompt("new graph r persist to g.db")
    for command in [*commands, *["undo"] * 5, "redo", "new :B", *["undo"] * 3]:
        assert prompt(command) == ""
        assert stored(rules) == state(prompt.session.graph), command


def test_the_database_follows_its_graph(prompt):
    prompt("new graph r persist to g.db", "new :A", "delete graph")
    grshell.Graph(persist="g.db").close()
    assert prompt("undo", "new :A", "new graph r persist to g.db", "undo", "new :A") == ""
    assert query("SELECT count(*) FROM nodes") == [(3,)]
    prompt("delete graph")
    with grshell.Graph(persist="g.db") as graph:
        graph.add_node("C")
    assert "is in memory only" in prompt("undo", "new :A")
    assert query("SELECT count(*) FROM nodes") == [(4,)]


def test_the_database_follows_the_model(prompt, tmp_path):
    prompt("new graph r persist to g.db", "new a:A", "new :A")
    (tmp_path / "m.gm").write_text(MODEL.replace("class A {", "class A { more: int;"))
    assert prompt("reload", "a.more = 4", "undo", "undo", "a.more = 5") == ""
    assert query("SELECT more FROM node_A") == [(5,)]
    assert prompt("node class Z;", "new :Z", "undo", "undo", "new :C") == ""
    assert query("SELECT type FROM nodes") == [("A",), ("C",)]


def test_ctrl_c_in_a_script_stores_nothing_of_its_command(run_script, monkeypatch):
    def interrupt(*_):
        raise Interrupted("interrupted")

    monkeypatch.setattr("grshell.storage.persistence.Persistence.record", interrupt)
    run_script('new graph r persist to g.db\nnew :A\nexec grow ;> >:< ;> grow[5] ;> {record("")}', FILES)
    assert query("SELECT count(*) FROM nodes") == [(2,)]


def test_allowing_losses(run_script):
    run_script("new graph m persist to g.db\nnew :A\nnew :C", {"m.gm": "node class A { n: int; } node class C;"})
    files = {"m.gm": "node class A;"}
    assert """with "update/A.n;update/C".""" in run_script(f"new graph m {LONG}", files).errors
    assert "1 node of the type 'C'" in run_script(f'new graph m {LONG} "update"').errors
    assert not run_script(f'new graph m {LONG} "update;update/C"').failed
    assert run_script("new graph m persist to g.db", {"m.gm": ""}).failed
    assert "Read 0 nodes" in run_script("new graph m persist to g.db allow loss").out


ERRORS = {
    "persist": "expected 'to'",
    'persist with "other.dll" to "Data Source=g.db"': "the only provider",
    LONG.replace("Data Source", "Source"): "names a file",
    LONG.replace("Version=3", "Password=x"): "not supported",
    LONG.replace("Version=3", "FailIfMissing=True"): "cannot find",
    f'{LONG} "upgrade"': "unknown parameter",
    "persist to no/g.db": "its folder does not exist",
    "persist to m.gm": "not a database",
}


@pytest.mark.parametrize("suffix", ERRORS)
def test_errors(run_script, suffix):
    ran = run_script(f"new graph m {suffix}\necho on", {"m.gm": "node class A; // a model file"})
    assert ERRORS[suffix] in ran.errors and "test.grs:1:" in ran.errors and "on" not in ran.out


def test_a_long_run_after_a_change_of_the_model_is_stored(prompt):
    commands = [
        "node class Town { people: int; }",
        "persist to towns.db",
        "new :Node",
        "new :Town($=Ulm)",
        "node class Port;",
    ]
    assert (
        prompt(*commands, "rule grow { t:Town; modify { eval { t.people = t.people + 1; } } }", "exec grow[1000]") == ""
    )
    prompt.session.close()
    with grshell.Graph(persist="towns.db") as stored:
        assert stored["Ulm"].people == 1000


def test_a_failed_replay_that_has_made_a_new_graph_brings_the_old_one_back(prompt, tmp_path):
    (tmp_path / "bad.grs").write_text("new graph\nnew :Node\nnew :Unknown\n")
    prompt("new graph persist to g.db", "new :Node($=kept)", "replay bad.grs", "new :Node($=later)")
    prompt("new graph persist to g.db")
    assert sorted(node.name for node in prompt.session.graph.nodes()) == ["kept", "later"]
