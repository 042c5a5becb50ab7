"""As in GrGen.NET 8.1, an element gets the lowest id that is free in its graph, and keeps it."""

import random

import pytest
from workbench import MODES, Bench, compiled

from grshell.graph.copies.copying import copied
from grshell.graph.kernels.unique_ids import ID_TABLES

MODEL = "node class A; node class B; index unique;"
RULES = """
rule make { modify { a:A; --- emit(uniqueof(a), " "); } }
rule drop(var id: int) { a:Node{unique[id]}; modify { delete(a); } }
rule change(var id: int) { a:Node{unique[id]}; modify { b:B<a>; --- emit(uniqueof(b), " "); } }
"""


@pytest.mark.parametrize("mode", MODES)
def test_the_lowest_free_id_is_taken_whatever_happened(mode):
    rng, bench, used, steps, wanted = random.Random(1), Bench(compiled(MODEL, RULES), mode), set(), [], []
    for _ in range(120):
        id, choice = rng.choice([*used, 0]), rng.random()
        if choice < 0.5 or not used:
            used.add(new := min(set(range(len(used) + 1)) - used))
            steps.append("make"), wanted.append(new)
        elif id in used and choice < 0.8:
            used.remove(id), steps.append(f"drop({id})")
        elif id in used:
            steps.append(f"< change({id}) ;> drop({id}) ;> false >"), wanted.append(id)
    assert bench.output(" ;> ".join(steps)).split() == list(map(str, wanted))


def test_copies_and_snapshots_keep_the_ids_and_their_gaps():
    bench = Bench(compiled(MODEL, RULES))
    bench.run("make[4] ;> drop(1)")
    saved = bench.engine.snapshot()
    assert bench.output("{ ::g = copy(this) } ;> in ::g { change(3) ;> make[2] } ;> make") == "3 1 4 1 "
    bench.engine.restore(saved)
    assert Bench(bench.program, store=copied(bench.store)).output("change(2) ;> make[2]") == "2 1 4 "
    assert bench.output("make[2]") == "1 4 "


def test_a_model_that_gains_unique_ids_gives_them_out():
    old = Bench(compiled("node class A; node class B;", "rule make { modify { :A; } }"))
    old.run("make[3]")
    program = compiled(MODEL, RULES)
    assert Bench(program, store=copied(old.store, program.model)).output("change(2) ;> make") == "2 3 "


def test_going_back_to_a_snapshot_mends_the_table_without_building_it():
    bench = Bench(compiled(MODEL, RULES))
    bench.run("make[100] ;> drop(7)")
    before, table = bench.engine.snapshot(), bench.store.kernel[ID_TABLES][0]
    bench.run("make[2] ;> drop(3) ;> change(5)")
    bench.engine.restore(before)
    assert bench.output("make[2] ;> change(3) ;> change(5)") == "7 100 3 5 "
    assert bench.store.kernel[ID_TABLES][0] is table
