"""Rare constructs, each with what GrGen.NET 8.1 makes of it."""

import pytest

MODEL = """
node class Town { size: int; procedure tally() { ::seen = ::seen + this.size; return; } }
node class Port extends Town;
edge class Road;
edge class Ferry extends Road;
"""
RULES = """#using "Map.gm"
var ::seen:int;
rule make { modify { :Town@($="town", size=1) -:Ferry@($="ferry")-> :Port@($="port", size=2); } }
test any : (Town) { t:Town; return (t); }
"""
CASES = {
    "a parameter's excluded types are tested": (
        r"test r(t:Town\Port) { } test s(-e:Road\Ferry->) { }",
        '{emit([?r(@("town"))].size(), [?r(@("port"))].size(), [?s(@("ferry"))].size())}',
        "100",
    ),
    "and are not searched for": (r"rule r(t:Town\Port<null>) { modify { --- emit(t.size); } }", "[r(null)]", "1"),
    "but not beside an input type": (
        r"rule r(t:Town\Port<Node>) { modify { --- emit(t.size); } }",
        'r(@("port"))',
        "2",
    ),
    "a subpattern tests them": (
        r"pattern S(t:Town\Port) { } rule r { t:Town; :S(t); modify { --- emit(t.size); } }",
        "[r]",
        "1",
    ),
    "a function and a retyping ignore them": (
        r"function f(t:Town\Port) : int { return (t.size); }"
        r" rule r { p:Port; modify { t:Town\Port<p>; --- emit(f(t)); } }",
        "r",
        "2",
    ),
    "backtracking brackets are a scope": (
        'sequence s { << (x:Town) = any ;; false >> ;> << [[any]] ;; x:string = "a" ;> {emit(x)} >> ;> x:int = 4 }',
        "s ;> << any ;; y:int = 1 >> ;> << any ;; y:int = 2 ;> {emit(y)} >>",
        "a2",
    ),
    "whose names last until they are declared again": ("", "<< any ;; y:int = 3 >> ;> {emit(y)}", "3"),
    "a sequence names types by strings": (
        "",
        '::t = "Port" ;> for{n:Node in nodes("Port"); {emit(countNodes(typeof(n)), countIncident(n, "Road", "Town"))}}'
        ' ;> {(m:Port) = add("Port"); emit(countNodes(::t), typeof(::unset))}',
        "112",
    ),
    "a routine may have a built-in's name with another arity": (
        "function countNodes(var a:int, var b:int) : int { return (a + b + countNodes()); }"
        " procedure rem() { for (n:Node in nodes(Port)) { rem(n); } return; }",
        "{rem(); emit(countNodes(10, 20), countNodes())}",
        "311",
    ),
    "a method uses a global variable": (
        "rule r { t:Town; modify { --- eval { t.tally(); } } }",
        "::seen = 0 ;> [r] ;> {emit(::seen)}",
        "3",
    ),
    "exec yields to a def of the pattern": (
        "rule r { --- def var n:int; modify { --- exec(yield n = 5); emit(n); } }",
        "r",
        "5",
    ),
    "exec assigns to a copy of a parameter": (
        "rule r(var n:int) { modify { --- exec({n = n + 2} ;> {emit(n)}); emit(n); } }",
        "r(1)",
        "31",
    ),
    "break leaves only the switch": (
        "procedure p() { for (i:int in [1:4]) { switch (i) { case 1 { break; } case 2 { continue; } else {"
        " switch (i) { case 3 { continue; } else { break; } } emit(0); } } emit(i); } return; }",
        "{p()}",
        "104",
    ),
    "what an object holds is copied": (
        "rule r { modify { --- eval { def ref s:set<int> = set<int>{1}; def var o:object = copy((object)s); s.add(2);"
        " def var none:object; emit((set<int>)o, clone(none) == null); } } }",
        "r",
        "{1}True",
    ),
    "constants become strings in Java's spelling": (
        'rule r { p:Port; modify { --- emit(true, " " + true + " " + 2.0 + " " + 1.0f / 3 + " " + (string)100000000.0'
        ' + " " + p.size * 1.0); } }',
        'r ;> {emit(" " + true)}',
        "True true 2.0 0.33333334 1.0E8 2 True",
    ),
}


@pytest.fixture
def run(run_script):
    def run(rules, commands, mode="python"):
        files = {"Map.gm": MODEL, "Map.grg": RULES + rules}
        return run_script(f"new graph Map.grg\nexec make\nredirect emit out.txt\n{commands}\n", files, mode)

    return run


@pytest.mark.parametrize("mode", ["python", "native"])
@pytest.mark.parametrize("title", CASES)
def test_meaning(run, tmp_path, title, mode):
    rules, sequence, expected = CASES[title]
    ran = run(rules, f"exec {sequence}", mode)
    assert not ran.failed, ran.errors
    assert (tmp_path / "out.txt").read_text() == expected


def test_a_string_that_names_no_type_is_an_error(run):
    assert "'Road' is not a node type" in run("", 'exec {emit(countNodes("Road"))}').errors


def test_a_def_variable_excludes_no_types(run):
    assert "can exclude types" in run(r"test r { --- def t:Town\Port; }", "").errors


def test_a_sequence_asks_for_values(run):
    from grshell.errors import Source
    from grshell.shell import interpreter

    ran = run("", "exec x:int = $%(int)")
    assert "there is no input" in ran.errors
    answers = iter(["41", "two words", '@("port")'])
    ran.session.console.read_line = lambda question: next(answers)
    script = "exec n:int = $%(int) ;> s:string = $%(string) ;> t:Town = $%(Town) ;> {::all = s + (n + t.size)}"
    ran.session.emit_file = None
    interpreter.run(ran.session, Source("ask.grs", script))
    assert ran.session.store.variables.get("all").value == "two words43"
