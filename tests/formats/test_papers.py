"""The figures and examples of the papers on GEL and on the graph-defining language."""

import pytest

import grshell
from grshell.formats.gel.binary import encoded

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def read(tmp_path):
    def read(extension, data):
        (tmp_path / f"in.{extension}").write_bytes(data if isinstance(data, bytes) else data.encode())
        return grshell.read(tmp_path / f"in.{extension}")

    return read


@pytest.fixture
def written(tmp_path):
    def written(graph, extension, **options):
        graph.write(tmp_path / f"out.{extension}", **options)
        return (tmp_path / f"out.{extension}").read_bytes()

    return written


def terms(graph):
    number = {node: n for n, node in enumerate(graph.nodes(), 1)}
    return [
        (node.label, [number[edge.target] for edge in sorted(graph.out_edges(node), key=lambda e: e.position)])
        for node in number
    ]


RUNNING = "! a : 0 = ONE\n! b : * = LIST\n! c : 2 = PLUS\na\nb 0\nc\n# 0\n> 1\nc\n# 1\nb 2\n* 1\n"
RUNNING_BINARY = b"\0\x0b\0\3ONE\1\x0c\4LIST\0\x0d\2\4PLUS\x0b\x0c\0\x0d\2\0\3\1\x0d\2\1\x0c\2\4\1"


def test_gel_figure_1(read):
    graph = read("gel.txt", "! a: 0 = ONE\na\n! b: 1 = TWO\n> 1\nb\n% a comment\n! c: 2 = THREE\nc\n")
    assert terms(graph) == [("ONE", []), ("TWO", [3]), ("THREE", [1, 2])]


@pytest.mark.parametrize(("extension", "data"), [("gel.txt", RUNNING), ("gel", b"\5\2hi" + RUNNING_BINARY)])
def test_gel_figures_5_to_11_and_13(read, written, extension, data):
    graph = read(extension, data)
    assert terms(graph) == [("ONE", []), ("LIST", []), ("PLUS", [1, 2]), ("PLUS", [3, 5]), ("LIST", [4, 3])]
    assert b"grshell" not in written(graph, extension)
    assert read(extension, written(graph, extension)).is_isomorphic(graph)


def test_gel_figure_12_and_composition(read, written):
    shared, unshared = read("gel.txt", "!a:0=ONE\na\n#0\n!b:2=PLUS\nb"), read("gel.txt", "!a:0=ONE\na\na\n!a:2=PLUS\na")
    assert read("gel", written(shared, "gel", unshare=True)).is_isomorphic(unshared)
    assert read("gel", written(unshared, "gel", compress=True)).is_isomorphic(shared)
    composed = read("gel", written(shared, "gel") + written(unshared, "gel") + b"\0\x0b\2\1C\x0b")
    assert terms(composed)[-1] == ("C", [2, 5])


def test_gel_numbers():
    assert [encoded(n).hex() for n in (127, 128, 16383, 16384, 2**56 - 1)] == [
        "7f",
        "8080",
        "bfff",
        "c04000",
        "fe" + "ff" * 7,
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "0 references"),
        ("a", "not defined"),
        ("!a:0=A\na\na", "2 references"),
        ("!a:1=A\na", "needs 1 references"),
        ("!a:1=A\n>5\na", "beyond the last node"),
        ("!a:0=A\na\na\n*1", "cannot be reached"),
        ("!a:0=A\na 0", "fixed arity"),
        ("!a:*=A\na", "needs a number"),
        ("!a:0=A\na\n#1", "needs 2 references"),
        ("!a:-2=A", "no GEL command"),
    ],
)
def test_gel_errors(read, text, message):
    with pytest.raises(grshell.FileError, match=rf"in.gel.txt:\d+:\d+: error: .*{message}"):
        read("gel.txt", text)


def test_gel_lengths_are_not_believed(read):
    with pytest.raises(grshell.FileError, match="at byte 2: the file ends"):
        read("gel", b"\5\0\5" + encoded(2**50))


def test_a_deep_chain_takes_a_byte_a_node(read, written):
    assert len(written(read("gel", b"\0\x0b\0\1Z\0\x0c\1\1S\x0b" + b"\x0c" * 20_000), "gel")) == 20_011


SECTION_9 = """'parameters' ivm = 5, ivlm = 1, vm = 6, valph, vlm = 4, vlfl = 15, vll = 12, alm = 3, am = 15;
'graph' example; 'vinfos' 0 = ; 'vertices' all = a, b, c, d, e, f; ''two more lists''
'vertices' odd = a(1), c(2), e(3); 'vertices' even = b(1), d(2), f(3);
'arcs' 1 = b : a; 'arcs' 12 = a : (c,d), b : (c,d); 'arcs' 123 = (a,c,e) : f, b : (a,c,e); 'fini'"""


def test_the_example_of_section_9(read, written):
    graph = read("g73", SECTION_9)
    assert (graph.number_of_nodes(), graph.number_of_edges("Link")) == (6, 11)
    assert graph.attributes(graph["c"]) == {"lists": {"all", "odd"}, "info": "2", "numbers": [2.0], "infoLists": {"0"}}
    assert b"grshell" not in written(graph, "g73") and read("g73", written(graph, "g73")).is_isomorphic(graph)


@pytest.mark.parametrize(
    "arcs",
    [
        "x1 : y2 (3), x2 : y4 (5), x1 : y3 (11)",
        "x1 (3) : y2, x2 (9) : y4 (5), x1 (3) : y3 (11)",
        "x1 (3) : (y2, y3(11)), x2 : (y4(5))",
        '(x1(3)) : y2, (x2(5)) : y4, "a comment" (x1(11)) : y3',
    ],
)
def test_the_forms_of_arcs(read, arcs):
    graph = read("g73", f"graph xy; vertices nodes = ; arcs rel 5 = {arcs}; fini")
    assert {(e.source.name, e.target.name, e.info, *e.lists) for e in graph.edges()} == {
        ("x1", "y2", "3", "rel5"), ("x2", "y4", "5", "rel5"), ("x1", "y3", "11", "rel5")
    }  # fmt: skip


def test_coded_labels_blanks_and_exponents(read):
    head = "'parameters' ivm=4, ivalph, ivin, iam=1, vm=4, valph, am=1, directed, codedvinf, codedvert; 'graph' g;"
    graph = read(
        "g73", f"{head} 'vinfos' zz : x y, b; 'vertices' x : x 1(1), x2(2); 'arcs' 1 = 2 : 1(+1\"2 -.5); 'fini'"
    )
    (arc,) = graph.edges("Arc")
    assert (arc.target.name, arc.target.info, arc.source.info, arc.numbers) == ("x1", "x y", "b", [100.0, -0.5])


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("graph g; vertices v = a; arcs r = a : b; fini", "in no list"),
        ("parameters vm=2; graph g; vertices 1 = 1; arcs 1 = 1 : 1; fini", "'am' is 0"),
    ],
)
def test_what_is_dropped_is_said(read, text, note):
    with pytest.warns(UserWarning) as caught:
        assert read("g73", text).number_of_edges() == 0
    assert any(note in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    "rest",
    ["vertices 1 = 1, 2, 3; fini", "vertices 1 = a; fini", "vertices 1 = 1; vertices 1 = 2; fini", "vertices 1 = 1"],
)
def test_g73_errors(read, rest):
    with pytest.raises(grshell.FileError, match=r"in.g73:2:\d+: error"):
        read("g73", f"parameters vm = 2, vlm = 2; graph g;\n{rest}")
