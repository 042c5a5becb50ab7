"""Running rules: nested patterns, getting hot, limits and errors, at both speeds."""

import pytest
from workbench import MODES, Bench, compiled

from grshell.errors import Interrupted, LimitError, RunError, StaleError
from grshell.graph.kernels.columns import SLOTS

MODEL = """
node class Item { key: int; text: string; }
node class Twin { key: int; text: string; }
node class Hub;
edge class next; edge class spoke; edge class rare;
"""
RULES = """
rule start : (Item) { modify { x:Item; return(x); } }
rule grow(x:Item) : (Item) { modify { x -:next-> y:Item; --- eval { y.key = x.key + 1; } return(y); } }
rule shift(x:Item) : (Item) { replace { y:Item -:next-> y; return(y); } }
pattern Chain(x:Item --- def var length:int) {
    alternative {
        more { x -:next-> y:Item; :Chain(y --- yield length); --- yield { yield length = length + 1; } }
        end { negative { x -:next->; } }
    }
}
test measure(x:Item) : (int) { :Chain(x --- yield n); --- def var n:int; return(n); }
rule hub { modify { :Hub; } }
rule link { h:Hub; x:Item; modify { h -:spoke-> x; } }
test star : (int) {
    h:Hub; iterated it { h -:spoke-> :Item; } --- def var n:int; yield { yield n = count(it); } return(n);
}
test leaveOne : (int) {
    h:Hub; iterated it { h -:spoke-> :Item; } alternative { one { h -:spoke-> :Item; } }
--- def var n:int; yield { yield n = count(it); } return(n);
}
test allSmall { iterated { x:Item; break negative { if { x.key > 3; } } } }
rule unlink { x:Item; h:Hub -s:spoke-> x; negative { h -:rare->; } modify { delete(s); } }
rule twin { x:Item; modify { t:Twin; --- eval { t.key = x.key; x.text = "t" + x.key; t.text = x.text; } } }
test byKey { x:Item; t:Twin; if { x.key == t.key; } }
rule byText { x:Item; t:Twin; if { x.text == t.text; } modify { delete(t); } }
rule share(x:Item) {
    modify { x -:rare-> x; --- eval { x.key = 7 / x.key; } }
}
rule drop(x:Item) { modify { delete(x); } }
function endless(var n:int) : int { return(endless(n + 1) + 1); }
function total(var n:int) : long { def var sum:long = 0L; for(i:int in [1:n]) { sum = sum + i; } return(sum); }
pattern Say(x:Item, var word:string) { x -:next-> y:Item; modify { --- emit(word); exec({emit("!", y.key)}); } }
rule speak(x:Item) { s:Say(x, "in"); modify { s(); --- emit(" out"); exec({emit(" end")}); } }
"""


@pytest.fixture(scope="module")
def program():
    return compiled(MODEL, RULES)


def chain(program, length, mode="auto"):
    bench = Bench(program, mode)
    bench.run(f"(::first) = start & ::last = ::first & ((::last) = grow(::last))[{length}]")
    return bench


def value(bench, name):
    return bench.store.variables.get(name).value


@pytest.mark.parametrize("mode", ["python", "auto"])
def test_a_recursive_subpattern_matches_a_long_chain(program, mode):
    bench = chain(program, 100_000 if mode == "auto" else 20_000, mode)
    assert bench.run("(::n) = measure(::first)").success
    assert value(bench, "n") == bench.count("next")


@pytest.mark.parametrize("mode", MODES)
def test_iterated_is_greedy_but_gives_way(program, mode):
    bench = chain(program, 4, mode)
    assert bench.run(
        "hub & [link] & (::all) = star & (::most) = leaveOne & !allSmall & drop(::last) & allSmall"
    ).success
    assert (value(bench, "all"), value(bench, "most")) == (5, 4)


def test_iterated_takes_linear_steps(program):
    bench = chain(program, 999, "python")
    bench.run("hub & [link] & (::n) = star")
    assert value(bench, "n") == 1000
    assert bench.engine.profile()["star"].steps < 5000


@pytest.mark.parametrize("mode", MODES)
def test_execs_of_subpatterns_wait_for_the_graph_changes(program, mode):
    assert chain(program, 1, mode).output("speak(::first)") == "in!1 out end"


def test_hot_runs_are_the_same_in_every_mode(program):
    outcomes = []
    for mode in ("python", "auto", "native"):
        bench = chain(program, 1500, mode)
        outcome = bench.run("hub & [link] & [twin] & unlink[900] & byText[700] & [byKey] & {::sum = total(20000)}")
        steps = {name: profile.steps for name, profile in bench.engine.profile().items()}
        outcomes.append((outcome[:3], bench.state(), steps, value(bench, "sum")))
    assert outcomes[0] == outcomes[1] == outcomes[2]
    assert outcomes[0][3] == 20000 * 20001 // 2


