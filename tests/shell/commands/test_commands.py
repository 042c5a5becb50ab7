"""Every command, by what it prints."""

from itertools import product
from pathlib import Path

import pytest

from grshell.shell import catalogue

FILES = {
    "m.gm": """enum Size { small, large }
node class Town { name: string; size: Size; tags: set<string>; row: array<int>; ages: map<string,int>; }
node class City extends Town { f: float; }
edge class road connect Town[0:1] --> Town[*] { km: int; }
undirected edge class river;""",
    "r.grg": """using m;
rule pave(a:Town) : (Town) { b:Town; negative { a --> b; } modify { a -:road-> b; emit("paved\\n"); return(b); } }
test town { :Town; }""",
}
START = """new graph r g
silence on
new a:Town($=Aa, name='say "hi"', size=large)
new "b b":City(f=1.5) ;; new a -e:road(km=3)-> "b b"
"""

PRINTS = {
    "show num nodes only Town": 'Number of nodes of the type "Town": 1',
    "show num edges": 'Number of edges compatible to type "AEdge": 1',
    "show nodes City": "$0                   City",
    "show edges river": "There are no edges",
    "show node a": ' - Town::name = say "hi"',
    "show edge e": " - road::km = 3",
    'show @("Aa").size': 'The value of attribute "size" is: "large".',
    "show node types": ' - "City"',
    "show node super types City": ' - "Node"\n - "Town"',
    "show edge sub types Edge": ' - "road"',
    "show node attributes only City": " - float                    City::f",
    "show actions": " - pave(a:Town) : (Town)",
    "show graphs": ' - "g" (0)',
    "show backend": "auto",
    'node type "b b" is a': "node type City is a Town: yes",
    "x = 5L ;; show var x": 'The value of variable "x" of type long is: "5"',
    'x = map<string,Size>{"k"->Size::small} ;; show var ::x': 'map<String,ENUM_Size> is: "{k->small}"',
    'a.tags.add("t") ;; a.row.add(1) ;; a.row.add(2, 0) ;; a.row[1] = 7 ;; show node a': "{t}\n - Town::row = [2,7]",
    'a.ages.add("z", 1) ;; show a.ages': "{z->1}",
    "retype a<City> ;; show var a": 'of type City is: "Aa"',
    "redirect e target a ;; show rseti a": "rseti: {$1}",
    "show ndset ;; show grset ;; show nset a": "ndset: {Aa, $0}\ngrset: {g}\nnset: {Aa}",
    "delete node a ;; show num edges": '"AEdge": 0',
    "new a -- a ;; new a <-:road- a ;; validate": 'The graph is NOT valid:\n  CAE: Town "Aa" [2>1]',
    "new a -:river- a ;; validate strict": "not specified",
    "new a -:river- a ;; validate strict only specified": "The graph is valid.",
    "validate xgrs pave(nobody) ;; show num edges": 'given sequence.\nNumber of edges compatible to type "AEdge": 1',
    "xgrs (x) = pave(nobody) ;; show var x": "paved\n",
    "exec << town ;; false >> ;; echo done": " - 2 matches found\n - 0 rewrites performed\ndone",
    "exec town \\  \n  && town # not this": " - 2 matches found",
    "grs town ; town": " - 2 matches found",
    "exec [%town]": "Matched town:",
    "custom actions set_max_matches 1 ;; exec [town]": " - 1 matches found",
    "custom graph analyze ;; custom actions gen_searchplan pave ;; custom actions explain pave": "estimated cost",
    "custom actions source town": "def apply__town",
    "exec town ;; show profile": "town           1           1           1",
    "eval 7 / 2 + 0.5f": "with result: 3.5f",
    "randomseed 42 ;; eval random(100)": "with result: 66",
    "def twice { town & town } ;; exec twice ;; def twice { town } ;; exec twice": " - 1 matches found",
    "if 1 > 2\nif true\necho no\nendif\nelse\necho yes\nendif": "created with its actions.\nyes\n",
    "redirect emit log.txt ;; exec pave(nobody) ;; redirect emit - \n!cat log.txt": "performed\npaved\n",
    "select backend x.dll ;; new graph lgsp-mModel.dll h ;; select actions a\\lgsp-rActions.dll": "selected",
    "new graph m h ;; delete graph h ;; select graph g ;; clear graph ;; show num nodes": '"Node": 0',
    "ls ;; pwd": "m.gm\nr.grg\n",
    "help show num": "only` leaves out its subtypes",
    "help": "new graph FILE [NAME]",
    "new set lazynic on ;; echo 'it ;; works'": "it ;; works",
    "quit ;; nonsense": "",
}


