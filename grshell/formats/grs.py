"""A script that builds the graph, as GrShell exports and imports it. Reading one never runs it."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import chain, count
from typing import Any

from grshell import formats, ir
from grshell.errors import Error, Place, Source
from grshell.files import is_stream, write_once
from grshell.formats import Document, Notes, paths
from grshell.formats.grs_elements import read_elements
from grshell.formats.grs_strings import as_exported, as_script
from grshell.formats.grs_values import graph_lines, own_names
from grshell.formats.inference import identifier
from grshell.formats.model_text import model_text
from grshell.formats.models import load_program
from grshell.formats.recordings import read_script
from grshell.formats.records import note_dropped, variable_literals
from grshell.graph.store import Store
from grshell.lang.script import changes
from grshell.lang.script.assignments import assign
from grshell.lang.script.creation import create, is_at_class, switch_graph
from grshell.lang.script.forms import Forms
from grshell.lang.script.lines import command_end, next_command
from grshell.lang.script.literals import new_object, read_holder
from grshell.lang.script.words import Words, quoted
from grshell.model import Model
from grshell.overwriting import checksum
from grshell.pictures.styles import Styles
from grshell.runtime.value_names import ValueNames, value_names

VERSION = 1


def write(
    document: Document,
    notes: Notes,
    path: str,
    variables: bool = False,
    nonewgraph: bool = False,
    skip: Collection[str] = (),
) -> Iterator[str]:
    """With `variables`, it also has the styles, and names the rules rather than the model.

    `skip` lists attributes to leave out, as `Type.attribute`.
    """
    left_out = set()
    for owner, _, name in (text.rpartition(".") for text in skip):
        type = document.store.model.element_type(owner)
        left_out |= {(subtype, type.attribute(name)) for subtype in type.subtypes}
    store = document.store
    head = f"{paths.SAVED_GRAPH}{VERSION}" if variables else paths.EXPORTED_GRAPH
    yield f"{head}\n" if nonewgraph else f"{head}\n{new_graph_line(document, path, variables, notes)}"
    with own_names(store):
        lines = graph_lines(store, document.name, notes, variables, left_out)
        if variables:
            yield from lines
            yield from (f"{quoted(variable)} = {text}\n" for variable, text in variable_literals(store, notes, True))
            yield from (f"{line}\n" for line in document.styles.commands)
        else:
            yield from map(as_exported, lines)
            note_dropped(document, notes)


def new_graph_line(document: Document, path: str, with_rules: bool, notes: Notes) -> str:
    named = _specification(document, path, with_rules, notes)
    if not os.path.splitext(named.removesuffix(".gm"))[1]:
        named = named.removesuffix(".gm")  # GrShell adds it
    return f"new graph {quoted(named)} {quoted(document.name)}\n"


def _specification(document: Document, path: str, with_rules: bool, notes: Notes) -> str:
    """The file for `new graph`, as seen from the script. A model that has none gets one beside the script."""
    folder, program = os.getcwd() if is_stream(path) else os.path.dirname(os.path.abspath(path)), document.program
    files = program.files[:1] if with_rules or len(program.model.files) != 1 else program.model.files
    if (
        files
        and os.path.isfile(files[0])
        and (program.model.files or len(program.model.types) == 4 or files[0].endswith(".gp2"))
    ):
        try:
            return os.path.relpath(files[0], folder).replace(os.sep, "/")
        except ValueError:
            return files[0]
    name = _write_model(program.model, folder, identifier(os.path.basename(path)))
    notes.add(f"the model has no file of its own, so it is written to '{name}'")
    return name


def _write_model(model: Model, folder: str, stem: str) -> str:
    """Give the name of a file with this model. No file is replaced, since any earlier export may name it."""
    content, extension = model_text(model).encode("utf-8", "replace"), "gp2" if model.is_gp else "gm"
    marks = chain(["", f"_{checksum(content)[:8]}"], (f"_{number}" for number in count(2)))
    names = (f"{stem}_model{mark}.{extension}" for mark in marks)
    return next(name for name in names if write_once(os.path.join(folder, name), content))


def add_file(path: str, host: Document, notes: Notes) -> None:
    """Add a script's elements to the current graph. As in GrShell, a name that is taken gets the first free number."""
    store, source = host.store, _script(path, notes)
    added = _subgraph_of(source, host, notes)
    with store.subgraphs.inside(added, logged=False):
        slots = sorted([*store.slots(store.model.node), *store.slots(store.model.any_edge)])
        written = set(re.findall(r"""\$\s*=\s*["']?(\$[0-9A-F]+)""", source.text))
        pairs = zip(slots, store.names.of_all(slots), strict=True)
        names = {slot: name for slot, name in pairs if store.names.serial(slot) < 0 or name in written}
    taken = set(names.values())
    for slot, name in names.items():
        if store.names.find(name):
            numbered = (f"{name}{number}" for number in count(1))
            names[slot] = next(each for each in numbered if each not in taken and not store.names.find(each))
            taken.add(names[slot])
    store.subgraphs.absorb(added, names)


