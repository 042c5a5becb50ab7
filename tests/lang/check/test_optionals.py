"""A missing value equals null, fails every other comparison, and is never turned into another value."""

import pytest

import grshell

MODEL = """
enum Size { small, large }
node class P { height: int?; weight: double?; town: string?; member: boolean?; size: Size?; legs: int? = 2; age: int; }
"""
FULL = 'a:P@(height=0, weight=1.5, town="", member=false, size=Size::small)'


@pytest.fixture(params=["python", "native"])
def run(request, run_script):
    def run(statements, sequence="r"):
        rules = (
            f'#using "m.gm"\nrule r: (P, P) {{ modify {{ {FULL}; b:P; --- eval {{ {statements} }} return (a, b); }} }}'
        )
        return run_script(f"new graph r.grg\nexec {sequence}", {"m.gm": MODEL, "r.grg": rules}, request.param)

    return run


def test_comparisons_and_text(run):
    present = 'a.height == 0, a.height != null, a.height < a.weight, a.town <= "a", a.size == Size::small, b.legs > 1'
    missing = 'b.height == 0, b.height != 0, b.height != null, b.height == b.height, b.town < "a", b.member == false'
    ran = run(
        f'emit("<", {present}, "|", {missing}, "|", b.height == null, b.height, a.size, a.weight + a.height);'
        'b.weight = a.height; a.height = null; b.age = b.legs; emit("|", b.weight, a.height, b.age, a.member, ">");'
    )
    assert f"<{'True' * 6}|{'False' * 6}|Truenullsmall1.5|0null2False>" in ran.out


def test_untyped_variables(run):
    ran = run("", '(x, y) = r ;> {emit("<", y.height != 1, y.height == null, x.height == null, x.height + 1, ">")}')
    assert "<FalseTrueFalse1>" in ran.out
    assert "'P.weight' has no value" in run("", "(x, y) = r ;> {emit(y.weight * 2)}").errors


@pytest.mark.parametrize("statement", ["emit(b.height + 1);", "a.age = b.height;"])
def test_arithmetic_names_the_attribute(run, statement):
    assert "'P.height' has no value" in run(statement).errors


def test_python(tmp_path):
    (tmp_path / "m.gm").write_text(MODEL)
    node = grshell.Graph(grshell.load_model(tmp_path / "m.gm")).add_node("P", size="large", legs=None)
    assert [node[name] for name in ("height", "size", "legs")] == [None, "large", None]
