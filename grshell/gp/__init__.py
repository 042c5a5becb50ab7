"""The GP 2 front end: a program goes in, the IR comes out. Private.

A program's procedures are its sequences, `Main` among them. Parser and checker are imported when first needed.
"""

from __future__ import annotations

import os
import pickle
from contextlib import suppress

from grshell import cache, ir
from grshell.errors import CompileError, Diagnostic, Place, Source
from grshell.files import StrPath, read_source
from grshell.gc_pause import without_collections

__all__ = ["compile_program", "load"]


def load(path: StrPath) -> ir.Program:
    """Compile a file, or take it from the cache."""
    source = read_source(path)
    file = os.path.abspath(source.name)
    entry = cache.key("gp", file, source.name, source.text)
    if data := cache.load(entry):
        cached: ir.Program = pickle.loads(data)
        return cached
    cache.note_missing_program()
    program = compile_program(source)
    program.files = [file]
    with suppress(RecursionError):  # A very long chain of procedures is compiled anew each time.
        cache.store(entry, pickle.dumps(program, -1))
    return program


def compile_program(source: Source) -> ir.Program:
    """Raises `CompileError` with the first syntax error, or with every other fault."""
    from grshell.gp.control import Compiler

    try:
        with without_collections():
            return Compiler(source).compile()
    except RecursionError:
        raise CompileError([Diagnostic("the program nests too deeply", Place(source, 0))]) from None
