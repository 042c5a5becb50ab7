"""Random graphs through each format that reads, and broken files into each reader."""

import math
import random
import shutil
import subprocess
from pathlib import Path

import pytest

import grshell
from grshell.formats.grs import bulk_reader

MODEL = """
enum Colour { red, green = 7 }
node class A { i: int = 3; l: long; f: float; d: double; b: boolean; s: string = "q\\""; c: Colour;
    type: int; id: int; }
node class B extends A { o: object; other: A; tags: set<string>; m: map<int, Colour>; row: array<double>; q: deque<A>; }
edge class E connect A[*] --> A[0:99] { w: byte; source: string; }
undirected edge class U { s: string; }
"""
TEXTS = [
    "",
    "a b",
    "x\"y'z",
    "line\nend\r",
    "<&>]]>",
    "ü€😀",
    "back\\slash\\",
    "@(x)",
    "$1F",
    "; # ;;",
    " padded ",
    "null",
    "1",
]
READ_BACK = ["grs", "gel", "gel.txt", "g73", "gxl", "vcg", "graphml", "json", "grs.gz"]
WITH_THEIR_MODEL = ["grs", "gel", "gel.txt", "g73", "gxl", "vcg"]


@pytest.fixture(scope="module")
def model():
    return grshell.parse_model(MODEL)


def random_graph(model, seed):
    rng, graph = random.Random(seed), grshell.Graph(model, name="g")
    names = [*rng.sample(TEXTS[1:], 3), None, None]
    nodes = [
        graph.add_node(rng.choice("AB"), name, s=rng.choice(TEXTS), c=rng.choice(["red", "green"]), type=seed, id=1)
        for name in names
    ]
    for node in nodes:
        node.l, node.f, node.b = rng.getrandbits(62), rng.random(), rng.random() < 0.5
        node.d = rng.choice([0.1, -0.0, 1e300, math.inf, math.nan, 5e-324])
        if graph.type_of(node) == "B":
            node.o, node.other = rng.choice([None, 1, 2.5, "t", nodes[0]]), rng.choice([None, *nodes])
            node.tags, node.m, node.row, node.q = rng.sample(TEXTS, 2), {-1: "green"}, [1.0, -2e-9], nodes[:2]
    for number in range(7):
        values = ("E", {"w": -number, "source": rng.choice(TEXTS)}) if number % 2 else ("U", {"s": rng.choice(TEXTS)})
        graph.add_edge(
            rng.choice(nodes), rng.choice(nodes), values[0], f"e {number}" if number < 2 else None, **values[1]
        )
    return graph


def contents(graph):
    def described(element):
        values = {
            name: sorted(value) if isinstance(value, set) else value
            for name, value in graph.attributes(element).items()
        }
        return (
            graph.type_of(element),
            repr(values),
            repr(graph.ends(element)) if isinstance(element, grshell.Edge) else "",
        )

    return {graph.name_of(element): described(element) for element in (*graph.nodes(), *graph.edges())}


@pytest.mark.parametrize("extension", READ_BACK)
@pytest.mark.parametrize("seed", range(6))
def test_round_trip(model, extension, seed, tmp_path):
    graph, path = random_graph(model, seed), tmp_path / f"g.{extension}"
    assert [note for note in graph.write(path) if "no file of its own" not in note] == []
    assert contents(grshell.read(path, model)) == contents(graph)
    if extension in WITH_THEIR_MODEL:
        again = grshell.read(path)
        assert contents(again) == contents(graph)
        assert again.add_node("B").s == 'q"'


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("extension", WITH_THEIR_MODEL)
def test_files_of_format_1_still_open(model, extension, large, is_large):
    if is_large:
        large()
    kept = grshell.read(Path(__file__).parent / "format1" / f"kept.{extension}")
    assert contents(kept) == contents(random_graph(model, 0))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("extension", READ_BACK)
