"""Commands that go back to an earlier graph, or on to edited rules."""

from __future__ import annotations

from typing import TYPE_CHECKING

from grshell import ir
from grshell.api.graph import Graph, of_document
from grshell.api.rules import Rules
from grshell.errors import CompileError, Error, GraphError, Source
from grshell.lang.script.lines import command_end
from grshell.lang.script.words import Words
from grshell.model import Model
from grshell.shell.registry import command
from grshell.shell.session import Session
from grshell.shell.wording import counted, short_path

if TYPE_CHECKING:
    from grshell.pictures.styles import Styles


@command("undo|redo")
def undo(session: Session, words: Words, word: str) -> None:
    """Take back the last command that changed a graph, or do it again. The prompt keeps up to 1,000 commands within
    256 MiB."""
    words.finish()
    if session.history is None or session.is_including:
        raise Error(f"'{word}' works at the prompt, and within the first 1,000 changes of piped commands")
    text = " ".join((session.history.undo() if word == "undo" else session.history.redo()).split())
    session.say(f"{word.title()}ne: {text if len(text) <= 70 else text[:69] + '…'}")
    session.announce_change()


@command("reload", changes=True)
def reload(session: Session, words: Words) -> None:
    """Read the rules and the model again, and keep the graph. If they do not compile or the graph no longer fits,
    nothing changes."""
    from grshell.formats.models import load_program

    words.finish()
    graph = session.graph
    if not graph._program.files:
        raise Error("this graph's model was not read from a file")
    path = short_path(graph._program.files[0])
    program = load_program(path)
    for warning in program.warnings:
        session.complain(str(warning))
    old_definitions = session.definitions
    if _essence(program.model) == _essence(graph._store.model):
        graph.use(Rules(program))
    else:
        session.add(_moved(session, graph, program))
    session.definitions = _recompiled(session, old_definitions)
    session.say(f'Reloaded "{path}": {counted(len(program.rules), "rule")}. The graph is kept.')


def _essence(model: Model) -> object:
    return model.fingerprint(), [(type.defaults, type.assertions) for type in model.types.values()]


def _moved(session: Session, graph: Graph, program: ir.Program) -> Graph:
    """A copy of the graph in another model."""
    from grshell.graph.copying import copied

    try:
        store = copied(graph._store, program.model)
    except GraphError as error:
        raise GraphError(f"the graph no longer fits, so nothing was reloaded: {error.message}") from None
    styles = _restyled(session, graph._styles, program.model)
    moved = of_document(graph._document()._replace(store=store, program=program, styles=styles), session.mode)
    old, new = session.engine_of(graph), session.engine_of(moved)
    new.runtime.restore(old.runtime.snapshot())
    new.max_matches = old.max_matches
    return moved


def _restyled(session: Session, old: Styles, model: Model) -> Styles:
    styles = type(old)()
    for line in old.commands:
        words = Words(Source("<style>", line), len("dump"))
        try:
            styles.apply(words.text(), words, model)
        except Error as error:
            session.warn(f"'{line}' is dropped: {error.message}")
    return styles


def _recompiled(session: Session, old: dict[str, ir.Definition]) -> dict[str, ir.Definition]:
    """The sequences that `def` named, for the new rules. They may call each other, so all are declared first."""
    from grshell import lang

    graph = session.graph
    new = {name: ir.Definition(name, one.parameters, one.outputs, ir.Compute()) for name, one in old.items()}
    for name, definition in old.items():
        assert definition.place
        source, start = definition.place
        end = command_end(source.text, source.text.rindex("def", 0, start))[0]
        try:
            lang.compile_definition(
                source, graph._program, start, end, definitions=new, graph_variables=graph.variables
            )
        except CompileError as error:
            session.warn(f"the sequence '{name}' is dropped: {error.message}")
            return _recompiled(session, {other: old[other] for other in old if other != name})
    return new
