"""Loading the programs that graph files name or hold."""

from __future__ import annotations

import os

from grshell import ir
from grshell.errors import Source
from grshell.files import StrPath
from grshell.formats.model_text import GP_MODEL, with_global_names
from grshell.overwriting import protect


def load_program(path: StrPath, dialect: str | None = None, model: ir.Program | None = None) -> ir.Program:
    if os.fspath(path).lower().endswith(".gp2"):
        from grshell import gp

        return gp.load(path)
    if os.fspath(path).lower().endswith(".ecore"):
        from grshell.formats import ecore

        return ecore.load(os.fspath(path))
    from grshell import lang

    program = lang.load(path, dialect, model)
    protect(program.files)
    return program


def program_of(text: str, name: str) -> ir.Program:
    from grshell import gp, lang

    source = Source(f"<the model in {name}>", with_global_names(text))
    return gp.compile_program(source) if text == GP_MODEL else lang.compile_model(source)
