"""What rules and commands do when a program commits to its choices."""

import random

import pytest
from gp.running import RULES, labels, printed, run, shape

from grshell.errors import RunError
from grshell.graph.equality.comparing import shape_of


def relabelling(variables, left, right, condition=""):
    return f"Main = r  r({variables}) [(a, {left}) |] => [(a, {right}) |] interface = {{a}} {condition}"


@pytest.mark.parametrize(
    ("variables", "left", "right", "condition", "before", "after"),
    [
        ("x:int", "x", "x/2 : -x/2 : 1+2*3 : 2-1-1 : 2147483647+x", "", "7", "3:-3:7:0:-2147483642"),
        ("x:int", "x", "x / -1", "", "-2147483648", "-2147483648"),
        ("x:int", "-x", "x", "", "7", "-7"),
        ("x:int", "x", "x", "", '"7"', None),
        ("x:int", "x", "x", "", "7:7", None),
        ("x:atom", "x", "x", "", "empty", None),
        ("x:char", "x", "x.x", "", '"é"', '"éé"'),
        ("x:char", "x", "x", "", '""', None),
        ("x,y,z:atom", "x:y:z", "length(x):length(y):length(z)", "", '12:"abc":""', "1:3:0"),
        ("x:list", "x", "length(x)", "", '"abc"', "1"),
        ("a,b:atom; x:list", "a:x:b", "b:x:x:a", "", '1:"two":3:4', '4:"two":3:"two":3:1'),
        ("a,b:atom; x:list", "a:x:b", "length(x)", "", "1:2", "0"),
        ("a,b:atom; x:list", "a:x:b", "x", "", "1", None),
        ("a:atom", "a:a", "a", "", '"long one":"long one"', '"long one"'),
        ("a:atom", "a:a", "a", "", "1:2", None),
        ("s:string; c,d:char", 'c."x".s.d', "c:s:d:length(s)", "", '"axhellob"', '"a":"hello":"b":5'),
        ("s:string", '"ab".s', "s", "", '"ab"', '""'),
        ("s:string", '"ab".s', "s", "", "97:98", None),
        ("", '1:"some text":3', '"other text":2:"more":empty', "", '1:"some text":3', '"other text":2:"more"'),
        ("x:list", "x", "1", "where string(x) and atom(x) and not char(x) and not int(x)", '"ab"', "1"),
        ("x:list", "x", "1", "where not x = 1 and x = 2 or x = 3", "3", "1"),
        ("x,y:int", "x:y", "1", "where (x+1)*2 > y and x:y != y:x", "1:3", "1"),
        ("x,y:int", "x:y", "1", "where y != 0 and x / y > 1", "1:0", None),
    ],
)
def test_labels(variables, left, right, condition, before, after):
    store = run(relabelling(variables, left, right, condition), f"[(0, {before}) |]")
    assert (labels(store)[0] if store else None) == after


@pytest.mark.parametrize("mode", ["python", "native"])
def test_lists_behave_as_pythons(mode):
    chance = random.Random(1)
    atoms = ["0", "-1", "67108863", "67108864", "-67108865", "2147483647", '""', '"a"', '"ab"', '"a → b 𝄞"']
    lists = [chance.choices(atoms, k=chance.randrange(7)) for _ in range(300)]
    graph = "[" + "".join(f"({n}, {':'.join(items) or 'empty'})" for n, items in enumerate(lists)) + "|]"
    text = relabelling("a,b,c:atom; x:list", "a:b:x:c", "c:x:length(x):a:x:b # red").replace("= r ", "= r! ")
    expected = [[x[-1], *x[2:-1], str(len(x) - 3), x[0], *x[2:-1], x[1]] if len(x) > 2 else x for x in lists]
    assert labels(run(text, graph, mode)) == sorted(":".join(items) or "empty" for items in expected)


