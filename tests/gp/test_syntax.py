"""Reading programs, good and broken."""

import cProfile
import random
import re
from contextlib import suppress

import pytest
from gp.running import RULES, host, labels, program, run

from grshell.errors import CompileError, FileError


def rule(variables, left, right, rest="interface = {a}"):
    return f"Main = r  r({variables}) [{left}] => [{right}] {rest}"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rule("x,y:int", "(a,x)|", "(a,»y)|"), "variable 'y' is unbound"),
        (rule("size:int", "(a,size)|", "(a,»siez)|"), "unknown variable 'siez'; did you mean 'size'"),
        (rule("x:int; »x:list", "(a,1)|", "(a,1)|"), "declared twice"),
        (rule("", "(a,1)|", "(»a,1#any)|"), "the mark 'any', but no counterpart"),
        (rule("", "(a,1)|", "(a,1)|(»e,a,a,1#any)"), "the mark 'any', but no counterpart"),
        (rule("", "(a,1)|", "(a,1)|(»e(B),a,a,1)"), "bidirectional"),
        (rule("", "(a,1#»dashed)|", "(a,1)|"), "no mark of a node"),
        (rule("", "(a(»B),1)|", "(a,1)|"), "'R' for a root"),
        (rule("", "(a,1)(»a,1)|", "(a,1)|"), "has a node 'a' already"),
        (rule("", "(a,1)|(e,a,»b,1)", "(a,1)|"), "no node 'b'"),
        (rule("", "(a,1)|", "|", "interface = {»a}"), "right-hand side has no such node"),
        (rule("x,y:list", "(a,x:»y)|", "(a,x:y)|"), "second list variable"),
        (rule("x,y:string", "(a,x.»y)|", "(a,x)|"), "second string variable"),
        (rule("x:int", "(a,»x+1)|", "(a,x)|"), "cannot compute"),
        (rule("x:atom", "(a,x)|", "(a,»x+1)|"), "expected an integer, but 'x' is an atom"),
        (rule("x:int", "(a,x)|", "(a,x/»0)|"), "division by zero"),
        (rule("", "(a,»2147483648)|", "(a,1)|"), "too large"),
        (rule("x:int", "(a,x)|", "(a,x)|", "interface = {a} where »x"), "expected a condition"),
        (rule("", "(a,1)|", "(a,indeg(»b))(b,1)|"), "no node 'b'"),
        (rule("", '(a,»"x)|', "(a,1)|"), "never closed"),
        ("Main = »r", "unknown rule 'r'"),
        ("Main = P  P = »break", "in no loop"),
        ("Main = (if »break then skip)!", "cannot leave a condition"),
        ("Main = P!  P = »break; P", "recursive procedure"),
        ("Main = skip  »Main = skip", "declared twice"),
        ("»main() [|] => [|] interface = {}", "no 'Main' or 'main'"),
        ("main = {»step}. step = skip.", "a set holds rules only"),
        (rule("x:int", "(a,x)|", "(a,»x_z)|"), "unknown variable 'x_z'"),
        (rule("x,y:int", "(a,x)|", "(a,x_»y)|"), "variable 'y' is unbound"),
        ("»Other = skip", "no 'Main'"),
        ("Main = skip;»", "unexpected end of the text; expected a command"),
        ("Main = if skip »else skip", "expected '!' or 'then'"),
    ],
)
def test_faults_of_programs(text, message):
    with pytest.raises(CompileError, match=re.escape(message)) as raised:
        program(text.replace("»", ""))
    assert [found.place.offset for found in raised.value.diagnostics] == [text.index("»")]


@pytest.mark.parametrize(
    ("variables", "left", "right", "condition", "label", "expected"),
    [
        ("x:int", "x", "x_0", "", "7", "7:0"),
        ("x,y:int", "x_y", "x_y+1", "where x_y != 1_1 and x > y", "7_2", "7:3"),
        ("x:int", "x_0", '"a"_x_"b"_(x+1)_-1 _ x*2_indeg(n_1)', "", "7:0", '"a":7:"b":8:-1:14:0'),
        ("x,x_0:int", "x:x_0", "x_0_x_0_x_1", "", "7_2", "2:2:7:1"),
        ("_x:int; s:string", "s__x", "1__x_s", "", '"a"_2', '1:2:"a"'),
    ],
)
def test_tags(variables, left, right, condition, label, expected):
    text = f"main = tag_it. tag_it({variables}) [(n_1,{left})|] => [(n_1,{right})|] interface = {{n_1}} {condition}"
    assert labels(run(text, f"[(0,{label})|]")) == [expected]


@pytest.mark.parametrize(
    "head", ["main = _0; main_1.", "main = both. both = _0; main_1", "Main = _0; main  main = main_1", "main=_0;main_1"]
)
def test_the_papers_procedures_beside_rules_with_such_names(head):
    step = "(x:int) [(a,x)|] => [(a,x+1)|] interface = {a} where x > 0"
    assert labels(run(f"{head} main_1{step} _0{step}", "[(0,1)|]")) == ["3"]


def long_rule(size, label="x{}", edge="e{}", new_label=None, rest=""):
    def side(label, name, order):
        nodes = "".join(f"(n{n},{label.format(n)})" for n in range(size))
        return nodes + "|" + "".join(f"({name.format(n)},n{n - 1},n{n},0)" for n in range(1, size)[::order])

    names = ",".join(f"n{n}" for n in range(size))
    sides = side(label, "e{}", 1), side(new_label or label, edge, -1)
    return rule(names.replace("n", "x") + ":int", *sides, f"interface = {{{names}}} {rest}")


@pytest.mark.parametrize(
    "text",
    [
        lambda size: long_rule(size, label="x0", edge="f"),
        lambda size: long_rule(size, rest="all_matches"),
        lambda size: long_rule(size, new_label="xx{}"),
        lambda size: rule("", "(a,1)|", f"(a,{':'.join(map(str, range(3 * size)))})|"),
    ],
)
def test_checking_costs_in_proportion(text):
    def calls(size):
        with cProfile.Profile() as profile, suppress(CompileError):
            program(text(size))
        return sum(entry.callcount for entry in profile.getstats())

    calls(2)
    assert calls(120) < 13 * calls(12)


def test_deep_programs_are_refused():
    with pytest.raises(CompileError, match="too deeply"):
        program("Main = " + "(skip; " * 3000 + "skip" + ")" * 3000)
    with pytest.raises(CompileError, match="too large"):
        program("Main = P0! P40 = break " + " ".join(f"P{n} = P{n + 1}; P{n + 1}" for n in range(40)))


@pytest.mark.parametrize(("pattern", "read", "error"), [("*.gp2", program, CompileError), ("*.host", host, FileError)])
def test_damaged_texts_get_located_errors(pattern, read, error):
    chance, refused = random.Random(3), 0
    texts = [re.findall(r"\w+|\s+|.", re.sub("//.*", "", file.read_text())) for file in sorted(RULES.glob(pattern))]
    for _ in range(150):
        tokens = list(chance.choice(texts))
        at = chance.randrange(len(tokens))
        tokens[at : at + chance.randrange(3)] = [chance.choice([*tokens, '"', "\0", "é", "-", "any", "/"])]
        try:
            read("".join(tokens))
        except error as raised:
            refused += 1
            assert raised.place.offset <= len("".join(tokens))
    assert refused > 50
