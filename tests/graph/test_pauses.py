"""A rollback keeps what a pause has done to a container, also if the transaction has changed that container too."""

import pytest
from workbench import MODES, Bench, compiled

MODEL = "class Box { s: set<int>; } node class V { s: set<int>; m: map<int,int>; a: array<int>; box: Box; }"
RULES = """
rule make { modify { v:V; --- eval { v.box = new Box(); v.a.add(0); v.s.add(9); } } }
rule put(var x: int) { v:V; modify { eval { v.s.add(x); v.m.add(x, x); v.a.add(x); v.box.s.add(x); } } }
rule edit { v:V; modify { eval { def ref s: set<int> = v.s; s.rem(9); v.a[0] = 7; } } }
rule show { v:V; modify { emit(v.s, v.m, v.a, v.box.s); } }
"""


@pytest.mark.parametrize("mode", MODES)
def test_the_changes_of_a_pause_are_kept(mode):
    program = compiled(MODEL, RULES)
    for sequence, kept in {
        "< put(1) ;> /put(2)/ ;> put(3) ;> false >": "{9,2}{2->2}[0,2]{2}",
        "< put(1) ;> < put(2) ;> /put(3)/ ;> false > ;> /put(4)/ ;> false >": "{9,3,4}{3->3,4->4}[0,3,4]{3,4}",
        "< put(1) ;> /< put(2) ;> < put(3) > >/ ;> false >": "{9,2,3}{2->2,3->3}[0,2,3]{2,3}",
        "< put(1) ;> /edit/ ;> false >": "{}{}[7]{}",
        "< put(1) ;> /put(2) ;> < put(3) ;> false >/ ;> false >": "{9,2}{2->2}[0,2]{2}",
    }.items():
        assert Bench(program, mode).output(f"make ;> {sequence} ;> show") == kept
