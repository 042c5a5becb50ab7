"""The two tiers that a generated function can run in: CPython, and machine code.

The tier never shows in a result, so it may go by the clock and the cache. Every function starts in CPython. Once an
engine has run for a moment, `engine.tiering.compilation` loads what the cache has, and has the hot rest compiled. A
small script therefore never imports the compiler.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from types import CodeType, FrameType
from typing import TYPE_CHECKING, Any

from grshell.codegen.module import Module
from grshell.codegen.writer import Function
from grshell.engine.pacing import Pacer

if TYPE_CHECKING:
    from grshell.engine.tiering.compilation import Compilation

WARM_UP = 0.002  # seconds in CPython, after which it pays to look for machine code
_MANY_RUNS = 10  # short ones gain less
_SECONDS_FOR_A_STEP = 1e-6


class Tiers:
    def __init__(self, module: Module, mode: str, notify: Callable[[str], object], pacer: Pacer) -> None:
        self._module, self._mode, self._notify, self._pacer = module, mode, notify, pacer
        self._compilation: Compilation | None = None
        self._has_tried = False
        self._seconds = 0.0
        self._started: dict[str, None] = {}
        self._resumable: dict[CodeType, Callable[[int, dict[str, Any]], Any]] = {}
        module.on_define, module.on_discard = self._define, self._discard
        module.store.kernel.define(
            IN_PYTHON=1,
            RESUMABLE=self._resumable,
            may_resume=self._may_resume,
            resume_natively=self._resume,
            is_long=self._is_long,
            restart_natively=self._restart,
        )

    @property
    def is_waiting(self) -> bool:
        """Whether machine code is on its way."""
        return bool(self._compilation and self._compilation.jobs)

    def add_time(self, seconds: float, frame: FrameType | None) -> None:
        """Count the seconds since the last tick, at which generated code stands at `frame`; it may be handed over."""
        self._seconds += seconds
        if self._seconds >= WARM_UP and (compilation := self._start_compilation()):
            compilation.add_time(seconds, frame)

    def isolate(self, name: str, writable: tuple[str, ...], seconds: float) -> None:
        """Ask for machine code of a function that threads may run at once; it has run for `seconds` so far."""
        is_worth_it = seconds >= WARM_UP or self._mode == "native"
        if compilation := self._start_compilation() if is_worth_it else self._compilation:
            compilation.isolate(name, writable, seconds)

    def isolated(self, name: str) -> Callable[..., int] | None:
        return self._compilation.isolated.get(name) if self._compilation else None

    def is_native(self, name: str) -> bool:
        return self._compilation is not None and name in self._compilation.entries

    def end_run(self, root: str, seconds: float, is_abandoned: bool) -> None:
        self._seconds += seconds
        if self._compilation or (
            self._seconds >= _MANY_RUNS * WARM_UP and not is_abandoned and self._start_compilation()
        ):
            assert self._compilation
            self._compilation.end_run(root, seconds, is_abandoned)

    def failures(self) -> list[tuple[str, int]]:
        """The functions and lines at which machine code last failed: the innermost, and the innermost rewrite."""
        return self._compilation.failures() if self._compilation else []

    def follow_constants(self) -> None:
        """Drop the kernels' machine code if a constant in it has changed. No generated function may exist now."""
        if self._compilation and not self._compilation.fits_namespace():
            self._compilation, self._has_tried = None, False
            self._resumable.clear()

    def _start_compilation(self) -> Compilation | None:
        if self._mode != "python" and not self._has_tried:
            is_eager, self._has_tried = self._mode == "native", True
            from grshell.engine.tiering.compilation import Compilation, notice
            from grshell.native.unit import Unavailable

            try:
                self._compilation = Compilation(self._module, is_eager, self._resumable, self._notify, self._pacer)
            except Unavailable as error:
                self._notify(notice(error.message))
                return None
            for name in list(self._started):
                self._compilation.meet(name)
        return self._compilation

    def _define(self, function: Function) -> None:
        """Bind a new function's name to a stub, so that CPython compiles the source only if it is ever called."""
        name, module = function.name, self._module

        def first_call(*arguments: Any) -> Any:
            if module.store.kernel.globals.get(name) is first_call:
                self._start(name)
            return module.bound(name)(*arguments)

        self._discard(name)
        module.bind(name, first_call)
        if self._compilation:
            self._compilation.define(name)

    def _discard(self, name: str) -> None:
        self._started.pop(name, None)
        if self._compilation:
            self._compilation.forget(name)

    def _start(self, name: str) -> None:
        self._started[name] = None
        compilation = self._start_compilation() if self._mode == "native" else self._compilation
        if compilation:
            compilation.meet(name)
        if not (compilation and name in compilation.entries):
            self._module.bind(name, self._module.in_python(name))
            self._pacer.slow_down()

    def _may_resume(self) -> bool:
        return sys._getframe(1).f_code in self._resumable

    def _resume(self) -> Any:
        frame = sys._getframe(1)
        return self._resumable[frame.f_code](frame.f_lineno, dict(frame.f_locals))

    def _is_long(self, steps: int) -> bool:
        """See `subset.is_long`."""
        seconds = steps * _SECONDS_FOR_A_STEP
        compilation = self._start_compilation() if seconds >= WARM_UP else None
        return compilation is not None and compilation.obtain(sys._getframe(1).f_code.co_name, seconds)

    def _restart(self) -> Any:
        frame = sys._getframe(1)
        assert self._compilation
        parameters = frame.f_code.co_varnames[: frame.f_code.co_argcount]
        return self._compilation.entries[frame.f_code.co_name](*map(frame.f_locals.get, parameters))
