"""`match`, `count` and their Python twins."""

import json
import random

import pytest

import grshell
from grshell.api.internals import Internals
from grshell.api.queries import elements_found
from grshell.engine import Engine
from grshell.errors import Source
from grshell.shell import cli, interpreter

FILES = {
    "people.csv": "id,name,town,born\n1,Ada,Leeds,1984\n2,Bo,Porto,1979\n3,=Cy,Lyon,1991\n4,Dev,Leeds,\n",
    "knows.csv": "source,target,since\n1,2,2003\n2,1,2003\n1,4,2011\n4,3,2008\n",
}
IMPORT = "import knows.csv nodes people.csv\n"
TOWNS = """silence on
node class Person { name: string; }
node class Town { name: string; size: int; }
edge class lives
new p:Person($=pat, name="Pat")
new t:Town(name="Ayr", size=5)
new p -:lives-> t
"""


@pytest.fixture
def ask(run_script):
    def run(script, mode="auto"):
        ran = run_script(IMPORT + script, FILES, mode)
        assert not ran.errors
        return [line.split() for line in ran.out.splitlines()[3:]]

    return run


@pytest.fixture
def graph(run_script):
    return run_script(IMPORT, FILES).session.graph


@pytest.mark.parametrize("mode", ["python", "native"])
def test_the_columns_of_a_table(ask, mode):
    query = "match { a -e-> b; if { e.since > 2005; } } return a.name, b.town as town, 1 + e.since as x"
    assert ask(query + " order by x", mode) == [
        ["a.name", "town", "x"],
        ["Dev", "Lyon", "2009"],
        ["Ada", "Leeds", "2012"],
    ]


@pytest.mark.parametrize(
    ("command", "printed"),
    [
        ("count { a --> b; negative { b --> a; } }", "2"),
        ("count { a --> b --> a }", "2"),
        ('count {\n a --> b; # it\'s {\n // and it\'s (\n if { a.name != "\\"}" }\n} ;; count { . }', "4|4"),
        ("match { a -e-> b; if { e.since == 2011 } }", "a e b|1 $2 4"),
        ("match { a; } return a.born order by a.born", "a.born|1979|1984|1991|null"),
        ("match { a; } return a.id order by a.born descending limit 2", "a.id|3|1"),
        ("match { a; } order by a.town descending, a.name descending", "a|2|3|4|1"),
        ("match { a; } limit 0", "a"),
        ("match { limit; } return limit.name as order order by order limit 1", "order|=Cy"),
        ("match { a; --- def var n:int = 7; } order by a limit 1", "a n|1 7"),
        ("year = 1990\nmatch { a; if { a.born > year } } return a.name, ::year", "a.name ::year|=Cy 1990"),
        ('test t(a:Node) { a --> b; }\nmatch t(@("4")) return b.name\ncount t', 'Declared "t".|b.name|=Cy|4'),
        ('match { a; } return "x\\ny" + a.id as s, a.born > 1980 as b order by a limit 1', "s b|x\\ny1 true"),
    ],
)
def test_what_is_printed(ask, command, printed):
    assert ask(command) == [line.split() for line in printed.split("|")]


def test_the_keywords_are_still_names_of_variables(run_script):
    ran = run_script(
        TOWNS + "count = 3\nrule=count\nshow var rule\ntest = t\ntest.size = 6\ntest .size\nexec {::match = 1}"
    )
    assert not ran.errors
    assert 'is: "3"' in ran.out and 'is: "6"' in ran.out


@pytest.mark.parametrize(
    ("command", "error"),
    [
        ("match { a; } return a.twon", "2:23: error: unknown attribute 'twon' of Vertex; did you mean 'town'?"),
        ("match { a -e-> b;\n if { e.since > ; } }", "3:17: error: unexpected ';'"),
        ("match { a --> b; if { c.town == 1; } }", "2:23: error: unknown name 'c'"),
        ("match { a; } return a, a", "2:24: error: there is already a column 'a'"),
        ("match { a; modify { } }", "2:12: error: there can be no rewrite here"),
        ("match { a; } limit -1", "2:20: error: a limit cannot be negative"),
        ("match { a; } into people.grg", "2:19: error: rows are written as .csv, .tsv or .json"),
        ("match { a; } return a.born + 1 into people.csv", "Vertex.born"),
        ("count nothing", "2:7: error: unknown rule 'nothing'"),
        ("count { a -- b; }", "2:11: warning: the graph has only directed edges"),
        ("count { a;\nclear graph", "error: unexpected"),
    ],
)
def test_errors_point_at_what_was_typed(run_script, tmp_path, command, error):
    ran = run_script(IMPORT + command, FILES)
    assert error in ran.errors
    assert ran.session.graph.number_of_nodes() == 4 and (tmp_path / "people.csv").read_text() == FILES["people.csv"]


def test_the_data_choose_between_types(run_script):
    ran = run_script(TOWNS + "match { a -:lives-> b; } return a.name, b.name\ncount { a; }")
    assert ran.out.split()[-5:] == ["a.name", "b.name", "Pat", "Ayr", "2"]


