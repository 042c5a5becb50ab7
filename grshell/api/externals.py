"""What a running program needs from outside the engine: the user's Python functions, and graph files."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, Protocol

from grshell import ir
from grshell.api.elements import Owner, exported, imported
from grshell.errors import Error, RunError
from grshell.model import ExternalType, Type
from grshell.model.matches_and_externals import Unparsed

if TYPE_CHECKING:
    from grshell.engine import Engine
    from grshell.formats import Document
    from grshell.storage.persistence import Persistence


class _Host(Owner, Protocol):
    """What a running program needs of its graph."""

    name: str
    externals: dict[str, Callable[..., Any]]
    _persistence: Persistence | None

    def _document(self) -> Document: ...


def connect(graph: _Host, engine: Engine) -> None:
    runtime, host = engine.runtime, graph._store.subgraphs.host
    host.name = host.name or graph.name

    def tell(path: str, notes: Iterable[str]) -> None:
        for note in notes:
            if engine.on_notice:
                engine.on_notice(f"{path}: {note}")

    def import_graph(path: str) -> Any:
        from grshell.formats import Notes
        from grshell.formats.import_into import read_subgraph

        notes = Notes()
        made = read_subgraph(path, graph._document(), notes)
        tell(path, notes)
        return made

    def export_graph(subgraph: Any, path: str) -> None:
        from grshell import formats

        if subgraph is None:
            raise RunError("the graph is null")
        with graph._store.subgraphs.inside(subgraph):
            document = graph._document()._replace(name=subgraph.name)
            notes = formats.write(document, path, formats.format_of(path) or "grs")
        # `File::export` never writes variables or styles, so that note is left out.
        tell(path, (note for note in notes if "save graph" not in note))

    def parse(text: str, type: Type) -> Any:
        return (
            _guarded("parse_external", graph, str(text), type.name)
            if "parse_external" in graph.externals
            else Unparsed(text)
        )

    def serialize(value: Any) -> str | None:
        return str(_guarded("serialize_external", graph, value)) if "serialize_external" in graph.externals else None

    runtime.record = lambda text: graph._persistence.record(text) if graph._persistence else None
    runtime.commit = lambda: graph._persistence.commit(retries=True) if graph._persistence else None
    runtime.read_graph, runtime.write_graph = import_graph, export_graph
    engine.store.parse_external, engine.store.serialize_external = parse, serialize


def _guarded(name: str, graph: _Host, *arguments: Any) -> Any:
    try:
        return graph.externals[name](*arguments)
    except Exception as error:
        raise RunError(f"'{name}' raised {type(error).__name__}: {error}") from error


def parse_unparsed(graph: _Host) -> None:
    """Parse the external values that were read from a file before the function for that was known."""
    store = graph._store
    for type in store.model.types.values() if store.model.externals and "parse_external" in graph.externals else ():
        for attribute in (a for a in type.attributes.values() if isinstance(a.type, ExternalType)):
            for slot in store.slots(type, only=True):
                if isinstance(text := store.get(slot, attribute), Unparsed):
                    store.set(slot, attribute, store.parse_external(text, attribute.type))


def adapted(graph: _Host, routines: list[ir.Routine]) -> dict[str, Callable[..., Any]]:
    """The functions that are given for these external routines, made to take and give the engine's values."""
    functions = {}
    for routine in routines:
        given = graph.externals.get(routine.name) or graph.externals.get(routine.name.replace("::", "_"))
        if given or routine.owner:
            functions[routine.name] = _adapted(graph, routine, given or _method(routine.name.rpartition(".")[2]))
    return functions


def _method(name: str) -> Callable[..., Any]:
    def call(receiver: Any, *arguments: Any) -> Any:
        if receiver is None:
            raise RunError(f"null has no method '{name}'")
        return getattr(receiver, name)(*arguments)

    return call


def _adapted(graph: _Host, routine: ir.Routine, function: Callable[..., Any]) -> Callable[..., Any]:
    code = getattr(function, "__code__", None)
    keywords = code.co_varnames[code.co_argcount :][: code.co_kwonlyargcount] if code else ()
    extra = {"graph": graph} if "graph" in keywords else {}
    types = routine.results

    def call(*values: Any) -> Any:
        arguments = (exported(graph, value, p.type) for value, p in zip(values, routine.parameters, strict=True))
        result = function(*arguments, **extra)
        given = [result] if len(types) == 1 else result if types else ()
        if not isinstance(given, tuple | list) or len(given) != len(types):
            raise RunError(f"the external '{routine.name}' must return a tuple of {len(types)} values")
        try:
            results = [imported(graph, value, type) for value, type in zip(given, types, strict=True)]
        except Error as error:
            raise RunError(f"the external '{routine.name}' returned a wrong value: {error.message}") from None
        return results[0] if len(results) == 1 else results

    return call
