"""The variants of a function's machine code, and what the compiler needs for each.

The plain one is called as usual. The *resumed* one starts in the middle of a loop that slower code has begun. The
*isolated* one touches no Python object, so several threads of a survey can run it.
"""

from __future__ import annotations

from binascii import crc32

from grshell.codegen import jobs
from grshell.codegen.module import Module
from grshell.codegen.writer import Function
from grshell.native.unit import Order, Piece

PLAIN, RESUMED, ISOLATED = range(3)
Key = tuple[str, int]
"""A function's name and variant."""


class Orders:
    def __init__(self, module: Module) -> None:
        self._module = module
        self.writable: tuple[str, ...] = ()
        """The columns that isolated code may write to."""
        self.failure_ids: dict[int, str] = {}
        """The functions, by the numbers with which machine code reports an error."""

    def of(self, key: Key) -> Order | None:
        """A function's source, that of the inlined callees, and the others' heads."""
        name, variant = key
        functions = self._module.functions
        if "__" not in name:
            return Order(Piece(name))
        if (
            name not in functions
            or functions[name].is_traced
            or (variant == RESUMED and not functions[name].can_resume)
        ):
            return None
        own = [functions[name]]
        for function in own:  # The list grows meanwhile.
            callees = (functions[callee] for callee in sorted(function.calls))
            own += [callee for callee in callees if callee.is_inlined and callee not in own]
        called = sorted({callee for function in own for callee in function.calls} - {f.name for f in own[1:]})
        heads = tuple(functions[callee].source.partition("\n")[0] for callee in called)
        writable = self.writable if variant == ISOLATED else ()
        return Order(self._piece(own[0]), tuple(map(self._piece, own[1:])), heads, variant == RESUMED, writable)

    def _piece(self, function: Function) -> Piece:
        """The number for a rewrite is odd."""
        is_rewrite = isinstance(function.job, jobs.Rewrite | jobs.DirectRewrite)
        failure_id = 2 * crc32(function.name.encode()) + 2 + is_rewrite if any(function.places) else 0
        self.failure_ids[failure_id] = function.name
        return Piece(function.name, function.source, failure_id, function.is_recursive)
