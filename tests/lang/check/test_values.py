"""Filters, indices, objects and graphs as values, from the text to the result."""

import random
from pathlib import Path

import pytest

import grshell

MODEL = (Path(__file__).parent / "cases" / "values.gm").read_text()
RULES = r"""
rule fill { modify {
    a: N@(x=3, y=1, word="b") -:E@(w=1.0)-> b: N@(x=1, y=2, word="C") -:E@(w=2.0)-> c: N@(x=2, y=1, word="a");
    a -:E@(w=4.0)-> c; } }
match class Scored { n: N; def var s: int; } \ orderAscendingBy<s>
rule say: (int) implements Scored {
    n: N; --- def var s: int = n.x; def var y: int = n.y; modify { --- emit(s); return (s); }
} \ orderAscendingBy<s>, orderDescendingBy<y, s>, keepSameAsLast<y>, keepOneForEach<y>Accumulate<s>By<sum>
rule shout implements Scored { n: N; if { n.y == 2; } --- def var s: int = 9; modify { --- emit("!"); } }
test pair { a: N ?--? b: N; } \ auto
pattern Out(n: N) { n --> :N; }
test fork { n: N; :Out(n); :Out(n); } \ auto
test heaviest: (double, int) {
    n: N{X == 3}; iterated it { n -e: E-> .; --- def var w: double = e.w; } \ orderDescendingBy<w>
---
    iterated it\orderDescendingBy<w>\keepFirst(1);
    return ([?it].extract<w>().sum(), [?it][0].n.x);
}
test from { n: N --> m: N; }
test to { m: N; if { m.y == 1; } }
match class Both { auto(match<from> | match<to>) }
function join(ref a: array<match<from>>, ref b: array<match<to>>): array<match<class Both>> {
    auto(join<natural>(a, b))
}
rule bump(n: N) { modify { eval { n.x = n.x + 10; } } }
rule drop: (N) { n: N; modify { m: N@(x=7); delete(n); return (m); } }
rule twin { n: N; if { n.item != null; } modify { :copy<n>; :clone<n>; } }
"""
RING = "{::i = new Gem@(weight=2); ::i.next = new Item@(weight=1, next=::i); ::i.parts.add(::i.next)}"
CASES = {
    "order and cut": (r"[say\orderDescendingBy<y, s>\removeLastFraction(0.3)]", "13"),
    "same as the last": (r"[say\orderAscendingBy<s>\keepSameAsLast<y>]", "23"),
    "accumulate": (r"[say\keepOneForEach<y>Accumulate<s>By<sum>\orderAscendingBy<s>]", "15"),
    "lambdas": (
        r"[say\orderAscendingBy<s>\assign<s>StartWith{0}AccumulateBy{p: int, m: match<say> -> p + m.s}"
        r"\removeIf{at: int -> m: match<say> -> at == 1}]",
        "16",
    ),
    "symmetry": (r"{emit([?pair].size(), [?pair\auto].size(), [?fork].size(), [?fork\auto].size())}", "6321"),
    "iterated": ("(w, x) = heaviest && {emit(w, x)}", "43"),
    "several rules": (r"[[shout, (all) = say]\Scored.orderAscendingBy<s>] && {emit(all)}", "123![1,2,3]"),
    "a sequence for each": (r'[[for{(v) = say; {emit("<", v)}}, for{shout; false}]\Scored.keepLast(1)] ;> true', "!"),
    "backtracking": (r"<<[[shout, (v) = say]\Scored.orderAscendingBy<s>];; {{v == 2}}>>", "12"),
    "join": ("{emit(join([?from], [?to]).extract<n>().extract<x>().orderAscending())}", "[1,3]"),
    "ranges": (
        "for{n: N in nodesFromIndexFromToExclusiveDescending(X, 3, 1); {emit(n.x)}}"
        " && for{n: N in {ascending(Word)}; {emit(n.word)}}"
        " && {emit(nodesFromIndexMultipleFromTo(X, 2, 9, Y, 0, 1).size(), countFromIndex(Out, maxNodeFromIndex(X)))}",
        "32abC22",
    ),
    "an index after a rollback": (
        "{n = minNodeFromIndex(X)} ;> <bump(n) && {emit(isInNodesFromIndexFrom(n, X, 11))} && drop && false>"
        " ;> {emit(n == minNodeFromIndex(X), indexSize(Out), nodeByUnique(uniqueof(n)) == n)}",
        "TrueTrue3True",
    ),
    "objects in a ring": (
        RING + " && {c = copy(::i); k = clone(::i); emit(c ~~ ::i, c == ::i, c.next.next == c, k.next == ::i.next)}"
        ' && {c.next.weight = 5; emit(c ~~ ::i, " ", c.worth(), c.next.worth(), typeof(c))}',
        "TrueFalseTrueTrueFalse 205Gem",
    ),
    "only lasting objects roll back": (
        "{i = new Item(); m = new Memo()} ;> <{i.weight = 1; i.parts.add(i); m.numbers.add(1)} && false>"
        " ;> {emit(i.weight, i.parts, m.numbers)}",
        "0[][1]",
    ),
    "copy and clone of a node": (
        "{n = maxNodeFromIndex(X); n.item = new Item()} && twin"
        " && {emit(set<N>(nodesFromIndexSame(X, 3)).asArray().extract<item>().asSet().size())}",
        "2",
    ),
    "subgraphs": (
        "{g = copy(this)} && in g { drop }"
        " && {emit(g == this, countNodes(), equalsAny(this, set<graph>{g, copy(this)}))}"
        " && {n = minNodeFromIndex(X); (m) = insertInduced(nodes(), n); emit(countEdges(), m.x, graphof(m) == this)}",
        "False3True61True",
    ),
    "mapping": (
        "{all = [:for{(m: N) = drop; bump(m) && {{countEdges() > 0}}}:]; emit(all.size(), countNodes())}"
        " && in all[0] { {emit(countNodesFromIndexSame(X, 17))} }",
        "331",
    ),
    "parallel": (
        "{g = copy(this)} && parallel (a, b) = in g, 1 { drop[value] }, in this, 2 { lock(g) { {{value < 2}} } }"
        " && {emit(a, b, g ~~ this)}",
        "TrueFalseFalse",
    ),
}


