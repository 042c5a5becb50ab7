"""Snapshots bring back objects and the containers of variables, in place, and copy only what was touched."""

import random

import pytest
from workbench import Bench, compiled

from grshell.graph.copies import heap

MODEL = """
class Box { n: int; items: set<int>; next: Box; }
transient class Bag { n: int; box: Box; }
node class V { n: int; box: Box; any: object; }
"""
RULES = """
ref ::alias : set<int>;
ref ::bag : Bag;
rule make { modify { v:V; --- eval { v.box = new Box(); } } }
rule count { v:V; modify { eval { v.box.n = v.box.n + 1; v.box.items.add(v.box.n); } } }
rule chain { v:V; modify { --- eval { def ref old: Box = v.box; v.box = new Box(); v.box.next = old; } } }
rule cut { v:V; modify { eval { v.box.next = null; } } }
rule swap { v:V; modify { --- eval { v.box.items = set<int>{}; } } }
rule lend { v:V; modify { eval { ::alias = v.box.items; } } }
rule pack { v:V; modify { --- eval { ::bag = new Bag(); ::bag.box = v.box; } } }
rule fill { modify { --- eval { ::alias.add(100 + ::alias.size()); ::bag.n = ::bag.n + 1; ::bag.box.n = -::bag.n; } } }
"""


def described(bench):
    def box(value):
        return value and (value[2], tuple(value[3]), box(value[4]))

    store = bench.store
    boxes = [store.get(v, store.attribute(v, "box")) for v in sorted(store.slots(store.model.node))]
    alias, bag = store.variables.get("alias").value, store.variables.get("bag").value
    return [*map(box, boxes)], tuple(alias), [each[3] is alias for each in boxes], bag[2], box(bag[3])


@pytest.mark.parametrize("seed", range(5))
def test_any_snapshot_comes_back_from_any_other(seed):
    rng, bench = random.Random(seed), Bench(compiled(MODEL, RULES))
    bench.run("make[3] ;> lend ;> pack")
    taken = []
    for _ in range(150):
        taken.append((bench.engine.snapshot(), described(bench)))
        if rng.random() < 0.3:
            snapshot, state = rng.choice(taken)
            bench.engine.restore(snapshot)
            assert described(bench) == state
        steps = ["make", "count", "chain", "cut", "swap", "lend", "pack", "fill", "< count ;> fill ;> false >"]
        bench.run(rng.choice([*steps, "(lend ;> swap)[300]"]))


def test_a_small_command_visits_few_objects(monkeypatch):
    bench, visited, behind = Bench(compiled(MODEL, RULES)), [], heap._behind
    bench.run("make[5000]")
    before = bench.engine.snapshot()
    monkeypatch.setattr(heap, "_behind", lambda values: visited.extend(values) or behind(values))
    bench.run("count")
    bench.engine.snapshot(before)
    bench.engine.restore(before)
    bench.engine.snapshot(before)
    assert 0 < len(visited) < 30
