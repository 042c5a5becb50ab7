"""`reload`: edited rules and an edited model, for the graph as it is."""

from __future__ import annotations

from typing import TYPE_CHECKING

from grshell import ir, lang
from grshell.api.graph import Graph, of_document
from grshell.api.internals import Internals
from grshell.errors import CompileError, Error, GraphError, Source, counted
from grshell.files import short_path
from grshell.graph.kernels.columns import OPEN
from grshell.lang.origins import declared_at_prompt, origin_of
from grshell.lang.script.lines import command_end
from grshell.lang.script.words import Words
from grshell.model import Model
from grshell.shell.commands.operands import loaded
from grshell.shell.registry import command
from grshell.shell.session import Session

if TYPE_CHECKING:
    from grshell.pictures.styles import Styles


@command("reload", redraws=True)
def reload(session: Session, words: Words) -> None:
    """Read the rules and the model again, and keep the graph. If they do not compile or the graph no longer fits,
    nothing changes. `undo` does not take it back."""
    words.finish()
    old = session.program
    if not old.files:
        raise Error("this graph's model was not read from a file")
    path = short_path(old.files[0])
    origin = origin_of(old)
    program = with_typed(session, loaded(session, path, origin.given if origin else None))
    try:
        replace_program(session, session.graph, program)
    except GraphError as error:
        raise GraphError(f"the graph no longer fits, so nothing was reloaded: {error.message}") from None
    if session.history and program is not old:
        session.reloaded[session.graph.name, old] = program
    session.workspace.definitions = recompiled_sequences(session, session.workspace.definitions)
    session.say(f'Reloaded "{path}": {counted(len(program.rules), "rule")}. The graph is kept.')


def reapply_reloads(session: Session) -> bool:
    """Give graphs from before a `reload` the rules that it read, and say whether any took them."""
    has_taken = False
    for graph in list(session.workspace.graphs.values()):
        old = program = Internals(graph).program
        while (graph.name, program) in session.reloaded:
            program = session.reloaded[graph.name, program]
        if program is not old:
            try:
                replace_program(session, graph, program)
                has_taken = True
            except GraphError as error:
                session.warn(f"'{graph.name}' is back with the model and rules from before 'reload': {error.message}")
    return has_taken


def with_typed(session: Session, program: ir.Program) -> ir.Program:
    """What was typed at the prompt outlasts a change of the rule file, unless that file declares it."""
    old = session.program
    if not any(declared_at_prompt(old)):
        return program
    from grshell.formats.model_text import model_text
    from grshell.lang.interactive.declarations import carried_over

    program, warnings = carried_over(old, program, model_text)
    for warning in warnings:
        session.warn(warning)
    return program


def replace_program(session: Session, graph: Graph, program: ir.Program) -> None:
    """Give a graph other rules. A model that only adds is taken in place; for any other, a copy replaces the graph.

    A stored graph is always copied, since its database must be written anew, and that may fail.
    """
    from grshell.graph.extension import can_extend

    internals = Internals(graph)
    if _identity(program.model) == _identity(internals.store.model):
        session.workspace.engine_of(graph)  # A new engine must be seeded before it is used.
        internals.use(program)
    elif can_extend(internals.store, program.model) and not internals.persistence:
        session.workspace.engine_of(graph)
        internals.extend_model(program)
        internals.styles = _restyled(session, internals.styles, program.model)
    else:
        moved = session.workspace.graphs[graph.name] = _copy_in_model(session, internals, program)
        session.workspace.current = moved if session.workspace.current is graph else session.workspace.current


def _identity(model: Model) -> object:
    return model.fingerprint(), [(type.defaults, type.assertions) for type in model.types.values()]


def _copy_in_model(session: Session, graph: Internals, program: ir.Program) -> Graph:
    from grshell.graph.copies.copying import copied

    store = copied(graph.store, program.model)
    if graph.store.state[OPEN]:
        session.console.warn("the model has changed, so the open transactions end here, and their changes are kept")
    styles = _restyled(session, graph.styles, program.model)
    moved = of_document(graph.document()._replace(store=store, program=program, styles=styles), session.workspace.mode)
    moved.threads, moved.externals = graph.graph.threads, dict(graph.graph.externals)
    old, new = session.workspace.engine_of(graph.graph), session.workspace.engine_of(moved)
    new.runtime.restore(old.runtime.snapshot())
    new.max_matches = old.max_matches
    session.databases.transfer(graph.graph, moved)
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


def recompiled_sequences(session: Session, old: dict[str, ir.Definition]) -> dict[str, ir.Definition]:
    """Compile the sequences that `def` named for the new rules. They may call each other, so all are declared first."""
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
            return recompiled_sequences(session, {other: old[other] for other in old if other != name})
    return new
