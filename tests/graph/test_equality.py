"""`is_isomorphic`, `canonize` and `==` between graphs have one meaning."""

import math
import random

import networkx
import pytest

import grshell

MODEL = """
class Link { n: int; next: Link; }
node class V { d: double; a: array<double>; s: array<string>; t: set<int>;
    m: map<V,int>; v: V; link: Link; links: set<Link>; g: graph; o: object; }
"""
RULES = grshell.parse_rules("rule nothing { modify { } }", grshell.parse_model(MODEL))


def verdicts(*builders):
    """Each builder fills one graph. All three ways must say the same of the two."""
    host, apart = grshell.Graph(RULES), [grshell.Graph(RULES) for _ in builders]
    for name, build, graph in zip("gh", builders, apart, strict=True):
        build(graph)
        with host.inside() as subgraph:
            build(host)
        host.variables[name] = subgraph
    texts = [graph.run("{ emit(canonize(this)) }").output for graph in apart]
    said = {apart[0].is_isomorphic(apart[1]), texts[0] == texts[1], host.run("{{ ::g == ::h }}").success}
    assert len(said) == 1
    return said.pop()


@pytest.mark.parametrize(
    ("attribute", "one", "other", "are_equal"),
    [
        ("d", 0.0, -0.0, True),
        ("d", math.nan, math.nan, True),
        ("a", [math.nan, -0.0], [math.nan, 0.0], True),
        ("a", [0.1 + 0.2], [0.3], False),
        ("s", ["a,b"], ["a", "b"], False),
        ("s", ["a", "b"], ["b", "a"], False),
        ("t", [1, 2], [2, 1], True),
        ("o", 1, True, False),
        ("o", (1, frozenset([1, 9])), (1.0, frozenset([9, 1])), True),
    ],
)
def test_values(attribute, one, other, are_equal):
    builders = (lambda graph, value=value: graph.add_node("V", **{attribute: value}) for value in (one, other))
    assert verdicts(*builders) == are_equal


def ring(*numbers):
    def build(graph):
        links = [graph.new_object("Link", n=n) for n in numbers]
        for link, following in zip(links, [*links[1:], links[0]], strict=True):
            link.next = following
        graph.add_node("V", link=links[0], links=[links[0]])

    return build


def test_objects_count_by_what_they_hold():
    assert verdicts(ring(1, 2), ring(1, 2)) and verdicts(ring(1, 2), ring(1, 2, 1, 2))
    assert not verdicts(ring(1, 2), ring(2, 1)) and not verdicts(ring(*[0] * 2000, 1), ring(*[0] * 2001, 1))


def test_an_element_counts_only_as_present_and_a_map_by_its_values():
    def build(number, refers):
        def fill(graph):
            node = graph.add_node("V")
            node.m, node.v = {node: number}, node if refers else None

        return fill

    assert verdicts(build(1, True), build(1, True))
    assert not verdicts(build(1, True), build(2, True)) and not verdicts(build(1, True), build(1, False))


def test_a_graph_that_holds_itself_equals_its_copy():
    graph = grshell.Graph(RULES)
    graph.add_node("V", "v")
    assert graph.run('{ v:V = (V)nodeByName("v"); v.g = this } ;> {{ copy(this) == this }}')
    assert graph.is_isomorphic(graph.copy())


@pytest.mark.parametrize("seed", range(12))
def test_regular_graphs_are_told_apart_as_networkx_does(seed):
    def build(shape):
        def fill(graph):
            nodes = {n: graph.add_node() for n in random.Random(seed).sample(list(shape), len(shape))}
            for a, b in shape.edges:
                graph.add_edge(nodes[a], nodes[b], "UEdge")

        return fill

    one, other = (networkx.random_regular_graph(3, 8, seed=seed + offset) for offset in (0, 100))
    assert verdicts(build(one), build(other)) == networkx.is_isomorphic(one, other)


def test_the_graphs_of_nested_mappings_are_compared_as_they_were_made(run_script):
    script = """
rule more { modify { :Node; } }
exec { ::all = set<graph>{} }
def keep() { {{ !equalsAny(this, ::all) }} && { ::all.add(this) } }
def visit(n:int) { false }
def visit(n:int) { {{ n > 0 }} && { ::m = [: for{ more; keep() ;> visit(n - 1) } :] } }
exec visit(3) ;> { emit("kept ", ::all.size(), ", left ", countNodes()) }
"""
    assert "kept 3, left 0" in run_script(script).out
