import tomllib
from importlib.metadata import EntryPoint
from pathlib import Path

import pytest
from pygments.token import Comment, Error, Keyword, Name, Number, String

SHELL_TESTS = Path(__file__).parent.parent


def lexer(name):
    plugins = tomllib.loads((SHELL_TESTS.parents[1] / "pyproject.toml").read_text())["project"]["entry-points"][
        "pygments.lexers"
    ]
    return EntryPoint(name, plugins[name], "pygments.lexers").load()()


@pytest.mark.parametrize("file", ["Town.gm", "Town.grg", "start.grs"])
def test_whole_files(file):
    text, plugin = (SHELL_TESTS / "debugger" / file).read_text(), lexer(file.split(".")[1])
    tokens = list(plugin.get_tokens(text))
    assert f"*.{file.split('.')[1]}" in plugin.filenames
    assert "".join(piece for _, piece in tokens) == text and not any(kind is Error for kind, _ in tokens)


@pytest.mark.parametrize(
    ("name", "text", "kinds"),
    [
        (
            "gm",
            "node class A { x: int = 3; } // c",
            {"node": Keyword, "A": Name.Class, "int": Keyword.Type, "3": Number},
        ),
        (
            "grg",
            'rule r { n:T; negative { } } /* "c" */',
            {"r": Name.Function, "negative": Keyword, '/* "c" */': Comment},
        ),
        ("grs", 'show nodes;; echo "a#b" # c', {"nodes": Keyword, "echo": Keyword, '"a#b"': String, "# c": Comment}),
        ("grs", "exec (a\n ;> show) && ::v\nquit", {"show": Name, "::v": Name.Variable, "quit": Keyword}),
        (
            "grs",
            "match {\n a:T; negative { } // c\n} return a limit 3\ncount = 1",
            {"match": Keyword, "T": Name.Class, "negative": Keyword, "// c": Comment, "limit": Keyword, "count": Name},
        ),
        ("grs", "exec <<a ;; b>>\nshow.x = 1", {"b": Name, "show": Name, "x": Name.Attribute}),
    ],
)
def test_tokens(name, text, kinds):
    found = {piece: kind for kind, piece in lexer(name).get_tokens(text)}
    assert [piece for piece, kind in kinds.items() if found[piece] not in kind] == []
