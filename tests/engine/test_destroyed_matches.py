"""The warning about a call that rewrites a match which it has itself destroyed."""

import pytest
from workbench import Bench, compiled

MODEL = "node class V { done: boolean; }"
RULES = """
rule star { modify { c:V; a:V --> c; b:V --> c; a --> b; } }
pattern Spoke(a:V) { a --> c:V; modify { delete(c); } }
rule drops { a:V --> c:V; modify { delete(c); } }
rule marks { a:V --> c:V; if { !c.done; } modify { eval { c.done = true; } } }
rule links { a:V --> c:V; negative { c --> c; } modify { c --> c; } }
rule nested { a:V; s:Spoke(a); modify { s(); } }
rule iterates { a:V; iterated { a --> c:V; modify { delete(c); } } modify { } }
rule harmless { a:V --> c:V; if { random(2) < 2; } modify { eval { c.done = true; } } }
"""


def warnings_of(sequence, mode="python"):
    bench, said = Bench(compiled(MODEL, RULES), mode), []
    bench.engine.warns, bench.engine.on_notice = True, said.append
    quiet = Bench(bench.program)
    for each in (bench, quiet):
        each.run(f"(star ;> {sequence})[2]")
    assert bench.state() == quiet.state()
    return said


@pytest.mark.parametrize("rule", ["drops", "marks", "links", "nested", "iterates"])
def test_it_warns_once_and_names_the_rule(rule):
    (warning,) = warnings_of(f"[{rule}]", "native" if rule == "nested" else "python")
    assert f"a match of '{rule}'" in warning and f"'{rule}*'" in warning


@pytest.mark.parametrize("call", ["[[drops]]", "$3[drops]", "[for{drops; true}]"])
def test_other_calls_of_all_matches_warn_too(call):
    assert len(warnings_of(call)) == 1


@pytest.mark.parametrize("call", ["[harmless]", "drops*", "<< drops ;; false >>"])
def test_nothing_else_warns(call):
    assert warnings_of(call) == []


def test_a_script_is_not_warned(run_script):
    assert run_script(f"{MODEL}\n{RULES}\nexec star ;> [drops]").errors == ""
