"""CSV, TSV, edge lists and data frames."""

import csv
import random
from pathlib import Path

import pytest

import grshell

CLEAN = 'source,target,km,note\n007,Zoë,1.5,"a, b"\nZoë,7,2,\n'
EDGES = [("007", "Zoë", {"km": 1.5, "note": "a, b"}), ("Zoë", "7", {"km": 2.0, "note": None})]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("cp1252"),
        CLEAN.rstrip(),
        "Roads of 2024;;;\n;;;\nFrom;TO;km;note\n007;Zoë;1,5;a, b\n;;;\nZoë;7;2;\n\n",
        'Roads, by length\n\nSource,Target,km,note,\n007,Zoë,"1,5","a, b",\nZoë,7,2,,\n',
        "sep=|\nsrc|dst|km|note\n007|Zoë|1.5|a, b\nZoë|7|2|\n",
        "km\tnote\ttarget\tsource\n1.5\ta, b\tZoë\t007\n# none\n2\t\t7\tZoë\n",
        '"source","target","km","note"\n"007","Zoë","1.5","a, b"\n"Zoë","7","2",""\n',
        'source, target, km, note\n007, Zoë, 1.5, "a, b"\n Zoë , 7, 2,\n',
        ':START_ID(P),:END_ID(P),km:float,note:string,x:IGNORE\n007,Zoë,1.5,"a, b",1\nZoë,7,2,,1\n',
    ],
)
def test_a_table_as_people_save_it(load, content):
    assert load("g.csv", content).edges == EDGES


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1", "-2", ""], [1, -2, None]),
        (["1", "2.5", "1e3"], [1.0, 2.5, 1000.0]),
        (["007", "8"], ["007", "8"]),
        (["+4930", "1"], ["+4930", "1"]),
        (["12345678901234567890123", "1"], ["12345678901234567890123", "1"]),
        (["TRUE", "false"], [True, False]),
        (["1.234,5", "2"], [1234.5, 2.0]),
        (["1,234.5", "2"], [1234.5, 2.0]),
        (["1 234", "5"], [1234, 5]),
        (["NA", "3"], [None, 3]),
        (["NA", "DE"], ["NA", "DE"]),
        (["1.2.3", "1"], ["1.2.3", "1"]),
    ],
)
def test_a_column_gets_a_type(load, cells, values):
    found = load("g.tsv", "from\tto\tx\n" + "".join(f"a\tb\t{cell}\n" for cell in cells))
    assert repr([edge[2]["x"] for edge in found.edges]) == repr(values)


def test_a_stray_word_among_numbers_is_pointed_out(load):
    assert "text because of 'two' in line 3" in load("g.csv", "from,to,x\na,b,1\na,b,two\na,b,3\n").notes


def test_a_doubtful_mark_is_reported_and_can_be_named(load):
    text = "from;to;x\na;b;1,234\n"
    assert (found := load("g.csv", text)).edges[0][2] == {"x": 1.234} and "'decimal'" in found.notes
    assert (found := load("g.csv", text, decimal=".")).edges[0][2] == {"x": 1234} and not found.notes


@pytest.mark.parametrize(
    "text",
    [
        "# a network\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n",
        "% konect\n1 2\n\n2   3 # last\n",
        "1,2\n2,3",
        "1 2 {}\n2 3 {}\n",
    ],
)
def test_edge_lists(load, text):
    assert load("g.txt", text).edges == [("1", "2", {}), ("2", "3", {})]


def test_headers_that_say_nothing(load):
    found = load("g.csv", "who,whom,w\nann,bob,1\n")
    assert found.edges == [("ann", "bob", {"w": 1})] and "'who' to 'whom'" in found.notes
    found = load("g.csv", source="WHOM", target="who")
    assert found.pairs == [("bob", "ann")] and not found.notes
    assert load("g.csv", "ann,bob\nbob,cy\n").pairs == [("ann", "bob"), ("bob", "cy")]
    assert load("g.csv", "ann,bob\ncy,di\n", header=False).pairs == [("ann", "bob"), ("cy", "di")]
    assert load("g.edges", "a b 0.5\n").edges == [("a", "b", {"weight": 0.5})]
    assert load("g.edges", "a b {'w': 2, 'c': 'x y'}\n").edges == [("a", "b", {"w": 2, "c": "x y"})]


