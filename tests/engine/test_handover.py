"""What a run does never depends on the step at which machine code arrives."""

import pytest
from workbench import Bench, compiled

from grshell.engine import pacing
from grshell.engine.tiering import optimiser
from grshell.engine.tiering.compilation import Compilation
from grshell.engine.tiering.tiers import Tiers
from grshell.native.compiler import COMPILER

MODEL = "node class N { n: int; } node class Seed; edge class e;"
RULES = """
rule plant { modify { a:N; :Seed -:e-> a; } }
rule sprout { s:Seed -old:e-> a:N;
    modify { delete(old); s -:e-> b:N; a -:e-> b; eval { b.n = (a.n * 7 + 3) % 101; } } }
rule level { a:N -:e-> b:N; if { a.n > b.n + 1; } modify { eval { a.n = a.n - 1; b.n = b.n + 1; } } }
pattern Tail(a:N) { alternative { more { a -:e-> b:N; :Tail(b); } end { negative { a -:e-> :N; } } } }
rule fork { a:N; :Tail(a); if { a.n % 5 == 0; }
    iterated { a -:e-> b:N; modify { b <-:e- :Seed; emit(b.n, " "); } }
    modify { eval { a.n = a.n + 1; } } }
rule raise { a:N -:e-> b:N; if { a.n < b.n; } modify { eval { a.n = b.n; } } }
rule sink { a:N -:e-> b:N; if { a.n > b.n; } modify { eval { b.n = a.n; } } }
rule cut { a:N; if { a.n % 3 == 0; } modify { emit(nameof(a), " "); delete(a); } }
"""
SEQUENCES = {
    "an agenda": "plant & sprout[300] & raise* & sink*",
    "nested patterns": "plant & sprout[40] & fork* & [cut]",
    "transactions": "plant & (sprout[8] & <cut & sprout[3] & false> | <level & sprout> | <<cut; false>>)[12]",
}


@pytest.fixture(scope="module")
def program():
    return compiled(MODEL, RULES)


@pytest.mark.parametrize("kind", SEQUENCES)
def test_machine_code_arrives_at_any_step(program, kind, monkeypatch):
    ticks, arrival, add_time = 0, float("inf"), Tiers.add_time

    def add_time_from_arrival_on(tiers, seconds, frame):
        """Whatever is running then counts as hot, and is waited for."""
        nonlocal ticks
        ticks += 1
        if ticks >= arrival:
            add_time(tiers, 10.0, frame)
            for key in list(tiers._compilation.jobs):
                tiers._compilation._wait(key)

    def outcome(mode):
        bench = Bench(program, mode)
        counts = bench.run(SEQUENCES[kind])[:3]
        return bench, (counts, bench.emitted, bench.state())

    _, expected = outcome("python")
    monkeypatch.setattr(Tiers, "add_time", add_time_from_arrival_on)
    monkeypatch.setattr(pacing, "_FEWEST_STEPS", 13)
    monkeypatch.setattr(pacing.Pacer, "adapt", lambda *_: None)
    bench, found = outcome("python")
    assert found == expected and ticks > 24
    assert bool(bench.engine._module.agendas) or kind != "an agenda"
    last = ticks - 6
    for arrival in sorted({1, 2, 3, *range(4, last, last // 7)}):
        ticks = 0
        bench, found = outcome("auto")
        assert found == expected, arrival
        assert bench.engine._runner.tiers._compilation.entries, arrival


@pytest.mark.parametrize("kind", SEQUENCES)
def test_optimised_code_takes_over_from_quick_code(program, kind, monkeypatch):
    add_time, handed_over, hand_over = Tiers.add_time, [], Compilation.hand_over

    def add_time_and_wait(tiers, seconds, frame):
        add_time(tiers, 10.0, frame)
        compilation = tiers._compilation
        for key in list(compilation.jobs):
            compilation._wait(key)
        while any(not job.is_done for _, job in compilation.optimiser.jobs.values()):
            COMPILER.workers[1].poll(0.02)

    def outcome(mode):
        bench = Bench(program, mode)
        return (
            bench.run(f"({SEQUENCES[kind]}) ;> {{ ::n = 0 }} ;> {{ ::n = ::n + 1 }}[300]")[:3],
            bench.emitted,
            bench.state(),
        )

    expected = outcome("python")
    monkeypatch.setattr(Tiers, "add_time", add_time_and_wait)
    monkeypatch.setattr(Compilation, "cached", lambda *_: None)
    monkeypatch.setattr(Compilation, "hand_over", lambda *given: handed_over.append(given[1]) or hand_over(*given))
    monkeypatch.setattr(optimiser, "_FOR_A_ROUND", 10.0)
    monkeypatch.setattr(pacing, "_FEWEST_STEPS", 13)
    monkeypatch.setattr(pacing.Pacer, "adapt", lambda *_: None)
    assert outcome("auto") == expected and handed_over
