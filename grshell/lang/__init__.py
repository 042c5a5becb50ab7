"""The GrGen languages: models, rule sets and sequences go in, the IR comes out. Private.

Each function raises `CompileError` with every fault that it finds. Parser and checker are imported when first needed.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from grshell.lang.programs import compile_model, compile_rules, load

if TYPE_CHECKING:
    from grshell.lang.commands import compile_definition, compile_expression, compile_sequence

__all__ = ["compile_definition", "compile_expression", "compile_model", "compile_rules", "compile_sequence", "load"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    from grshell.lang import commands

    return getattr(commands, name)
