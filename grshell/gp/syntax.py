"""From a program's text to its syntax tree, and the faults that are found in it."""

from __future__ import annotations

import io
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache as memoize
from typing import Any, Protocol

import lark
from lark import Lark, Token, UnexpectedCharacters, UnexpectedToken

from grshell import cache
from grshell.errors import CompileError, Diagnostic, Place, Source, did_you_mean
from grshell.gp.tags import Tags

MAX_DEPTH = 100
_MAX_SUGGESTIONS = 10

_DESCRIPTIONS = {
    "NAME": "a name",
    "PROCEDURE": "a procedure's name",
    "NUMBER": "a number",
    "TEXT": "a string",
    "COMPARISON": "a comparison",
    "$END": "the end",
}


class Tree(Protocol):
    """Lark's tree. The grammar says which children are trees, tokens or None."""

    data: str
    children: list[Any]

    @property
    def meta(self) -> Any: ...

    def find_pred(self, predicate: Callable[[Any], bool], /) -> Iterator[Tree]: ...


class Fault(Exception):
    """Ends the check of one construct."""

    def __init__(self, message: str, where: Tree | Token) -> None:
        self.message, self.where = message, where


class Report:
    def __init__(self, source: Source) -> None:
        self.source = source
        self._found: dict[Diagnostic, None] = {}
        self._suggestions = 0

    def suggestion(self, name: str, known: Iterable[str]) -> str:
        """Each looks at all the known names, so only the first faults get one."""
        self._suggestions += 1
        return did_you_mean(name, known) if self._suggestions <= _MAX_SUGGESTIONS else ""

    def place(self, where: Tree | Token) -> Place:
        return Place(self.source, (where.start_pos or 0) if isinstance(where, Token) else where.meta.start_pos)

    def error(self, message: str, where: Tree | Token | None) -> None:
        self._found[Diagnostic(message, Place(self.source, 0) if where is None else self.place(where))] = None

    @contextmanager
    def catching(self) -> Iterator[None]:
        try:
            yield
        except Fault as fault:
            self.error(fault.message, fault.where)

    def finish(self) -> None:
        if self._found:
            raise CompileError(sorted(self._found, key=lambda found: found.place.offset if found.place else 0))


def parse(source: Source) -> Tree:
    try:
        tree = _tree(source.text)
    except UnexpectedCharacters as error:
        message = "this string is never closed" if error.char == '"' else f"unexpected character {error.char!r}"
        raise CompileError([Diagnostic(message, Place(source, error.pos_in_stream or 0))]) from None
    except UnexpectedToken as error:
        raise CompileError([_unexpected(source, error)]) from None
    level = [tree]
    for _ in range(MAX_DEPTH):
        level = [child for parent in level for child in parent.children if isinstance(child, lark.Tree)]
    if level:
        place = Place(source, getattr(level[0].meta, "start_pos", 0))
        raise CompileError([Diagnostic(f"nested too deeply: the limit is {MAX_DEPTH} levels", place)])
    return tree


def _tree(text: str) -> Tree:
    parser: Any = _parser().parse_interactive(text)
    state, tags, last = parser.parser_state, Tags(text), None
    try:
        for last in parser.lexer_thread.lex(state):
            for token in tags.split(last, parser.choices()):
                state.feed_token(token)
        tree: Tree = parser.feed_eof(last)
    except UnexpectedToken as error:
        error.interactive_parser = parser
        raise
    return tree


def _unexpected(source: Source, error: UnexpectedToken) -> Diagnostic:
    token, spellings = error.token, {t.name: f"'{t.pattern.value}'" for t in _parser().terminals} | _DESCRIPTIONS
    fitting = set(error.accepts or error.expected) - {"_POSITION"}
    if {"NUMBER", "TEXT"} <= fitting:
        expected = ["an expression"]
    elif {"SKIP", "FAIL"} <= fitting:
        expected = ["a command"]
    else:
        expected = sorted(spellings[kind] for kind in fitting - {"PLUS", "MINUS", "TIMES", "DIVIDED", "DOT"})
    is_end = token.type == "$END"
    found = "end of the text" if is_end else repr(str(token)[:40])
    offset = len(source.text.rstrip()) if is_end else token.start_pos or 0
    return Diagnostic(f"unexpected {found}; expected {' or '.join(expected)}", Place(source, offset))


@memoize
def _parser() -> Lark:
    name = cache.key("gp-grammar", lark.__version__)
    if data := cache.load(name):
        return Lark.load(io.BytesIO(data))
    with open(os.path.join(os.path.dirname(__file__), "grammar.lark"), encoding="utf-8") as file:
        parser = Lark(file.read(), parser="lalr", lexer="basic", propagate_positions=True)
    parser.save(saved := io.BytesIO())
    cache.store(name, saved.getvalue())
    return parser
