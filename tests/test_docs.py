"""The examples in the README and in docs/ run, and print what the pages say.

A fenced block tagged `gm NAME`, `grg NAME`, `gp2 NAME`, `host NAME` or `text NAME` is a file in the page's folder. A
`grs` block is run there as a script, and a `python` block in the page's namespace. The lines of an `output` block must
appear, in order, in what the block before it printed.
"""

import re
from pathlib import Path

import pytest

from grshell.shell.cli import run

ROOT = Path(__file__).parent.parent
BLOCK = re.compile(r"^```(\w*) *(\S*)[^\n]*\n(.*?)^```$", re.S | re.M)
CHECKED = ("gm", "grg", "gp2")
FILES = (*CHECKED, "host", "text")


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def has_examples(page):
    return any(tag in ("grs", "python") or (tag in CHECKED and name) for tag, name, _ in blocks(page))


def run_shell(capsys, *arguments):
    status = run(list(arguments))
    printed = capsys.readouterr()
    assert status == 0, printed.out + printed.err
    return printed.out


def assert_shown(expected, printed):
    position = 0
    for line in map(str.strip, expected.splitlines()):
        found = printed.find(line, position)
        assert found >= 0, f"{line!r} is missing from:\n{printed}"
        position = found + len(line)


PAGES = [page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))] if has_examples(page)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch, capsys):
    namespace, printed = {"__name__": "__main__"}, None
    for tag, name, text in blocks(page):
        monkeypatch.chdir(tmp_path)
        if tag in FILES and name:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text, encoding="utf-8")
            if tag in CHECKED:
                run_shell(capsys, "--check", name)
        elif tag == "grs":
            (tmp_path / "example.grs").write_text(text, encoding="utf-8")
            printed = run_shell(capsys, "-N", "example.grs")
            continue
        elif tag == "python":
            exec(compile(text, page.name, "exec"), namespace)
            printed = capsys.readouterr().out
            continue
        elif tag == "output":
            assert printed is not None, "an output block must follow a grs or python block"
            assert_shown(text, printed)
        printed = None
