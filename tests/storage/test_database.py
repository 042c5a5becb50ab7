"""A graph in SQLite, from Python."""

import os
import random
import resource
import shutil
import signal
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from storage.lasting import MODEL, change, state

import grshell
from grshell.graph import journal


def query(sql, path="g.db"):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute(sql).fetchall()


def stored(model):
    """What a kill would leave now."""
    for suffix in ("", "-wal"):
        Path(f"copy.db{suffix}").unlink(missing_ok=True)
        if os.path.exists(f"g.db{suffix}"):
            shutil.copy(f"g.db{suffix}", f"copy.db{suffix}")
    with grshell.Graph(model, persist="copy.db") as graph:
        return state(graph)


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 2))))
def test_holds_what_memory_holds_and_changes_no_match(rules, seed, monkeypatch):
    monkeypatch.setattr(journal, "_LEAST_ROOM", (512, 1)[seed % 2])
    plain, chances = grshell.Graph(rules, engine="python"), (random.Random(seed), random.Random(seed))
    with grshell.Graph(rules, persist="g.db", engine="python") as graph:
        for step in range(100):
            change(graph, chances[0])
            change(plain, chances[1])
            if step % 10 == 9:
                assert stored(rules) == state(graph) == state(plain)
    with grshell.Graph(rules, persist="g.db", engine="python") as graph:
        assert state(graph) == state(plain)
        assert graph.name_of(graph.add_node()) == plain.name_of(plain.add_node())
        for step in range(40):
            change(graph, chances[0])
            assert step % 10 < 9 or stored(rules) == state(graph)


def test_tables_are_as_documented(rules):
    with grshell.Graph(rules, persist="g.db") as graph:
        a, c = graph.add_node("B", "a", s="x", size="large", row=[3, 4], ages={"k": 0.5}), graph.add_node("C")
        graph.add_edge(a, c, "E", n=7)
        c.friend = a
        graph.run("pack")
        assert query("SELECT * FROM nodes") == [("B", 1, "a", 0), ("C", 2, "$0", 0)]
        assert query("SELECT * FROM edges") == [("E", 3, "$1", 0, 1, 2)]
        assert query("SELECT s, size, maybe, flag, ages FROM node_B") == [("x", "large", None, 1, '[["k",0.5]]')]
        assert query("SELECT sum(value) FROM node_B, json_each(row)") == [(7,)]
        assert query("SELECT word, at, friend FROM node_C JOIN object_Crate ON object_id = box") == [("w", 2, 1)]
        graph.run("wrap ;> unpack ;> unwrap")
    assert query("SELECT count(*) FROM object_Crate") == [(0,)]
    assert query("SELECT DISTINCT graph_id FROM nodes") == query("SELECT graph_id FROM graphs") == [(0,)]
    assert sorted(os.listdir()) == ["g.db", "m.gm", "r.grg"]


def test_names_that_sql_cannot_tell_apart(tmp_path):
    model = grshell.parse_model("node class a { x: int; X: int; element_id: int; select: int; } node class A;")
    with grshell.Graph(model, persist=tmp_path / "g.db") as graph:
        graph.add_node("a", x=1, X=2, element_id=3, select=4)
        graph.add_node("A")
    with grshell.Graph(persist=tmp_path / "g.db") as again:
        assert state(again) == state(graph)


def test_a_long_run_writes_its_net_change_and_a_small_call_its_row(rules):
    graph = grshell.Graph(rules, engine="python")
    graph.add_node("A")
    graph.run("grow[1001]")
    graph.persist("g.db")
    sql = graph._persistence.database._connection.sql
    for sequence, rows in (("<grow[300] ;> false>", 0), ("count", 1)):
        before = sql.total_changes
        graph.run(sequence)
        assert sql.total_changes - before == rows + 2  # and those of the counters
    assert stored(rules) == state(graph)
    graph.close()


