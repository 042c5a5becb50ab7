"""Shortcuts stay right when rules read, match or move the elements of several graphs."""

import pytest
from workbench import Bench, compiled

from grshell.graph.kernels.barrier import IS_LIVE
from grshell.graph.kernels.columns import QUEUES

MODEL = "node class V { n: int; done: boolean; clock: Clock; } node class Clock { now: int; }"
RULES = """
::clock:Clock;
rule clock : (Clock) { modify { c:Clock; return (c); } }
rule make(var n: int, c: Clock) { modify { v:V; eval { v.n = n; v.clock = c; } } }
rule hang(c: Clock) { modify { c --> :V; } }
rule tick(c: Clock) { if { c.now < 60; } modify { eval { c.now = c.now + 1; } } }
rule byArgument(c: Clock) { v:V; if { !v.done && v.n <= c.now; } modify { eval { v.done = true; } } }
rule byVariable { v:V; if { !v.done && v.n <= ::clock.now; } modify { eval { v.done = true; } } }
rule byAttribute { v:V; if { !v.done && v.n <= v.clock.now; } modify { eval { v.done = true; } } }
rule along(c: Clock) { c --> v:V; if { !v.done; } modify { eval { v.done = true; } } }
test left { v:V; if { !v.done && v.n <= 60; } }
test twins { a:V; b:V; if { a.n == b.n; } }
"""
FILL = "(::clock) = clock ;> { ::g = inducedSubgraph(set<Node>{}) }"
FILL += " ;> in ::g { for{ i:int in [1:400]; make(i, ::clock) } }"


@pytest.mark.parametrize("call", ["byArgument(::clock)", "byVariable", "byAttribute"])
def test_an_agenda_hears_of_a_write_to_another_graph(call):
    bench = Bench(compiled(MODEL, RULES))
    rule = bench.program.rules[call.partition("(")[0]]
    bench.engine._runner.agendas.grant(rule)
    assert bench.run(f"{FILL} ;> in ::g {{ (!{call})[5] }}").success
    assert any(bench.store.kernel[QUEUES][queue + IS_LIVE] for queue in bench.engine._module.agendas[rule].queues)
    assert bench.run(f"in ::g {{ ({call} || tick(::clock))* ;> !left }}").success


def test_a_match_that_lies_in_another_graph_is_found():
    bench = Bench(compiled(MODEL, RULES))
    bench.engine._runner.agendas.grant(bench.program.rules["along"])
    assert bench.run(f"{FILL} ;> hang(::clock)[300] ;> in ::g {{ along(::clock)* }} ;> !left").success


def test_an_index_gives_no_element_that_has_moved():
    bench = Bench(compiled(MODEL, RULES))
    bench.run(f"{FILL} ;> in ::g {{ (!twins)[2] }} ;> {{ insert(::g) }}")
    assert "an index" in bench.engine.explain(bench.program.rules["twins"]).splitlines()[2]
    assert bench.run("in ::g { make(7, ::clock) ;> !twins }").success
