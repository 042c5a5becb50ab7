"""The real process: its arguments, its exit status, and what happens when the world goes wrong."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from grshell.shell import cli

ROOT = Path(__file__).parents[2]
GRSHELL = [sys.executable, "-m", "grshell"]
GROW = f'new graph "{ROOT}/rules/Fractals.grg";; exec triangle'
posix = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals and limits")


def grshell(*arguments, **options):
    return subprocess.run([*GRSHELL, *arguments], capture_output=True, text=True, timeout=60, **options)


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("epsilon", 'type "read": 5'),
        ("beaver", '"ones" of type int is: "13"'),
        ("sierpinski", '"Node": 42'),
        ("koch", '"stretch": 48'),
        ("mutex", "The graph is valid.\nThe graph is valid with"),
    ],
)
def test_examples_run_from_a_copy(name, line, tmp_path, capsys):
    assert cli.run(["--examples", str(tmp_path)]) == cli.run([str(tmp_path / "scripts" / name)]) == 0
    assert line in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["--version"], 0),
        (["--check", f"{ROOT}/rules/Ring.grg"], 0),
        (["-N", "-C", "echo a;; show nodes"], 1),
        (["missing.grs"], 1),
        (["--check", "missing.grg"], 1),
        (["--engine", "fast"], 2),
        (["--chek"], 2),
        (["-C"], 2),
        (["--all", "x.grs"], 2),
    ],
)
def test_exit_status(arguments, status):
    assert cli.run(arguments) == status


def test_piped_input_is_a_script():
    ran = grshell(input=f"{GROW}\nexec (divide\n & divide)\nshow num nodes\nshow x.y\n")
    assert '"Node": 9' in ran.stdout and ran.stderr.startswith("<stdin>:5:6: error") and ran.returncode == 1


@posix
def test_ctrl_c_stops_machine_code():
    script = f"{GROW};; echo ready;; !true\nexec (!< divide & false >)*;; echo later"
    with subprocess.Popen(
        [*GRSHELL, "--engine", "native", "-C", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        while process.stdout.readline() != "ready\n":
            pass
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(1)
        process.send_signal(signal.SIGINT)
        out, errors = process.communicate(timeout=30)
    assert "interrupted" in errors and "Traceback" not in errors and "later" not in out
    assert "interrupted. So far:\n - " in out and "rewrites performed" in out


@posix
def test_running_out_of_memory_leaves_a_sound_graph():
    import resource

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (900 << 20, 900 << 20))

    ran = grshell("-C", f"{GROW};; exec < [divide]* >;; show num edges", preexec_fn=cap)
    assert "out of memory" in ran.stderr and "Traceback" not in ran.stderr and '"AEdge": 3\n' in ran.stdout


@posix
def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    import resource

    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")  # the cap would leave cut .pyc files behind

    def cap():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    (tmp_path / "g.grs").write_text("old")
    ran = grshell("-C", f"{GROW} & [divide][4];; save graph g.grs", cwd=tmp_path, preexec_fn=cap)
    assert "cannot write 'g.grs'" in ran.stderr
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("g.grs", "old")]


@posix
def test_a_closed_pipe_ends_it_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    ran = subprocess.run([*GRSHELL, "-C", f"{GROW} & [divide][6];; show edges"], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (ran.returncode, ran.stderr) == (1, b"")


@posix
def test_the_cache_is_trusted_only_if_private_and_whole(tmp_path, monkeypatch):
    from grshell import cache

    monkeypatch.setenv("GRSHELL_CACHE", str(tmp_path / "c"))
    key = cache.key("code", "x")
    cache.store(key, b"data")
    assert cache.load(key) == b"data"
    for path in (tmp_path / "c", tmp_path / "c" / key):
        path.chmod(0o777)
        assert cache.load(key) is None
        path.chmod(0o700)
    (tmp_path / "c" / key).write_bytes((tmp_path / "c" / key).read_bytes() + b"!")
    assert cache.load(key) is None
    monkeypatch.setenv("GRSHELL_CACHE", str(tmp_path / "c" / key / "below a file"))
    cache.store(key, b"data")
    assert cache.load(key) is None
