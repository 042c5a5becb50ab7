"""`explain`, and what `show profile` says of a rule."""

SETUP = """
node class Item { n: int; }
rule item(var i: int) { modify { x:Item; eval { x.n = i; } } }
exec for{i: int in [1:400]; item(i)}
"""


def test_the_profile_names_the_step_at_which_a_slow_rule_spends_its_time(run_script):
    rule = "rule slow { a:Item;\n negative { b:Item; if { a.n * b.n == 160001; } } modify { delete(a); } }"
    pairs = "test pairs { a:Item; b:Item; if { a.n * b.n == 7; } }"
    out = run_script(f"{SETUP}{pairs}\n{rule}\nexec [pairs] ;> item(0)[2200] ;> slow[40]\nshow profile\n").out
    assert "pairs: is slow, with 80,200 steps for each match; most are at 'lookup a:Item'" in out
    assert "most are at 'lookup b:Item' in the negative in line 7" in out
    assert "item: " not in out


def test_the_profile_names_the_index_of_an_ordered_search(run_script):
    rule = "rule first { a:Item; --- def var d: int = a.n; modify { delete(a); } } \\ orderAscendingBy<d>"
    out = run_script(f"{SETUP}{rule}\nexec [first\\orderAscendingBy<d>\\keepFirst(1)]*\nshow profile first\n").out
    assert "first: uses an index ordered by a.n" in out


def test_explain_shows_the_plan_and_the_survey(run_script):
    test = "test open { a:Item --> b:Item --> c:Item; negative { a --> c; } if { a.n < b.n; } }"
    out = run_script(f"{SETUP}{test}\nexplain open\n").out
    plan, survey = out.split("A long search for all matches becomes a survey:")
    assert "estimated cost" in plan
    assert "among the neighbours of" in survey and "but not those of" in survey and "if a.n < b.n" in survey


def test_a_variable_may_be_called_explain(run_script):
    assert "7" in run_script("new graph\nexplain = 7\nshow var explain\n").out.splitlines()[-1]
