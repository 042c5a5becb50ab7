"""Commands that read and write graph files."""

from __future__ import annotations

from grshell import formats, ir
from grshell.api.graph import of_document
from grshell.formats import paths
from grshell.lang.script.words import Words
from grshell.shell.commands.operands import (
    read_file_name,
    read_program,
)
from grshell.shell.registry import command
from grshell.shell.session import Session


def _write(session: Session, path: str, format: str | None, **options: bool) -> None:
    for note in formats.write(session.internals.document(), path, format, **options):
        session.warn(note)


def _read(session: Session, path: str, program: ir.Program | None, format: str | None, name: str | None = None) -> None:
    document, notes = formats.read(path, program, format)
    for note in notes:
        session.warn(note)
    graph = of_document(document._replace(name=name or document.name), session.mode)
    session.add(graph)
    session.say(f'Graph "{graph.name}" imported.')
    session.say(f'Number of nodes compatible to type "Node": {graph.number_of_nodes()}')
    session.say(f'Number of edges compatible to type "AEdge": {graph.number_of_edges()}')


@command("dump graph FILE [as] [FORMAT] [unshare] [compress]")
@command("export FILE [as] [FORMAT] [unshare] [compress]")
def export(session: Session, words: Words) -> None:
    """Write the graph in the format of the file's extension, or the one after `as`; else in VCG.
    A name that ends in .gz is packed. `unshare` and `compress` are for GEL."""
    path = paths.to_write(words.path())
    format = words.text("a format").lower() if words.take("as") else None
    options = {}
    while not words.at_end:
        options[words.need("unshare", "compress")] = True
    _write(session, path, format, **options)
    session.say(f'Graph "{session.graph.name}" exported.')


@command("import FILE [FILE] [as] [FORMAT]", changes=True)
def import_(session: Session, words: Words) -> None:
    """Read a file into a new graph, for the model or rule file that follows it. Without one, the model is inferred."""
    path = read_file_name(words)
    program = None if words.at_end or words.token.text == "as" else read_program(session, words)
    format = words.text("a format").lower() if words.take("as") else None
    words.finish()
    _read(session, path, program, format)


@command("save graph FILE")
def save(session: Session, words: Words) -> None:
    """Write a script that restores the graph with its names, variables and styles."""
    path = paths.to_write(words.path())
    words.finish()
    _write(session, path, "grs", variables=True)
    session.say(f'Graph "{session.graph.name}" saved.')


@command("open graph FILE [NAME]", changes=True)
def open_(session: Session, words: Words) -> None:
    """Read what `save graph` wrote."""
    path = read_file_name(words, (".grs",))
    name = None if words.at_end else words.text()
    words.finish()
    _read(session, path, None, "grs", name)
