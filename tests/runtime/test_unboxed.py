"""Local containers behave alike, whether or not machine code keeps them unboxed."""

import pytest
from workbench import Bench, compiled

from grshell.engine.tiering.tiers import Tiers
from grshell.errors import RunError

MODEL = "node class N { kept: array<int>; }"
MIXING = """
rule NAME(var rounds:int) { modify { --- eval {
    def ref row:array<int> = array<int>[]; def ref line:deque<double> = deque<double>[];
    def ref seen:set<long> = set<long>{}; def ref weight:map<int, double> = map<int, double>{};
    def ref flags:map<Node, boolean> = map<Node, boolean>{};
    ESCAPE
    def var dice:long = 7L;
    for(round:int in [1 : rounds]) {
        dice = dice * 48271L % 2147483647L;
        def var pick:int = (int)(dice % 64L); def var n:int = (int)(dice / 64L % 90L) - 20;
        if(pick < 12) { row.add(n); line.add(n / 4.0); }
        else if(pick < 24) { seen.add((long)n << 40); weight.add(n, round * 0.5); }
        else if(pick < 32) { seen.rem((long)n << 40); weight.rem(n); }
        else if(pick < 42 && !row.empty()) { emit(row.peek(), line.peek(), " "); row.rem(); line.rem(); }
        else if(pick < 46 && n >= 0 && n < row.size()) { row[n] = row[n] * 2; line[n] = line[n] + row.peek(n); }
        else if(pick < 50) { emit(n in row, ((long)n << 40) in seen, n in weight ? weight[n] : -1.0, " "); }
        else if(pick < 53 && seen.size() > 2) { emit(seen.peek(0), weight.peek(weight.size() - 1), " "); }
        else if(pick < 55) { (def made:Node) = add(N); flags[made] = n > 9; }
        else if(pick == 55 && n == 0) { row.clear(); line.clear(); seen.clear(); weight.clear(); }
        else if(pick == 56 && n < 0) {
            for(key:int -> value:double in weight) { emit(key, value); weight.rem(key + 1); }
            for(at:int -> item:double in line) { emit(at, item); }
            for(each:long in seen) { emit(each); }
            for(cell:int in row) { emit(cell); if(cell == 1) { row.add(0); line.add(0.0); } }
        }
    }
    for(flagged:Node -> flag:boolean in flags) { emit(nameof(flagged), flag); }
} } }
"""
RULES = (
    MIXING.replace("NAME", "unseen").replace("ESCAPE", "")
    + MIXING.replace("NAME", "shown").replace("ESCAPE", "if(rounds < 0) { emit(row, line, seen, weight, flags); }")
    + """
procedure fill(ref items:array<int>) { items.add(1); return; }
rule escaping { modify { n:N; --- eval {
    def ref given:array<int> = array<int>[]; fill(given);
    def ref stored:array<int> = array<int>[]; stored.add(2); n.kept = stored;
    def ref first:array<int> = array<int>[]; def ref second:array<int> = first; second.add(3);
    emit(given[0], n.kept[0], first[0]);
} } }
rule wrong(var how:int) { modify { --- eval {
    def ref row:array<int> = array<int>[]; def ref table:map<int, int> = map<int, int>{};
    row.add(5);
    if(how == 0) { emit(row[-1]); } else if(how == 1) { row.rem(); row.rem(); } else { emit(table[1]); }
} } }
"""
)


@pytest.fixture(scope="module")
def program():
    return compiled(MODEL, RULES)


def ran(program, mode, sequence):
    bench = Bench(program, mode)
    bench.run(sequence)
    sources = "".join(function.source for function in bench.engine._module.functions.values())
    return bench.emitted, sources.count("else new_words()")


@pytest.mark.parametrize("mode", ["python", "native"])
def test_all_operations(program, mode):
    expected, unboxed = ran(program, "python", "shown(6000)")
    assert unboxed == 0 and len(expected) > 1000
    assert ran(program, mode, "unseen(6000)") == (expected, 5)


@pytest.mark.parametrize("arrival", [1, 3])
def test_they_are_converted_when_machine_code_takes_over(program, arrival, monkeypatch):
    expected, _ = ran(program, "python", "shown(20000)")
    add_time, ticks = Tiers.add_time, []

    def look_late(tiers, seconds, frame):
        ticks.append(0)
        if len(ticks) >= arrival:
            add_time(tiers, 10.0, frame)
            for key in list(tiers._compilation.jobs):
                tiers._compilation._wait(key)

    monkeypatch.setattr(Tiers, "add_time", look_late)
    monkeypatch.setattr("grshell.engine.pacing.Pacer.adapt", lambda *_: None)
    bench = Bench(program, "auto")
    bench.run("unseen(20000)")
    assert bench.emitted == expected and bench.engine._runner.tiers._resumable


def test_a_container_that_others_see_stays_boxed(program):
    emitted, unboxed = ran(program, "native", "escaping")
    assert ("".join(emitted), unboxed) == ("123", 0)


@pytest.mark.parametrize("mode", ["python", "native"])
def test_errors(program, mode):
    for how, message in enumerate(["the index -1 is out of range", "the container is empty", "no such key"]):
        with pytest.raises(RunError, match=message):
            Bench(program, mode).run(f"wrong({how})")
