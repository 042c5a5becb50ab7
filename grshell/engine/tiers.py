"""Which generated functions run as machine code. That never shows in a result."""

from __future__ import annotations

import sys
from binascii import crc32
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Any

from grshell import ir
from grshell.codegen.module import ANNOUNCED, FILE_PREFIX, Module
from grshell.codegen.writer import Function

if TYPE_CHECKING:
    from grshell.native import Linker

_FEW_RULES = 16  # of more than these, only those that have run are compiled


class Tiers:
    def __init__(self, module: Module, notify: Callable[[str], None]) -> None:
        self._module = module
        self._notify = notify
        self._linker: Linker | None = None
        self._is_available = True
        self._failure_ids: dict[int, str] = {}
        self._compiled: dict[str, Function] = {}
        self._resumable: dict[str, Callable[[int, dict[str, Any]], Any]] = {}
        module.store.kernel.update(IN_PYTHON=1, RESUMABLE=self._resumable, resume_natively=self._resume)

    def flush(self) -> None:
        """Write the functions that are due. One that was compiled before is compiled again."""
        written = self._module.flush()
        stale = [name for name in written if self._compiled.pop(name, None)]
        if stale:
            self._compile(self._due(stale, lambda _: True), [])

    def promote(self, roots: Collection[str], busy: Collection[ir.Rule] | None = None) -> None:
        """Compile what the roots can reach, and let the loops that are running go on in machine code."""
        module = self._module
        running = [name for name in self._running() if "resume_natively" in module.functions[name].source]
        resumed = [module.functions[name] for name in running if name not in self._resumable]
        started = [name for name in roots if busy is None or not name.startswith("run__")]
        started += [name for root in roots if root in module.functions for name in sorted(module.functions[root].calls)]
        due = self._due(started, lambda _: True)
        if busy is not None and len({f.owner for f in due if isinstance(f.owner, ir.Rule)}) > _FEW_RULES:
            due = self._due(started, lambda f: not isinstance(f.owner, ir.Rule) or f.owner in busy)
        if due or resumed:
            self._compile(due, resumed)

    def failed_at(self) -> tuple[str, int] | None:
        """The function and line at which machine code last failed."""
        failure = self._linker.take_failure() if self._linker else None
        return (self._failure_ids[failure[0]], failure[1]) if failure else None

    def _due(self, roots: list[str], enter: Callable[[Function], bool]) -> list[Function]:
        return [f for f in self._module.reachable(roots, enter) if self._compiled.get(f.name) is not f]

    def _compile(self, functions: list[Function], resumed: list[Function]) -> None:
        if not self._is_available:
            return
        from grshell.native import Linker, Piece, Unavailable

        module = self._module
        recursive, deep = _recursion(module.reachable([f.name for f in functions + resumed], lambda _: True))

        def piece(function: Function) -> Piece:
            name = function.name
            failure_id = crc32(name.encode()) + 1 if any(function.places) else 0
            self._failure_ids[failure_id] = name
            group = (function.title or name) if function.replaceable else ""
            return Piece(name, function.source, group, failure_id, name in recursive)

        called = {name for function in functions + resumed for name in function.calls} - {f.name for f in functions}
        try:
            if self._linker is None:
                self._linker = Linker(module.store.kernel, ANNOUNCED)
                module.store.on_move = self._linker.follow_columns
            others = [piece(module.functions[name]) for name in sorted(called)]
            entries = self._linker.compile([*map(piece, functions)], [*map(piece, resumed)], others, deep)
        except Unavailable as error:
            self._is_available = False
            self._notify(f"native code is not available ({error}); running in CPython")
            return
        self._resumable.update(entries)
        self._compiled.update((function.name, function) for function in functions)

    def _running(self) -> list[str]:
        names: dict[str, None] = {}
        frame: Any = sys._getframe()
        while frame:
            if frame.f_globals is self._module.store.kernel and frame.f_code.co_filename.startswith(FILE_PREFIX):
                names[frame.f_code.co_name] = None
            frame = frame.f_back
        return [
            name for name in names if name in self._module.functions and not self._module.functions[name].replaceable
        ]

    def _resume(self) -> Any:
        frame = sys._getframe(1)
        return self._resumable[frame.f_code.co_name](frame.f_lineno, dict(frame.f_locals))


def _recursion(functions: list[Function]) -> tuple[set[str], set[str]]:
    """The functions that must watch the stack, and all that can reach a cycle of calls.

    A search that starts again calls itself too, but only a few times.
    """
    deep = {f.name: f.calls - {f.name} if f.replaceable else f.calls for f in functions}
    while ends := [name for name, calls in deep.items() if deep.keys().isdisjoint(calls)]:
        for name in ends:
            del deep[name]
    return {f.name for f in functions if f.name in deep and not f.name.startswith(("apply", "find", "run"))}, set(deep)
