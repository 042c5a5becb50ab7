"""One job on many files, from Python and from the command line."""

import os
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import active_children, get_context
from pathlib import Path

import pytest

import grshell
from grshell.shell.cli import run

SKIP = "rule skip { a:Node --> :Node --> c:Node; negative { a --> c; } modify { a --> c; } }"
SIZES = (2, 3, 4, 5)
CLOSED = {f"{n}.gxl": n * (n - 1) // 2 for n in SIZES}
pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


@pytest.fixture
def rules(tmp_path, monkeypatch):
    """The folder `in` has paths of some sizes, and a broken file."""
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    for size in SIZES:
        graph = grshell.Graph()
        nodes = [graph.add_node() for _ in range(size)]
        for ends in zip(nodes, nodes[1:], strict=False):
            graph.add_edge(*ends)
        graph.write(f"in/{size}.gxl")
    Path("in/bad.gxl").write_text("<gxl><graph>")
    Path("skip.grg").write_text(SKIP)
    Path("job.grs").write_text("new graph skip\nexec skip*\nshow num edges\n")
    return grshell.load_rules("skip.grg")


def edges(pattern="*.gxl"):
    return {path.name: grshell.read(path).number_of_edges() for path in Path("out").glob(pattern)}


def names(paths):
    return [os.path.basename(path) for path in paths]


def each(capsys, *more):
    status = run(["--each", "in/*.gxl", "--out", "out", "--jobs", "2", *more])
    printed = capsys.readouterr()
    return status, printed.out.partition(" in ")[0].strip(), printed.err


def test_a_bad_file_fails_alone_and_a_second_run_skips_what_is_done(rules):
    told = []
    report = grshell.each("skip*", "in/*.gxl", rules, out="out", jobs=2, progress=lambda *counts: told.append(counts))
    assert [result.rewrites for result in report.results.values()] == [0, 1, 3, 6] and edges() == CLOSED
    assert names(report.failures) == ["bad.gxl"] and not report and told == [(n, 5) for n in range(1, 6)]
    assert not active_children()
    os.remove("out/3.gxl")
    os.replace("in/2.gxl", "in/bad.gxl")
    with ThreadPoolExecutor(2) as pool:
        report = grshell.each("skip*", "in/*.gxl", rules, out="out", executor=pool)
        assert (names(report.results), names(report.skipped)) == (["3.gxl", "bad.gxl"], ["4.gxl", "5.gxl"]) and report
        assert not grshell.each("skip", "in/*.gxl", rules, out="out", executor=pool).skipped
        other = grshell.parse_rules(SKIP.replace("a --> c; } }", "a --> c --> a; } }"))
        assert not grshell.each("skip", "in/*.gxl", other, out="out", executor=pool).skipped


def troubled(graph):
    if graph.number_of_nodes() == 3:
        os._exit(1)
    return (lambda: 0) if graph.number_of_nodes() == 5 else 8 // (graph.number_of_nodes() - 2)


@pytest.mark.skipif(sys.platform != "linux" or sys.version_info >= (3, 14), reason="workers cannot import this module")
def test_a_crash_an_exception_and_an_unpicklable_value_fail_alone(rules):
    report = grshell.each(troubled, sorted(Path("in").glob("?.gxl")), jobs=2)
    assert report.results == {"in/4.gxl": 4}
    for error, words in zip(report.failures.values(), ("ZeroDivisionError", "has died", "local"), strict=True):
        assert words in error.message


def test_a_pool_of_fresh_processes(rules):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        report = grshell.each("skip*", "in/*.gxl", rules, out="out", format="json", executor=pool)
        assert isinstance(pool.submit(grshell.parse_rules, "rule").exception(), grshell.CompileError)
    assert names(report.failures) == ["bad.gxl"] and edges("5.*") == {"5.json": 10}


def test_the_manuals_example_on_dask(rules):
    pytest.importorskip("distributed")
    page = (Path(__file__).parents[2] / "docs" / "many.md").read_text(encoding="utf-8")
    example, namespace = page.partition("```py\n")[2].partition("```")[0], {"__name__": "__main__"}
    exec(example, namespace)
    assert edges() == CLOSED and names(namespace["report"].failures) == ["bad.gxl"]


def test_no_input_is_replaced(rules):
    Path("in/2.json").touch()
    for options, words in (({"out": "in"}, "among the files"), ({"out": "out", "format": "dot"}, "the same name")):
        with pytest.raises(grshell.FileError, match=words):
            grshell.each("skip", "in/*", rules, **options)
    with pytest.raises(grshell.FileError, match="no file matches"):
        grshell.each("skip", "nowhere/*", rules)
    with pytest.raises(grshell.CompileError):
        grshell.each("skipp", "in/*", rules)


def test_the_command_line(rules, capsys):
    status, counts, errors = each(capsys, "job.grs")
    assert (status, counts, edges()) == (1, "4 done, 0 skipped, 1 failed", CLOSED)
    assert errors.count("failed: ") == 1 and "bad.gxl:1:" in errors and "10" in Path("out/5.gxl.log").read_text()
    os.remove("in/bad.gxl")
    assert each(capsys, "job.grs") == (0, "0 done, 4 skipped, 0 failed", "")
    Path("skip.grg").write_text("rule skip { -e:Edge->; modify { delete(e); } }")
    assert each(capsys, "job.grs")[1] == "4 done, 0 skipped, 0 failed" and set(edges().values()) == {0}


def test_a_script_writes_apart_for_each_file_and_needs_no_new_graph(rules, capsys):
    each(capsys, "-C", "export before.json;; select actions skip;; exec skip*", "--to", "graphml")
    assert edges("5.graphml") | edges("5.graphml.files/*") == {"5.graphml": 10, "before.json": 4}


def one(capsys, *more):
    """Run on the path of three nodes alone, and give the counts."""
    run(["--each", "in/3.gxl", "--out", "out", *more])
    return capsys.readouterr().out.partition(" in ")[0].strip()


DONE, SKIPPED, FAILED = "1 done, 0 skipped, 0 failed", "0 done, 1 skipped, 0 failed", "0 done, 0 skipped, 1 failed"


@pytest.mark.parametrize(
    "script", [f"{SKIP};; exec skip", "node class Town { };; new :Town;; select actions skip;; exec skip"]
)
def test_a_script_may_start_with_a_declaration(rules, capsys, script):
    assert one(capsys, "-C", script) == DONE and edges() == {"3.gxl": 3}


@pytest.mark.parametrize("start", ['new graph skip;; persist to "g.db"', 'new graph skip persist to "g.db"'])
def test_a_script_that_persists_can_run_again(rules, capsys, start):
    for sequence, count in (("skip", 3), ("true", 2)):
        assert one(capsys, "-C", f"{start};; exec {sequence}") == DONE
        with grshell.Graph(persist="out/3.gxl.files/g.db") as graph:
            assert graph.number_of_edges() == count == edges()["3.gxl"]


def test_a_file_that_now_fails_has_no_old_result(rules, capsys):
    assert one(capsys, "-C", "export before.json") == DONE
    assert one(capsys, "-C", "exec missing") == FAILED
    assert not edges() and not edges("*.files/*") and "missing" in Path("out/3.gxl.log").read_text()
    assert grshell.each("true", "in/3.gxl", out="out") and edges() == {"3.gxl": 2}
    assert not grshell.each("missing", "in/3.gxl", out="out") and not edges()


def test_other_externals_and_what_they_read_are_another_job(rules, capsys, monkeypatch):
    monkeypatch.syspath_prepend(os.getcwd())
    code = "import amounts\ndef external(line, graph):\n    print(amounts.N, open('data.txt').read())\n"
    files = {"a.py": code, "b.py": code + "#", "amounts.py": "N = open('n.txt').read()", "data.txt": "", "n.txt": ""}
    for name, text in files.items():
        Path(name).write_text(text)
    job = ["-C", "external go", "--externals"]
    assert [one(capsys, *job, name) for name in ("a.py", "a.py", "b.py")] == [DONE, SKIPPED, DONE]
    for name in ("b.py", "amounts.py", "data.txt", "n.txt"):
        Path(name).write_text(files[name] + " # edited")
        assert [one(capsys, *job, "b.py") for _ in range(2)] == [DONE, SKIPPED]
    assert one(capsys, *job[:2]) == FAILED


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ('exec {g:graph = File::import("side.gxl")}', "side.gxl"),
        ('exec {{File::exists("flag")}}', "flag"),
        ("new graph skip;; new graph other;; select graph DefaultGraph", "used.gm"),
        ("include part", "part"),  # it comes before `part.grs`
    ],
)
def test_a_result_depends_on_each_file_that_was_read_or_missed(rules, capsys, command, name):
    Path("side.gxl").write_bytes(Path("in/2.gxl").read_bytes())
    for other, text in {"other.grg": "using used;", "used.gm": "", "part.grs": ""}.items():
        Path(other).write_text(text)
    assert [one(capsys, "-C", command, "--to", "grs") for _ in range(2)] == [DONE, SKIPPED]
    with open(name, "a") as file:
        file.write("\n")
    assert [one(capsys, "-C", command, "--to", "grs") for _ in range(2)] == [DONE, SKIPPED]