@pytest.fixture(scope="module")
def rules():
    return grshell.parse_rules(RULES, grshell.parse_model(MODEL))


@pytest.mark.parametrize(("sequence", "expected"), CASES.values(), ids=CASES)
def test_sequence(rules, sequence, expected):
    assert grshell.Graph(rules, engine="python").run(f"fill ;> {sequence}").output == expected


def test_machine_code_agrees(rules):
    chosen = [CASES[name] for name in ("order and cut", "accumulate", "iterated", "several rules", "ranges")]
    sequence = " ;> ".join(f"({sequence})" for sequence, _ in chosen)
    assert grshell.Graph(rules, engine="native").run(f"fill ;> {sequence}").output == "".join(
        text for _, text in chosen
    )


def test_canonical_texts_tell_exactly_the_isomorphic_graphs(rules):
    chance, graph = random.Random(1), grshell.Graph(rules, engine="python")
    values = []
    for _ in range(30):
        with graph.inside() as inner:
            nodes = [graph.add_node("N") for _ in range(6)]
            for _ in range(2):
                for source, target in zip(nodes, chance.sample(nodes, 6), strict=True):
                    graph.add_edge(source, target, "UEdge")
        values.append(inner)
    graph.variables["all"] = values
    graph.run("{::n = 0} ;> for{a: graph in ::all; for{b: graph in ::all; if{ {{a == b}}; {::n = ::n + 1} }}}")
    graph.run("{::texts = ::all.map<string>{g: graph -> canonize(g)}}")
    texts = graph.variables["texts"]
    assert 30 < graph.variables["n"] == sum(map(texts.count, texts)) < 900


