"""All the state of one shell, and running scripts in it."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING, Any, TextIO

from grshell import ir
from grshell.api.graph import Graph
from grshell.errors import Diagnostic, Error, Interrupted, Place, Source
from grshell.files import read_source
from grshell.formats import paths
from grshell.graph.store import Store
from grshell.lang.script.creation import create_usual
from grshell.lang.script.lines import command_end, next_command
from grshell.lang.script.words import Malformed, Words
from grshell.shell import registry
from grshell.shell.wording import created, match_lines

if TYPE_CHECKING:
    from grshell.engine import Engine, Mode
    from grshell.shell.debugger.events import Observer
    from grshell.shell.debugger.points import Point
    from grshell.shell.history import History
    from grshell.shell.watching import Watcher

MAX_INCLUDE_DEPTH = 100


class Quit(Exception):
    """Ends the session."""


class _NoGraph(Error):
    """A script is told of this once, rather than for each of its commands."""


class Session:
    def __init__(self, out: TextIO | None = None, errors: TextIO | None = None, mode: Mode = "auto") -> None:
        self.out = out or sys.stdout
        self.errors = errors or sys.stderr
        self.mode = mode
        self.graphs: dict[str, Graph] = {}
        self.current: Graph | None = None
        self.definitions: dict[str, ir.Definition] = {}
        self.has_failed = False
        self.is_silent = False
        self.is_interactive = False
        self.is_debugging = False
        """Whether `debug enable` is in force."""
        self.points: dict[int, Point] = {}
        """Breakpoints and watchpoints, by number."""
        self.observers: list[Observer] = []
        self.inject: Callable[[str], None] = lambda action: None
        """From any thread, gives a key or a command to the debugger that waits at the terminal, if one does."""
        self.seed: int | None = None
        self.assertions = False
        self.exact_timing = False
        self.emit_file: TextIO | None = None
        self.conditions: list[bool] = []
        """For each open `if`, whether its commands run."""
        self.history: History | None = None
        self.watcher: Watcher | None = None
        self.layout = "organic"
        self.on_progress: Callable[[int, int], None] | None = None
        self.read_line: Callable[[str], str | None] = self.read_plain_line
        """Gives the user's answer to a question, or None at the end of the input."""
        self.page: Callable[[list[str]], None] = lambda lines: self.say("\n".join(lines))
        self._scripts: list[str] = []
        self._at_line_start = True
        self._has_missed_graph = False

    @property
    def graph(self) -> Graph:
        if self.current is None:
            raise _NoGraph("there is no graph yet; make one with 'new graph FILE'")
        return self.current

    @property
    def store(self) -> Store:
        return self.graph._store

    @property
    def engine(self) -> Engine:
        return self.engine_of(self.graph)

    @property
    def is_including(self) -> bool:
        return len(self._scripts) > 1

    def engine_of(self, graph: Graph) -> Engine:
        """With the shell's settings."""
        is_new = "_engine" not in vars(graph)
        engine = graph._bound_engine()
        if is_new and self.seed is not None:
            engine.runtime.seed(self.seed)
        engine.runtime.write = self.emit_file.write if self.emit_file else self.write
        engine.runtime.write_debug, engine.runtime.assertions = self.write, self.assertions
        engine.on_progress, engine.on_notice, engine.timing = self.on_progress, self.warn, self.exact_timing
        engine.on_match = lambda match: self.say(
            "\n".join([f"Matched {match.rule.name}:", *match_lines(match, graph._store)])
        )
        return engine

    @property
    def is_idle(self) -> bool:
        return not self._scripts

    def write(self, text: str) -> None:
        if text:
            self.out.write(text)
            self._at_line_start = text.endswith("\n")

    def say(self, line: str) -> None:
        """Print on a line of its own, whatever a rule has emitted before."""
        self.write(f"{line}\n" if self._at_line_start else f"\n{line}\n")

    def end_line(self) -> None:
        self.write("" if self._at_line_start else "\n")

    def announce_change(self) -> None:
        for observer in self.observers:
            if self.is_debugging and self.current:
                observer.changed(self.current)

    def warn(self, message: str) -> None:
        self.complain(str(Diagnostic(message, severity="warning")))

    def complain(self, text: str) -> None:
        self.out.flush()
        print(text, file=self.errors, flush=True)

    def add(self, graph: Graph) -> None:
        """Make a graph the current one. It takes the place of one with the same name."""
        if self.current is None or self.current._program is not graph._program:
            self.definitions = {}
        self.graphs[graph.name] = self.current = graph

    def file(self, words: Words, extensions: tuple[str, ...] = ()) -> str:
        place, name = words.place, words.path()
        return self._found(paths.existing(name, words.source.name, extensions), name, place)

    def specification(self, words: Words) -> ir.Program:
        """Load the rule, model or GP file that the next word names."""
        from grshell.formats.models import load_program

        place, name = words.place, words.path()
        program = load_program(self._found(paths.specification(name, words.source), name, place))
        for warning in program.warnings:
            self.complain(str(warning))
        return program

    def compiled(self, what: str, words: Words, **options: Any) -> Any:
        """The rest of a command, as a sequence, an expression or a definition."""
        from grshell import lang

        start, graph = words.token.start, self.graph
        words.seek(words.end)
        options |= {"definitions": self.definitions, "graph_variables": graph.variables}
        return getattr(lang, f"compile_{what}")(words.source, graph._program, start, words.end, **options)

    def recording(self, changes: bool, command: str) -> AbstractContextManager[object]:
        if not changes or self.is_including:
            return nullcontext()
        return self._recording(command)

    def include(self, path: str) -> None:
        real = os.path.realpath(path)
        reals = list(map(os.path.realpath, self._scripts))
        if real in reals:
            raise Error(f"these scripts include each other: {' -> '.join([*self._scripts[reals.index(real) :], path])}")
        if len(self._scripts) > MAX_INCLUDE_DEPTH:
            raise Error(f"scripts include each other more than {MAX_INCLUDE_DEPTH} deep")
        self.run(read_source(path))

    def run(self, source: Source) -> bool:
        """Run the commands of a text. After a failed one it goes on; a malformed one ends it, with the result False."""
        if source.text.startswith(paths.EXPORTED_GRAPH):
            from grshell.formats.grs_strings import as_script

            source = as_script(source)
        if "\\ " in source.text or "\\\t" in source.text:
            source = source._replace(text=_tidied(source.text))
        self._scripts.append(source.name)
        try:
            return self._run(source)
        finally:
            self._scripts.pop()

    def report(self, error: Error, place: Place | None = None) -> None:
        if isinstance(error, _NoGraph) and not self.is_interactive:
            if self._has_missed_graph:
                return
            self._has_missed_graph = True
        self.has_failed = True
        error.place = error.place or place
        self.complain(error.report())

    def close(self) -> None:
        if self.emit_file:
            self.emit_file.close()
        if self.watcher:
            self.watcher.close()
        self.out.flush()

    def _run(self, source: Source) -> bool:
        text, at = source.text, 0
        while (at := next_command(text, at)) < len(text):
            is_plain = not (self.history or self.observers) or self.is_including
            graph = self.current if is_plain and all(self.conditions) else None
            if graph and not graph._subscribers and (made := create_usual(text, at, graph._store)):
                at = made[1]
                if not self.is_silent:
                    self.say(created(graph._store, made[0]))
                continue
            start, at = at, command_end(text, at)[0]
            words = Words(source, start, at)
            try:
                if all(self.conditions) or words.token.text in ("if", "else", "endif"):
                    registry.run(self, words)
            except Error as error:
                if isinstance(error, Interrupted) and self.is_including:
                    raise
                self.report(error, Place(source, start))
                if isinstance(error, Interrupted) and not self.is_interactive:
                    raise Quit from None
                if isinstance(error, Malformed | Interrupted):
                    return False
            except MemoryError:
                self.report(Error("out of memory"), Place(source, start))
        return True

    @contextmanager
    def _recording(self, command: str) -> Iterator[None]:
        try:
            with (
                self.history.recording(command) if self.history else nullcontext(),
                self.current._changing() if self.current else nullcontext(),
            ):
                yield
        finally:
            self.announce_change()

    def _found(self, path: str | None, name: str, place: Place) -> str:
        if path is None:
            raise Error(f"cannot find the file '{name}'", place)
        return path

    def read_plain_line(self, question: str) -> str | None:
        self.write(question)
        self.out.flush()
        line = sys.stdin.readline() if sys.stdin else ""
        if not sys.stdin or not sys.stdin.isatty() or not line:
            self.write(line.rstrip("\n") + "\n")
        self._at_line_start = True
        return line.strip() if line else None


def _tidied(text: str) -> str:
    """Move a continuing backslash to the very end of its line, which keeps every place as it is."""
    import re

    return re.sub(r"\\([ \t]+)\n", lambda found: f"{found[1]}\\\n", text)
