"""Writing a program's rules and model, with what was typed, as source files."""

from __future__ import annotations

import os
import re
from contextlib import suppress

from grshell import ir
from grshell.errors import FileError
from grshell.files import read_source, replacing
from grshell.formats import Notes
from grshell.formats.inference import identifier
from grshell.formats.models import model_text
from grshell.lang.origins import origin_of
from grshell.lang.syntax.text import OPTIONAL_MARK
from grshell.lang.syntax.tree import Tree
from grshell.lang.typed.declarations import written

_HEAD = "// Saved by grshell.\n"


def save_model(program: ir.Program, path: str, notes: Notes) -> list[str]:
    path = _named(path, ".gm", program)
    _write(path, _model(written(program, model_text).model, notes))
    return [path]


def save_rules(program: ir.Program, path: str, notes: Notes) -> list[str]:
    """The names of the files: the rules', and the model's if it declares anything."""
    path, (model, rules) = _named(path, ".grg", program), written(program, model_text)
    folder, stem = os.path.split(path.removesuffix(".grg"))
    if not re.fullmatch(r"[A-Za-z_]\w*", stem, re.ASCII):
        notes.add(f"GrGen.NET takes only a file whose name is an identifier, such as '{identifier(stem)}.grg'")
    origin = origin_of(program)
    is_old = origin and origin.is_old and not all(tree.whole.is_typed for tree in rules)
    head, files = f"// dialect {'1.4' if is_old else '8.1'}\n", [path]
    if model:
        name = f"{identifier(stem + 'Model')}.gm"
        files.append(os.path.join(folder, name))
        if _is_written_by_hand(files[1]):
            raise FileError(f"the model would replace '{files[1]}', which grshell did not write; choose another name")
        _write(files[1], _model(model, notes))
        head += f'#using "{name}"\n'
    _write(path, head + "".join(f"\n{_text(tree)}\n" for tree in rules))
    return files


def _named(path: str, extension: str, program: ir.Program) -> str:
    path += "" if os.path.splitext(path)[1] else extension
    if not path.endswith(extension):
        raise FileError(f"the name of this file must end in '{extension}', which '{path}' does not")
    if os.path.realpath(path) in map(os.path.realpath, program.files) and _is_written_by_hand(path):
        raise FileError(f"'{path}' is a source of this graph, and would lose its comments; choose another name")
    return path


def _is_written_by_hand(path: str) -> bool:
    with suppress(FileError):
        return os.path.isfile(path) and not read_source(path).text.startswith(_HEAD)
    return True


def _model(declarations: list[Tree], notes: Notes) -> str:
    if any(next(tree.find("optional_type"), None) for tree in declarations):
        notes.add("GrGen.NET has no optional attributes, and will read them as plain ones")
    return "".join(f"\n{_text(tree)}\n" for tree in declarations)


def _text(declaration: Tree) -> str:
    text, start = declaration.whole.text, declaration.start
    parts = []
    for optional in declaration.find("optional_type"):
        parts += [text[start : optional.end - 1].rstrip(), f" {OPTIONAL_MARK}"]
        start = optional.end
    lines = "".join([*parts, text[start : declaration.end]]).split("\n")
    return "\n".join(line.rstrip() for line in lines)


def _write(path: str, text: str) -> None:
    with replacing(path) as file:
        file.write((_HEAD + text).encode("utf-8", "replace"))
