import pytest
from shell.debugger.town import Town

from grshell.shell.history import History

COMMANDS = [
    "new x:City(people=4)",
    "exec grow* ;> settle ;> dice",
    'a.tags.add("old")',
    "delete node b",
    "retype c<City>",
    "debug exec raze",
    "clear graph",
    "new graph Town other",
]


@pytest.mark.parametrize("mode", ["python", "native"])
def test_undo_and_redo_pass_through_every_state(tmp_path, monkeypatch, mode):
    monkeypatch.chdir(tmp_path)
    town = Town(tmp_path, mode)
    states = [town.state()]
    for command in COMMANDS:
        town.run(command)
        states.append(town.state())
    for command, state in zip(COMMANDS[::-1], states[-2::-1], strict=True):
        assert town.run("undo") == f"Undone: {command}\n" and town.state() == state
    assert "nothing to undo" in town.run("undo")
    for command, state in zip(COMMANDS, states[1:], strict=True):
        assert town.run("redo") == f"Redone: {command}\n" and town.state() == state
    assert "nothing to redo" in town.run("redo")


def test_a_command_that_is_given_again_after_undo_does_the_same(town):
    town.run("exec dice[3] ;> settle")
    first = town.state()
    town.run("undo\nexec dice[3] ;> settle")
    assert town.state() == first and "nothing to redo" in town.run("redo")


def test_a_command_that_failed_counts_only_if_it_changed_something(town):
    town.run("exec crash\nnew x:Nothing\nexec nothing")
    assert town.run("undo") == "Undone: exec crash\n"


def test_the_oldest_states_are_forgotten_at_the_bound(town):
    town.session.history = History(town.session.workspace, limit=1 << 20)
    town.run("exec found(1)[2000]\n" + "exec [dice]\n" * 2 + "exec found(2)\n" * 20)
    undone = town.run("undo\n" * 23)
    assert 0 < undone.count("Undone") < 20 and "1 MiB are kept" in undone


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_reload_takes_edited_rules_and_keeps_graph_and_sequences(town, tmp_path):
    town.run("def all { grow* }\ndef lost { raze }\ndef user { lost }")
    before = town.state()
    edit(tmp_path / "Town.grg", "t.people < 3", "t.people < 5")
    edit(tmp_path / "Town.grg", "rule raze", "rule flatten")
    output = town.run("reload")
    assert "'lost' is dropped" in output and "'user' is dropped" in output and town.state() == before
    assert "10 rewrites" in town.run("exec all")


@pytest.mark.parametrize("model", ["{ people", "{ age: int; people"])
def test_undo_after_reload_takes_back_the_command_before_and_keeps_the_edit(town, tmp_path, model):
    town.run("def all { grow* }\nnew x:Town\nexec all")
    edit(tmp_path / "Town.grg", "t.people < 3", "t.people < 4")
    town.run("reload")
    edit(tmp_path / "Town.grg", "t.people < 4", "t.people < 5")
    edit(tmp_path / "Town.gm", "{ people", model)
    town.run("reload\ndef later { all }")
    assert town.run("undo") == "Undone: exec all\nThe reloaded rules are kept.\n"
    assert "15 rewrites" in town.run("exec later")
    assert "10 rewrites" in town.run("undo\nundo\nredo\nundo\nexec later")


def test_undo_says_so_if_the_earlier_graph_does_not_fit_the_edited_model(town, tmp_path):
    town.run("new x:City\ndelete node x")
    edit(tmp_path / "Town.gm", "node class City", "abstract node class City")
    (tmp_path / "Town.grg").write_text('#using "Town.gm"')
    assert "The graph is kept" in town.run("reload")
    assert "back with the model and rules from before 'reload'" in town.run("undo") and "x" in town.state()[1]


def test_reload_moves_the_graph_into_an_edited_model(town, tmp_path):
    town.run("dump set node Town color red")
    edit(tmp_path / "Town.gm", "{ people", "{ age: int = 7; people")
    assert "The graph is kept" in town.run("reload")
    assert '"7"' in town.run("show a.age") and '"2"' in town.run("show b.people")
    assert town.session.internals.styles.commands == ["dump set node Town color red"]
    assert '"7"' in town.run("undo\nshow a.age") and town.session.internals.styles.commands == []


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("Town.grg", "t.people < 3", "t.poeple < 3", "Town.grg:5:"),
        ("Town.gm", "size: Size;", "", "the graph no longer fits, so nothing was reloaded"),
    ],
)
def test_a_reload_that_fails_changes_nothing(town, tmp_path, file, old, new, message):
    before = town.state()
    edit(tmp_path / file, old, new)
    assert message in town.run("reload")
    assert town.state() == before and "4 rewrites" in town.run("exec grow*")