@pytest.mark.parametrize("script", PRINTS)
def test_command(run_script, script):
    ran = run_script(START + script, FILES)
    assert not ran.errors and PRINTS[script] in ran.out


ERRORS = {
    "shwo nodes": "5:1: error: unknown command 'shwo'; did you mean 'show'?",
    "show num ndoes": "5:10: error: expected one of edges, nodes, but found 'ndoes'; did you mean 'nodes'?",
    "new :Twon": "5:6: error: unknown node type 'Twon'; did you mean 'Town'?",
    "new :Town(nmae=x)": "5:11: error: type 'Town' has no attribute 'nmae'; did you mean 'name'?",
    "new :Town($=Aa)": "the name 'Aa' is already in use",
    "new a -:AEdge-> a": "is abstract",
    "e.km = 3000000000": "5:8: error: '3000000000' is not a value of type 'int'",
    "delete node e": "is an edge, not a node",
    "delete node a ;; show var a": "unknown variable 'a'",
    "exec twon": "5:6: error: unknown rule or sequence 'twon'; did you mean 'town'?",
    "exec {::x = 1 / ::e.km / 0}": "division by zero",
    "a.row.rem(3)": "the container is empty",
    "include nowhere": "5:9: error: cannot find the file 'nowhere'",
    "endif": "has no 'if'",
    "!exit 3": "status 3",
    "new a --> a ;; validate exitonfailure strict": "not valid",
}


@pytest.mark.parametrize("script", ERRORS)
def test_error(run_script, script):
    ran = run_script(START + script, FILES)
    assert ran.failed and ERRORS[script] in ran.errors and ran.errors.rstrip().endswith(("^", "not valid"))


def test_a_failed_command_is_passed_over_but_a_malformed_one_ends_the_script(run_script):
    ran = run_script(START + "new :Nothing\necho second\nnew a -> a\necho third", FILES)
    assert "second" in ran.out and "third" not in ran.out


def test_an_include_cycle_is_named(run_script):
    ran = run_script("include a", {"a.grs": "include sub\\B.grs", "sub/b.grs": "include ../a.grs"})
    assert "a.grs -> sub/b.grs -> sub/../a.grs" in ran.errors


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
def test_files_as_people_save_them(run_script, encoding):
    texts = {
        "é f/m.gm": 'node class A {\n s: string = "ü"; }',
        "é f/r.grg": 'using m;\nrule r { a:A; modify { emit(a.s + "ß"); } }',
        "é f/s.grs": "new graph r\nnew :A\nexec r",
    }
    ran = run_script(
        'include "é f/s"', {name: text.replace("\n", "\r\n").encode(encoding) for name, text in texts.items()}
    )
    assert "üß\n" in ran.out


@pytest.mark.parametrize("mode", ["python", "native"])
def test_no_name_or_string_becomes_code(run_script, mode):
    text = "'''\\\"\\n{0}); import os #\\\\"
    files = {
        "x'y.gm": "node class None { self: int; len: string; STATE: int; } node class System;",
        "q.grg": f'''#using "x'y.gm"
        rule lambda(var steps:int) {{ ok:None; TYPE:System;
            modify {{ --- eval {{ ok.len = "{text}"; ok.self = steps; }} emit(ok.len, ok.self); }} }}''',
    }
    ran = run_script("new graph q\nnew :None\nnew :System\nexec lambda(4)", files, mode)
    assert "'''\"\n{0}); import os #\\4" in ran.out


def test_the_reference_has_every_command():
    page = (Path(__file__).parents[3] / "docs" / "commands.md").read_text(encoding="utf-8").replace("\\|", "|")
    documented = [" ".join(map("|".join, entry.keywords)) for entry in catalogue.declared() if entry.help]
    assert [keywords for keywords in documented if f"`{keywords}" not in page] == []


def test_the_catalogue_leads_to_every_command():
    starts = {f"grshell.shell.commands.{module}": text.split(", ") for module, text in catalogue.MODULES.items()}
    for entry in catalogue.declared():
        for keys in product(*entry.keywords) if entry.keywords else ():
            longest = " ".join(keys[:2]) if any(" ".join(keys[:2]) in own for own in starts.values()) else keys[0]
            assert longest in starts[entry.handler.__module__], entry.syntax


def test_a_script_hears_once_that_it_has_no_graph(run_script):
    ran = run_script("pwd\nnew :Node\nshow nodes")
    assert ran.failed and ran.errors.count("there is no graph yet") == 1 and "test.grs:2:1" in ran.errors
