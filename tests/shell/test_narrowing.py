"""What a query only shows may narrow an undeclared name, but never in silence."""

import warnings

import pytest

import grshell
from grshell.api import answers

SHOP = """silence on
node class Person { age: int; tags: set<int>; code: int; }
node class Kid extends Person { toy: boolean; }
node class Order { code: string; }
function years(p:Person) : int { return (p.age); }
new al:Person($=al, age=30)
new bo:Kid($=bo, age=4, code=7)
new o:Order($=o, code="x")
new al --> bo
new bo --> o
"""


@pytest.mark.parametrize(
    ("query", "note"),
    [
        (
            "match { a --> b; } return b.age",
            "'b.age' narrows 'b' to Person, which leaves out matches; declare 'b:Node'",
        ),
        ("match { a --> b; } order by b.age limit 1", "'b.age' narrows 'b' to Person"),
        ("match { a --> b; } return years(b)", "'years(b)' narrows 'b' to Person"),
        ("count { a --> b; --- def var n:int = b.age; }", "'b.age' narrows 'b' to Person"),
        ("match { a --> b; if { a.age > 0; } } return a.age, a.toy", "'a.toy' narrows 'a' to Kid"),
    ],
)
def test_a_note_tells_of_matches_that_are_left_out(run_script, query, note):
    ran = run_script(f"{SHOP}{query}\n")
    assert note in ran.errors and ran.errors.count("note:") == 1


@pytest.mark.parametrize(
    "query",
    [
        "match { a --> b; } return a.age, b.id",
        "match { a --> b; if { b.age > 0; } } return b.age, b.toy",
        "match { a --> b:Person; } return b.age",
    ],
)
def test_no_note_where_nothing_is_left_out(run_script, query):
    assert not run_script(f"{SHOP}{query}\n").errors


@pytest.mark.parametrize("mode", ["python", "native"])
@pytest.mark.parametrize("pattern", ["{ a --> b:Node; }", "pair"])
def test_with_a_declared_type_a_missing_attribute_is_null(run_script, pattern, mode):
    query = f"match {pattern} return b, b.age, b.toy, b.tags, b.code order by b.age descending"
    ran = run_script(f"{SHOP}test pair {{ a --> b; }}\n{query}\n", {}, mode)
    rows = [line.split() for line in ran.out.splitlines()[-2:]]
    assert rows == [["bo", "4", "false", "{}", "7"], ["o", "null", "null", "null", "x"]] and not ran.errors


@pytest.fixture
def graph(tmp_path):
    (tmp_path / "Shop.gm").write_text("node class Person { age: int; } node class Order;")
    graph = grshell.Graph(grshell.load_model(tmp_path / "Shop.gm"))
    graph.add_edge(graph.add_node("Person"), graph.add_node("Order"))
    return graph


def test_python_warns(graph):
    with pytest.warns(UserWarning, match="which leaves out matches") as caught:
        assert graph.query("{ a --> b; } return b.age") == []
    assert caught[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert graph.query("{ a --> b:Node; } return b.age") == [{"b.age": None}]


def test_a_long_search_for_what_is_left_out_is_given_up(graph, monkeypatch):
    monkeypatch.setattr(answers, "_CHECK_SECONDS", 1e-9)
    monkeypatch.setattr(answers, "_CHECK_SHARE", 0)
    for _ in range(200):
        graph.add_node("Order")
    with pytest.warns(UserWarning, match="may leave out matches"):
        graph.query("{ a; b; c; d; if { a == b || c == d || b == c; } } return a.age, b.age, c.age limit 1")
