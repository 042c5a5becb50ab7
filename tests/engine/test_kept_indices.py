"""The indices that the engine keeps unasked make plain rules take few steps, and change no answer."""

import random

import pytest
from workbench import MODES, Bench, compiled

MODEL = """
node class Item { n: int; due: long; price: double; name: string; done: boolean; tags: set<int>; }
node class Rare extends Item;
node class Shelf { n: int; name: string; }
node class Clock { now: long; }
edge class near { km: int; }
edge class far;
"""
SETUP = """
rule item(var i: int) { modify { x:Item; eval {
    x.n = i * 7919 % 1009; x.due = x.n; x.price = -0.5 * x.n; x.name = (i % 2 == 0 ? "Key" : "KEY") + x.n % 300; } } }
rule clock { modify { :Clock; } }
rule tick { c:Clock; independent { x:Item; if { !x.done; } } modify { eval { c.now = c.now + 1; } } }
rule join { a:Item; b:Item; if { b.n == a.n + 1 && a.n % 40 != 0; } negative { a -:near->; }
    modify { a -e:near-> b; a -:far-> b; eval { e.km = a.n; } } }
"""
DONE = "modify { eval { a.done = true; } emit(a.n, ' '); }".replace("'", '"')
LOOPS = {
    "create": ("a:Item; negative { s:Shelf; if { a.n == s.n; } } modify { t:Shelf; eval { t.n = a.n; } }", "r*"),
    "lower case": ("a:Item; b:Item; if { a.name.toLower() == b.name.toLower(); } modify { delete(b); }", "r*"),
    "two keys": ("a:Item; b:Item; if { a.n / 10 == b.n / 10 && b.n % 2 == a.n % 2; } modify { delete(b); }", "r*"),
    "least": (f"a:Item; if {{ !a.done; }} negative {{ b:Item; if {{ !b.done && b.n < a.n; }} }} {DONE}", "r*"),
    "most": (f"a:Item; if {{ !a.done; }} negative {{ b:Item; if {{ a.price < b.price; !b.done; }} }} {DONE}", "r*"),
    "due": (f"c:Clock; a:Item; if {{ c.now >= a.due && !a.done; }} {DONE}", "clock ;> (r || tick)*"),
    "first": (
        f"a:Item; if {{ !a.done; }} --- def var d: int = a.n; {DONE} }}"
        "\\ orderAscendingBy<d> rule unused { modify { }",
        "[r\\orderAscendingBy<d>\\keepFirst(1)]*",
    ),
    "last": (
        f"a:Item; if {{ !a.done; }} --- def var d: double; yield {{ yield d = a.price; }} {DONE} }}"
        "\\ orderAscendingBy<d> rule unused { modify { }",
        "[r\\orderAscendingBy<d>\\keepLast(1)]*",
    ),
}
SIZE = 1009


def loop(name, mode="python"):
    body, sequence = LOOPS[name]
    bench = Bench(compiled(MODEL, f"{SETUP} rule r {{ {body} }}"), mode)
    bench.run(f"for{{i:int in [1:{SIZE}]; item(i)}}")
    return bench, bench.output(sequence)


def has_index(bench):
    return bool(bench.store.indices._by_shape)


@pytest.mark.parametrize("name", LOOPS)
def test_a_loop_takes_few_steps_for_each_rewrite(name):
    bench, output = loop(name)
    assert has_index(bench)
    assert bench.engine.profile()["r"].steps < 80 * SIZE
    if name == "create":
        assert bench.count("Shelf") == SIZE
    elif output:
        assert output.split() == list(map(str, range(SIZE)))
    else:
        assert bench.count("Item") == {"lower case": 300, "two keys": 202}[name]


@pytest.mark.parametrize(
    "yields",
    [
        "--- def var d: int = a.n; yield { yield d = -a.n; }",
        "--- def var d: int; yield { yield d = a.n; yield d = -d; }",
        "--- def var d: int = a.n; yield { if(!a.done) { yield d = -a.n; } }",
        "optional { c:Clock; --- yield { yield d = -a.n; } modify { } } --- def var d: int = a.n;",
        "independent { c:Clock; --- yield { yield d = -a.n; } } --- def var d: int = a.n;",
        ":Negated(a --- yield d); --- def var d: int = a.n;",
    ],
)
def test_matches_are_sorted_by_the_final_value_of_a_variable(yields):
    rules = f"""pattern Negated(x:Item --- def var d: int) {{ --- yield {{ yield d = -x.n; }} }}
    rule r {{ a:Item; if {{ !a.done && a.n < 300; }} {yields} {DONE} }} \\ orderAscendingBy<d>"""
    bench = Bench(compiled(MODEL, SETUP + rules), "python")
    bench.run(f"clock ;> for{{i:int in [1:{SIZE}]; item(i)}}")
    assert bench.output("[r\\orderAscendingBy<d>\\keepFirst(1)]*").split() == list(map(str, range(299, -1, -1)))


