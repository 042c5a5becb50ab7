"""Types and attributes that are added to a graph's model in place."""

import pickle

import pytest

import grshell
from grshell.errors import Source
from grshell.shell import interpreter
from grshell.shell.history import History


@pytest.fixture(params=["python", "native"])
def shell(run_script, request, monkeypatch):
    monkeypatch.setenv("GRSHELL_VERIFY", "1")
    session = run_script("new graph", {}, request.param).session
    session.history = History(session.workspace)

    def typed(text):
        interpreter.run(session, Source("<prompt>", text))
        assert not session.console.errors.getvalue()
        return session.graph

    return typed


def rows(graph, query):
    return [tuple(row.values()) for row in graph.query(query)]


def test_the_first_attributes_of_each_storage_come_and_go(shell):
    graph = shell("node class T;\nrule add { modify { :T --> :T; } }\nexec add[3]")
    first = graph.nodes()[0]
    shell('node class T { n: int = 7; }\nexec add\nnode class T { s: string = "x"; n: int = 7; r: double = 0.5; }')
    assert shell("exec add") is graph and (first.n, first.s, first.r) == (7, "x", 0.5)
    assert rows(graph, "{ t:T; } return t.n, t.s, t.r") == [(7, "x", 0.5)] * 10
    shell("undo\n" * 4 + "exec add[100]")
    assert graph.model.attributes("T") == {} and graph.number_of_nodes() == 206
    shell("node class T { r: double = 1.5; }\nundo\nredo\nexec add")
    assert rows(graph, "{ t:T; } return t.r") == [(1.5,)] * 208


def test_values_follow_their_attributes_to_other_offsets(shell):
    shell("node class A { a: int; }\nnode class B extends A { b: int; tags: set<int>; }")
    shell("new x:B(a=1, b=2, tags=set<int>{3})\nnew y:B(a=4, b=5)\nnew z:B\ndelete node z")
    shell("rule lend(x:B): (set<int>) { modify { return(x.tags); } }")
    shell("exec (::alias) = lend(::x) ;> { ::all = array<B>[::x, ::y] }")
    graph = shell("node class A { more: set<int>; first: int = 9; a: int; }")
    shell("exec { ::alias.add(6); ::x.more.add(8) }\nnew z:B(b=7)")
    found = rows(graph, "{ n:B; } return n.first, n.a, n.b, n.tags, n.more order by n.b")
    assert found == [(9, 1, 2, {3, 6}, {8}), (9, 4, 5, set(), set()), (9, 0, 7, set(), set())]
    assert graph.count("{ n:B; if { n.b == ::all[1].b; } }") == 1
    shell("undo\nundo\nundo\nexec { ::alias.add(1) }")
    assert graph.variables["x"].tags == {1, 3}


def test_rules_indices_and_walks_see_a_new_subtype(shell):
    shell("node class A { n: int; }\nedge class E;\nrule make(var n: int) { modify { a:A; eval { a.n = n; } } }")
    shell("rule twin { a:A; b:A; if { a.n == b.n; } modify { delete(b); } }")
    graph = shell(
        "exec for{i:int in [1:400]; make(i)} ;> twin*\nnew x:A(n=-1)\nnew y:A(n=-2)\neval isReachable(::x, ::y, E)"
    )
    shell("node class B extends A;\nedge class F extends E;\nnew :B(n=5)\nexec twin\nnew x -:F-> y")
    assert graph.number_of_nodes("A") == 402 and graph.count("{ if { isReachable(::x, ::y, E); } }")


@pytest.mark.parametrize("types", [40, 59, 62])
def test_the_spare_heads_run_out(shell, types):
    shell("new a\nnew a --> a\n" + "".join(f"node class T{n};\n" for n in range(types)))
    graph = shell(f"new :T{types - 1}\nnew :T0")
    for each in (graph, graph.copy(), pickle.loads(pickle.dumps(graph))):
        assert (len(each.nodes()), each.count("{ a --> a; }"), each.count(f"{{ :T{types - 1}; }}")) == (3, 1, 1)


def test_a_database_follows_an_undo_of_a_declaration(shell):
    shell("node class T { a: int; }\nnew x:T(a=1)\nnode class T { b: int; a: int; }\npersist to g.db\nundo\nx.a = 2")
    shell("new graph")
    with grshell.Graph(persist="g.db") as stored:
        assert [stored.attributes(node) for node in stored] == [{"a": 2}]