def read_subgraph(path: str, host: Document, notes: Notes) -> Any:
    """Read a file of any format into a new graph value of the host's store. Variables and styles are passed over."""
    if formats.format_of(path) in (None, "grs"):
        source = _script(path, notes)
    else:
        other, dropped = formats.read(path, host.program)
        notes.update(dict.fromkeys(dropped))
        lines = graph_lines(other.store, other.name, notes, False, ())
        source = Source(path, "".join([f'new graph "" {quoted(other.name)}\n', *lines]))
    return _subgraph_of(source, host, notes)


def _subgraph_of(source: Source, host: Document, notes: Notes) -> Any:
    store = host.store
    made, text, at = store.subgraphs.new("DefaultGraph"), source.text, 0
    with own_names(store) as names, store.subgraphs.inside(made, logged=False):
        names.is_foreign = True
        while (at := next_command(text, at)) < len(text):
            start, at = at, command_end(text, at)[0]
            words = Words(source, start, at)
            try:
                if words.take("new") and words.take("graph"):
                    words.path()
                    made.name = made.name if words.at_end else words.text()
                elif text.startswith(("new", "add", "in ", "@", "delete", "retype", "redirect"), start):
                    _command(Words(source, start, at), host, host.program)
            except Error as error:
                error.place = error.place or Place(source, start)
                raise
    return made


def _script(path: str, notes: Notes) -> Source:
    source = read_script(path, notes.add)
    if source.text.startswith(paths.EXPORTED_GRAPH) or not source.text.startswith(paths.SAVED_GRAPH):
        source = as_script(source)
    elif source.text[len(paths.SAVED_GRAPH) :].split(None, 1)[:1] != [str(VERSION)]:
        raise Error("the graph is in a format that this release of grshell does not know", Place(source, 0))
    return source


def read(path: str, program: ir.Program | None, notes: Notes, dialect: str | None = None) -> Document:
    source = _script(path, notes)
    text, at, document, forms = source.text, 0, None, None
    while (at := next_command(text, at)) < len(text):
        if forms and (following := forms.make_all(text, at)[1]) > at:
            at = following
            notes.progress(at / len(text))
            continue
        start, at = at, command_end(text, at)[0]
        try:
            document = _command(Words(source, start, at, notes.misfits), document, program, forms, dialect)
        except Error as error:
            error.place = error.place or Place(source, start)
            raise
        if document and text.startswith("new graph ", start) and text.startswith("\n", at) and _is_new(document.store):
            store, at = read_elements(text, at, document.store, notes)
            document = document._replace(store=store)
        if document and not forms:
            forms = Forms(document.store, ["graph"], notes.misfits)
    if document:
        notes.settle(document.store)
    if document and document.store.value_names:
        document.store.value_names = None  # The file's names would keep its objects and graphs alive.
        document.store.subgraphs.switch(document.store.subgraphs.host)
    return document or _empty(program, "DefaultGraph")