def test_a_fault_of_the_script_is_told_once(rules, capsys):
    status, counts, errors = each(capsys, "-C", "new graph skip;; exec skipp")
    assert (status, counts, errors.count("error:"), edges()) == (1, "0 done, 0 skipped, 5 failed", 2, {})


@pytest.mark.skipif(sys.platform == "win32", reason="it has no timers")
def test_a_gp_program_with_a_time_limit(rules, capsys):
    Path("p.gp2").write_text("Main = r!\nr() [ (a, 1) | ] => [ (a, 1) | ] interface = {a}")
    for label in (1, 2):
        Path(f"in/{label}.host").write_text(f"[ (0, {label}) | ]")
    assert run(["--each", "in/[1].host", "--out", "out", "--timeout", "0.05", "p.gp2"]) == 1
    assert "the time limit is reached" in capsys.readouterr().err
    assert run(["--each", "in/2.host", "--out", "out", "p.gp2"]) == 0 and edges("*.host") == {"2.host": 0}


@pytest.mark.parametrize("arguments", ["--each a b.grs", "--each a --out o b c.grs", "--jobs 2 b.grs"])
def test_wrong_usage(arguments, capsys):
    assert run(arguments.split()) == 2 and "--each" in capsys.readouterr().err.splitlines()[0]
