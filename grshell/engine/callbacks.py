"""The slow paths of generated code that only need the store."""

from __future__ import annotations

from typing import Any

from grshell.errors import RunError
from grshell.graph.store import Store
from grshell.model import Boxed, ElementType, Type


def install_callbacks(store: Store) -> None:
    kernel, variables = store.kernel, store.variables

    def read_variable(index: int, type: Type) -> Any:
        return kernel["unbox"](variables.read(index), type, False)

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

    kernel.update({function.__name__: function for function in (read_variable, read_declared, boxed_element, name_new)})
    kernel.update(read_boxed=variables.read, write_boxed=variables.write)