@pytest.mark.parametrize(
    ("rule", "before", "after"),
    [
        # dangling edges, loops among them
        ("[(a,1)|] => [|] interface={}", "[(0,1)(1,2)|(0,1,0,1)]", None),
        ("[(a,1)|(e,a,a,1)] => [|] interface={}", "[(0,1)|(0,0,0,1)]", "[|]"),
        ("[(a,1)|] => [(a,1)|] interface={}", "[(0,1)|(0,0,0,1)]", None),
        # matches are injective, unless a rule says otherwise
        ("[(a,1)(b,1)|(e,a,b,1)] => [(a,1)(b,1)|] interface={a,b}", "[(0,1)|(0,0,0,1)]", None),
        ("[(a,1)(b,1)|(e,a,b,1)] => [(a,1)(b,1)|] interface={a,b} all_matches", "[(0,1)|(0,0,0,1)]", "[(0,1)|]"),
        ("[(a,1)(b,1)|] => [(a,1)|] interface={a} all_matches", "[(0,1)|]", None),
        ("[(a,1)(b,1)|] => [(a,2)(b,3)|] interface={a,b} all_matches", "[(0,1)|]", None),
        ("[(a,1)(b,1)|] => [(a,2)(b,1+1)|] interface={a,b} all_matches", "[(0,1)|]", "[(0,2)|]"),
        # marks and roots
        ("[(a,1#any)|] => [(a,2)|] interface={a}", "[(0,1)|]", None),
        ("[(a,1)|] => [(a,2)|] interface={a}", "[(0,1#red)|]", None),
        ("[(a,1#any)|] => [(a(R),2#any)|] interface={a}", "[(0,1#blue)|]", "[(0(R),2#blue)|]"),
        ("[(a(R),1#any)|] => [(a,1#any)|] interface={a}", "[(0(R),1#green)(1,1#red)|]", "[(0,1#green)(1,1#red)|]"),
        ("[(a,1)|] => [(a,1#grey)|] interface={a}", "[(0(R),1)|]", "[(0(R),1#grey)|]"),
        ("[(a(R),1)|] => [|] interface={}", "[(0,1)|]", None),
        # edges
        ("[(a,1)(b,2)|(e(B),a,b,1)] => [(a,1)(b,2)|(f(B),a,b,2#red)] interface={a,b}",
         "[(0,1)(1,2)|(0,1,0,1)]", "[(0,1)(1,2)|(0,1,0,2#red)]"),
        ("[(a,1)(b,2)|(e,a,b,1#any)] => [(a,1)(b,2)|(e,b,a,1#any)] interface={a,b}",
         "[(0,1)(1,2)|(0,0,1,1#dashed)]", "[(0,1)(1,2)|(0,1,0,1#dashed)]"),
        ("[(a,1)|(e,a,a,1)] => [(a,indeg(a):outdeg(a))|] interface={a}",
         "[(0,1)(1,2)|(0,0,0,1)(1,0,1,1)]", "[(0,1:2)(1,2)|(0,0,1,1)]"),
        ("[(a,1)|] => [(a,2)|] interface={a} where edge(a,a) and not edge(a,a,1) and edge(a,a,1#any)",
         "[(0,1)|(0,0,0,1#red)]", "[(0,2)|(0,0,0,1#red)]"),
        ("[(a,1)(b,2)|] => [(a,1)(b,2)|] interface={a,b} where edge(a,b)", "[(0,1)(1,2)|(0,1,0,1)]", None),
    ],
)  # fmt: skip
def test_rules(rule, before, after):
    store = run(f"Main = r r() {rule}", before)
    assert (shape_of(store) if store else None) == (after and shape(after)), store and printed(store)


MAKERS = """
a() [|] => [(n, "a") |] interface = {}
b() [|] => [(n, "b") |] interface = {}
no() [(n, "none") |] => [|] interface = {}
drop_a() [(n, "a") |] => [|] interface = {}
"""


@pytest.mark.parametrize(
    ("commands", "made"),
    [
        ("a; no", None),
        ("{no, b, a}", "b"),
        ("{}", None),
        ("if a then b", "b"),
        ("if (a; fail) then a else b", "b"),
        ("if {no, a} then b", "b"),
        ("try a then b", "ab"),
        ("try (a; no) then a else b", "b"),
        ("try (try a then fail)", ""),
        ("(a; no)!", ""),
        ("a; a; (drop_a; b)!", "bb"),
        ("(a; (b; break; a)!; break; a)!", "ab"),
        ("(P; a)!  P = b; Q; no  Q = break", "b"),
        ("a or a; skip", "a"),
        ('P; a  P = [a() [|] => [(n, "c") |] interface = {}  Q = a] Q', "ac"),
        ("a; a; a; P  P = try drop_a then (P; b)", "bbb"),
        ("a  Unused = missing", "a"),
    ],
)
def test_commands(commands, made):
    store = run(f"Main = {commands} {MAKERS}", "[|]")
    assert ("".join(labels(store)).replace('"', "") if store else None) == made


def test_division_by_zero_has_a_place():
    with pytest.raises(RunError, match=r"test.gp2:1:\d+: error: division by zero"):
        run(relabelling("x:int", "x", "1/x"), "[(0, 0) |]")


@pytest.mark.parametrize(("generation", "mode"), [(3, "python"), (8, "auto")])
def test_sierpinski(generation, mode):
    store = run((RULES / "sierpinski.gp2").read_text(), f"[(0, {generation}) |]", mode)
    assert store.count(store.model.node) == 1 + 3 * (3**generation + 1) // 2
    assert store.count(store.model.edge) == 3 ** (generation + 1)
    assert labels(store, "Root") == [f"{generation}:{generation}"]