def test_nodes_with_types(load):
    nodes = "name,Type,born\nAnn,Person,1990\nAcme,Firm,\nBo,Person,\n"
    found = load("g.csv", "Source,Target,Type,Id\nAnn,Acme,Undirected,x\nAnn,Bo,Directed,y\n", nodes=nodes)
    assert found.nodes == {
        "Ann": {"name": "Ann", "born": 1990},
        "Bo": {"name": "Bo", "born": None},
        "Acme": {"name": "Acme"},
    }
    assert found.graph.model.attributes("AnyVertex") == {"name": "string"}
    assert found.graph.type_of(found.graph["x"]) == "Link" and "column 'name'" in found.notes
    assert "lacks 'Cy'" in load("g.csv", "from,to\nAnn,Cy\n", nodes=nodes).notes


def test_neo4j(load):
    nodes = "code:ID(Ship),crew:int[],:LABEL\n1,3;4,Ship\n"
    found = load("g.csv", ":START_ID(Ship),:END_ID(Port),:TYPE\n1,1,LIES_AT\n", nodes=nodes)
    assert found.nodes["1"] == {"crew": [3, 4], "code": "1"} and found.pairs == [("1", "Port:1")]
    assert found.types == ["Ship", "Vertex", "LIES_AT"]


def test_a_model_says_what_cells_are(load):
    model = "enum K { a, b } edge class road { zip: string; km: double; k: K; n: int; }"
    found = load("g.csv", "from,to,zip,km,k,n\nx,y,10,1,b,\nx,y,20,2,a,3\n", model)
    assert found.edges[0][2] == {"zip": "10", "km": 1.0, "k": "b", "n": 0} and "'int?'" in found.notes
    with pytest.raises(grshell.Error, match=r"g\.csv:3:1: error: n: 'many'"):
        load("g.csv", "from,to,n\nx,y,1\nx,y,many\n", model)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("c\n", "5:1: error: this row has 1 cell, but the header has 3"),
        ("c,d,e,f\n", "5:1: error: this row has 4 cells"),
        ('c,d,"e\n', "5:1: error: a quote in this row is never closed"),
    ],
)
def test_a_bad_row_has_its_line(load, rows, message):
    with pytest.raises(grshell.FileError, match=message):
        load("g.csv", f'from,to,x\na,b,"two\nlines"\n\n{rows}')


def test_an_id_is_used_once(load):
    with pytest.raises(grshell.FileError, match=r"nodes\.csv:3:1: error: the id 'a' is used twice"):
        load("g.csv", "from,to\n", nodes="id\na\na\n")


TEXTS = ["=1+1", "'=x", "-a", "@b", "+1", "\tx", " pad ", "", 'q"q', "a,b;c", "l\nm", "#tag", "it's", "ü"]


@pytest.mark.parametrize("extension", ["csv", "tsv"])
def test_what_is_written_comes_back_and_is_no_formula(load, extension, tmp_path):
    model = grshell.parse_model("node class N { id: int; type: string?; } edge class E { source: string?; n: int?; }")
    graph = grshell.Graph(model)
    for number, text in enumerate(TEXTS):
        node = graph.add_node("N", text or "none", id=-number, type=text)
        graph.add_edge(node, node, "E", source=text if number else None, n=number or None)
    assert graph.write(tmp_path / f"g.{extension}", nodes=tmp_path / "nodes.csv") == []
    for given in (model, None):
        found = load(f"g.{extension}", model=given, nodes=(tmp_path / "nodes.csv").read_bytes())
        assert found.nodes == {graph.name_of(node): graph.attributes(node) for node in graph.nodes()}
        assert [edge[2] for edge in found.edges] == [graph.attributes(edge) for edge in graph.edges()]
    with open(tmp_path / "nodes.csv", newline="", encoding="utf-8") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert "'=1+1" in cells and not [c for c in cells if c.startswith(tuple("=+-@\t")) and not c[1:].isdigit()]
    assert "'nodes FILE'" in graph.write(tmp_path / "g.csv")[0]