def test_a_transaction_is_stored_when_it_ends(rules):
    with grshell.Graph(rules, persist="g.db") as graph:
        with graph.transaction():
            graph.add_node("A")
            assert query("SELECT count(*) FROM nodes") == [(0,)]
            assert not graph.run("<: grow ;> false :>")
            graph.run("grow")
            assert query("SELECT count(*) FROM nodes") == [(2,)]
        assert query("SELECT count(*) FROM nodes") == [(3,)]


def test_a_kill_at_any_moment_leaves_the_calls_that_ended(rules):
    def call(graph, number):
        graph.run(("grow[4]", "shrink ;> pack", "flip | poke", "wrap")[number % 4])

    def start(**options):
        graph = grshell.Graph(rules, engine="python", **options)
        with graph.transaction():
            graph.add_node("A")
            graph.add_node("C")
        return graph

    plain, states = start(), []
    for number in range(12):
        states.append(state(plain))
        call(plain, number)
    for moment in range(1, 75, 3):  # the statement before which it is killed
        path, (reading, writing) = f"k{moment}.db", os.pipe()
        if (child := os.fork()) == 0:
            try:
                graph, left = start(persist=path), iter(range(moment))
                sql = graph._persistence.database._connection.sql
                sql.set_trace_callback(lambda _, left=left: next(left, None) is None and os.kill(os.getpid(), 9))
                for number in range(12):
                    call(graph, number)
                    os.write(writing, b".")
            finally:
                os._exit(1)
        os.close(writing)
        assert os.waitpid(child, 0)[1] == signal.SIGKILL
        with open(reading, "rb") as pipe, grshell.Graph(rules, persist=path) as graph:
            ended = len(pipe.read())
            assert state(graph) in states[ended : ended + 2]  # it may have committed, and not yet returned


def test_a_full_disk_loses_no_call_that_ended(rules):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with grshell.Graph(rules, persist="g.db", engine="python") as graph:
        graph.add_node("A")
        graph.run("grow[5]")
        before = state(graph)
        resource.setrlimit(resource.RLIMIT_FSIZE, (os.path.getsize("g.db-wal") + 5000, limits[1]))
        try:
            with pytest.raises(grshell.FileError, match="cannot write the database 'g.db'"):
                graph.run("shrink[2] ;> grow[200]")
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert stored(rules) == before
        graph.run("flip")
        assert stored(rules) == state(graph)


def test_a_second_writer_is_refused(rules):
    with grshell.Graph(rules, persist="g.db") as graph:
        os.symlink("g.db", "link.db")
        with pytest.raises(grshell.FileError, match="is in use"):
            grshell.Graph(rules, persist="link.db")
        with closing(sqlite3.connect("g.db", 0)) as other, pytest.raises(sqlite3.OperationalError, match="locked"):
            other.execute("DELETE FROM node_A")
        graph.add_node()
    grshell.Graph(rules, persist="g.db").add_node()  # and dropped
    with grshell.Graph(rules, persist="g.db") as graph, pytest.raises(grshell.GraphError, match="already kept"):
        graph.persist("h.db")
    with pytest.raises(grshell.FileError, match="already holds a graph"):
        grshell.Graph(rules).persist("g.db")


GRGEN_TABLES = "".join(f"CREATE TABLE {name} (id);" for name in ["nodes", "edges", "graphs", "types", "attributeTypes"])
NOT_OURS = {
    GRGEN_TABLES: r"database of GrGen.NET.* export it as \.grs",
    "CREATE TABLE mail (id)": "another program's",
    "PRAGMA application_id = 0x67727368; PRAGMA user_version = 2": "does not know",
    "": "not a database",
}


