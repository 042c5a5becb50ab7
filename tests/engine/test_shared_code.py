"""Graphs with the same rules take over each other's generated code."""

import pytest

import grshell
from grshell.engine import engine

RULES = """
pattern Chain(a:Node) { alternative { End { negative { a --> :Node; } } On { a --> b:Node; :Chain(b); } } }
rule grow(a:Node): (Node) { modify { a --> b:N; eval { b.tags = set<int>{1, 2}; } return(b); } }
rule first: (Node) { modify { a:M; return(a); } }
test chain { a:Node\\N; :Chain(a); }
test either { a:Node; a --> b:Node\\M; }
"""
SEQUENCES = [
    "(::a) = first ;> ((::a) = grow(::a))[3]",
    "count[chain] => ::chains",
    "count[either] => ::n ;> { ::r = random(99) }",
]


def outcome(rules, size, mode, order, variables=()):
    graph = grshell.Graph(rules, engine=mode)
    graph.variables.update(variables, size=size)
    results = [graph.run(SEQUENCES[number])[:3] for number in order]
    return results, {name: repr(value) for name, value in graph.variables.items()}, graph.number_of_edges()


def fresh_rules():
    return grshell.parse_rules(RULES, grshell.parse_model("node class N { tags: set<int>; } node class M;"))


@pytest.mark.parametrize("mode", ["python", "native"])
def test_a_later_graph_writes_nothing_and_behaves_like_a_first_one(mode, monkeypatch):
    rules, written, build = fresh_rules(), [], engine.build
    monkeypatch.setattr(engine, "build", lambda module, job: written.append(job) or build(module, job))
    monkeypatch.delenv("GRSHELL_VERIFY", raising=False)
    first = outcome(rules, 1, mode, [0, 1, 2])
    written.clear()
    assert outcome(rules, 1, mode, [0, 1, 2]) == first and not written
    for order, variables in ([0, 2, 1], {}), ([0, 1, 2], {"n": "text", "other": 1}), ([1, 0, 0], {}):
        assert outcome(rules, 2, mode, order, variables) == outcome(fresh_rules(), 2, mode, order, variables)
