"""Writing a graph as a script, and finding or making the model file that the script names."""

from __future__ import annotations

import os
from collections.abc import Iterator
from itertools import chain, count

from grshell.files import is_stream, write_once
from grshell.formats import paths
from grshell.formats.document import Document, Notes, WriteOptions
from grshell.formats.grs.lines import graph_lines, own_names
from grshell.formats.grs.strings import as_exported
from grshell.formats.model_text import identifier, model_text
from grshell.formats.tables.records import note_dropped, variable_literals
from grshell.lang.script.words import quoted
from grshell.model import Model
from grshell.overwriting import checksum


def write(document: Document, notes: Notes, options: WriteOptions) -> Iterator[str]:
    variables = options.variables
    left_out = set()
    for owner, _, name in (text.rpartition(".") for text in options.skip):
        type = document.store.model.element_type(owner)
        left_out |= {(subtype, type.attribute(name)) for subtype in type.subtypes}
    store = document.store
    head = f"{paths.SAVED_GRAPH}{paths.VERSION}" if variables else paths.EXPORTED_GRAPH
    yield f"{head}\n"
    if not options.nonewgraph:
        yield new_graph_line(document, options.path, variables, notes)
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
    named = _program_file(document, path, with_rules, notes)
    if not os.path.splitext(named.removesuffix(".gm"))[1]:
        named = named.removesuffix(".gm")  # GrShell adds the extension.
    return f"new graph {quoted(named)} {quoted(document.name)}\n"


def _program_file(document: Document, path: str, with_rules: bool, notes: Notes) -> str:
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