@pytest.mark.parametrize("name", ["lower case", "least"])
def test_every_engine_takes_the_same_matches(name):
    one, other = (loop(name, mode)[0] for mode in MODES)
    assert one.state() == other.state()
    assert one.engine.profile()["r"].steps == other.engine.profile()["r"].steps


def test_a_closure_takes_steps_in_proportion_to_its_derivations():
    rules = """
    rule pair(var i: int) { modify { a:Shelf; eval { a.n = i; } } }
    rule arcs { a:Shelf; b:Shelf; if { b.n == (3 * a.n + 1) % 150 || b.n == (a.n + 7) % 150; }
        modify { a -:near-> b; a -:far-> b; } }
    rule r { a:Shelf -:far-> b:Shelf -:near-> c:Shelf; hom(a, b, c); negative { a -:far-> c; hom(a, c); }
        modify { a -:far-> c; } }
    """
    bench = Bench(compiled(MODEL, rules), "auto")
    bench.run("for{i:int in [0:149]; pair(i)} ;> [arcs] ;> r*")
    assert 150**2 <= bench.count("far") < 150**2 + 10
    assert "uses an index of far by its ends" in bench.engine.remarks_on(bench.program.rules["r"])
    assert bench.engine.profile()["r"].steps < 100 * 150**2


def test_a_query_gets_an_index_and_leaves_none_behind(run_script):
    query = "count { a:Item; negative { b:Item; if { b.n == a.n + 1; } } }"
    ran = run_script(f"{MODEL}{SETUP}\nexec for{{i:int in [1:3027]; item(i)}}\n{query}\n")
    store = ran.session.store
    assert ran.out.endswith("\n3\n") and store.indices._by_shape
    assert not any(store.kernel.globals["GROUP_TABLES"])


QUESTIONS = """
test equal { a:Item; b:Item\\Rare; if { a.n == b.n && b.name.toLower() == a.name.toLower() && !b.done; } }
test between { a:Item; negative { b:Item; if { b.price > a.price && b.price <= a.price + 2.0 && 1 in b.tags; } } }
test least { a:Item; negative { b:Rare; if { b.due < a.n; } } }
test given(var n: int) { independent { -e:near->; if { e.km >= n; } } a:Item; if { a.n == n; } }
test linked { a:Item -:near-> b:Item; negative { b -:near-> a; } independent { a -:far-> b; } }
rule make(var n: int) { modify { x:Item; eval { x.n = n; x.price = n == 3 ? 0.0 / 0.0 : -n; x.name = "k" + n % 2; } } }
rule change(var n: int) { x:Item; modify { eval { x.n = n; x.due = n; x.done = !x.done; x.tags.add(n); } } }
rule retype { x:Item\\Rare; modify { :Rare<x>; } }
rule merge { x:Item; y:Item; modify { :Item<x, y>; } }
rule drop { x:Item; modify { delete(x); } }
rule link(var n: int) { x:Item; y:Item; modify { x -e:near-> y; x -:far-> y; eval { e.km = n; } } }
rule turn { x:Item -e:near-> y:Item; modify { y !-e->! x; } }
"""


@pytest.mark.parametrize("seed", range(3))
def test_they_follow_every_change(seed, monkeypatch):
    """GRSHELL_VERIFY makes each index at once, and compares its answers with the plain search's."""
    monkeypatch.setenv("GRSHELL_VERIFY", "1")
    rng, bench = random.Random(seed), Bench(compiled(MODEL, QUESTIONS))
    ask = "[equal] ;> [between] ;> [least] ;> [given(2)] ;> [linked]"
    snapshots = []
    for _ in range(60):
        n = rng.randrange(5)
        choices = [f"make({n})"] * 3 + [f"$[change({n})]", f"$[link({n})]"] * 2 + ["retype", "merge", "drop", "turn"]
        steps = " ;> ".join([*rng.choices(choices, k=3), ask])
        bench.run(
            rng.choice([steps] * 4 + [f"< {steps} ;> false >", f"{{ ::g = copy(this) }} ;> in ::g {{ {steps} }}"])
        )
        snapshots.append(bench.engine.snapshot())
        if rng.random() < 0.1:
            bench.engine.restore(rng.choice(snapshots))
        bench.run(ask)
    assert len(bench.store.indices._by_shape) >= 7
