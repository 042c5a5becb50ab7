"""The GrGen languages: models, rule sets and sequences go in, the IR comes out. Private.

Each function raises `CompileError` with every fault that it finds. Parser and checker are imported when first needed.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from grshell.lazy import lazy_names

if TYPE_CHECKING:
    from grshell.lang.commands import compile_definition, compile_expression, compile_sequence
    from grshell.lang.programs import compile_model, compile_rules, load
else:
    __getattr__ = lazy_names(globals(), "programs", "commands")

__all__ = ["compile_definition", "compile_expression", "compile_model", "compile_rules", "compile_sequence", "load"]
