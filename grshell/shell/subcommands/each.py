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

from grshell import formats, ir
from grshell.api.graph import Graph, of_document
from grshell.api.internals import Internals
from grshell.batch.dependencies import imported_files, loading_externals
from grshell.batch.items import Item, items_of
from grshell.batch.manifest import Manifest
from grshell.batch.pool import outcomes, threads_for
from grshell.errors import Error, FileError, LimitError, Place, Source
from grshell.files import note_dependency, read_source, text_output, warnings_to
from grshell.formats import paths
from grshell.formats.programs import load_program
from grshell.lang.origins import fits_any_model
from grshell.shell import interpreter
from grshell.shell.commands.rules.externals import load_externals
from grshell.shell.dispatch import running
from grshell.shell.options import Options
from grshell.shell.session import Quit, Session
from grshell.shell.subcommands.convert import format_named
from grshell.tuples import NamedTuple

_SECONDS_BETWEEN_BARS = 0.1


def run_each(pattern: str, out: str, options: Options) -> int:
    items = items_of(pattern, out, format_named(options.to_format))
    job = _job(options._replace(threads=options.threads or threads_for(options.jobs, len(items))))
    settings = options.commands, options.dialect, options.from_format, options.to_format, options.externals
    described = repr([*settings, os.getcwd(), job.path, job.path and read_source(job.path).text])
    failures: dict[Item, Error] = {}
    with closing(Manifest(out, described)) as manifest:
        left = [item for item in items if not manifest.is_done(item)]
        bar = _Bar(len(left))
        try:
            with closing(outcomes(job.do, left, manifest, jobs=options.jobs)) as found:
                for outcome in found:
                    if outcome.error:
                        failures[outcome.item] = outcome.error
                    bar.advance(len(failures))
        finally:
            bar.show("")
            _list_failures(failures)
            counts = f"{bar.done - len(failures):,} done, {len(items) - len(left):,} skipped, {len(failures):,} failed"
            print(
                counts + (f" in {bar.seconds:.1f} s, {bar.done / bar.seconds:,.1f} graphs a second" if bar.done else "")
            )
    return int(bool(failures))


def _job(options: Options) -> _Job:
    if options.timeout and not hasattr(signal, "setitimer"):
        raise Error("on this system, --timeout does not go with --each")
    sources = [Source("<command>", options.commands)] if options.commands is not None else []
    script = "".join(options.files)
    path = script and (paths.existing(script, "", (".grs",)) or script)
    if options.externals is not None:
        read_source(options.externals)
    if path and path.lower().endswith(".gp2"):
        return _Job(options, sources, path, load_program(path))
    return _Job(options, [*sources, read_source(path)] if path else sources, path, None)


def _list_failures(failures: dict[Item, Error]) -> None:
    """A fault of the script is printed once, after all the files that it has hit."""
    by_report: dict[str, list[str]] = {}
    for item in sorted(failures):
        by_report.setdefault(failures[item].report(), []).append(item.name)
    for report, names in by_report.items():
        print(*(f"failed: {name}" for name in names), report, sep="\n", file=sys.stderr, flush=True)


class _Bar:
    """A progress bar, which is drawn only on a terminal."""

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
        if perf_counter() > self._shown + _SECONDS_BETWEEN_BARS:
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
            line += (f", {failed:,} failed" if failed else "") + f", {minutes}:{seconds:02} left"
        self.show(line)


class _Job(NamedTuple):
    options: Options
    sources: list[Source]
    path: str
    gp_program: ir.Program | None

    def do(self, item: Item) -> None:
        _remove_old_files(item)
        log = io.StringIO()
        session, token = _FileSession(item.source, log, self.options), paths.OUTPUT_FOLDER.set(item.folder)
        try:
            with _time_limit(self.options.timeout), warnings_to(session.console.complain), closing(session):
                with suppress(Quit):
                    self._run(session)
                if not session.failure:
                    session.write_result(item.target)
        finally:
            paths.OUTPUT_FOLDER.reset(token)
            if text := log.getvalue():
                with text_output(item.log) as file:
                    file.write(text)
        if session.failure:
            raise session.failure
        if session.workspace.externals:
            for path in imported_files():
                note_dependency(path)

    def _run(self, session: _FileSession) -> None:
        if self.options.externals is not None:
            load_externals(session, self.options.externals)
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
    """A session for one input file, which `new graph` or the first command that needs a graph reads."""

    def __init__(self, path: str, log: io.StringIO, options: Options) -> None:
        super().__init__(log, log, options.engine)
        self.fails_fast, self.dialect, self.threads = True, options.dialect, options.threads
        self.console.read_line = lambda question: None
        self.workspace.read_input = self._read_instead
        self.loading_externals = loading_externals
        self.failure: Error | None = None
        self._path, self._format = path, format_named(options.from_format)

    def read(self, program: ir.Program | None, name: str | None = None) -> None:
        self.workspace.read_input = None
        rules = program if program and fits_any_model(program) else None
        document, notes = formats.read(self._path, None if rules else program, self._format)
        for note in notes:
            self.warn(note)
        self.workspace.add(of_document(document._replace(name=name or document.name), self.workspace.mode))
        if rules:
            self.workspace.use(rules)

    def write_result(self, path: str) -> None:
        document = self.internals.document()
        if self.workspace.read_input:
            raise Error("the script has made another graph in place of this file's")
        for note in formats.write(document, path):
            self.warn(note)

    def report(self, error: Error, place: Place | None = None) -> None:
        """An input file that cannot be read is no fault of the command that needed it."""
        super().report(error, None if isinstance(error, FileError) and self.workspace.current is None else place)
        self.failure = self.failure or error

    def _read_instead(self, empty: Graph | None) -> None:
        """The file's graph gets the rules, the name and the database of the empty graph that `new graph` has made."""
        if empty is None:
            return self.read(None)
        program = Internals(empty).program
        self.read(program if program.files else None, empty.name)
        self.databases.transfer(empty, self.graph)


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
