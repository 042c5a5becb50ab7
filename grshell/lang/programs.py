"""Rule sets and models, from files through the cache or from text in memory."""

from __future__ import annotations

import os
import pickle
from contextlib import suppress

from grshell import cache, ir
from grshell.errors import FileError, Source
from grshell.files import StrPath, read_source


def load(path: StrPath) -> ir.Program:
    """Compile a rule file, or a model file if its name ends in `.gm`."""
    source = read_source(path)
    entry = cache.key("program", os.path.abspath(source.name), source.name, source.text)
    if program := _cached(entry):
        return program
    from grshell.lang.compiler import Compiler

    compiler = Compiler(source, os.path.dirname(source.name), source.name)
    program = compiler.model() if source.name.lower().removesuffix(".gz").endswith(".gm") else compiler.rules()
    others = {path: cache.key("text", text) for path, text in list(compiler.texts.items())[1:]}
    with suppress(RecursionError):  # rules that call each other in a very long chain are compiled anew each time
        cache.store(entry, pickle.dumps((others, pickle.dumps(program, -1)), -1))
    return program


def _cached(entry: str) -> ir.Program | None:
    data = cache.load(entry)
    if data is None:
        return None
    others, pickled = pickle.loads(data)
    with suppress(FileError):
        if all(cache.key("text", read_source(path).text) == digest for path, digest in others.items()):
            program: ir.Program = pickle.loads(pickled)
            return program
    return None


def compile_rules(source: Source, folder: StrPath = ".", model: ir.Program | None = None) -> ir.Program:
    """Files that the text names are looked for in `folder`. `model` stands in where the text has no `using`."""
    from grshell.lang.compiler import Compiler

    return Compiler(source, os.fspath(folder)).rules(model)


def compile_model(source: Source, folder: StrPath = ".") -> ir.Program:
    from grshell.lang.compiler import Compiler

    return Compiler(source, os.fspath(folder)).model()
