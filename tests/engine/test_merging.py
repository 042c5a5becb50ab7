"""Merging two nodes costs what the one with fewer edges has, and nothing tells whether a hub has kept its slot."""

import pytest
from workbench import MODES, Bench, compiled

import grshell
from grshell.graph.kernels import rings

MODEL = """
node class Expr { uses: int = 1; }
node class Var extends Expr { id: int; }
node class Op extends Expr { op: int; }
edge class left;
edge class right;
"""
RULES = """
rule statement(var i: int) { modify {
    x:Var <-:left- p:Op -:right-> y:Var; p <-:left- q:Op -:right-> z:Var;
    eval { x.id = i % 3; y.id = i / 3 % 3; z.id = i / 9 % 3; p.op = i / 27 % 2; } } }
rule sameVar { a:Var; b:Var; if { a.id == b.id; } modify { c:Var<a, b>; eval { c.uses = a.uses + b.uses; } } }
rule sameOp {
    l:Expr <-:left- a:Op -:right-> r:Expr; l <-bl:left- b:Op -br:right-> r; hom(l, r); if { a.op == b.op; }
    modify { delete(bl, br); c:Op<a, b>; eval { c.uses = a.uses + b.uses; } } }
rule tell { e:Expr; modify { emit(e.uses, " "); } }
"""
BUILD, MERGE = "for{i:int in [1:540]; statement(i)}", "(sameVar || sameOp)*"


def built(mode="python"):
    bench = Bench(compiled(MODEL, RULES), mode)
    bench.run(BUILD)
    return bench


def test_common_subexpressions_take_few_steps_and_move_few_edges():
    bench, moves = built(), []
    link_in = bench.store.kernel[rings.link_in]
    bench.store.kernel.define(link_in=lambda *arguments: moves.append(link_in(*arguments)))
    bench.run(MERGE)
    assert sorted(map(int, bench.output("[tell]").split())) == [10] * 54 + [30] * 18 + [540] * 3
    assert len(moves) < 15 * 540
    assert bench.engine.profile()["sameOp"].steps < 100 * 540


@pytest.mark.parametrize("mode", MODES)
def test_the_graph_is_the_same_while_changes_are_logged(mode):
    plain, logged = built(mode), built()
    before, savepoint = logged.state(), logged.store.begin()
    for bench in (plain, logged):
        bench.run(MERGE)
    assert plain.state() == logged.state()
    assert plain.engine.profile()["sameOp"].steps == logged.engine.profile()["sameOp"].steps
    logged.store.rollback(savepoint)
    assert logged.state() == before


def test_a_plan_follows_hubs_that_grow_during_the_run():
    bench = Bench(compiled(MODEL, RULES), "auto")
    bench.run("for{i:int in [1:2160]; statement(i)} ;> (sameOp || sameVar)*")
    assert bench.count("Expr") == 75
    assert bench.engine.profile()["sameOp"].steps < 600 * 2160


def test_a_snapshot_brings_the_merged_nodes_back():
    bench = built()
    before, snapshot = bench.state(), bench.engine.snapshot()
    bench.run("sameVar[40]")
    after, later = bench.state(), bench.engine.snapshot(snapshot)
    bench.engine.restore(snapshot)
    assert bench.state() == before
    bench.engine.restore(later)
    assert bench.state() == after


@pytest.mark.parametrize("sequence", ["sameVar[30] ;> sameVar[30]", MERGE])
@pytest.mark.parametrize("keeping", ["persist to kept.db", "record kept.grs"])
def test_a_database_and_a_recording_follow(tmp_path, run_script, sequence, keeping):
    """The short run is in the journal, and the long one is found by comparing pages."""
    (tmp_path / "terms.gm").write_text(MODEL)
    (tmp_path / "terms.grg").write_text(f"using terms; {RULES}")
    build = f"new graph terms.grg\nexec {BUILD} ;> sameVar[200]"
    assert not run_script(f"{build}\n{keeping}\nexec {sequence}\nexport whole.grs\ndelete graph\n").errors
    opening = "new graph terms.grg persist to kept.db" if "persist" in keeping else "replay kept.grs"
    assert not run_script(f"{opening}\nexport again.grs\n").errors
    whole, again = (grshell.read(name) for name in ("whole.grs", "again.grs"))
    assert described(whole) == described(again)


def described(graph):
    return {(n.name, n.uses) for n in graph.nodes()}, {(e.name, e.source.name, e.target.name) for e in graph.edges()}
