import random

import pytest
from shell.debugger.town import Town, headings, marked, result

FLAKE = """
rule makeFlake1 { a:Node -e:Edge-> b:Node; modify { delete(e); a -:Fresh- :Node -:Fresh- b; } }
rule beautify { a:Node -e:Fresh- b:Node; modify { delete(e); a -:Neat- b; } }
test doNothing { }
rule makeFlake2 { a:Node -e:Neat- b:Node; modify { delete(e); a -- b; } }
"""


def test_example_26_of_the_manual(town, tmp_path):
    (tmp_path / "Flake.gm").write_text("undirected edge class Fresh; undirected edge class Neat;")
    (tmp_path / "Flake.grg").write_text('#using "Flake.gm"' + FLAKE)
    town.run("new graph Flake\nnew a\nnew b\nnew c\nnew a --> b\nnew b --> c\nnew c --> a")
    output = town.run("debug xgrs (makeFlake1* & (beautify & doNothing)* & makeFlake2* & beautify*)[1]", *"dsossnor")
    assert marked(output)[2:] == ["makeFlake1", "beautify", "doNothing", "beautify", "beautify", "makeFlake2"]
    assert result(output)[0][0] == "True"


def test_a_detailed_step_shows_the_match_the_plan_and_the_result(town):
    output = town.run("c.people = 3\ndebug exec promote ;> grow ;> raze", "ddd")
    assert (
        "Match of promote:\n  t = Cork:Town\n"
        "It will:\n  + create p:Port\n  ~ retype Cork to c:City\n  + create c -:Ferry-> p\n"
        "Result:\n  + created $0:Port\n  ~ retyped Cork from Town to City\n  + created Cork -$1:Ferry-> $0\n"
    ) in output
    assert "  = assign Bree.people, now 2\ngrown\nResult:\n  = assigned Bree.people = 3, was 2\n" in output
    assert "It will:\n  - delete Aa -ab:Road-> Bree\n  - delete Aa:Town\n" in output


def test_nested_matches_and_containers_are_shown(town):
    output = town.run("debug exec unroad(a) ;> found(4) ;> ?close", "ddd")
    assert "  iterated1:\n    r = Aa -ab:Road-> Bree\n" in output
    assert "It will:\n  - delete Aa -ab:Road-> Bree\n" in output
    assert "= assign t.tags\n" in output and "= assigned $0.tags = {new}\n" in output
    assert "Match of close:\n  a = Bree:Town" in output and "?close matches" in output


def test_step_passes_over_an_exec_and_into_enters_it(town):
    assert marked(town.run("debug exec settle ;> grow", "s")) == ["settle", "grow"]
    output = town.run("debug exec <settle ;> grow>", "iivt", "eval t.people * 2", "s")
    assert marked(output) == ["settle", "(t:Town) = found(7)", "link(t)", "grow"]
    assert headings(output)[2] == "step 3 in exec of settle"
    assert "  t = $2:Town\n  ::a = Aa:Town\n" in output
    assert "  link(t) in exec of settle (Town.grg:25)\n  settle in <settle ;> grow>\n" in output
    assert "  <settle ;> grow> with 3 changes\n14\n" in output


def test_a_named_sequence_is_entered(town):
    output = town.run("def twice(n:int) { grow[2] }\ndebug exec twice(5) ;> close", "vto")
    assert headings(output) == ["step 1 in sequence twice", "step 3"]
    assert "  n = 5\n" in output and "  twice(5) in twice(5) ;> close\n" in output


def test_breakpoints_are_written_or_toggled(town):
    output = town.run("debug exec grow ;> %close ;> raze ;> true", "b4 r", "r")
    assert marked(output) == ["grow", "%close", "true"]
    assert marked(town.run("debug exec grow ;> %close", "b", "2", "r")) == ["grow"]


def test_a_condition_reads_variables_or_the_match(town):
    town.run("break found if i == 2\nbreak grow if t.people == 1")
    output = town.run("debug exec for{i:int in [1:3]; found(9)} ;> grow*", "rvrr")
    assert headings(output) == ["step 1", "step 2: breakpoint 1", "step 6: breakpoint 2"]
    assert "  i = 2\n" in output and "Match of grow:\n  t = Aa:Town" in output


def test_a_condition_that_fails_stops_and_says_so(town):
    output = town.run("break grow if 1 / (t.people - 2) > 0\ndebug exec grow", "r")
    assert "breakpoint 1, whose condition failed: division by zero" in output
    assert result(output) == [("True", "1", "1")]


@pytest.mark.parametrize(
    ("point", "line"),
    [
        ("watch new Port", "+ created $0:Port"),
        ("watch delete Road", "- deleted Bree -bc:Road-> Cork"),
        ("watch retype only Town", "~ retyped "),
        ("watch a", "= assigned Aa.people = 2, was 1"),
        ('watch set @("Aa").people if this.people > 2', "= assigned Aa.people = 3, was 2"),
        ("debug on set attributes Town break if this.people == 50", "= assigned Aa.people = 50, was 3"),
        ("debug on match close break if this.r.km == 8", "Match of close:"),
    ],
)
def test_watchpoints(town, point, line):
    output = town.run(f"{point}\ndebug exec grow* ;> {{a.people = 50}} ;> promote ;> <(/close/)>", "r")
    assert "point 1" in headings(output)[1] and line in output and "error" not in output


