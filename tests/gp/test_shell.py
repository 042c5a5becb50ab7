"""GP programs on the command line, in the shell and in the library."""

import pytest
from gp.running import RULES, shape

import grshell
from grshell.shell.cli import run

TREE = [str(RULES / "spanning_tree.gp2"), str(RULES / "spanning_tree.host")]
ODD_GRAPH = '[(0(R), 1:"a b":-3 # red) (1, "it\'s") (2, empty) | (0, 0, 1, "x":7 # dashed) (1, 2, 2, 5)]'


@pytest.fixture
def shell(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "odd.host").write_text(ODD_GRAPH)
    (tmp_path / "failing.gp2").write_text("Main = r; fail  r() [|] => [(a, 1) |] interface = {}")
    return lambda *arguments: (run(list(arguments)), *capsys.readouterr())


@pytest.mark.parametrize(("options", "count"), [([], 1), (["--backtrack"], 1), (["--results", "2"], 2), (["--all"], 3)])
def test_results_are_printed(shell, options, count):
    status, out, errors = shell(*options, *TREE)
    assert ("states a second" in errors) == bool(options)
    assert (status, len(set(map(shape, out.split("\n\n"))))) == (0, count)


def test_failure_and_limits(shell):
    assert shell("failing.gp2", "odd.host") == (1, "", "error: the program 'failing' fails on this graph\n")
    status, out, errors = shell("--all", "--max-states", "16", *TREE)
    assert status == 1 and f"16 states is reached; the search ends with {out.count('[')} result" in errors and out


def test_results_become_graphs(shell):
    status, out, _ = shell(str(RULES.parent / "scripts" / "gp.grs"))
    assert status == 0 and '"Node": 124' in out and 'Result "spanning_tree_3"' in out and out.count("RedEdge") == 8
    assert "states a second" in out


def test_a_failed_program_changes_nothing(shell):
    status, out, errors = shell("-C", "import odd.host;; gp failing.gp2;; show num nodes")
    assert status == 1 and "fails on this graph" in errors and '"Node": 3' in out


def test_why_names_the_dangling_condition(shell, tmp_path):
    (tmp_path / "drop.gp2").write_text("Main = drop  drop() [(a, empty) |] => [|] interface = {}")
    status, out, _ = shell("-C", "import odd.host drop.gp2;; why drop")
    assert status == 0 and "dangl" in out and "drop.gp2:1:23" in out


def test_other_models_are_told_apart(shell, tmp_path):
    (tmp_path / "Town.gm").write_text("node class House { size: int; owner: string; }")
    script = 'new graph Town.gm;; new h:House(size=3, owner="Ann");; new h --> h;; export town.host;; gp'
    status, _, errors = shell("-C", script)
    assert status == 1 and "no types or attributes" in errors and "not a GP program" in errors
    assert shape((tmp_path / "town.host").read_text()) == shape('[(0, "House":3:"Ann") | (0, 0, 0, empty)]')


def test_the_library_shows_labels_as_text(shell, tmp_path):
    graph = grshell.read("odd.host")
    [root] = graph.nodes("Root")
    assert (root.type, root.label) == ("RedRoot", '1:"a b":-3')
    root.label = '"new" : 4'
    assert [node.label for node in graph.copy().nodes("Root")] == ['"new":4']
    with pytest.raises(grshell.GraphError):
        root.label = "1::"


@pytest.mark.parametrize("name", ["copy.grs", "copy.gxl", "copy.vcg", "copy.gel", "copy.g73", "copy.host"])
def test_labels_survive_a_file(shell, tmp_path, name):
    status, _, errors = shell("-C", f"import odd.host;; export {name};; import {name};; export back.host")
    assert status == 0, errors
    assert shape((tmp_path / "back.host").read_text()) == shape(ODD_GRAPH)


@pytest.mark.parametrize("name", ["copy.json", "copy.graphml"])
def test_labels_survive_a_file_without_a_model(shell, tmp_path, name):
    status, _, errors = shell("-C", f"import odd.host;; export {name};; import {name} failing.gp2;; export back.host")
    assert status == 0, errors
    assert shape((tmp_path / "back.host").read_text()) == shape(ODD_GRAPH)


def test_a_root_stays_where_a_search_starts(shell, tmp_path):
    (tmp_path / "red.gp2").write_text("Main = r  r() [(a(R), 1) (b, 1) | (e, a, b, 1 # red)] => [|] interface = {}")
    star = "".join(f"({n}, 1)" for n in range(1, 30)) + "|" + "".join(f"(0, 0, {n}, 1)" for n in range(1, 30))
    (tmp_path / "star.host").write_text(f"[(0(R), 1) {star}]")
    _, out, _ = shell("-C", "import star.host red.gp2;; custom actions gen_searchplan;; custom actions explain r")
    assert "lookup a:Root" in out and "lookup e" not in out
