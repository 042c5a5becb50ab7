"""`externals`: the Python file that supplies what models and rules declare `external`."""

from __future__ import annotations

import sys
from types import ModuleType

from grshell.errors import Error, Place
from grshell.files import read_source
from grshell.formats import paths
from grshell.lang.script.words import Words
from grshell.shell.registry import command
from grshell.shell.session import Session


@command("externals FILE", redraws=True)
def externals(session: Session, words: Words) -> None:
    """Run a Python file, and take its functions for what is declared `external`, in all graphs of the session."""
    place, name = words.place, words.path()
    words.finish()
    if (path := paths.existing(name, words.source.name, (".py",))) is None:
        raise Error(f"cannot find the file '{name}'", place)
    load_externals(session, path)


def load_externals(session: Session, path: str) -> None:
    source = read_source(path)
    module = ModuleType(f"grshell_externals_{len(sys.modules)}")
    module.__file__, sys.modules[module.__name__] = path, module
    try:
        with session.loading_externals():
            exec(compile(source.text, path, "exec"), vars(module))
    except Exception as error:
        from traceback import extract_tb

        lines = [frame.lineno for frame in extract_tb(error.__traceback__) if frame.filename == path]
        line = (lines[-1] if lines else getattr(error, "lineno", None)) or 1
        offset = sum(map(len, source.text.splitlines(keepends=True)[: line - 1]))
        raise Error(f"{type(error).__name__}: {getattr(error, 'msg', error)}", Place(source, offset)) from None
    session.workspace.externals.update({name: value for name, value in vars(module).items() if callable(value)})
    for graph in session.workspace.graphs.values():
        session.workspace.bind_externals(graph)


@command("external TEXT", changes=True)
def external(session: Session, words: Words) -> None:
    """Hand the rest of the line to the Python function `external`, as `external(line, graph)`."""
    if "external" not in session.workspace.externals:
        raise Error("no Python function 'external' is given; 'externals FILE' names its file")
    graph = session.graph
    try:
        session.workspace.externals["external"](words.rest(), graph)
    except Exception as error:
        raise Error(f"'external' raised {type(error).__name__}: {error}") from error