def test_debug_procedures(town):
    assert headings(town.run("debug exec pause", "rr"))[1] == "step 2 in exec of pause: Debug::halt: look"
    town.run('debug on halt contains("oo") continue\ndebug on emit equals("one") break')
    assert [heading[-8:] for heading in headings(town.run("debug exec pause", "rrr"))] == ["step 1", "mit: one"]


def test_step_back_restores_graph_variables_and_random_numbers(town):
    look = ["eval a.people + b.people + c.people", "show num nodes", "v"]
    output = town.run("debug exec (dice ;> (::x) = found(1) ;> raze)*", "s", *look, "ssss pppp", *look, "a")
    steps = output.split("-- step 2 ")
    assert len(steps) == 3
    assert steps[1].split("\n")[1:8] == steps[2].split("\n")[1:8]


def test_run_back_goes_to_the_latest_breakpoint_or_the_start(town):
    output = town.run("watch set b\ndebug exec grow* ;> %close ;> %raze", "rrr PPPP a")
    assert headings(output)[3:] == [
        "step 7: breakpoint",
        "step 6: breakpoint",
        "step 2: watchpoint 1",
        "step 1: at the start",
    ]
    assert "This is the first step." in output
    assert town.run("show b.people").endswith('"2".\n')


def test_a_chosen_match_is_rewritten_and_replayed(town):
    output = town.run("debug exec close ;> grow ;> grow", "c", "9", "1", "sp")
    assert "(the usual one)" in output and "expected a number from 1 to 2" in output
    assert "- deleted Aa -ab:Road-> Bree" in output
    assert [name for name, *_ in town.state()[0]][3:] == ["bc"]
    assert result(output) == [("True", "3", "3")]


def test_abort_keeps_all_but_open_transactions(town):
    assert "Sequence aborted" in town.run("debug exec close ;> <close ;> grow>", "ssa")
    assert town.run("show num edges").endswith(": 1\n") and not town.session.has_failed


def test_changing_commands_are_refused_while_stopped(town):
    output = town.run("debug exec grow", "new x", "exec grow", "why promote", "y", "show matches close", "r")
    assert output.count("cannot be given while a sequence is stopped") == 2
    assert "promote does not match." in output and "grow matches." in output and "close has 2 matches." in output


def test_at_the_end_of_input_the_sequence_runs_on_and_emits_once(town):
    output = town.run("debug exec (%grow)*", "ss")
    assert output.count("grown") == 4 and result(output) == [("True", "4", "4")]


def test_a_file_holds_each_text_once_after_a_step_back(town, tmp_path):
    town.run("redirect emit out.txt\ndebug exec grow*\nredirect emit -", "ssspp", "show num nodes", "r")
    assert (tmp_path / "out.txt").read_text() == "grown\n" * 4


def test_an_error_leaves_the_graph_as_it_does_without_the_debugger(town, tmp_path):
    plain = Town(tmp_path)
    plain.run("exec grow ;> crash")
    assert "division by zero" in town.run("debug exec grow ;> crash", "dd")
    assert town.state() == plain.state()


def test_explicit_transactions_are_not_disturbed(town):
    before = town.state()[0]
    sequence = "x:int ;> {(x) = Transaction::start()} ;> close ;> {Transaction::rollback(x)}"
    output = town.run(f"debug exec {sequence}", "dddtd")
    assert "Transaction::start() with 1 change" in output and town.state()[0] == before


def test_debug_enable_makes_exec_stop_at_breakpoints_and_tells_observers(town):
    events = []

    class Observer:
        def changed(self, graph):
            events.append(graph.number_of_nodes())

        def stopped(self, graph, stop):
            events.append((stop.phase, stop.text[slice(*stop.span)], len(stop.bindings), len(stop.done)))

        def finished(self, graph):
            events.append("finished")

    town.session.observers.append(Observer())
    town.run("new :Port\ndebug enable\nnew :Port\nexec grow ;> %close\ndebug disable\nnew :Port\nexec %close", "d")
    phases = [("call", "%close", 0, 0), ("match", "%close", 3, 0), ("plan", "%close", 3, 0), ("result", "%close", 0, 1)]
    assert events == [4, 5, *phases, "finished", 5]


def test_a_long_sequence_is_shown_around_the_active_call(town):
    output = town.run("debug exec " + " ;> ".join(["?harbour"] * 40 + ["%close"] + ["?harbour"] * 40), "r")
    assert marked(output) == ["?harbour", "%close"]
    assert max(map(len, output.splitlines())) < 80


@pytest.mark.parametrize("seed", range(8))
def test_debugging_never_changes_a_result(town, tmp_path, seed):
    sequence = """(<grow[2] ;> promote ;> false> ;> settle ;> $[dice] ;> <<dice ;; (/grow/) && {{random(2) == 1}}>>
        ;> {<grow, [close]>} ;> (raze $|| promote))[4]"""
    plain, dice = Town(tmp_path, "auto"), random.Random(seed)
    expected = result(plain.run(f"exec {sequence}"))
    keys = "".join(dice.choices("ssddiinoppPvty", k=40)) + "r" * 200 * (seed % 2)
    output = town.run("watch Node if false\n" * (seed % 3 == 0) + f"debug exec {sequence}", keys)
    assert expected and result(output) == expected
    assert town.state() == plain.state()
