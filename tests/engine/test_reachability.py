"""`isReachable` walks once for each start or goal, counts its steps, and can bind a node."""

import random

import networkx as nx
import pytest
from workbench import MODES, Bench, compiled

MODEL = "node class Town { n: int; is_seen: boolean; } node class Port extends Town; edge class road; edge class ferry;"
RULES = """
rule town(var i: int) { modify { t:Town; eval { t.n = i; } } }
rule chain { a:Town; b:Town; if { b.n == a.n + 1; } modify { a -:road-> b; } }
test numbered(var n: int) : (Town) { t:Town; if { t.n == n; } return (t); }
rule visit(a:Town) { b:Town; if { !b.is_seen && isReachableOutgoing(a, b, road); }
    modify { eval { b.is_seen = true; } } }
test cut_off(goal:Town) { a:Town; if { !isReachableOutgoing(a, goal); } }
test near { a:Town; b:Town; if { isBoundedReachableIncoming(a, b, 3); } }
rule link(var a: int, var b: int) { x:Town; y:Town; hom(x, y); if { x.n == a && y.n == b; } modify { x -:road-> y; } }
rule ship(var a: int, var b: int) { x:Town; y:Town; if { x.n == a && y.n == b; } modify { x -:ferry-> y; } }
rule close(var a: int) { x:Town -e:road->; if { x.n == a; } modify { delete(e); } }
rule list { a:Town; b:Town; hom(a, b); if { isReachableOutgoing(a, b, road); } modify { emit(a.n, "-", b.n, " "); } }
"""
SIZE = 1000


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("sequence", "rule", "matches"),
    [("visit(t)*", "visit", SIZE - 400), ("[cut_off(t)]", "cut_off", SIZE - 400), ("[near]", "near", 3 * SIZE - 6)],
)
def test_the_steps_are_counted_and_few(mode, sequence, rule, matches):
    bench = Bench(compiled(MODEL, RULES), mode)
    bench.run(f"for{{i:int in [1:{SIZE}]; town(i)}} ;> [chain]")
    bench.run(f"(t:Town) = numbered(400) ;> {sequence}")
    profile = bench.engine.profile()[rule]
    assert profile.matches == matches
    assert 1.5 * SIZE < profile.steps < 40 * SIZE


@pytest.mark.parametrize("seed", range(3))
def test_a_kept_walk_ends_when_an_edge_changes(seed):
    rng, bench, graph = random.Random(seed), Bench(compiled(MODEL, RULES)), nx.DiGraph()
    steps, expected = ["for{i:int in [0:4]; town(i)}"], []
    for _ in range(25):
        a, b = rng.randrange(5), rng.randrange(5)
        if rng.random() < 0.3:
            steps.append(f"close({a})*")
            graph.remove_edges_from(list(graph.out_edges(a)) if a in graph else [])
        else:
            steps.append(f"link({a}, {b}) ;> ship({b}, {a}) ;> < link({b}, {a}) ;> ?list ;> false >")
            graph.add_edge(a, b)
        steps.append('[list] ;> { emit("|") }')
        expected.append({f"{x}-{y}" for x, y in nx.transitive_closure(graph).edges})
    assert [set(each.split()) for each in bench.output(" ;> ".join(steps)).split("|")[:-1]] == expected
