"""`$[rule]` in a loop draws from a bag: in few steps, uniformly, and alike with every engine."""

from collections import Counter

import pytest
from workbench import MODES, Bench, compiled

MODEL = "node class Cell { n: int; is_on: boolean; } edge class link;"
RULES = """
rule cell(var i: int) { modify { c:Cell; eval { c.n = i; } } }
rule chain { a:Cell; b:Cell; if { b.n == a.n + 1; } modify { a -:link-> b; b -:link-> a; } }
rule light(var n: int) { a:Cell; if { a.n == n; } modify { eval { a.is_on = true; } } }
rule spread { a:Cell -:link-> b:Cell; if { a.is_on && !b.is_on; } modify { eval { b.is_on = true; } emit(b.n, " "); } }
rule pick { a:Cell; if { a.is_on; } modify { emit(a.n, " "); } }
rule toggle(var n: int) { a:Cell; if { a.n == n; } modify { eval { a.is_on = !a.is_on; } } }
rule fuse { a:Cell -:link-> b:Cell; iterated { b -e:link-> a; modify { delete(e); } } modify { delete(b); } }
rule unite { a:Cell -e:link-> b:Cell; modify { delete(e); :Cell<a, b>; } }
"""


def chain(size, mode="python"):
    bench = Bench(compiled(MODEL, RULES), mode)
    bench.run(f"for{{i:int in [1:{size}]; cell(i)}} ;> [chain]")
    return bench


def has_bag(bench, rule):
    return "bag" in bench.engine.profile()[rule].agenda


def test_a_loop_takes_few_steps_and_is_the_same_with_every_engine():
    benches = [chain(1500, mode) for mode in MODES]
    one, other = (bench.output("light(700) ;> $[spread]*") for bench in benches)
    assert one == other and len(set(one.split())) == 1499
    assert has_bag(benches[0], "spread") and benches[0].engine.profile()["spread"].steps < 40 * 1500


def test_every_match_is_equally_likely():
    """Half of the cells go on and off all the time, which leaves stale entries and puts matches in again."""
    bench = chain(200)
    bench.run("for{i:int in [1:20]; light(i)} ;> $[pick][200]")
    assert has_bag(bench, "pick")
    flicker = "for{i:int in [11:30]; toggle(i)}"
    drawn = Counter(map(int, bench.output(f"({flicker} ;> $[pick][3] ;> {flicker} ;> $[pick][3])[600]").split()))
    expected = {n: 180 if n <= 10 else 90 for n in range(1, 31)}
    assert drawn.keys() == expected.keys()
    assert sum((drawn[n] - wanted) ** 2 / wanted for n, wanted in expected.items()) < 58.3  # chi-square, p = 0.001


def test_a_restored_snapshot_draws_the_same_again():
    bench = chain(600)
    bench.run("light(100) ;> light(400) ;> $[spread][200]")
    assert has_bag(bench, "spread")
    snapshot, first = bench.engine.snapshot(), bench.output("$[spread]*")
    bench.engine.restore(snapshot)
    assert bench.output("< $[spread][9] && false > ;> $[spread]*") != first
    bench.engine.restore(snapshot)
    assert bench.output("$[spread]*") == first


@pytest.mark.parametrize("rule", ["fuse", "unite"])
def test_no_match_is_left_behind(rule):
    bench = chain(400)
    bench.run(f"$[{rule}]*")
    assert has_bag(bench, rule) and not bench.engine.count(bench.program.rules[rule])
