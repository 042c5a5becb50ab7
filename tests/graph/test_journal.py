"""The record of what a command has touched, and the versions that are made from it."""

import pytest
from workbench import Bench, compiled

from grshell.graph import versions
from grshell.graph.versions import Version

MODEL = "node class V { n: int; row: array<double>; }"
RULES = """
rule make { modify { :V --> :V; } }
rule count { v:V; modify { eval { v.n = v.n + 1; } } }
rule turn { a:V -e:Edge-> b:V; modify { delete(e); b --> a; } }
rule sign(var z: double) { v:V; modify { eval { v.row = array<double>[z]; } } }
"""


@pytest.fixture
def bench():
    made = Bench(compiled(MODEL, RULES))
    made.run("make[10000]")
    return made


@pytest.mark.parametrize("command", ["true", "count", "turn", "make", "< turn[3] ;> false >"])
def test_a_small_command_and_its_undo_look_at_few_pages(bench, command, monkeypatch):
    state, before, compared = bench.state(), bench.engine.snapshot(), []
    are_equal = versions._are_equal
    monkeypatch.setattr(versions, "_are_equal", lambda *pages: compared.append(0) or are_equal(*pages))
    monkeypatch.setattr(bench.store, "verifies", False)
    bench.run(command)
    after = bench.engine.snapshot(before)
    bench.engine.restore(before)
    assert len(compared) < 60 and after.size < before.size / 10
    assert bench.state() == state


def test_a_long_run_turns_the_journal_off_and_loses_nothing(bench):
    follower = bench.store.journal.follow()
    follower.clear(before := bench.store.journal.version())
    bench.run("count[20000]")
    assert not bench.store.journal.is_on
    now = bench.store.journal.version()
    assert follower.slots is None and now.is_like(Version().updated(bench.store, None, ()))
    assert set(bench.store.slots(bench.program.model.node)) <= set(before.changed_slots(now))


def test_the_sign_of_a_zero_in_a_container_is_a_change():
    bench = Bench(compiled(MODEL, RULES))
    bench.run("make ;> [sign(0.0)]")
    before = bench.store.journal.version()
    bench.run("[sign(-0.0)]")
    assert not bench.store.journal.version().is_like(before)


def test_a_snapshot_comes_back_after_the_log_has_grown_large(bench):
    state, before = bench.state(), bench.engine.snapshot()
    bench.run("< make[10000] >")
    bench.engine.restore(before)
    assert bench.state() == state


def test_a_version_does_not_compare_the_containers_of_untouched_neighbours(monkeypatch):
    bench, compared = Bench(compiled(MODEL, RULES)), []
    bench.run("make[20]")
    bench.store.journal.version()
    monkeypatch.setattr(bench.store, "verifies", False)
    monkeypatch.setattr(versions, "is_identical", lambda one, other: compared.append(one) or one == other)
    bench.run("count")
    bench.store.journal.version()
    assert len(compared) == 1


def test_machine_code_follows_a_column_that_a_new_queue_lengthens():
    bench = Bench(compiled(MODEL, RULES), "native")
    bench.run("make")
    store, moves = bench.store, []
    store.on_move = lambda follow=store.on_move: moves.append(follow())
    store.queues.add([], [0] * 1000)
    assert moves
