"""Calling the Python functions that stand for a model's `external` functions and procedures."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from grshell import ir
from grshell.codegen.module import Module
from grshell.errors import Error, RunError


class Externals:
    def __init__(self, module: Module) -> None:
        self.functions: dict[str, Callable[..., Any]] = {}
        self.is_calling = False
        self.from_signal: BaseException | None = None
        """An error that a signal's handler has raised inside a function, and that is no fault of that function."""
        self._module = module
        module.store.kernel.define(call_external=self._call)

    def _call(self, number: int, arguments: list[Any]) -> Any:
        routine: ir.Routine = self._module.subjects[number]
        if routine.name not in self.functions:
            raise RunError(f"no Python function is given for the external '{routine.name}'")
        self.is_calling = True
        try:
            result = self.functions[routine.name](*arguments)
        except Error:
            raise
        except Exception as error:
            if error is self.from_signal:
                raise
            raise RunError(f"the external '{routine.name}' raised {type(error).__name__}: {error}") from error
        finally:
            self.is_calling = False
        if len(routine.results) > 1:
            for index, (value, kind) in enumerate(zip(result, routine.results, strict=True)):
                self._module.results[kind.storage][index] = value
        return result
