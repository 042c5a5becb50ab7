"""`new`: its templates mean what its reader says, and a saved graph outlives a change of its model."""

import random

import pytest

import grshell
from grshell.errors import Source
from grshell.lang.script import creation, templates
from grshell.shell import interpreter

MODEL = """enum Tint { red, blue }
node class A { n: int; x: double; s: string; t: Tint; b: boolean; o: int?; m: map<string,int>; r: Node; }
edge class E { n: long; }"""
SHAPES = [
    "new {v}",
    "new {v}:A",
    'new {v} : A($={v}, n={n}, s="{s}")',
    "new :A($ = '{s}{v}', x = {x}, t={t}, b={b}, o={n},)",
    'new "{s}":A(m={{"{s}"->{n}, "k"->1}}, s={v}, r={v})',
    "new {v} -{v}:E(n={n})-> {v}",
    'new :A(n="{n}", x="{x}", t="{t}", o="{n}")',
    "new {v}<-:E-@({v})",
    'new @("{v}") -- ::{v}',
]
FILLINGS = {
    "v": [*"abcdefgh", "5", "graph", "set", "$1", "a.b", "é"],
    "n": ["1", "-7", "0x1F", "12L", "+3", "1.5", "99999999999", "null", "1-1", '"4"'],
    "x": ["1.5", "-2", "1e-3", ".5", "NaN", "-Infinity", "1.5f", "x"],
    "s": ["", "two words", "a,b)", "#", ";;", "'", "é"],
    "t": ["red", "Tint::blue", "1", "green", "Tint::"],
    "b": ["true", "False", "0"],
}


def test_a_line_means_the_same_whether_it_is_read_or_fills_a_template(run_script, monkeypatch):
    rng = random.Random(1)

    class Fillings(dict):
        def __missing__(self, key):
            return rng.choice(FILLINGS[key][: 4 if rng.random() < 0.7 else None])

    lines = [rng.choice(SHAPES).format_map(Fillings()) + rng.choice(["", "", " # why", ";;"]) for _ in range(400)]

    def outcome():
        session = run_script("new graph M", {"M.gm": MODEL}).session
        for line in lines:
            interpreter.run(session, Source("line", line))
        session.graph.write("g.grs", variables=True)
        with open("g.grs") as file:
            return (session.console.errors.getvalue() + session.console.out.getvalue() + file.read()).splitlines()

    with_templates = outcome()
    monkeypatch.setattr(templates, "_LINES_BEFORE_TEMPLATE", 0)
    assert outcome() == with_templates and sum("New edge" in line for line in with_templates) > 15


@pytest.mark.parametrize("ending", ["\n", "  # a comment\n", ";; "])
def test_lines_of_one_template_are_read_only_a_few_times(run_script, monkeypatch, ending):
    reads, read = [], creation.read
    monkeypatch.setattr(creation, "read", lambda *arguments: reads.append(1) or read(*arguments))
    lines = (f'new v{i}:A(n={-i}, s="{i}"){ending}new v{i} -:E-> v0{ending}' for i in range(1, 1200))
    ran = run_script(f"new graph M\nnew v0\n{''.join(lines)}show v700.n", {"M.gm": MODEL})
    assert ran.out.count("New edge") == 1199 and ran.out.endswith('"-700".\n') and len(reads) < 10


OLD = """enum Tint { red, blue }
node class A { n: int; gone: map<string,int>; t: Tint; friends: set<A>; }
node class Lost extends A; edge class E; edge class F;"""
NEW = "enum Tint { red } node class A { n: int; t: Tint; friends: set<A>; } edge class E;"
GRAPH = """new graph M
new a:A($=a, n=1, gone={"x,)"->1}, t=blue)
new b:A($=b, n=2)
new l:Lost($=l, n=3)
new a -:E($=ab)-> b
new a -:E-> l
new a -:F-> b
a.friends = {l, b}
dump set node Lost color red
dump set node A color blue
"""


@pytest.mark.parametrize("file", ["g.grs", "g.gxl", "g.gel", "g.graphml"])
def test_a_graph_opens_leniently_after_its_model_lost_things(run_script, file):
    is_saved = file == "g.grs"
    assert not run_script(f"{GRAPH}{'save graph' if is_saved else 'export'} {file}", {"M.gm": OLD}).failed
    command = f"open graph {file}" if is_saved else f"import {file} M.gm"
    strict, lenient = run_script(command, {"M.gm": NEW}), run_script(f"{command} lenient")
    assert strict.errors.count("error:") == 1 and strict.session.workspace.current is None and not lenient.failed
    for word in ("'Lost'", "'F'", "'gone'", "blue", "(1 edge)", "(2 values)"):
        assert word in strict.errors and word in lenient.errors
    graph = lenient.session.graph
    assert sorted((node.name, node.n) for node in graph) == [("a", 1), ("b", 2)] and graph.edges() == [graph["ab"]]
    assert graph["a"].friends == {graph["b"]}
    if is_saved:
        assert set(graph.variables) == {"a", "b"}
        assert lenient.session.internals.styles.commands == ["dump set node A color blue"]
    with pytest.warns(UserWarning):
        assert grshell.read(file, grshell.load_model("M.gm"), lenient=True).number_of_nodes() == 2


def test_misfits_are_counted_on_lines_of_one_template(run_script):
    run_script("new graph M\n" + "new :A\nnew :Lost\n" * 50 + "save graph g.grs", {"M.gm": OLD})
    ran = run_script("open graph g.grs lenient", {"M.gm": NEW})
    assert "(50 values)" in ran.errors and "(50 nodes)" in ran.errors and ran.session.graph.number_of_nodes() == 50


@pytest.mark.parametrize("slip", ["delete node l", "retype l<A>"])
@pytest.mark.parametrize("write", ["save graph g.grs", "export g.gxl", "export g.gel"])
def test_a_set_is_written_without_the_elements_that_are_gone(run_script, slip, write):
    script = f"{GRAPH}s = map<A,int>{{l->1, a->2}}\n{slip}\n{write}\nimport {write.split()[-1]}"
    ran = run_script(script, {"M.gm": OLD})
    graph = ran.session.graph
    assert graph["a"].friends == {graph["b"]} and "'A.friends' holds" in ran.errors and not ran.failed
    assert write.endswith("gxl") or (graph.variables["s"] == {graph["a"]: 2} and "'s' holds" in ran.errors)
