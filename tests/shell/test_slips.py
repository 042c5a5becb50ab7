"""A slip of the user's loses nothing, and is not passed over in silence."""

import io
import os
import subprocess
import sys

import pytest

import grshell
from grshell.errors import Place, Source
from grshell.files import decode, warnings_to
from grshell.shell import cli

FILES = {
    "M.gm": "node class A { n: int; }",
    "R.grg": """#using "M.gm"
rule make { modify { :A; } }
rule crash { a:A; modify { :A; eval { a.n = 1 / a.n; } } }
rule speak { modify { emit("spoken\\n"); } }""",
    "result.txt": "precious",
    "broken.grs": "new graph missing\necho inner",
    "malformed.grs": "shwo nodes",
    "failing.grs": "new :Nope\necho inner",
}
LOOSE = "test t { a:Node; b:Node; hom(a, b); negative { a; b; } }"


@pytest.mark.parametrize(
    "slip",
    [
        *("new graph missing", "new new graph missing", "import missing.gxl", "import result.txt as gxl"),
        *("open graph missing", "include missing", "include broken", "include malformed", "select graph missing"),
        *("select actions missing", "cd missing", "redirect emit missing/out.txt"),
    ],
)
def test_a_script_ends_where_it_would_go_on_with_the_wrong_thing(run_script, tmp_path, slip):
    ran = run_script(f"new graph R\nif true\n{slip}\nredirect emit result.txt\nendif", FILES)
    assert ran.failed and ran.errors.count("error:") == 1 and ran.errors.endswith("note: the script ends here\n")
    assert (tmp_path / "result.txt").read_text() == "precious" and "inner" not in ran.out
    assert ran.session.conditions == []


@pytest.mark.parametrize(
    ("arguments", "printed"),
    [
        (["failing", "-C", "new graph R"], ["inner"]),
        (["failing", "-C", "new graph R", "--fail-fast"], []),
        (["-C", "new graph R;; include failing;; echo outer", "--fail-fast"], []),
        (["broken", "failing"], []),
    ],
)
def test_what_still_runs_after_a_failure(run_script, capsys, monkeypatch, arguments, printed):
    run_script("", FILES)
    monkeypatch.setattr(sys, "stdin", io.StringIO())
    assert cli.run(arguments) == 1
    assert [line for line in capsys.readouterr().out.splitlines() if " " not in line] == printed


@pytest.mark.parametrize(
    "command",
    ["export M.gm", "dump graph R.GRG", "save graph M.gm", "export p.png", "export p.pdf.gz", "export test.grs"],
)
def test_a_name_that_promises_something_else_is_refused(run_script, tmp_path, command):
    ran = run_script(f"new graph R\n{command}", FILES)
    assert ran.failed and "all the same" in ran.errors
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == FILES


def test_a_format_can_be_insisted_on(run_script, tmp_path):
    ran = run_script("new graph R\nexport p.png as vcg\nexport dump.out", FILES)
    assert not ran.failed and all((tmp_path / name).read_text().startswith("graph:") for name in ("p.png", "dump.out"))
    with pytest.raises(grshell.FileError, match="names a model"):
        ran.session.graph.write("M.gm")


@pytest.mark.skipif(not os.path.exists("/dev/stdout"), reason="needs /dev/stdout")
def test_standard_output_is_written_to_and_not_replaced(run_script, tmp_path):
    run_script("", FILES)
    commands = "new graph R;; export /dev/stdout as dot;; redirect emit /dev/stdout;; exec speak;; echo last"
    with open("result.txt", "a") as out:
        subprocess.run([sys.executable, "-m", "grshell", "-C", commands], stdout=out, timeout=60, check=True)
    text = (tmp_path / "result.txt").read_text()
    places = [text.index(word) for word in ("precious", "New graph", "digraph", "spoken", "last")]
    assert places == sorted(places)


def test_a_half_applied_rule_is_named(run_script):
    ran = run_script("new graph R\nexec make ;> <crash>\nexec crash\nshow num nodes", FILES)
    assert ran.errors.count("error:") == 2 and ran.errors.count("half applied") == 1
    assert "'crash' is left half applied" in ran.errors and "'undo'" in ran.errors and ran.out.endswith(": 2\n")


@pytest.mark.parametrize(
    ("written", "printed"),
    [
        (r'"a\nb\tc\\n"', "a\nb\tc\\n"),
        (r"'\x41\u00e9\101\"'", 'AéA"'),
        (r'"C:\Users\tom"', r"C:\Users\tom"),
        (r'e"\\n"', r"\n"),
    ],
)
def test_echo_reads_escapes(run_script, written, printed):
    assert run_script(f"echo {written}").out == printed + "\n"


@pytest.mark.parametrize(
    ("data", "text", "line"),
    [
        (b"ok\r\n# caf\xe9\n" + "Größe 木".encode(), "ok\n# café\nGröße 木", 2),
        (b"\xe9\xe8\x80\n" + "ö".encode(), "éè€\nö", 1),
        ("ö".encode() + b" \xe9", "ö é", 1),
        (b"\xef\xbb\xbf\xe9", "é", 1),
        ("„Fuß“\n«\xa0café\xa0»".encode("cp1252"), "„Fuß“\n«\xa0café\xa0»", None),
    ],
)
def test_stray_bytes_garble_nothing_else(data, text, line):
    told = []
    with warnings_to(told.append):
        assert decode(data, "f") == text
    assert [warning.split(":")[1] for warning in told] == [str(line)] * bool(line)


def test_stray_bytes_are_reported_in_scripts_and_rule_files(run_script):
    stray = b"caf\xe9\n"
    files = {"S.grg": b"// " + stray + 'rule r { modify { emit("ö"); } }'.encode(), "s.grs": b"# \xc3\xb6 " + stray}
    ran = run_script("include s\nnew graph S\nexec r", files)
    assert "ö\n" in ran.out and "s.grs:1:8: warning" in ran.errors and "S.grg:1:7: warning" in ran.errors


def test_the_dialect_is_chosen_on_the_command_line_and_in_python(run_script, capsys, monkeypatch):
    run_script("", {"L.grg": LOOSE})
    monkeypatch.setattr(sys, "stdin", io.StringIO())
    commands = ["-C", "new graph L;; new n;; save graph g.grs;; exec t;; open graph g;; exec t"]
    for flags, result, warnings in (([], True, 2), (["--dialect=1.4"], True, 0), (["--dialect", "8.1"], False, 0)):
        assert cli.run([*commands, *flags]) == 0
        out, errors = capsys.readouterr()
        assert out.count(f"result: {result}") == 2 and errors.count("L.grg:1:37: warning") == warnings
    assert cli.run(["--dialect", "2"]) == 2
    with pytest.warns(UserWarning, match="dialect"):
        grshell.parse_rules(LOOSE)
    for rules, result in (
        (grshell.load_rules("L.grg", dialect="8.1"), False),
        (grshell.parse_rules(LOOSE, dialect="1.4"), True),
    ):
        graph = grshell.Graph(rules)
        graph.add_node()
        assert graph.run("t").success is result


def test_a_watchpoint_says_when_it_will_be_ignored(run_script):
    assert "until 'debug enable'" in run_script("new graph R\nwatch A", FILES).out
    assert "until 'debug enable'" not in run_script("new graph R\ndebug enable\nwatch A").out


def test_lines_are_counted_right_in_a_long_text():
    source = Source("long", "ab\n" * 30_000, 5)
    assert [Place(source, at).line for at in (0, 16383, 16384, 70_000, 90_000)] == [5, 5466, 5466, 23338, 30005]