def replay(source: Source, document: Document) -> None:
    """Apply a script's changes to a graph. `new graph` empties it. After a failure the graph is as it was."""
    store = document.store
    variables, names = dict(store.variables.items()), value_names(store)
    store.value_names, savepoint = names.copy(), store.begin()
    try:
        _apply(source, document)
    except BaseException:
        store.rollback(savepoint)
        store.value_names = names
        for name in {*store.variables.names(), *variables}:
            store.variables.set(name, variables.get(name))
        raise
    store.commit(savepoint)


def _apply(source: Source, document: Document) -> None:
    store, text, at, forms = document.store, source.text, 0, Forms(document.store, ["graph"])
    with store.subgraphs.inside(store.subgraphs.current):
        while (at := next_command(text, at)) < len(text):
            if (following := forms.make_all(text, at)[1]) > at:
                at = following
                continue
            start, at = at, command_end(text, at)[0]
            words = Words(source, start, at)
            try:
                if words.take("new") and words.take("graph"):
                    words.path()
                    store.clear()
                    store.value_names = names = ValueNames(store)
                    names.give_graph(store.subgraphs.current, "DefaultGraph" if words.at_end else words.text())
                else:
                    _command(Words(source, start, at), document, document.program, forms)
            except Error as error:
                error.place = error.place or Place(source, start)
                raise


def _is_new(store: Store) -> bool:
    return not store.count(store.model.node) and not any(store.variables.items())


def _empty(program: ir.Program | None, name: str) -> Document:
    program = program or ir.Program("Std", Model())
    return Document(Store(program.model), name, program, Styles())


def _command(
    words: Words,
    document: Document | None,
    program: ir.Program | None,
    forms: Forms | None = None,
    dialect: str | None = None,
) -> Document | None:
    first = words.next()
    is_assignment = words.token.text in ("=", ".") or first.text in ("@", "::")
    if not is_assignment and first.text in ("silence", "select", "quit", "exit", "show", "echo"):
        return document
    if first.text == "new" and document is None and words.take("graph"):
        place, named = words.place, words.path()
        found = program is None and paths.specification(named, words.source)
        if found is None:
            raise Error(f"cannot find the model '{named}'; name one after the file to import", place)
        return _empty(
            load_program(found, dialect) if found else program, "DefaultGraph" if words.at_end else words.text()
        )
    document = document or _empty(program, "DefaultGraph")
    if is_assignment:
        words.seek(first.start)
        _assign(words, document.store)
    elif first.text == "new" and is_at_class(words, document.store):
        with _tolerating(words, "object"):
            new_object(words, document.store)
            words.finish()
    elif first.text == "in" or (first.text == "add" and words.need("new") and words.need("graph")):
        host = document.store.subgraphs.host
        host.name = host.name or document.name
        switch_graph(words, document.store, is_new=first.text == "add")
    elif first.text == "new":
        creation = create(words, document.store)[1]
        if forms:
            forms.learn(words, creation)
    elif first.text == "delete":
        changes.delete(words, document.store, words.need("node", "edge"))
    elif first.text in ("retype", "redirect"):
        (changes.retype if first.text == "retype" else changes.redirect)(words, document.store)
    elif first.text == "dump" and (verb := words.take("set", "add", "reset")):
        with _tolerating(words, "style"):
            document.styles.apply(verb, words, document.store.model)
    else:
        raise Error(f"a graph file cannot hold the command '{first.text}'; to run a script, use 'include'")
    return document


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
def _tolerating(words: Words, noun: str) -> Iterator[None]:
    try:
        yield
    except Error as error:
        if words.misfits is None:
            raise
        error.place = error.place or Place(words.source, words.start)
        words.misfits.add((noun, error.message), error, noun)
