"""Loading a rule file, a model file, a GP program or an Ecore metamodel, by its extension."""

from __future__ import annotations

import os

from grshell import ir
from grshell.files import StrPath
from grshell.overwriting import protect


def load_program(path: StrPath, dialect: str | None = None, model: ir.Program | None = None) -> ir.Program:
    if os.fspath(path).lower().endswith(".gp2"):
        from grshell import gp

        return gp.load(path)
    if os.fspath(path).lower().endswith(".ecore"):
        from grshell.formats.ecore import graphs as ecore

        return ecore.load(os.fspath(path))
    from grshell import lang

    program = lang.load(path, dialect, model)
    protect(program.files)
    return program
