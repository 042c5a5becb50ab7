"""Reading a script that builds a graph. Only commands that change the graph or its styles are run."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from grshell import ir
from grshell.errors import Error, Place, Source
from grshell.formats import paths
from grshell.formats.document import Document, Notes, ReadOptions
from grshell.formats.grs.bulk_reader import read_elements
from grshell.formats.grs.lines import own_names
from grshell.formats.grs.recordings import read_script
from grshell.formats.grs.strings import as_script
from grshell.formats.programs import load_program
from grshell.graph.store import Store
from grshell.graph.subgraphs import Subgraph
from grshell.lang.script import changes
from grshell.lang.script.assignments import assign
from grshell.lang.script.creation import create, is_at_class, switch_graph
from grshell.lang.script.lines import command_end, next_command
from grshell.lang.script.literals import new_object, read_holder
from grshell.lang.script.templates import Templates
from grshell.lang.script.words import Words
from grshell.model import Model
from grshell.pictures.styles import Styles
from grshell.runtime.value_names import ValueNames, value_names

_IGNORED = ("silence", "select", "quit", "exit", "show", "echo")
_GRAPH_COMMANDS = ("new", "add", "in ", "@", "delete", "retype", "redirect")
_DEFAULT_NAME = "DefaultGraph"


def graph_script(path: str, notes: Notes) -> Source:
    """The text of a saved graph, an export or a recording, with its strings spelled as in a script."""
    source = read_script(path, notes.add)
    if source.text.startswith(paths.EXPORTED_GRAPH) or not source.text.startswith(paths.SAVED_GRAPH):
        source = as_script(source)
    elif source.text[len(paths.SAVED_GRAPH) :].split(None, 1)[:1] != [str(paths.VERSION)]:
        raise Error("the graph is in a format that this release of grshell does not know", Place(source, 0))
    return source


def read(path: str, program: ir.Program | None, notes: Notes, options: ReadOptions) -> Document:
    source = graph_script(path, notes)
    program, name, at = _head(source, program, options.dialect)
    store, at = read_elements(source, at, program.model, notes)
    document = Document(store, name, program, Styles())
    _run(source, at, document, notes=notes)
    notes.report_misfits(store)
    if store.value_names:
        store.value_names = None  # The file's names would keep its objects and graphs alive.
        store.subgraphs.switch(store.subgraphs.host)
    return document


def run_in_subgraph(source: Source, host: Document) -> Subgraph:
    """Build a script's graph as a new graph value of the host's store. Variables and styles are passed over."""
    store = host.store
    made = store.subgraphs.new(_DEFAULT_NAME)

    def rename(name: str) -> None:
        made.name = name

    with own_names(store) as names, store.subgraphs.inside(made, logged=False):
        names.is_foreign = True
        _run(source, 0, host, rename, only=_GRAPH_COMMANDS)
    return made


def replay(source: Source, document: Document) -> None:
    """Apply a script's changes to a graph. `new graph` empties it. After a failure the graph is as it was."""
    store = document.store

    def start_again(name: str) -> None:
        store.clear()
        store.value_names = fresh = ValueNames(store)
        fresh.give_graph(store.subgraphs.current, name)

    variables, names = dict(store.variables.items()), value_names(store)
    store.value_names, savepoint = names.copy(), store.begin()
    try:
        with store.subgraphs.inside(store.subgraphs.current):
            _run(source, 0, document, start_again)
    except BaseException:
        store.rollback(savepoint)
        store.value_names = names
        for name in {*store.variables.names(), *variables}:
            store.variables.set(name, variables.get(name))
        raise
    store.commit(savepoint)


def _head(source: Source, program: ir.Program | None, dialect: str | None) -> tuple[ir.Program, str, int]:
    """Read up to the script's `new graph`, if it starts with one. Give the program, the name, and where to go on."""
    text, at, name = source.text, 0, _DEFAULT_NAME
    while (at := next_command(text, at)) < len(text):
        words = Words(source, at, command_end(text, at)[0])
        first = words.next().text
        if first == "new" and words.take("graph"):
            place, named = words.place, words.path()
            if program is None:
                if (found := paths.specification(named, source)) is None:
                    raise Error(f"cannot find the model '{named}'; name one after the file to import", place)
                with _located(words):
                    program = load_program(found, dialect)
            name, at = name if words.at_end else words.text(), words.end
            break
        if first not in _IGNORED or words.token.text in ("=", "."):
            break
        at = words.end
    return program or ir.Program("Std", Model()), name, at


def _run(
    source: Source,
    at: int,
    document: Document,
    on_new_graph: Callable[[str], None] | None = None,
    notes: Notes | None = None,
    only: tuple[str, ...] = ("",),
) -> None:
    """Run the commands from `at` on that start with one of `only`. With `notes`, misfits are collected, not raised."""
    text, misfits = source.text, None if notes is None else notes.misfits
    templates = Templates(document.store, ["graph"], misfits)
    while (at := next_command(text, at)) < len(text):
        if (following := templates.make_all(text, at)[1]) > at:
            at = following
            if notes is not None:
                notes.progress(at / len(text))
            continue
        words = Words(source, at, command_end(text, at)[0], misfits)
        with _located(words):
            if on_new_graph and words.take("new") and words.take("graph"):
                words.path()
                on_new_graph(_DEFAULT_NAME if words.at_end else words.text())
            elif text.startswith(only, at):
                words.seek(at)
                _command(words, document, templates)
        at = words.end


def _command(words: Words, document: Document, templates: Templates) -> None:
    first, store = words.next(), document.store
    if words.token.text in ("=", ".") or first.text in ("@", "::"):
        words.seek(first.start)
        _name_host(document)
        _assign(words, store)
    elif first.text == "new" and is_at_class(words, store):
        with _tolerating(words, "object"):
            new_object(words, store)
            words.finish()
    elif first.text == "in" or (first.text == "add" and words.need("new") and words.need("graph")):
        _name_host(document)
        switch_graph(words, store, is_new=first.text == "add")
    elif first.text == "new":
        templates.learn(words, create(words, store)[1])
    elif first.text == "delete":
        changes.delete(words, store, words.need("node", "edge"))
    elif first.text in ("retype", "redirect"):
        (changes.retype if first.text == "retype" else changes.redirect)(words, store)
    elif first.text == "dump" and (verb := words.take("set", "add", "reset")):
        with _tolerating(words, "style"):
            document.styles.apply(verb, words, store.model)
    elif first.text not in _IGNORED:
        raise Error(f"a graph file cannot hold the command '{first.text}'; to run a script, use 'include'")


def _name_host(document: Document) -> None:
    """From here on, the script may refer to its own graph by name."""
    host = document.store.subgraphs.host
    if not host.name:
        host.name = document.name


def _assign(words: Words, store: Store) -> None:
    start = words.token.start
    with _tolerating(words, "value"):
        if words.misfits and words.token.text == "@":
            holder = read_holder(words, store)
            if isinstance(holder, int) and holder in words.misfits.stand_ins:
                return
        words.seek(start)
        assign(words, store)


@contextmanager
def _located(words: Words) -> Iterator[None]:
    """An error without a place gets that of the command."""
    try:
        yield
    except Error as error:
        error.place = error.place or Place(words.source, words.start)
        raise


@contextmanager
def _tolerating(words: Words, noun: str) -> Iterator[None]:
    """An error becomes a misfit, if those are collected."""
    try:
        with _located(words):
            yield
    except Error as error:
        if words.misfits is None:
            raise
        words.misfits.add((noun, error.message), error, noun)
