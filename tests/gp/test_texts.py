"""Reading programs and host graphs, good and broken."""

import random
import re

import pytest
from gp.running import RULES, host, printed, program
from pygments.token import Error as Unknown
from pygments.token import Keyword, Name

from grshell.errors import CompileError, FileError
from grshell.gp.lexer import GPLexer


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
        ("»Other = skip", "no 'Main'"),
        ("Main = skip;»", "unexpected end of the text; expected a command"),
        ("Main = if skip »else skip", "expected '!' or 'then'"),
    ],
)
def test_faults_of_programs(text, message):
    with pytest.raises(CompileError, match=re.escape(message)) as raised:
        program(text.replace("»", ""))
    assert [found.place.offset for found in raised.value.diagnostics] == [text.index("»")]


def test_deep_programs_are_refused():
    with pytest.raises(CompileError, match="too deeply"):
        program("Main = " + "(skip; " * 3000 + "skip" + ")" * 3000)
    with pytest.raises(CompileError, match="too large"):
        program("Main = P0! P40 = break " + " ".join(f"P{n} = P{n + 1}; P{n + 1}" for n in range(40)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("»", "expected '[', but the text ends"),
        ("[(0, 1)»]", "expected a node or '|'"),
        ('[(0, "é") (»0, 1) |]', "with this identifier already"),
        ("[(0, 1) | (0, 0, »1, 1)]", "no node with this identifier"),
        ("[(0, »x) |]", "expected an integer, a string or 'empty'"),
        ("[(0, »2147483648) |]", "too large"),
        ('[(0, »"a) |]', "never closed"),
        ("[(0, 1 # »dashed) |]", "the mark of a node"),
        ("[(0, 1) | (0, 0, 0, 1 # »any)]", "the mark of an edge"),
        ("[(0, 1) | (0»(B), 0, 0, 1)]", "expected ','"),
        ("[|] »[|]", "has ended"),
    ],
)
def test_faults_of_host_graphs(text, message):
    with pytest.raises(FileError, match=re.escape(message)) as raised:
        host(text.replace("»", ""))
    assert raised.value.place.offset == text.index("»")


def test_host_graphs_keep_their_numbers():
    text = '[ <1, 2> | (7(R), - 1:"a // b":empty #red <1.5, -2e3>) // note\n (n, empty) | (e, n, 7, "" # dashed) ]'
    assert printed(host(text)) == '[\n  (7(R), -1:"a // b" # red)\n  (8, empty)\n|\n  (0, 8, 7, "" # dashed)\n]\n'


def test_a_large_host_graph_goes_through_machine_code_unchanged():
    chance = random.Random(2)
    ids = [number << 20 for number in chance.sample(range(10**6), 3000)]
    lines = [f'  ({id}, {chance.randint(-(2**31), 2**31 - 1)}:"ü{id}€")\n' for id in ids]
    lines += ["|\n", *(f"  ({n}, {chance.choice(ids)}, {chance.choice(ids)}, empty # blue)\n" for n in range(3000))]
    text = "".join(["[\n", *lines, "]\n"])
    assert printed(host(text)) == text
    with pytest.raises(FileError, match="test.host:6003:1: error: expected an edge or"):
        host(text[:-2])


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


def test_highlighting():
    tokens = [token for file in RULES.glob("hamilton.*") for token in GPLexer().get_tokens(file.read_text())]
    assert {(Keyword, "then"), (Name.Function, "extend"), (Name.Constant, "# red"), (Name.Decorator, "(R)")} < set(
        tokens
    )
    assert Unknown not in dict(tokens)