@pytest.mark.parametrize("extension", ["csv", "graphml", "grs"])
def test_large_files_take_other_ways_to_the_same_graph(load, large, extension, tmp_path):
    rng = random.Random(1)
    names = [f"{rng.choice(['', 'ü', 'a-long-name-'])}{number}" for number in range(150)]
    rows = [[*rng.sample(names, 2), rng.choice(["", 1, 2]), rng.choice(["a", "b", "<&", "c, d"])] for _ in range(400)]
    with open(tmp_path / "g.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([["from", "to", "n", "s"], *rows])
    usual = load("g.csv")
    assert usual.edges == [(a, b, {"n": n or None, "s": s}) for a, b, n, s in rows]
    usual.graph.write(tmp_path / f"g.{extension}")
    large()
    again = load(f"g.{extension}")
    assert (list(again.nodes), again.edges) == (list(usual.nodes), usual.edges)
    assert list(map(again.graph.name_of, again.graph.edges())) == list(map(usual.graph.name_of, usual.graph.edges()))


def test_the_commands(run_script):
    files = {"e.csv": "a;b\n1;2\n", "n.csv": "x;k\n5;1\n", "nodes.gm": "node class P { x: int?; k: string?; }"}
    ran = run_script(
        'import e.csv nodes n.csv nodes.gm source b target a id k separator ";" undirected\nexport o.tsv nodes p.csv',
        files,
    )
    assert "error" not in ran.errors
    assert Path("o.tsv").read_text() == "source\ttarget\ttype\tdirected\n2\t1\tUEdge\tfalse\n"
    assert Path("p.csv").read_text() == "id,type,x,k\n1,P,5,1\n2,P,,\n"


def test_the_example(run_script):
    ran = run_script(f'include "{Path(__file__).parents[3]}/scripts/people.grs"')
    assert not ran.errors and "Leeds" in ran.out


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_data_frames(library):
    frames = pytest.importorskip(library)
    edges = frames.DataFrame({"From": [1, 2], "To": [2, 3], "km": [1.5, None]})
    nodes = frames.DataFrame({"id": [1, 2, 3], "type": ["Town", "Town", "Port"], "name": ["Ayr", None, "Cork"]})
    graph = grshell.from_frames(edges, nodes)
    assert [edge.km for edge in graph.edges()] == [1.5, None] and graph.type_of(graph["3"]) == "Port"
    edges, nodes = getattr(graph, f"to_{library}")()
    assert (list(edges.columns), list(nodes["id"])) == (["source", "target", "km"], ["1", "2", "3"])
    again = grshell.from_frames(edges, nodes, graph.model)
    assert again.is_isomorphic(graph) and again.attributes(again["2"]) == {"name": None}
    with pytest.raises(grshell.Error, match="no column 'form'; did you mean 'From'"):
        grshell.from_frames(frames.DataFrame({"From": [1], "To": [2]}), source="form")


def test_networkx_with_numpy_and_gaps():
    import networkx as nx

    numpy = pytest.importorskip("numpy")
    original = nx.DiGraph()
    original.add_node("a", n=numpy.int64(1), x=numpy.float32(0.5), ok=numpy.bool_(True), s=numpy.str_("t"))
    original.add_node("b", x=2)
    graph = grshell.from_networkx(original)
    assert graph.model.attributes("Vertex") == {"n": "int?", "x": "double", "ok": "boolean?", "s": "string?"}
    assert nx.utils.graphs_equal(graph.to_networkx(nx.DiGraph), original)
