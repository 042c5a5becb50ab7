"""The graph-defining language of 1973, by the examples of its paper."""

import pytest

import grshell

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
