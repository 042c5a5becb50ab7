"""`reload`: edited rules and an edited model, for the graph as it is."""

from __future__ import annotations

from typing import TYPE_CHECKING

from grshell import ir, lang
from grshell.api.graph import Graph, of_document
from grshell.errors import CompileError, Error, GraphError, Source
from grshell.lang.script.lines import command_end
from grshell.lang.script.words import Words
from grshell.model import Model
from grshell.shell.commands.operands import (
    loaded,
)
from grshell.shell.descriptions import counted, short_path
from grshell.shell.registry import command
from grshell.shell.session import Session

if TYPE_CHECKING:
    from grshell.pictures.styles import Styles


@command("reload", changes=True)
def reload(session: Session, words: Words) -> None:
    """Read the rules and the model again, and keep the graph. If they do not compile or the graph no longer fits,
    nothing changes."""
    words.finish()
    if not session.program.files:
        raise Error("this graph's model was not read from a file")
    path = short_path(session.program.files[0])
    program = loaded(session, path)
    old_definitions = session.definitions
    if _essence(program.model) == _essence(session.store.model):
        session.use(program)
    else:
        session.add(_moved(session, program))
    session.definitions = _recompiled(session, old_definitions)
    session.say(f'Reloaded "{path}": {counted(len(program.rules), "rule")}. The graph is kept.')


def _essence(model: Model) -> object:
    return model.fingerprint(), [(type.defaults, type.assertions) for type in model.types.values()]


def _moved(session: Session, program: ir.Program) -> Graph:
    """A copy of the graph in another model."""
    from grshell.graph.copying import copied

    try:
        store = copied(session.store, program.model)
    except GraphError as error:
        raise GraphError(f"the graph no longer fits, so nothing was reloaded: {error.message}") from None
    styles = _restyled(session, session.internals.styles, program.model)
    moved = of_document(
        session.internals.document()._replace(store=store, program=program, styles=styles), session.mode
    )
    old, new = session.engine, session.engine_of(moved)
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
    graph = session.graph
    new = {name: ir.Definition(name, one.parameters, one.outputs, ir.Compute()) for name, one in old.items()}
    for name, definition in old.items():
        assert definition.place
        source, start = definition.place
        end = command_end(source.text, source.text.rindex("def", 0, start))[0]
        try:
            lang.compile_definition(
                source, session.program, start, end, definitions=new, graph_variables=graph.variables
            )
        except CompileError as error:
            session.warn(f"the sequence '{name}' is dropped: {error.message}")
            return _recompiled(session, {other: old[other] for other in old if other != name})
    return new
