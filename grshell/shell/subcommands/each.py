"""`grshell --each PATTERN --out FOLDER SCRIPT`."""

from __future__ import annotations

import io
import os
import shutil
import signal
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from time import perf_counter
from typing import Any, NamedTuple

from grshell import formats, ir
from grshell.api.graph import Graph, of_document
from grshell.api.internals import Internals
from grshell.batch.dependencies import imported_files, loading_externals
from grshell.batch.ledger import Item, Ledger, items_of
from grshell.batch.spreading import outcomes, threads_for
from grshell.errors import Error, FileError, LimitError, Place, Source
from grshell.files import note_dependency, read_source, text_output, warnings_to
from grshell.formats import paths
from grshell.formats.models import load_program
from grshell.lang.origins import fits_any_model
from grshell.shell import interpreter
from grshell.shell.commands.externals import load_externals
from grshell.shell.dispatch import running
from grshell.shell.session import Quit, Session
from grshell.shell.subcommands.convert import chosen_format

_OF_THE_JOB = ("-C", "--dialect", "--from", "--to", "--externals")
_BETWEEN_BARS = 0.1  # seconds


def run_each(options: dict[str, Any], script: str | None) -> int:
    items = items_of(options["--each"], options["--out"], chosen_format("", "--to", options))
    threads = options.get("--threads") or threads_for(options.get("--jobs", 0), len(items))
    job = _job(options | {"--threads": threads}, script)
    described = repr([*map(options.get, _OF_THE_JOB), os.getcwd(), job.path, script and read_source(job.path).text])
    failures: dict[Item, Error] = {}
    with closing(Ledger(options["--out"], described)) as ledger:
        left = [item for item in items if not ledger.is_done(item)]
        bar = _Bar(len(left))
        try:
            with closing(outcomes(job.do, left, ledger, jobs=options.get("--jobs", 0))) as found:
                for outcome in found:
                    if outcome.error:
                        failures[outcome.item] = outcome.error
                    bar.advance(len(failures))
        finally:
            bar.show("")
            _list_failures(failures)
            counts = f"{bar.done - len(failures):,} done, {len(items) - len(left):,} skipped, {len(failures):,} failed"
            print(counts + f" in {bar.seconds:.1f} s, {bar.done / bar.seconds:,.1f} graphs a second" * bool(bar.done))
    return int(bool(failures))


def _job(options: dict[str, Any], script: str | None) -> _Job:
    if "--timeout" in options and not hasattr(signal, "setitimer"):
        raise Error("on this system, --timeout does not go with --each")
    sources = [Source("<command>", options["-C"])] if "-C" in options else []
    path = script and (paths.existing(script, "", (".grs",)) or script)
    if "--externals" in options:
        read_source(options["--externals"])
    if path and path.lower().endswith(".gp2"):
        return _Job(options, sources, path, load_program(path))
    return _Job(options, [*sources, read_source(path)] if path else sources, path or "", None)


def _list_failures(failures: dict[Item, Error]) -> None:
    """A fault of the script is told once, after all the files that it has hit."""
    by_report: dict[str, list[str]] = {}
    for item in sorted(failures):
        by_report.setdefault(failures[item].report(), []).append(item.name)
    for report, names in by_report.items():
        print(*(f"failed: {name}" for name in names), report, sep="\n", file=sys.stderr, flush=True)


class _Bar:
    """On a terminal."""

    def __init__(self, total: int) -> None:
        self.done, self._total = 0, total
        self._started = self._shown = perf_counter()
        self._is_seen = bool(sys.stderr and sys.stderr.isatty()) and os.environ.get("TERM") != "dumb"
        self._draw(0)

    @property
    def seconds(self) -> float:
        return perf_counter() - self._started

    def advance(self, failed: int) -> None:
        self.done += 1
        if perf_counter() > self._shown + _BETWEEN_BARS:
            self._draw(failed)

    def show(self, line: str) -> None:
        if self._is_seen:
            columns = os.get_terminal_size(sys.stderr.fileno()).columns or 80
            print(f"\r\x1b[K{line[: columns - 1]}", end="", file=sys.stderr, flush=True)
        self._shown = perf_counter()

    def _draw(self, failed: int) -> None:
        line = f"[{'#' * (24 * self.done // max(self._total, 1)):.<24}] {self.done:,} of {self._total:,}"
        if self.done:
            minutes, seconds = divmod(round(self.seconds * (self._total - self.done) / self.done), 60)
            line += f", {failed:,} failed" * bool(failed) + f", {minutes}:{seconds:02} left"
        self.show(line)