@pytest.mark.parametrize("script", NOT_OURS, ids=range(4))
def test_other_files_stay_untouched(rules, script):
    Path("g.db").write_text("" if script else "some text, and no database " * 9)
    with closing(sqlite3.connect("g.db")) as connection:
        connection.executescript(script)
    before = Path("g.db").read_bytes()
    with pytest.raises(grshell.FileError, match=NOT_OURS[script]):
        grshell.Graph(rules, persist="g.db")
    assert Path("g.db").read_bytes() == before
    assert sorted(os.listdir()) == ["g.db", "m.gm", "r.grg"]


@pytest.fixture
def filled(rules):
    with grshell.Graph(rules, persist="g.db") as graph:
        a, c = graph.add_node("A", "a", n=5, size="large", row=[1]), graph.add_node("C", "c")
        c.friend = b = graph.add_node("B", "b")
        graph.add_edge(a, b, "E", "e")
        graph.add_edge(a, c, "E", "f")


def edited(*pairs):
    text = MODEL
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new)
    return grshell.parse_model(text)


@pytest.mark.usefixtures("filled")
def test_a_model_that_loses_nothing_opens():
    model = edited(
        ("A { n: int;", "A { added: int = 3; n: double;"),
        ("row: array<int>", "row: array<long>"),
        ("small, large", "tiny, large, small"),
        ("undirected edge class U;", "node class U { q: string; }"),
    )
    for count in (1, 2):
        with grshell.Graph(model, persist="g.db") as graph:
            graph.add_node("U", q="q")
            assert [graph["a"][name] for name in ("added", "n", "row", "size")] == [0, 5.0, [1], "large"]
            assert (graph["c"].friend, graph.number_of_nodes("U")) == (graph["b"], count)


@pytest.mark.usefixtures("filled")
def test_a_model_that_would_lose_data_needs_permission():
    model = edited(("A { n: int;", "A { n: string;"), ("small, large", "small"), ("class B extends", "class D extends"))
    before = Path("g.db").read_bytes()
    with pytest.raises(grshell.GraphError) as refused:
        grshell.Graph(model, persist="g.db")
    assert str(refused.value).splitlines()[1:] == [
        "  - 1 value of the attribute 'A.n', which has changed from 'int' to 'string'",
        "  - 1 node of the type 'B'",
        "  - 1 edge of the type 'E', whose nodes are gone",
        "  - the item 'Size::large', which 'A.size' holds",
        "  - values of 'C.friend' that refer to what is gone or unfit",
        "To go on, pass allow_loss=['A.n', 'B', 'Size'].",
    ]
    with pytest.raises(grshell.GraphError, match="Size::large"):
        grshell.Graph(model, persist="g.db", allow_loss=["A.n", "B"])
    assert Path("g.db").read_bytes() == before
    with pytest.warns(UserWarning, match="dropped"):
        grshell.Graph(model, persist="g.db", allow_loss=["A.n", "B", "Size"]).close()
    with grshell.Graph(model, persist="g.db") as graph:
        assert sorted(state(graph)[0]) == ["a", "c", "f"]
        assert (graph["a"].n, graph["a"].size, graph["a"].row, graph["c"].friend) == ("", "small", [1], None)


@pytest.mark.usefixtures("filled")
@pytest.mark.parametrize("change", ["SET n = 'x'", "SET row = '[1'", "SET name_or_serial = 'b'"])
def test_a_broken_database_is_an_error(rules, change):
    with closing(sqlite3.connect("g.db", isolation_level=None)) as connection:
        connection.execute(f"UPDATE node_A {change}")
    with pytest.raises(grshell.FileError, match="is broken"):
        grshell.Graph(rules, persist="g.db")


def test_external_values_are_stored_as_their_text(tmp_path):
    model = grshell.parse_model("external class Z; external emit class; node class A { z: Z; }")
    externals = {"serialize_external": str, "parse_external": lambda text, _: complex(text)}
    with grshell.Graph(model, externals=externals, persist=tmp_path / "g.db") as graph:
        graph.add_node("A", "a", z=2j)
    with grshell.Graph(model, externals=externals, persist=tmp_path / "g.db") as graph:
        assert graph["a"].z == 2j
