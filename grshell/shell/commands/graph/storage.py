"""Commands for graphs that last: databases and recordings."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import TYPE_CHECKING

from grshell import ir
from grshell.api.graph import Graph
from grshell.api.internals import Internals
from grshell.api.rules import Model
from grshell.errors import Error, Source
from grshell.files import note_dependency
from grshell.formats import paths
from grshell.formats.programs import load_program
from grshell.lang.script.words import Words
from grshell.runtime.value_names import value_names
from grshell.shell.commands.operands import read_file_name, spare_sources
from grshell.shell.registry import command
from grshell.shell.session import Quit, Session

if TYPE_CHECKING:
    pass

_PROVIDER = "libGrPersistenceProviderSQLite.dll"
_SETTING = re.compile(r"""\s*([^=;]+?)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^;]*?))\s*(?:;|\Z)|[\s;]""")


def open_database(session: Session, words: Words, program: ir.Program | None, name: str) -> Graph:
    """Read what follows `persist`, and load that database. Without a program it has the model that it has stored."""
    from grshell.storage import ALL_BUT_TYPES, EVERYTHING
    from grshell.storage.database import stored_model

    path, is_synced = _location(words)
    allowed = [EVERYTHING] if words.take("allow") and words.need("loss") else []
    place = words.place
    for parameter in filter(None, map(str.strip, ("" if words.at_end else words.text().strip()).split(";"))):
        verb, _, key = parameter.partition("/")
        if not (verb == "update" or (key and verb == "initializeonfailure")):
            raise Error(f"unknown parameter '{parameter}'; there are 'update' and 'update/NAME'", place)
        allowed.append(key or ALL_BUT_TYPES)
    words.finish()

    def remedy(keys: list[str]) -> str:
        return f"""To go on, end the command with 'allow loss' or with "{";".join(f"update/{key}" for key in keys)}"."""

    graph = Graph(Model(program or stored_model(path)), name=name, engine=session.workspace.mode)
    note_dependency(path)
    former = session.databases.release(path)
    session.databases.persistence_of(graph).open_database(path, allowed, remedy, is_synced)
    if former and session.workspace.graphs.get(former.name) is former:
        del session.workspace.graphs[former.name]
    return graph


def rules_for_replay(session: Session, program: ir.Program) -> ir.Program:
    """A recording names a model. Take the rules in use if they are for it, and else those that are named like it."""
    if program.rules or not program.files:
        return program
    if (
        session.workspace.current
        and session.program.rules
        and session.program.model.fingerprint() == program.model.fingerprint()
    ):
        return session.program
    with suppress(Error):
        named_alike = load_program(f"{os.path.splitext(program.files[0])[0]}.grg", session.dialect)
        if named_alike.model.fingerprint() == program.model.fingerprint():
            return named_alike
    return program


def _location(words: Words) -> tuple[str, bool]:
    """Read a database's path or connection string. Give the file, and whether each commit is to wait for the disk."""
    if has_provider := words.take("with"):
        place, provider = words.place, words.path("a provider")
        if os.path.basename(provider.replace("\\", "/")).lower() != _PROVIDER.lower():
            raise Error(f"the only provider is '{_PROVIDER}'", place)
    words.need("to")
    place, text = words.place, words.path("a database")
    if not (has_provider or re.search(r"(?i)\bdata\s*source\s*=", text)):
        return paths.to_write(text), False
    found = [each for each in _SETTING.finditer(text) if each[1]]
    settings = {each[1].lower().replace(" ", ""): each[2] or each[3] or each[4] or "" for each in found}
    path = settings.get("datasource")
    if not path or path == ":memory:":
        raise Error('expected a connection string that names a file, such as "Data Source=graph.db"', place)
    for key in ("password", "hexpassword", "textpassword", "readonly"):
        if settings.get(key, "").lower() not in ("", "false"):
            raise Error(f"not supported: the setting '{key}'", place)
    if settings.get("failifmissing", "").lower() == "true" and not os.path.exists(paths.to_write(path)):
        raise Error(f"cannot find the file '{path}'", place)
    return paths.to_write(path), settings.get("synchronous", "").lower() in ("full", "extra")


@command("persist [to] FILE", vital=True)
def persist(session: Session, words: Words) -> None:
    """Write the graph to a new database, and keep it there from now on. `new graph … persist to` opens it."""
    path, is_synced = _location(words)
    words.finish()
    session.databases.persistence_of(session.graph).fill_database(path, is_synced)
    session.say(f'Graph "{session.graph.name}" is kept in "{path}".')


@command("record FILE [start|stop]", vital=True)
def record(session: Session, words: Words) -> None:
    """Write the graph to a script, and then its changes as they happen. Without `start` or `stop`, start unless this
    file is being recorded to. `record("# label\\n")` in a rule or sequence adds a line."""
    name = words.path()
    path, verb = paths.to_write(name), "" if words.at_end else words.need("start", "stop")
    words.finish()
    every = (Internals(graph).persistence for graph in session.workspace.graphs.values())
    running = next((persistence for persistence in every if persistence and persistence.is_recording(path)), None)
    if verb == "stop" or (running and not verb):
        if running:
            running.stop_recording(path)
        session.say(f'Stopped recording to "{name}"')
        return
    if not running:
        spare_sources(session, path)
        session.databases.persistence_of(session.graph).start_recording(path, session.internals.document())
    session.say(f'Started recording to "{name}"')


@command("recordflush")
def flush(session: Session, words: Words) -> None:
    """Wait until the recordings are on the disk. They outlast a kill without this, but not a loss of power."""
    words.finish()
    for graph in session.workspace.graphs.values():
        if persistence := Internals(graph).persistence:
            persistence.flush_recordings()


@command("replay FILE [from] [TEXT] [to] [TEXT]", changes=True, vital=True)
def replay(session: Session, words: Words) -> Source | AbstractContextManager[Source]:
    """Run a recording, or its lines after the line `from` and before the line `to`. If a line fails, a graph that is
    kept in a database is left as it was."""
    from grshell.formats.grs.recordings import section

    path = read_file_name(words, (".grs",))
    start, stop = (words.text("a line") if words.take(word) else None for word in ("from", "to"))
    words.finish()
    script = section(path, start, stop, session.console.complain)
    persistence = None if session.workspace.current is None else session.internals.persistence
    return _all_or_nothing(session, script) if persistence and persistence.open_path else script


@contextmanager
def _all_or_nothing(session: Session, script: Source) -> Iterator[Source]:
    """If a command of the script fails, the current graph goes back to its present state, and its database follows."""
    engine, names, workspace = session.engine, value_names(session.store).copy(), session.workspace
    graphs, current = dict(workspace.graphs), workspace.current
    before, had_failed, session.has_failed = engine.snapshot(), session.has_failed, False
    is_whole = False
    try:
        yield script
        is_whole = not session.has_failed
    except Quit:
        is_whole = not session.has_failed
        raise
    finally:
        session.has_failed |= had_failed
        if not is_whole:
            workspace.graphs, workspace.current = graphs, current  # A recording starts with `new graph`.
            engine.restore(before)
            engine.store.value_names = names
            session.databases.commit()
            session.console.complain("note: the replay is taken back")
