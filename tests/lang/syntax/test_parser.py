"""Deep, long and damaged texts."""

import random
import re
from pathlib import Path

import pytest

from grshell import lang
from grshell.errors import CompileError, Source

CASES = Path(__file__).parents[1] / "check" / "cases"


@pytest.mark.parametrize(
    "text",
    [
        "test t { if { " + "(" * 50_000 + "true" + ")" * 50_000 + "; } }",
        "test t { if { " + "!" * 200 + "true; } }",
        "test t { " + "negative { " * 5_000 + "}" * 5_001,
        "sequence s { " + "<" * 5_000 + "true" + ">" * 5_000 + " }",
    ],
    ids=["brackets", "signs", "patterns", "transactions"],
)
def test_deep_nesting_is_refused(text):
    with pytest.raises(CompileError, match="the limit is 120"):
        lang.compile_rules(Source("deep.grg", text))


def test_long_chains_are_not_nesting():
    strings, tests, calls = (sign.join([word] * 1_000) for word, sign in (('"a"', "+"), ("true", "&&"), ("t", "|")))
    program = lang.compile_rules(
        Source("long.grg", f'test t {{ if {{ {strings} != "" && {tests}; }} }} sequence s {{ {calls} }}')
    )
    assert len(program.sequences["s"].body.operands) == 1_000


def test_damaged_text_gives_diagnostics_and_nothing_else():
    chance = random.Random(1)
    model = lang.load(CASES / "shared.gm")
    rejected = 0
    for path in sorted(CASES.glob("*.txt")):
        for case in re.sub(r"//.*", "", path.read_text(encoding="utf-8")).split("=== ")[1:]:
            for _ in range(8):
                tokens = re.findall(r"\w+|\s+|-+>?|.", case.partition("\n")[2])
                tokens[chance.randrange(len(tokens))] = chance.choice(tokens)
                source = Source("damaged", "".join(tokens))
                try:
                    lang.compile_model(source) if path.stem == "models" else lang.compile_rules(source, CASES, model)
                except CompileError as error:
                    rejected += 1
                    assert all(diagnostic.place for diagnostic in error.diagnostics)
    assert rejected > 300
