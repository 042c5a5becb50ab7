"""The slow paths of generated code that only need the store."""

from __future__ import annotations

from typing import Any

from grshell.codegen.kernels import execution
from grshell.errors import RunError
from grshell.graph.store import Store
from grshell.model import Boxed, ElementType, Type
from grshell.runtime.dynamic import Dynamic


def install_callbacks(store: Store, dynamic: Dynamic) -> None:
    kernel, variables = store.kernel, store.variables

    def read_variable(index: int, type: Type) -> Any:
        return dynamic.unbox(variables.read(index), type, False)

    def read_declared(index: int, type: Type) -> Any:
        if variables.read(index) is None:
            variables.write(index, Boxed(type, type.zero()))
        return read_variable(index, type)

    def boxed_element(value: Boxed | None) -> int:
        if value is not None and not isinstance(value.type, ElementType):
            raise RunError(f"expected a node or edge, but got a value of type '{value.type}'")
        return value.value if value else 0

    def name_new(slot: int, name: str) -> None:
        store.names.give(slot, name, is_new=True)

    kernel[execution.read_variable] = read_variable
    kernel.define(read_declared=read_declared, boxed_element=boxed_element, name_new=name_new)
    kernel.define(read_boxed=variables.read, write_boxed=variables.write)
