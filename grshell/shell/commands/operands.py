"""Reading the operands that several commands take."""

from __future__ import annotations

import os

from grshell import formats, ir, lang
from grshell.errors import Error, FileError, Place
from grshell.formats import paths
from grshell.formats.programs import load_program
from grshell.lang.script.words import Words, located
from grshell.shell.session import Session


def read_file_name(words: Words, extensions: tuple[str, ...] = ()) -> str:
    """Read the name of a file that must exist, and give its path."""
    place, name = words.place, words.path()
    return _found(paths.existing(name, words.source.name, extensions), name, place)


def spare_sources(session: Session, path: str, advice: str = "") -> None:
    """Refuse to write over what a user has written."""
    is_running = os.path.realpath(path) in map(os.path.realpath, session.scripts)
    if kind := "a script that is running" if is_running else formats.source_kind(path):
        raise FileError(f"'{path}' names {kind}, not a graph file{advice}")


def read_program(session: Session, words: Words, model: ir.Program | None = None) -> ir.Program:
    """Load the rule, model or GP file that the next word names. `model` stands in where it has no `using`."""
    place, name = words.place, words.path()
    return loaded(session, _found(paths.specification(name, words.source), name, place), model)


def loaded(session: Session, path: str, model: ir.Program | None = None) -> ir.Program:
    program = load_program(path, session.dialect, model)
    for warning in program.warnings:
        session.console.complain(str(warning))
    return program


def read_rule(session: Session, words: Words) -> ir.Rule:
    return located(words, session.internals.rule, "a rule")


def read_sequence(session: Session, words: Words, keyword: str) -> ir.Sequence:
    """Compile the rest of a command as a sequence. After the keyword `grs`, it has the oldest operators."""
    return lang.compile_sequence(
        words.source,
        session.program,
        *_rest(words),
        old_syntax=keyword == "grs",
        definitions=session.workspace.definitions,
        graph_variables=session.graph.variables,
    )


def read_expression(session: Session, words: Words) -> ir.Expression:
    """Compile the rest of a command as an expression."""
    definitions, variables = session.workspace.definitions, session.graph.variables
    return lang.compile_expression(
        words.source, session.program, *_rest(words), definitions=definitions, graph_variables=variables
    )


def read_definition(session: Session, words: Words) -> ir.Definition:
    definitions, variables = session.workspace.definitions, session.graph.variables
    return lang.compile_definition(
        words.source, session.program, *_rest(words), definitions=definitions, graph_variables=variables
    )


def _rest(words: Words) -> tuple[int, int]:
    start = words.token.start
    words.seek(words.end)
    return start, words.end


def _found(path: str | None, name: str, place: Place) -> str:
    if path is None:
        raise Error(f"cannot find the file '{name}'", place)
    return path