SHARING = f"""new graph r.grg
exec fill && {RING} && {{::n = maxNodeFromIndex(X); ::n.item = ::i; ::g = copy(this); ::n.inner = ::g}}
exec in ::g {{ {{::m = minNodeFromIndex(X); ::m.inner = ::g; ::m.item = ::i}} }}
"""
PROBE = """
eval "<" + (::n.item == ::m.item) + (::i.next.next == ::i) + (::m.inner == ::n.inner) + ::i.parts + uniqueof(new Item())
"""


@pytest.mark.parametrize("steps", ["", "save graph s.grs\nopen graph s.grs", "reload"], ids=["none", "save", "reload"])
def test_what_is_shared_stays_shared(run_script, steps):
    ran = run_script(SHARING + steps + PROBE, {"values.gm": MODEL, "r.grg": '#using "values.gm"' + RULES})
    assert not ran.errors and "<TrueTrueTrue[%1]" in ran.out


def test_files_as_graph_values(run_script):
    script = """exec {File::export("a.grs"); ::h = File::import("a.grs"); emit("<", ::h == this, ::h ~~ ::g, ">")}
export a.gxl
import add a.gxl
show num nodes"""
    ran = run_script(SHARING + script, {"values.gm": MODEL, "r.grg": '#using "values.gm"' + RULES})
    assert "<TrueTrue>" in ran.out and '"Node": 6' in ran.out and "'N.item' are left out" in ran.errors


def test_external_values_are_saved_by_the_users_functions(run_script):
    files = {
        "m.gm": "external class Ratio; external function half(): Ratio; node class N { r: Ratio; }",
        "x.py": "from fractions import Fraction\nhalf = lambda: Fraction(1, 2)\nserialize_external = repr\n"
        "def parse_external(text, name): return 2 * eval(text)",
        "bad.py": "\n\n1 / 0",
    }
    script = "externals x\nnew graph m.gm\nnew n:N\nexec {n.r = half()}\nsave graph s.grs\nopen graph s.grs\nn.r"
    assert 'is: "1".' in run_script(script, files).out
    assert "bad.py:3:1: error: ZeroDivisionError" in run_script("externals bad.py").errors


@pytest.mark.parametrize("engine", ["python", "native"])
def test_filters_on_records_agree_with_those_on_values(engine):
    generated = ["orderAscendingBy<r, i>", "orderDescendingBy<i>", "orderDescendingBy<r>", "groupBy<r>", "groupBy<n>"]
    generated += ["keepOneForEach<n>", "keepOneForEach<r>", "keepSameAsFirst<i>", "keepSameAsLast<r>"]
    supplied = ["keepFirst(7)", "keepLast(500)", "removeFirst(-1)", "removeLast(9)", "keepLast(3)", "removeFirst(4)"]
    nested = "optional { m --> n; }" if engine == "python" else ""
    text = f"""test t {{ n: N -e: E-> m: N; {nested} --- def var i: int = m.x; def var r: double = e.w; }}"""
    rules = grshell.parse_rules(f"{text} \\ {', '.join(generated)}", grshell.parse_model(MODEL))
    chance, graph = random.Random(2), grshell.Graph(rules, engine=engine)
    nodes = [graph.add_node("N", x=chance.randint(-2, 2)) for _ in range(12)]
    for _ in range(70):
        graph.add_edge(*chance.sample(nodes, 2), "E", w=chance.choice([-1.5, -0.0, 0.0, 0.25, -1e9, 3.0]))
    chains = [*generated, *supplied] if engine == "python" else ["\\".join([*generated[:6], *supplied[:4]])]
    for chain in chains:
        slow = rf"[?t\removeIf{{m: match<t> -> false}}\{chain}]"
        assert graph.run(rf"{{ {{ [?t\{chain}].extract<e>() == {slow}.extract<e>() }} }}"), chain