@pytest.mark.parametrize(("sequence", "rule"), [("unlink*", "unlink"), ("[byKey]", "byKey"), ("byText*", "byText")])
def test_hubs_and_joins_get_linear_plans(program, sequence, rule):
    bench = chain(program, 4999)
    bench.run("hub & [link] & [twin]")
    assert bench.run(sequence).rewrites == 5000
    assert bench.engine.profile()[rule].steps < 20 * 5000


def test_slots_are_used_again(program):
    bench = chain(program, 0)
    bench.run("((::last) = shift(::last))[100000]")
    assert bench.store.state[SLOTS] - bench.store.type_limit < 20


@pytest.mark.parametrize("mode", MODES)
def test_an_error_names_its_rule_and_line_and_rolls_back(program, mode):
    bench = chain(program, 1, mode)
    with pytest.raises(RunError, match="by zero.*rule 'share'") as caught:
        bench.run("< share(::last) & share(::first) >")
    assert "7 / x.key" in caught.value.place.line_text
    assert bench.count("rare") == 0
    assert bench.run("(x:Item) = start & drop(x) & drop(x)").success  # as in GrGen.NET 8.1
    assert bench.run("share(::last)").success


def test_endless_recursion_is_an_error(program):
    with pytest.raises(LimitError, match="too deep"):
        Bench(program, "auto").run("{::n = endless(0)}")


def test_an_undefined_argument_is_searched_for(program):
    bench = chain(program, 2)
    assert bench.run("drop(::last) & !def(::last) & drop(::last)*").rewrites == 3


@pytest.mark.parametrize("mode", MODES)
def test_interrupts_and_limits_stop_between_rewrites(program, mode):
    bench, growing = chain(program, 0, mode), "((::last) = grow(::last))*"
    with pytest.raises(LimitError):
        bench.run(growing, max_rewrites=10)
    assert bench.count("next") == 10
    before = bench.state()
    bench.engine.on_progress = lambda *_: bench.engine.interrupt()
    with pytest.raises(Interrupted):
        bench.run(f"< {growing} >")
    assert bench.state() == before
    with pytest.raises(LimitError, match="time"):
        Bench(program, mode).run("true*", timeout=0)


def test_found_matches_can_be_rewritten_until_stale(program):
    bench = chain(program, 2)
    before = bench.state()
    first, second, _ = bench.engine.find(program.rules["drop"])
    assert bench.state() == before
    bench.engine.rewrite(second)
    with pytest.raises(StaleError):
        bench.engine.rewrite(second)
    assert bench.store.live_slot(first.bindings["x"].value)


def test_a_snapshot_replays_alike(program):
    bench = chain(program, 300)
    saved, states = bench.engine.snapshot(), []
    for _ in range(2):
        bench.run("hub & [link] & [twin] & $[unlink][20] & byText[150] & unlink[50]")
        states.append(bench.state())
        bench.engine.restore(saved)
    assert states[0] == states[1] != bench.state()


def test_without_llvm_it_says_so_once(program, monkeypatch, tmp_path):
    from grshell.native.compiler import COMPILER
    from grshell.native.unit import Unavailable

    def refuse():
        raise Unavailable("no LLVM")

    monkeypatch.setenv("GRSHELL_CACHE", str(tmp_path))
    monkeypatch.setattr("grshell.native.llvm._binding", refuse)
    COMPILER.stop()
    monkeypatch.setattr(COMPILER, "uses_worker", False)
    monkeypatch.setattr(COMPILER, "_units", {})
    bench, notices = Bench(program, "native"), []
    bench.engine.on_notice = notices.append
    assert bench.run("start[3]").rewrites == bench.run("hub[3]").rewrites == 3
    assert len(notices) == 1


@pytest.mark.parametrize("mode", MODES)
def test_patterns_and_expressions_beyond_pythons_nesting(mode):
    path = " -:next-> ".join(f"x{n}:Item" for n in range(30))
    sum_of_keys = " + ".join(f"x{n % 30}.key" for n in range(90))
    long = compiled(MODEL, f"{RULES[: RULES.index('pattern')]} test path : (int) {{ {path}; return({sum_of_keys}); }}")
    bench = chain(long, 31, mode)
    assert bench.run("(::sums) = [path]").matches == 3
    assert sorted(value(bench, "sums")) == [3 * sum(range(n, n + 30)) for n in range(3)]


@pytest.mark.parametrize("mode", MODES)
def test_variables_follow_retyping_whoever_set_them(run_script, mode):
    files = {
        "m.gm": "node class A; node class B;",
        "r.grg": "using m; rule r(a:A) : (B) { modify { b:B<a>; return(b); } } rule all { a:A; modify { :B<a>; } }",
    }
    script = (
        "new graph r\nnew x:A($=one)\nnew y:A($=two)\nnew z:A($=three)\nsame = x\nmoved = x\nmoved = z\n"
        "exec <[all] && false>\nexec ::y = ::x ;> (::got) = r(::x)\nz = y\nexec [all]"
    )
    ran = run_script(script, files, mode)
    held = {name: (node.name, node.type) for name, node in ran.session.graph.variables.items()}
    assert held == dict.fromkeys(["x", "y", "z", "same", "got"], ("one", "B")) | {"moved": ("three", "B")}
