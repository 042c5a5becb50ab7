"""Running the LALR tables over a text.

The languages reserve few words and overload many symbols, so a token is read in the light of what fits: a word is a
keyword only if the token after it fits too, and `>>` is two tokens where it cannot be one.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from grshell.errors import Diagnostic
from grshell.lang.syntax.tables import row, tables
from grshell.lang.syntax.text import Text
from grshell.lang.syntax.tree import Tree

MAX_DEPTH = 120
MAX_SYNTAX_ERRORS = 20

_END = "$END"
_RECOVERY_POINTS = ("_statement", "_item", "_member", "_rule_declaration", "_model_declaration")
_DESCRIPTIONS = {"NAME": "a name", "NUMBER": "a number", "STRING": "a string", _END: "the end"}
_LANDMARKS = (
    r'"(?:[^"\\\n]|\\.)*"|<;|;[>;]|[{};]'
    r"|(?P<head>\n(?:rule|test|pattern|function|procedure|sequence|node|edge|enum) )"
)
_FORESEEN = ("count", "lock", "match")
_BLANKS = re.compile(r"[\s\x01-\x1f]*")
_PATH = re.compile(r"(?:(?:::|[ ]+::[ ]+)[^\W\d]\w*)*")
_WORD = re.compile(r"#?[^\W\d]\w*")


class _Stack(NamedTuple):
    """A cell of a stack that is never changed, so a token can be tried out."""

    state: int
    value: Any
    first: Tree | None
    """The first token of what `value` was read from."""
    end: int
    below: Any
    height: int


class _TooDeep(Exception):
    pass


def parse(text: Text, start: str, errors: list[Diagnostic]) -> Tree | None:
    """Add the syntax errors to `errors`. What had to be skipped is a tree of the kind `broken`."""
    parser = _Parser(text, start, errors)
    try:
        return parser.run()
    except _TooDeep:
        errors.append(Diagnostic(f"nested too deeply: the limit is {MAX_DEPTH} levels", text.place(parser.position)))
        return None


class _Parser:
    def __init__(self, whole: Text, start: str, errors: list[Diagnostic]) -> None:
        self.whole = whole
        self.text = whole.text
        self.tables = tables()
        self.first_state, self.last_state = self.tables.starts[start]
        self.errors = errors
        self.position = 0

    def run(self) -> Tree | None:
        stack: _Stack | None = _Stack(self.first_state, None, None, 0, None, 0)
        while stack:
            self.position = self._skip(stack.end)
            after = self._advance(stack)
            if after and after.state == self.last_state and self.position == len(self.text):
                tree: Tree = after.value
                return tree
            stack = after or self._recover(stack)
        return None

    def _skip(self, position: int) -> int:
        return _BLANKS.match(self.text, position).end()  # type: ignore[union-attr]

    def _advance(self, stack: _Stack, look_ahead: bool = True) -> _Stack | None:
        """Read the next token in the first way that fits."""
        fallback = None
        for token in self._readings(self._skip(stack.end), row(stack.state)):
            after = self._feed(stack, token)
            if after is None:
                continue
            is_word = token.text.isidentifier()
            if not (look_ahead and is_word) or (token.kind == "NAME" and not fallback) or self._advance(after, False):
                return after
            fallback = fallback or after
        return fallback

    def _readings(self, at: int, actions: dict[str, int]) -> Iterator[Tree]:
        text, literals = self.text, self.tables.literals
        if at == len(text):
            yield self._token(_END, at, at)
            return
        word = _WORD.match(text, at)
        if not word or word[0] in _FORESEEN:
            for kind, pattern in self.tables.patterns.items():
                if kind != "NAME" and kind in actions and (found := re.compile(pattern).match(text, at)):
                    yield self._token(kind, at, found.end())
        if word:
            if literals.get(word[0]) in actions:
                yield self._token(literals[word[0]], at, word.end())
            if text[at] != "#":
                name = self._token("NAME", at, _PATH.match(text, word.end()).end())  # type: ignore[union-attr]
                name.text = "".join(name.text.split())
                yield name
            return
        for end in range(min(at + 4, len(text)), at + text.startswith(("--", "++"), at), -1):
            if literals.get(text[at:end]) in actions:
                yield self._token(literals[text[at:end]], at, end)

    def _token(self, kind: str, start: int, end: int) -> Tree:
        return Tree(kind, [], self.whole, start, end, self.text[start:end])

    def _feed(self, stack: _Stack, token: Tree) -> _Stack | None:
        while (action := row(stack.state).get(token.kind)) is not None:
            if action >= 0:
                return self._push(stack, action, token, token, token.end)
            stack = self._reduce(stack, ~action)
            if token.kind == _END and stack.state == self.last_state:
                return stack
        return None

    def _push(self, stack: _Stack, state: int, value: Any, first: Tree | None, end: int) -> _Stack:
        if stack.height > 4 * MAX_DEPTH:
            raise _TooDeep
        return _Stack(state, value, first, end, stack, stack.height + 1)

    def _reduce(self, stack: _Stack, number: int) -> _Stack:
        origin, kind, length, kept, is_inline = self.tables.productions[number]
        end, first, values = stack.end, None, [None] * (length + 1)
        for index in range(length - 1, -1, -1):
            values[index], first, stack = stack.value, stack.first or first, stack.below
        value: Any = [values[index] for index in kept]
        if not kind.startswith("_"):
            children = _flatten(value)
            if is_inline and len(children) == 1:
                value = children[0]
                if origin == "primary" and first:  # its text includes its brackets
                    value.start, value.end = first.start, end
            else:
                value = Tree(
                    kind, children, self.whole, first.start if first else end, end, first.text if first else ""
                )
                value.depth = 1 + max((child.depth for child in children if child), default=0)
                if value.depth > MAX_DEPTH:
                    raise _TooDeep
        return self._push(stack, row(stack.state)[origin], value, first, end)

    def _recover(self, stack: _Stack) -> _Stack | None:
        """Report the error, and go on after the statement or declaration that holds it."""
        fault = start = self.position
        outer = self._settle(stack) or stack
        while outer and not any(point in row(outer.state) for point in _RECOVERY_POINTS):
            start, outer = outer.first.start if outer.first else start, outer.below
        self.errors.append(self._diagnose(stack, fault))
        end = self._construct_end(start, fault)
        if outer is None or end <= fault or len(self.errors) >= MAX_SYNTAX_ERRORS:
            return None
        point = next(point for point in _RECOVERY_POINTS if point in row(outer.state))
        broken = self._token("broken", start, end)
        return self._push(outer, row(outer.state)[point], [broken], broken, end)

    def _settle(self, stack: _Stack) -> _Stack | None:
        """The stack with the last statement or declaration reduced, if the text so far ends with a whole one."""
        for word in ("return", "function", "enum", "rule"):
            kind = self.tables.literals[word]
            after = self._feed(stack, self._token(kind, stack.end, stack.end))
            if after:
                below: _Stack = after.below
                return below
        return None

    def _construct_end(self, start: int, fault: int) -> int:
        """Where the statement or declaration ends that begins at `start` and reaches beyond `fault`."""
        depth = 0
        for found in re.compile(_LANDMARKS).finditer(self.text, start):
            depth += {"{": 1, "}": -1}.get(found[0], 0)
            if found.end() > fault:
                if depth < 0 or (depth == 0 and found["head"] and found.start() > fault):
                    return found.start() if found.start() > start else found.end()
                continues = re.compile(r"\s*(?:[-;)&|<.,*+\\]|else\b)").match(self.text, found.end())
                if depth == 0 and (found[0] == ";" or (found[0] == "}" and not continues)):
                    return found.end()
        return len(self.text)

    def _diagnose(self, stack: _Stack, fault: int) -> Diagnostic:
        from grshell.lang.hints import for_syntax

        found = re.compile(r"\w+|\"(?:[^\"\\\n]|\\.)*\"|[-+]+>?|.|").match(self.text, fault)[0]  # type: ignore[index]
        if found == '"':
            return Diagnostic("this string is never closed", self.whole.place(fault))
        shown = "end of the text" if not found else f"'{found[:40]}'" if found.isprintable() else ascii(found)
        place = self.whole.place(fault if found else stack.end)
        is_in_sequence = self._feed(stack, self._token(self.tables.literals[";>"], fault, fault)) is not None
        hint = for_syntax(self.text, fault, is_in_sequence) or self._expectation(stack, found)
        return Diagnostic(f"unexpected {shown}{hint}", place)

    def _expectation(self, stack: _Stack, found: str) -> str:
        from grshell.errors import did_you_mean

        names = {kind: f"'{spelling}'" for spelling, kind in self.tables.literals.items()} | _DESCRIPTIONS
        fitting = [kind for kind in names if self._feed(stack, self._token(kind, stack.end, stack.end))]
        expected = sorted(names[kind] for kind in fitting)
        keywords = [word for word, kind in self.tables.literals.items() if word.isalpha() and kind in fitting]
        if found.isidentifier() and (hint := did_you_mean(found, keywords)):
            return hint
        if "NUMBER" in fitting and "STRING" in fitting:
            expected = ["an expression"]
        elif len(expected) > 5:
            expected = [name for name in expected if name in ("';'", "','", "')'", "']'", "'}'", "':'", "a name")]
        return f"; expected {' or '.join(expected)}" if expected else ""


def _flatten(values: list[Any]) -> list[Any]:
    """Splice in the lists that helper rules gave."""
    flat, pending = [], values[::-1]
    while pending:
        value = pending.pop()
        if type(value) is list:
            pending.extend(reversed(value))
        else:
            flat.append(value)
    return flat