def test_damaged_files_give_errors(model, extension, tmp_path):
    rng, path = random.Random(1), tmp_path / f"g.{extension}"
    random_graph(model, 1).write(path)
    whole, refused = path.read_bytes(), 0
    for _ in range(60):
        at, length = rng.randrange(len(whole)), rng.randint(0, 8)
        path.write_bytes(
            whole[:at]
            + rng.choice([b"", rng.randbytes(2), whole[at // 2 :][:9], b"9" * 30])
            + whole[at + length :] * (rng.random() < 0.9)
        )
        try:
            grshell.read(path, rng.choice([model, None]))
        except grshell.Error as error:
            refused += "g." in str(error)
    assert refused > 10


def test_a_saved_graph_is_restored_from_anywhere(run_script):
    files = {"a/m.gm": MODEL, "a/r.grg": "using m; test t { :B; }", "elsewhere/r.grg": "broken"}
    script = "new graph a/r g\nnew n:B($=x)\nn.other = n\nk = array<long>[1L]\n"
    script += "dump set node B color red\nsave graph a/s.grs\ncd elsewhere"
    for command in ("open graph", "include"):
        ran = run_script(
            f"{script}\n{command} ../a/s.grs\nexec t\nshow n.other\nshow var k\ndump graph ../g.vcg\ncd ..", files
        )
        assert not ran.errors.replace("warning: the format does not hold variables; 'save graph' does\n", "")
        assert (
            'is: "x".' in ran.out and 'array<Int64> is: "[1]"' in ran.out and "color: red" in Path("g.vcg").read_text()
        )


def test_importing_runs_nothing_and_a_failure_changes_nothing(run_script):
    files = {
        "m.gm": MODEL,
        "bad.grs": "new graph m\nnew :A\n!touch ran\n",
        "x.gxl": '<!DOCTYPE gxl [<!ENTITY a "b">]>\n<gxl>&a;</gxl>',
    }
    for command, message in (
        ("import bad.grs", "bad.grs:3:1: error"),
        ("import x.gxl", "x.gxl:1:"),
        ("export nowhere/x.gel", "cannot write"),
        ("export e.csv nodes m.gm", "names a model"),
    ):
        ran = run_script(f"new graph m g\n{command}", files)
        assert message in ran.errors and (ran.session.graph.name, ran.session.graph.number_of_nodes()) == ("g", 0)
        assert not Path("ran").exists() and Path("m.gm").read_text() == MODEL


def test_styles(run_script):
    files = {"m.gm": "node class Land; node class Town { n: int; } node class City extends Town; edge class road;"}
    build = (
        "new graph m\nnew l:Land($=l)\nnew t:Town($=t)\nnew c:City($=c)\nnew c --> t\nnew t --> l\nnew t -:road-> c\n"
    )
    styles = "dump set node only Town shape rhom\ndump add node Town infotag n\n"
    styles += "dump add node Land group\ndump add node Town group\n"
    ran = run_script(f"{build}{styles}dump add edge road exclude\ndump graph a\ndump reset\ndump graph b as vcg", files)
    styled, plain = Path("a").read_text(), Path("b").read_text()
    assert (
        not ran.errors
        and styled.count("rhomb") == 1
        and 'label: "c:City\\nn = 0"' in styled
        and 'info2: "road"' not in styled
    )
    assert (
        styled.index('graph: { title: "l"') < styled.index('graph: { title: "t"') < styled.index('node: { title: "c"')
    )
    assert plain.count("node: {") == 3 and "rhomb" not in plain


@pytest.mark.filterwarnings("ignore:.*colorentry")
def test_foreign_files_get_an_inferred_model(tmp_path):
    texts = {
        "gxl": '<gxl><graph id="g"><node id="a"><attr name="w"><int>2</int></attr></node>'
        '<node id="b"/><edge from="a" to="b"/></graph></gxl>',
        "vcg": 'graph: { colorentry 32: 1 2 3 /* c */ node: { title: "a" w: 2 } '
        'edge: { sourcename: "a" targetname: "b" } }',
        "json": '{"directed": true, "nodes": [{"id": "a", "w": 2}, {"id": "b"}], '
        '"links": [{"source": "a", "target": "b"}]}',
    }
    for extension, text in texts.items():
        (tmp_path / f"g.{extension}").write_text(text)
        graph = grshell.read(tmp_path / f"g.{extension}")
        assert (graph["a"].w, graph.successors(graph["a"])) == (2, [graph["b"]])


def test_the_call_graph_example(run_script):
    ran = run_script(f'include "{Path(__file__).parents[2]}/scripts/recursion.grs"')
    assert {line.split()[0] for line in ran.out.splitlines() if "is recursive" in line} == {
        "is_even",
        "is_odd",
        "factorial",
    }


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_graphviz_accepts_our_dot(model, tmp_path):
    assert random_graph(model, 2).write(tmp_path / "g.dot")
    drawn = subprocess.run(["dot", "-Tsvg", tmp_path / "g.dot"], capture_output=True, text=True, check=True).stdout
    assert (drawn.count('class="node"'), drawn.count('class="edge"')) == (5, 7)


SAVED = """new graph "m.gm" "g"
new :A($ = "$5", i = 1, s = "a), b = 2")
new :A($ = "x y", i = 2, s = "")
# between
new :B($ = "$1", tags = set<string>{"t"})
new @("$5") - :Edge($ = "$2") -> @("x y")
new @("$1") - :UEdge($ = "$0") - @("$5")
"""


@pytest.mark.parametrize(
    "old, new",
    [
        ("", ""),
        ('"$1", tags', '"$5", tags'),
        ('-> @("x y")', '-> @("$0")'),
        ('-> @("x y")', ""),
        (":B(", ":Edge("),
        (":B(", ":C("),
        ("i = 2", "i = two"),
        ("i = 2", "i = 2, $ = z"),
        ("i = 2, ", ""),
        ('"x y", i', '"", i'),
        ("# between", 'new @("$1") - :Edge($ = "early") -> @("$5")'),
        ("# between", "new :A"),
    ],
)
def test_a_saved_graph_reads_as_it_would_command_by_command(run_script, monkeypatch, old, new):
    def result():
        ran = run_script(
            "import g.grs\nexport out.grs", {"m.gm": MODEL, "g.grs": SAVED.replace(old, new), "out.grs": ""}
        )
        return ran.errors + Path("out.grs").read_text()

    by_columns = result()
    monkeypatch.setattr(bulk_reader._Loader, "take", lambda self, at: at)
    assert result() == by_columns and ("error" in by_columns or 's = "a), b = 2"' in by_columns)


@pytest.mark.parametrize("odd", ["$0F", "$f1", "$1G", "$1,", "$123456789", "$F"])
def test_generated_names_and_numbers_in_a_saved_graph(load, large, odd):
    large()
    names = [odd if n == 50 else f"${n + 16:X}" for n in range(300)]
    numbers = [{70: "0x10", 90: "7L"}.get(n, n) for n in range(300)]
    nodes = "".join(f'new :A($ = "{name}", n = {n})\n' for name, n in zip(names, numbers, strict=True))
    edges = "".join(f'new @("{name}") - :Edge($ = "e{name}") -> @("$10")\n' for name in names)
    found = load("g.grs", nodes + edges, "node class A { n: long; }")
    assert found.nodes == {name: {"n": {70: 16, 90: 7}.get(n, n)} for n, name in enumerate(names)}
    assert found.pairs == [(name, "$10") for name in names]


def test_a_saved_graph_is_loaded_by_columns(load, large, monkeypatch, tmp_path):
    model = grshell.parse_model(
        "node class A { n: int?; x: double; s: string?; q: deque<int>; } edge class E { r: A; }"
    )
    rng, graph = random.Random(1), grshell.Graph(model)
    for _ in range(200):
        values = {"n": rng.choice([None, -4]), "x": rng.choice([0.5, -math.inf]), "s": rng.choice([None, "", 'a"b'])}
        node = graph.add_node("A", q=[1, 2], **values)
        graph.add_edge(node, rng.choice(graph.nodes()), "E", r=node)
    graph.write(tmp_path / "g.grs")
    large()
    monkeypatch.setattr("grshell.graph.store.Store.create", None)
    assert contents(load("g.grs").graph) == contents(graph)


def test_exported_strings_are_spelled_as_grshell_imports_them(run_script):
    lines = 'new :A($ = "a", s = "c:\\\\x\\\\")\nnew :A($ = "b", s = "\\"q\'\ntwo")\n'
    files = {"m.gm": "node class A { s: string; }", "g.grs": f'# it\'s foreign\nnew graph "m" "g"\n{lines}'}
    for second in ("import out.grs", "include out.grs", "save graph s.grs\nopen graph s.grs"):
        ran = run_script(f"import g.grs\nexport out.grs\n{second}", files)
        assert not ran.errors and [ran.session.graph[name].s for name in "ba"] == ["\"q'\ntwo", "c:\\x\\"]
    assert Path("out.grs").read_text().endswith(f'new graph "m" "g"\n{lines}')
    assert "g.grs:6:6" in run_script("import g.grs", {"g.grs": files["g.grs"] + "new :C\n"}).errors


@pytest.mark.parametrize("extension", ["host", "graphml", "gxl"])
def test_what_a_format_cannot_hold_is_replaced_and_reported(model, extension, tmp_path):
    graph = grshell.Graph(model)
    graph.add_node("A", s="a\rb\udc80\0")
    assert any("replaced" in note for note in graph.write(tmp_path / f"g.{extension}"))
    assert grshell.read(tmp_path / f"g.{extension}").number_of_nodes() == 1


def test_a_broken_model_in_gxl_has_a_place(model, tmp_path):
    path = tmp_path / "g.gxl"
    grshell.Graph(model).write(path)
    path.write_text(path.read_text().replace("\\n", "\\q"))
    with pytest.raises(grshell.FileError, match=r"g\.gxl:3:1"):
        grshell.read(path)


def test_spaces_at_the_ends_of_lines_do_not_hide_our_encoding(model, tmp_path):
    graph, path = random_graph(model, 1), tmp_path / "g.gel.txt"
    graph.write(path)
    path.write_bytes(path.read_bytes().replace(b"\n", b"  \n"))
    assert grshell.read(path).number_of_nodes("A") == graph.number_of_nodes("A") > 0
