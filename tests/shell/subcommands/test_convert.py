"""`grshell convert` in a pipe."""

import io

import pytest

import grshell
from grshell.shell.cli import run

SHARED, UNSHARED = b"!a:0=x\na\n#0\n#1\n!b:2=plus\nb\n*1\n", b"!a:0=x\na\na\n!b:2=plus\nb\n"


@pytest.fixture
def convert(monkeypatch, capsysbinary, tmp_path):
    monkeypatch.chdir(tmp_path)

    def piped(arguments, data=b""):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
        return run(["convert", *arguments.split()]), *capsysbinary.readouterr()

    return piped


@pytest.mark.parametrize("dashes", ["", "--"])
def test_sharing(convert, dashes):
    assert convert(f"- - {dashes}unshare --from geltext --to gel.txt", SHARED) == (0, UNSHARED, b"")
    assert convert(f"--from=geltext --to=geltext - - {dashes}compress", UNSHARED) == (0, SHARED, b"")


@pytest.mark.parametrize("format", ["gel", "vcg", "grs", "gxl", "g73", "graphml", "json"])
def test_a_pipe_keeps_the_graph(convert, tmp_path, format):
    (tmp_path / "in.gel.txt").write_bytes(SHARED)
    status, data, _ = convert(f"in.gel.txt - --to {format}")
    assert status == 0 and convert(f"- out.gxl --from {format}", data)[0] == 0
    assert grshell.read("out.gxl").is_isomorphic(grshell.read("in.gel.txt"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("- out.gel", b"'-' needs --from FORMAT"),
        ("- - --from geltext", b"'-' needs --to FORMAT"),
        ("- - --from geltext --to gell", b"did you mean 'gel'"),
        ("- - --from geltext --to dot --unshare", b"no option 'unshare'"),
        ("- - --from host --to dot", b"stdin:1:1: error"),
    ],
)
def test_faults(convert, arguments, message):
    status, out, errors = convert(arguments, SHARED)
    assert (status, out) == (1, b"") and message in errors
