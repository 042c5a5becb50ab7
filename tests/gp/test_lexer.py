"""Highlighting GP texts."""

from gp.running import RULES
from pygments.token import Error as Unknown
from pygments.token import Keyword, Name

from grshell.gp.lexer import GPLexer


def test_highlighting():
    tokens = [token for file in RULES.glob("hamilton.*") for token in GPLexer().get_tokens(file.read_text())]
    assert {(Keyword, "then"), (Name.Function, "extend"), (Name.Constant, "# red"), (Name.Decorator, "(R)")} < set(
        tokens
    )
    assert Unknown not in dict(tokens)
