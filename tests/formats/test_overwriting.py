"""No command writes over a database, or over a model or rule file that holds a user's work."""

import os
import shutil
from pathlib import Path

import pytest

import grshell

WRITES = [
    "save graph {}",
    "export {} as vcg",
    "dump graph {} as grs",
    "export e.csv nodes {}",
    "record {}",
    "redirect emit {}",
    'exec {{ File::export("{}") }}',
    'exec {{ File::delete("{}") }}',
]
RULE = "rule other { modify { } }\n"


def removes_link(command, name):
    return "delete" in command and name.startswith("link")


@pytest.mark.parametrize("command", WRITES)
@pytest.mark.parametrize("name", ["g.db", "g.db-wal", "g.db-shm", "g.db-lock", "link.grs", "closed.csv"])
def test_a_database_is_spared(run_script, command, name):
    os.symlink("g.db", "link.grs")
    opened = "new graph persist to closed.csv\nnew :Node\nnew graph persist to g.db\nnew :Node\n"
    errors = run_script(opened + command.format(name)).errors
    assert "database" in errors or removes_link(command, name)
    for path in ("g.db", "closed.csv"):
        with grshell.Graph(persist=path) as graph:
            assert graph.number_of_nodes() == 1


@pytest.mark.parametrize("command", WRITES)
@pytest.mark.parametrize("name", ["M.gm", "R.GRG", "p.gp2", "link.txt", "part.inc"])
def test_a_source_file_is_spared(run_script, command, name):
    files = {"M.gm": "node class A;", "R.GRG": "test t { }", "p.gp2": "Main = skip", "part.inc": "test u { }"}
    os.symlink("M.gm", "link.txt")
    ran = run_script("new graph Whole\n" + command.format(name), files | {"Whole.grg": '#include "part.inc"\n'})
    assert name in ran.errors or removes_link(command, name)
    assert all(Path(file).read_text() == text for file, text in files.items())


def test_python_spares_them_too(tmp_path):
    (tmp_path / "M.gm").write_text("node class A;")
    with grshell.Graph(persist=tmp_path / "g.db") as graph:
        for name in ("M.gm", "g.db"):
            for write in (lambda path: graph.write(path, "grs"), graph.record):
                with pytest.raises(grshell.FileError, match="cannot write"):
                    write(tmp_path / name)


@pytest.mark.parametrize(
    "script",
    [
        "new graph persist to g.db\nnew graph persist to g.db-lock",
        "new graph\nredirect emit g.db\npersist to g.db",
        "new graph persist to g.db-lock\nnew :Node\nnew graph persist to g.db",
    ],
)
def test_a_new_database_takes_no_other_files_place(run_script, script):
    assert "cannot open" in run_script(script).errors


@pytest.mark.parametrize(
    "script",
    [
        RULE + "save rules R.grg\nsave model R.gm",
        'new graph\nredirect emit R.grg\nexec { emit("test t { }") }\nredirect emit R.gm\nexec { emit("// made") }',
    ],
)
def test_own_files_are_replaced_until_they_are_edited(run_script, script):
    assert not run_script(script).failed
    assert not run_script(script.replace("other", "third").replace("made", "again")).failed
    edited = Path("R.grg").read_text() + "\ntest precious { }\n"
    assert "edited since" in run_script(script, {"R.grg": edited}).errors
    assert Path("R.grg").read_text() == edited


def test_saved_rules_are_known_on_another_machine(run_script, monkeypatch, tmp_path):
    run_script("node class A;\nsave rules R")
    Path("R.grg").write_bytes(Path("R.grg").read_bytes().replace(b"\n", b"\r\n"))
    monkeypatch.setenv("GRSHELL_CACHE", str(tmp_path / "other"))
    assert not run_script("node class B;\nsave rules R").failed


def test_a_refused_save_writes_neither_file(run_script):
    assert run_script("node class A;\nsave rules R", {"R.grg": "test precious { }"}).failed
    assert not os.path.exists("RModel.gm")


@pytest.mark.parametrize(("edit", "is_replaced"), [("", True), ("// mine\n", False), ("test precious { }\n", False)])
def test_rules_that_an_earlier_release_saved(run_script, edit, is_replaced):
    files = {
        "R.grg": f'// Saved by grshell.\n// dialect 8.1\n#using "RModel.gm"\n\ntest t {{\n    a:A;\n}}\n{edit}',
        "RModel.gm": "// Saved by grshell.\n\nnode class A { x: int /*grshell: ?*/; }\n\nnode class B;\n",
    }
    assert run_script("node class C;\nsave rules R", files).failed != is_replaced
    assert (Path("R.grg").read_text() != files["R.grg"]) == is_replaced


def test_rule_files_with_like_names_have_a_model_each(run_script):
    run_script("node class Cat;\nsave rules a-b\nnew graph\nnode class Dog;\nsave rules a_b\nsave rules a_b")
    assert not run_script("new graph a-b.grg\nnew :Cat\nnew graph a_b.grg\nnew :Dog").failed


def test_an_export_never_replaces_a_model_file(run_script):
    def export(type, name):
        assert not run_script(f"node class {type};\nnew :{type}\nexport {name}").failed

    Path("a_b_grs_model.gm").write_text("// mine")
    export("Cat", "a-b.grs")
    export("Dog", "a_b.grs")
    shutil.copy("a_b.grs", "copy.grs")
    export("Cow", "a_b.grs")
    export("Cow", "a_b.grs")
    for name, type in (("a-b.grs", "Cat"), ("copy.grs", "Dog"), ("a_b.grs", "Cow")):
        assert grshell.read(name).number_of_nodes(type) == 1
    assert Path("a_b_grs_model.gm").read_text() == "// mine" and len(list(Path().glob("*.gm"))) == 4


def test_import_add_numbers_the_names_that_are_taken(run_script):
    added = 'new :Node($=a)\nnew :Node($=a1)\nnew :Node($="$0")\nnew :Node\nnew :Node($="$2")\n'
    added += 'new @(a) -:Edge($=b)-> @("$0")\n'
    script = "new graph\nnew :Node($=a)\nnew :Node($=b)\nnew :Node\nimport add a.grs\nimport add a.grs"
    graph = run_script(script, {"a.grs": added}).session.graph
    names = {graph.name_of(node) for node in graph.nodes()}
    assert len(names) == 13 and names > {"a", "b", "$0", "a2", "a1", "$01", "$2", "a3", "a11", "$02", "$21"}
    edges = {(graph.name_of(edge), *map(graph.name_of, graph.ends(edge))) for edge in graph.edges()}
    assert edges == {("b1", "a2", "$01"), ("b2", "a3", "$02")}
