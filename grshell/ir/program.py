"""A checked rule set."""

from __future__ import annotations

from typing import TYPE_CHECKING

from grshell.errors import Diagnostic
from grshell.ir.base import field, node
from grshell.model import ClassType, Model, Type

if TYPE_CHECKING:
    from grshell.ir.computations import Routine
    from grshell.ir.patterns import Rule, Subpattern
    from grshell.ir.sequences import Definition


@node
class Program:
    """What a front end makes of a rule file, a model file (which has no rules) or a GP program."""

    name: str
    model: Model
    rules: dict[str, Rule] = field(default_factory=dict)
    subpatterns: dict[str, Subpattern] = field(default_factory=dict)
    routines: dict[str, Routine] = field(default_factory=dict)
    """A method's key is `Type.method`."""
    sequences: dict[str, Definition] = field(default_factory=dict)
    match_classes: dict[str, ClassType] = field(default_factory=dict)
    globals: dict[str, Type] = field(default_factory=dict)
    files: list[str] = field(default_factory=list)
    """The absolute paths of all the files that it was read from, the main one first."""
    warnings: list[Diagnostic] = field(default_factory=list)
