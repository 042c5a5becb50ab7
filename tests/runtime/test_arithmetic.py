"""Random expressions give the same values at both speeds, and some known ones give C#'s."""

import random

import pytest
from workbench import MODES, Bench, compiled

from grshell.errors import RunError

LEAVES = {
    "int": ["i", "0", "-1", "7", "2147483647", "(int)b", "text.length()", "row[1]"],
    "long": ["l", "-1L", "9223372036854775807L", "(long)i"],
    "float": ["f", "0.1f", "(float)i"],
    "double": ["d", "0.0", "-2.5", "(double)l", "row.avg()"],
}


def expression(rng, type, depth):
    if depth == 0:
        return rng.choice(LEAVES[type])
    a, b, other = (
        expression(rng, type, depth - 1),
        expression(rng, type, depth - 1),
        expression(rng, rng.choice(list(LEAVES)), depth - 1),
    )
    forms = [f"({a} {sign} {b})" for sign in "+-*"] + [
        f"(({type})({other}))",
        f"({other} < {a} ? {a} : -({b}))",
        f"Math::max({a}, {b})",
    ]
    if type in ("int", "long"):
        forms += [f"({a} {sign} ({b} | 1))" for sign in "/%&^"] + [
            f"({a} {sign} (int)({b}))" for sign in ("<<", ">>", ">>>")
        ]
        forms += [f"(({type})(byte)({other}))", f"Math::abs({a})"]
    else:
        forms += [
            f"({a} / {b})",
            f"({a} % {b})",
            f"(({type})Math::{rng.choice(['sqrt', 'floor', 'round', 'log'])}({a}))",
        ]
    return rng.choice(forms)


def values(expressions, mode):
    emits = " ".join(f'emit({text}, ";");' for text in expressions)
    parameters = "var i:int, var l:long, var f:float, var d:double, var b:byte, var text:string, ref row:array<int>"
    bench = Bench(compiled("node class A;", f"rule r({parameters}) {{ modify {{ --- {emits} }} }}"), mode)
    return bench.output('r(-2147483648, 1234567890123L, 3.3f, -0.75, 100Y, "abc", array<int>[4, -9])').split(";")[:-1]


@pytest.mark.parametrize("seed", range(3))
def test_engines_agree(seed):
    rng = random.Random(seed)
    expressions = [expression(rng, rng.choice(list(LEAVES)), 3) for _ in range(60)]
    assert values(expressions, "python") == values(expressions, "native")


KNOWN = {
    "i / -1": "-2147483648",
    "i % -1": "0",
    "Math::abs((byte)(b + 28))": "-128",
    "Math::abs((short)(b + 32668))": "-32768",
    "i - 1": "2147483647",
    "i >>> 33": "1073741824",
    "row[1] / 2": "-4",
    "row[1] % 2": "-1",
    "(int)(d / 0.0)": "-2147483648",
    "(byte)(b + b)": "-56",
    "f * 3.0f": "9.9f",
    "(double)f": "3.29999995231628",
    "Math::round(d * 2.0 - 1.0)": "-2",
    "Math::sqrt(d)": "NaN",
    "l * l": str((1234567890123**2 + 2**63) % 2**64 - 2**63),
    'text.substring(1) + (text < "B")': "bcTrue",
}


@pytest.mark.parametrize("mode", MODES)
def test_known_values(mode):
    assert values(KNOWN, mode) == list(KNOWN.values())


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("text", ["1 / (i - i)", "row[2]", "row[-1]", "text.substring(2, 5)", "map<int,int>{}[i]"])
def test_faults_are_errors_with_a_place(text, mode):
    with pytest.raises(RunError) as caught:
        values([text], mode)
    assert caught.value.place.line == 1
