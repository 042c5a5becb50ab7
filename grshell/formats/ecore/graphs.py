"""Between XMI files and graphs, and from Ecore files to programs."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import filterfalse

from grshell import ir, lang
from grshell.errors import Diagnostic, FileError
from grshell.formats import xmltree
from grshell.formats.document import Document, Notes, ReadOptions, WriteOptions, path_list
from grshell.formats.ecore import uris
from grshell.formats.ecore.ecore_files import read_metamodel
from grshell.formats.ecore.gm_files import write_models, write_rule_file
from grshell.formats.ecore.metamodel import Metamodel
from grshell.formats.ecore.metamodel_lookup import metamodel_of
from grshell.formats.ecore.objects import Objects
from grshell.formats.ecore.xmi_reader import Reader
from grshell.formats.ecore.xmi_writer import Writer
from grshell.pictures.styles import Styles

_GRAPH_NAME = "defaultname"  # GrShell gives an imported graph this name.


def is_ecore(path: str) -> bool:
    return path.lower().endswith(".ecore")


def generate(ecore: Iterable[str], notes: Notes, complete: bool = False) -> list[str]:
    """Write the model files for some Ecore files and for those that they refer to."""
    return write_models(read_metamodel(ecore, notes), complete, notes)


def load(ecore: str) -> ir.Program:
    """Write the model file of an Ecore file, and load it."""
    program = _load_models(generate([ecore], notes := Notes()))
    program.warnings += [Diagnostic(note, None, "warning") for note in notes]
    return program


def _load_models(models: list[str]) -> ir.Program:
    return lang.load(models[0] if len(models) == 1 else write_rule_file(models))


def read(path: str, program: ir.Program | None, notes: Notes, options: ReadOptions) -> Document:
    """Without the option `ecore`, the program or the file must tell the metamodel."""
    files, complete = [path, *path_list(options.more)], options.complete
    metamodels, instances = [*filter(is_ecore, files), *path_list(options.ecore)], list(filterfalse(is_ecore, files))
    if program and not metamodels:
        metamodel = _required(metamodel_of(program.model, notes))
    else:
        metamodel = read_metamodel(metamodels or _named_metamodels(path), notes)
        program = program or _load_models(write_models(metamodel, complete, notes))
    objects = Objects(program.model, notes)
    reader = Reader(metamodel, objects)
    for file in instances:
        reader.load(file)
    reader.link_all()
    objects.handle_defaults(complete)
    if complete:
        objects.add_opposites()
    notes.report_misfits(store := objects.store())
    return Document(store, _GRAPH_NAME, program, Styles())


def write(document: Document, notes: Notes, options: WriteOptions) -> Iterator[str]:
    metamodel = _required(metamodel_of(document.store.model, notes))
    return Writer(document.store, metamodel, notes).lines(options.path)


def _required(metamodel: Metamodel) -> Metamodel:
    if not metamodel.packages:
        raise FileError("XMI needs a model that was generated from an Ecore file, as by 'import A.ecore'")
    return metamodel


def _named_metamodels(path: str) -> list[str]:
    named = re.search(r"""\w:schemaLocation\s*=\s*["']([^"']*)""", xmltree.read_xml(path).text[:100_000])
    locations = (word.partition("#")[0] for word in (named[1].split()[1::2] if named else ()))
    found = list(filter(None, (uris.local_file(uri, path) for uri in locations if is_ecore(uri))))
    if not found:
        raise FileError(f"'{path}' names no local Ecore file; give its metamodel too, as in 'import A.ecore model.xmi'")
    return found