class _Job(NamedTuple):
    options: dict[str, Any]
    sources: list[Source]
    path: str
    gp_program: ir.Program | None

    def do(self, item: Item) -> None:
        _remove_old_files(item)
        log = io.StringIO()
        session, token = _FileSession(item.source, log, self.options), paths.OUTPUT_FOLDER.set(item.folder)
        try:
            with _time_limit(self.options.get("--timeout")), warnings_to(session.complain), closing(session):
                with suppress(Quit):
                    self._run(session)
                if not session.failure:
                    session.write_result(item.target)
        finally:
            paths.OUTPUT_FOLDER.reset(token)
            _keep(log.getvalue(), item.log)
        if session.failure:
            raise session.failure
        if session.externals:
            for path in imported_files():
                note_dependency(path)

    def _run(self, session: _FileSession) -> None:
        if "--externals" in self.options:
            load_externals(session, self.options["--externals"])
        if program := self.gp_program:
            session.read(program)
        is_whole = all(interpreter.run(session, source) for source in self.sources)
        if is_whole and program:
            with running(session, "Main", changes=True):
                if not session.engine.run(ir.SequenceCall(program.sequences["Main"])).success:
                    raise Error(f"the program '{program.name}' fails on this graph")
        if session.conditions:
            session.report(Error("an 'if' has no 'endif'"))


class _FileSession(Session):
    """Its first graph is a file's: `new graph` reads that for its rules, and any other need of a graph reads it too."""

    def __init__(self, path: str, log: io.StringIO, options: dict[str, Any]) -> None:
        super().__init__(log, log, options["--engine"])
        self.fails_fast, self.dialect, self.threads = True, options.get("--dialect"), options["--threads"]
        self.read_line = lambda question: None
        self.loading_externals = loading_externals
        self.failure: Error | None = None
        self.has_read = False
        self._path, self._format = path, chosen_format(path, "--from", options)

    @property
    def has_graph(self) -> bool:
        return not self.has_read or super().has_graph

    @property
    def graph(self) -> Graph:
        if not self.has_read and self.current is None:
            self.read(None)
        return super().graph

    def add(self, graph: Graph) -> None:
        internals = Internals(graph)
        if self.has_read or graph.number_of_nodes():
            super().add(graph)
        else:
            self.read(internals.program if internals.program.files else None, graph.name)
            self.hand_over(graph, self.graph)

    def read(self, program: ir.Program | None, name: str | None = None) -> None:
        self.has_read = True
        rules = program if program and fits_any_model(program) else None
        document, notes = formats.read(self._path, None if rules else program, self._format)
        for note in notes:
            self.warn(note)
        super().add(of_document(document._replace(name=name or document.name), self.mode))
        if rules:
            self.use(rules)

    def write_result(self, path: str) -> None:
        document = self.internals.document()
        if not self.has_read:
            raise Error("the script has made another graph in place of this file's")
        for note in formats.write(document, path):
            self.warn(note)

    def report(self, error: Error, place: Place | None = None) -> None:
        super().report(error, None if isinstance(error, FileError) and self.current is None else place)
        self.failure = self.failure or error


@contextmanager
def _time_limit(seconds: float | None) -> Iterator[None]:
    def stop(*_: object) -> None:
        raise LimitError("the time limit is reached")

    if seconds:
        signal.signal(signal.SIGALRM, stop)
        signal.setitimer(signal.ITIMER_REAL, min(seconds, 1e8))
    try:
        yield
    finally:
        if seconds:
            signal.setitimer(signal.ITIMER_REAL, 0)


def _remove_old_files(item: Item) -> None:
    """A script starts each time as it did the first time, without a database or other files of an earlier run."""
    with suppress(FileNotFoundError):
        os.unlink(item.log)
    if os.path.isdir(item.folder) and not os.path.islink(item.folder):
        shutil.rmtree(item.folder)


def _keep(text: str, path: str) -> None:
    if text:
        with text_output(path) as file:
            file.write(text)
