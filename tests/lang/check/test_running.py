"""What the checker lowers to other constructs must still do what the text says."""

from pathlib import Path

import pytest

from grshell import lang
from grshell.engine import Engine
from grshell.errors import Source
from grshell.graph.store import Store

MODEL = Path(__file__).parent / "cases" / "shared.gm"
TWO_CITIES = 'rule make { modify { :City@(name="a", size=1) -:Road-> :Port@(name="b", size=2); } }'


def emitted(rules, sequence):
    program = lang.compile_rules(Source("test.grg", TWO_CITIES + rules), model=lang.load(MODEL))
    engine, texts = Engine(Store(program.model), program, "python"), []
    engine.runtime.write = texts.append
    engine.run(lang.compile_sequence(Source("sequence", f"make ;> {sequence}"), program))
    return "".join(texts)


CASES = {
    "packages": (
        "function f: int { return (1); } package P { function f: int { return (2); } pattern S { :Port; }"
        " rule r { :S(); modify { --- emit(f(), global::f()); } } sequence s { r } }",
        "P::s && {emit(P::f())}",
        "212",
    ),
    "exact": ("exact test t { :City; } exact test u { . --> .; }", "t => a ;> u => b ;> {emit(a, b)}", "FalseTrue"),
    "induced": ("induced test t { :City; :Port; }", "t => a ;> {emit(a)}", "False"),
    "dangling": ("dpo rule r { :Port; replace { } }", "r => a ;> {emit(a, countNodes())}", "False2"),
    "retyped under another name": (
        "rule r: (Node) { a: Port; b: Port; hom(a, b); modify { :Lake<a>; return (b); } }",
        "(n: Node) = r ;> {emit(typeof(n))}",
        "Lake",
    ),
    "an edge at a retyped node": (
        "rule r { a: Port; modify { :Lake<a>; a --> a; } } test t { l: Lake --> l; }",
        "r && t && {emit(1)}",
        "1",
    ),
    "merge": (
        "rule r { a: City --> b: Port; modify { :City<a, b>; } } test t { c: City --> c; }",
        "r && t && {emit(countNodes())}",
        "1",
    ),
    "switch": (
        'function f(var i: int): string { switch (i) { case 1 { return ("x"); } case 2 { }'
        ' else { return ("z"); } } return ("y"); }',
        "{emit(f(1), f(2), f(3))}",
        "xyz",
    ),
    "compound": (
        """procedure p() {
            def ref s: set<int> = set<int>{1}; def var a: boolean; def var b: boolean;
            s |= set<int>{1} => a; s |= set<int>{2} |> b; emit(a, b, s.size()); return;
        }""",
        "{p()}",
        "FalseTrue2",
    ),
    "lambdas": (
        "",
        """k: int = 10 ;> {emit(array<int>[1, 2, 3].removeIf{v: int -> v == 2}.map<int>{i: int -> v: int -> k * v + i}
           .map<int>StartWith{100}AccumulateBy{sum: int, v: int -> sum + v}.peek())}""",
        "141",
    ),
    "methods of untyped variables": (
        "",
        "for{::c in nodes(City); {emit(::c.double_size())}} ;> for{::c in edges(); {emit(::c.double_size())}}",
        "207",
    ),
    "loops narrow their variables": (
        "",
        "for{c: City in nodes(); for{p: Port in adjacentOutgoing(c); {emit(p.name)}}}",
        "b",
    ),
    "bounds that are variables": ("", 'n: int = 3 ;> {emit("x")}[n] ;> false[1:n] => ok ;> {emit(ok)}', "xxxFalse"),
    "wider arrays of results": (
        "test t: (City) { c: City; return (c); }",
        "(all: array<Node>) = [t] ;> {emit(all.size())}",
        "2",
    ),
    "the last result in release 1.4": (
        "test t: (Port) { p: Port; return (p); } rule show(p: Port) { modify { emit(p.name); } }"
        "rule r { modify { exec((p: Port) = [t] && show(p)); } }",
        "r",
        "b",
    ),
    "iterated variables": (
        """test t: (int, int) {
            iterated all { c: City; --- def var s: int = c.size; }
            --- def var sum: int; def var n: int = yield(count(all)); yield { for (s in all) { yield sum = sum + s; } }
            return (sum, n);
        }""",
        "(a, b) = t ;> {emit(a, b)}",
        "32",
    ),
    "the order of output": (
        'rule r { optional { modify { --- emit("n"); exec({emit("d")}); } }'
        ' modify { --- emit(1); exec({emit(2)}); eval { emit("e"); } emithere("h"); } }',
        "r",
        "hned12",
    ),
    "floats add up to a float": ("", "{emit(array<float>[0.1f, 2.0f].sum(), array<float>[0.1f].max())}", "2.1f0.1f"),
    "a missing item in an ordered array": ("", "{emit(array<int>[1, 4].indexOfOrdered(2))}", "-2"),
    "named and deleted": ("rule r { a: Port; modify { a; delete(a); } }", "r ;> {emit(countNodes())}", "2"),
    "passed to a rewrite": (
        "pattern P modify(n: Node) { modify { } } rule r { a: Port; b: Node; p: P(); replace { p(a); } }",
        "r ;> {emit(countNodes(), countNodes(Port))}",
        "11",
    ),
    "subpatterns of instances are not permuted": (
        "pattern P { :Node; } test t { multiple { :P(); } }",
        "make ;> count[t] => n ;> {emit(n)}",
        "1",
    ),
}


@pytest.mark.parametrize(("rules", "sequence", "expected"), CASES.values(), ids=CASES)
def test_running(rules, sequence, expected):
    assert emitted(rules, sequence) == expected


def test_an_old_rule_may_pass_an_element_that_does_not_fit():
    rules = 'rule port(p: Port) { modify { emit("port"); } } rule r { n: Node; modify { exec(port(n)); emit("."); } }'
    assert sorted(emitted(rules, "[r]").split(".")) == ["", "", "port"]


def test_flat_chains_have_no_limit():
    numbers = range(400)
    rules = (
        f"function a(var x: int): int {{ {' '.join(f'if (x <= {n}) {{ return ({n}); }} else' for n in numbers)}"
        " { return (-1); } }"
        f"function b(var x: double): double {{ return ({' - '.join('x' for _ in numbers)}); }}"
        f"function c(var x: int): int {{ return ({' '.join(f'x <= {n} ? {n} :' for n in numbers)} -1); }}"
    )
    assert emitted(rules, '{emit(a(333), " ", a(400), " ", b(0.5), " ", c(17), " ", c(400))}') == "333 -1 -199 17 -1"
