import pytest

from grshell.why import why


@pytest.mark.parametrize(
    ("commands", "lines"),
    [
        (
            "why triangle",
            ["(5 of 6)", "  c = Cork:Town", "no edge for c:Town -closing:Road-> a:Town", "Town.grg:51:56"],
        ),
        ("why promote", ["this condition is false", "Town.grg:10:26", "t.people >= 3; }", "  t.people = 2"]),
        ("why lonely", ["the negative pattern matches too", "  e = Bree -bc:Road-> Cork"]),
        ("why vanish", ["'dpo': deleting t would leave an edge dangling", "Bree -bc:Road-> Cork"]),
        ("why harbour", ["There is no node for :Port"]),
        ("why reaches(b)", ["subpattern 'Route'", "Case arrived:", "from:Town -:Ferry-> :Port", "next = Cork:Town"]),
        ("why hub", ["the repeated pattern needs 1 match", "no edge for t:Town -:Ferry-> :Port"]),
        ("why served", ["the independent pattern does not match"]),
        ("new c -:Road-> a\nwhy there", ["It would match if d and a could be the same element."]),
        ("why crash", ["crash matches.", "  t = Cork:Town"]),
        ("new a -:Road-> c\nwhy link(a)", ["link does not match.", "  t = Aa:Town", "negative"]),
        ("why link(null)", ["link matches."]),
        ("why link(a, b)", ["error: too many arguments for link(t:Town)"]),
        ('why found("x")', ["error: expected a value of type 'int'"]),
        ("why promote t=@(Aa)", ["does not match on these elements", "  t = Aa:Town", "  t.people = 1"]),
        ("why close r=@(bc)", ["close matches on these elements", "  a = Bree:Town"]),
        ("why close a=c, b=a", ["no edge for a:Town -r:Road-> b:Town", "Cork has these edges"]),
        ("why close q=a", ["has no 'q' at its top level; it has a, r, b"]),
        ("why close r=a", ["expected an element of type 'Road'"]),
        ("new x:City\nwhy grow t=x", ["'t' must not be of type 'City'"]),
        ("why grwo", ["did you mean 'grow'?"]),
    ],
)
def test_explanations(town, commands, lines):
    output = town.run(commands)
    assert [line for line in lines if line not in output] == []


def test_the_nearest_misses_come_first_with_their_values(town, tmp_path):
    (tmp_path / "Near.grg").write_text(
        '#using "Town.gm"\ntest near { t:Town; if { t.size == Size::small; t.people >= 50; } }\n'
        "test cast { t:Town; c:City<t>; if { c.people > 50; } }"
    )
    town.run("select actions Near\nnew :Town($=Far, size=large)\nnew :City($=Near, people=49)\nnew :City($=Other)")
    output = town.run("new :Town($=Large, size=large, people=60)\nwhy near")
    assert "  t = Near:City\nBut" in output and "Far" not in output
    assert "  t = Bree\n    fails t.people >= 50, with t.people = 2\n" in output
    assert "  t = Large\n    fails t.size == Size::small, with t.size = large\n" in output
    assert "  t = Other:City\n  c = Other:City\nBut this condition" in town.run("why cast c=@(Other)")


def test_the_verdict_is_that_of_the_search_and_nothing_changes(town):
    before, engine = town.state(), town.session.engine
    for rule in engine.program.rules.values():
        assert why(engine, rule).matches == bool(engine.find(rule, (), 1)), rule.name
    assert town.state() == before and not any(profile.calls for profile in engine.profile().values())


def test_effort_is_bounded(town, tmp_path):
    nodes = "abcdefgh"
    pattern = "".join(f"{name}:Town; " for name in nodes) + f"if {{ {' + '.join(f'{n}.people' for n in nodes)} < 0; }}"
    (tmp_path / "Slow.grg").write_text(f'#using "Town.gm"\ntest slow {{ {pattern} }}')
    town.run("exec found(1)[100]\nselect actions Slow")
    explanation = why(town.session.engine, town.session.engine.program.rules["slow"], seconds=0.3)
    assert explanation.is_cut_short and not explanation.matches and not explanation.obstacles


def test_show_matches_lists_bindings_and_changes_nothing(town):
    before, output = town.state(), town.run("show matches close\nshow matches link(c)\nshow matches harbour")
    assert "Match 2:\n  a = Aa:Town\n  r = Aa -ab:Road-> Bree\n  b = Bree:Town\nclose has 2 matches.\n" in output
    assert output.count("t = Cork:Town") == 2 and "harbour has 0 matches. 'why harbour'" in output
    assert town.state() == before


def test_a_gp_program_is_explained_and_debugged(town, tmp_path):
    (tmp_path / "p.gp2").write_text(
        "Main = paint; try cut\n"
        "paint(x:int) [ (1, x) | ] => [ (1, x + 1 # red) | ] interface = {1}\n"
        "cut(x:int) [ (1, x # red) | ] => [ | ] interface = {}\n"
    )
    (tmp_path / "g.host").write_text("[ (0, 1) | (0, 0, 0, empty) ]")
    output = town.run("import g.host p.gp2\ndebug exec Main", "dy")
    assert output.count("~ retype ") == 1 and ".label = 2, was 1" in output
    assert "deleting n1 would leave an edge dangling:\n  p.gp2:3:" in output