@pytest.mark.parametrize("mode", ["python", "native"])
def test_unrelated_types_with_one_attribute(run_script, mode):
    script = 'new x\nnew x --> p\nmatch { a; if { a.name != "" } } return a.name order by a.name\n'
    script += (
        'count { a; negative { a -:lives-> .; if { a.name != "" } } }\nrule r { a; modify { eval { a.name = ""; } } }'
    )
    ran = run_script(TOWNS + script, mode=mode)
    assert ran.out.split()[-4:] == ["a.name", "Ayr", "Pat", "1"]
    assert "'a' could be of several types (Person, Town)" in ran.errors


def test_rows_in_files(ask, tmp_path):
    query = 'match { a; if { a.town != "Porto"; } } return a.name, a.born as born, 1.0 / 0.0 as x order by a into '
    ran = ask(f"{query}o.csv\n{query}o.tsv\n{query.replace(', 1.0 / 0.0 as x', '')}o.json")
    assert ran[0][:2] == ["3", "rows"]
    assert (tmp_path / "o.csv").read_text().splitlines() == [
        *("a.name,born,x", "Ada,1984,Infinity", '"\'=Cy",1991,Infinity', "Dev,,Infinity")
    ]
    assert (tmp_path / "o.tsv").read_text().startswith("a.name\tborn\tx\nAda\t1984")
    assert json.loads((tmp_path / "o.json").read_text())[1:] == [
        {"a.name": "=Cy", "born": 1991},
        {"a.name": "Dev", "born": None},
    ]


def test_a_screen_cuts_tables_and_shows_attributes(run_script):
    session = run_script(IMPORT + "test t { a -e-> b; }", FILES).session
    session.console.screen = lambda: (30, 15)

    def printed(command, name="<prompt>"):
        start = session.console.out.tell()
        interpreter.run(session, Source(name, command))
        return session.console.out.getvalue()[start:].splitlines()

    lines = printed('match { a; b; } return a.name + "' + "x" * 40 + '" as s, b.born')
    assert lines[-1].startswith("(10 of 12 rows") and len(lines) == 12 and max(map(len, lines[:-1])) == 30
    assert printed("match { a; b; } limit 11")[-1].startswith("(10 of 11 rows")
    assert ["$2", "Arc", "1", "4", "2011"] in [line.split() for line in printed("show edges")]
    assert ["4", "Vertex", "Dev", "Leeds", "null"] in [line.split() for line in printed("show nodes")]
    assert '  a = 4:Vertex  name="Dev"  town="Leeds"  born=null' in printed("show matches t")
    assert "Dev" not in "".join(printed("show nodes\nshow matches t", "a.grs"))


def test_the_best_rows_of_many():
    draw, graph = random.Random(1), grshell.Graph(grshell.parse_model("node class N { x: int; y: double; }"))
    pairs = [(draw.randrange(9), draw.random()) for _ in range(150)]
    for x, y in pairs:
        graph.add_node("N", x=x, y=y)
    rows = graph.query("match { a; b; } return a.x as x, a.y - b.y as d order by x descending, d limit 40")
    expected = sorted((-x, y - other) for x, y in pairs for _, other in pairs if other != y)[:40]
    assert [(-row["x"], row["d"]) for row in rows] == expected
    with pytest.raises(grshell.LimitError):
        graph.query("{ a; b; c; d; e; if { a.x + b.x + c.x + d.x + e.x < 0; } }", timeout=0.01)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_data_frames_take_rows(graph, library):
    module = pytest.importorskip(library)
    rows = graph.query("{ a; } return a, a.born as born order by a")
    frame = module.DataFrame(rows)
    assert list(frame.columns) == ["a", "born"] and list(frame["a"]) == ["1", "2", "3", "4"]
    assert str(getattr(rows, f"to_{library}")()["born"].dtype) == "Int64"
    assert list(getattr(graph.query("{ a --> a; }"), f"to_{library}")().columns) == ["a"]


def test_python_writes_no_file_and_finds_elements(graph):
    assert graph.count("{ a --> b; }") == 4
    with pytest.raises(grshell.Error, match="writes files"):
        graph.query("{ a; } into x.csv")
    slots = elements_found(Internals(graph).engine, "{ a -e-> b; } return a.name order by e.since descending", limit=1)
    assert list(map(graph._store.names.of, slots)) == ["1", "$2", "4"]


def test_threads_can_be_bounded(monkeypatch, capsys):
    seen, count = [], Engine.count
    monkeypatch.setattr(Engine, "count", lambda engine, *rest: seen.append(engine.threads) or count(engine, *rest))
    for number in ("1", "0"):
        assert cli.run(["--threads", number, "-C", "new graph;; node class A {};; count { a; }"]) == 0
    assert grshell.Graph(threads=3).copy().count("{ a; }") == 0
    assert seen == [1, 0, 3]
    assert cli.run(["--threads", "-1"]) == 2
    with pytest.raises(grshell.GraphError, match="threads"):
        grshell.Graph(threads=-1).count("{ a; }")
