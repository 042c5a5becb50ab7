"""What a program was compiled from, so that it can be compiled again with a declaration replaced."""

from __future__ import annotations

from typing import TYPE_CHECKING

from grshell import ir
from grshell.errors import Source
from grshell.ir.base import node
from grshell.tuples import NamedTuple

if TYPE_CHECKING:
    from grshell.frontend.tree import Tree


class Origin(NamedTuple):
    source: Source
    folder: str
    texts: dict[str, str]
    """The files as they were read, by absolute path."""
    is_model: bool
    is_old: bool = False
    borrows_model: bool = False
    """The text names no model. It has the standard one, or that of `given`."""
    given: ir.Program | None = None


class Declarations(NamedTuple):
    """The declarations of a model and of a rule set."""

    model: list[Tree]
    rules: list[Tree]


@node
class Compiled(ir.Program):
    origin: Origin | None = None
    written: Declarations | None = None
    """The program's declarations, once one has been typed at the prompt. They then take the place of the origin."""


def origin_of(program: ir.Program) -> Origin | None:
    return program.origin if isinstance(program, Compiled) else None


def fits_any_model(program: ir.Program) -> bool:
    """Whether the program is a rule set that names no model and was given none."""
    origin = origin_of(program)
    return origin is not None and origin.borrows_model and not origin.given


def declared_at_prompt(program: ir.Program) -> Declarations:
    written = program.written if isinstance(program, Compiled) else None
    return Declarations(*([tree for tree in trees if tree.whole.is_from_prompt] for trees in written or ([], [])))
