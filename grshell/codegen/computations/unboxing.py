"""The operations on local containers that machine code keeps unboxed; see `runtime.kernels.unboxed`."""

from __future__ import annotations

from grshell import ir
from grshell.codegen.module import Module
from grshell.ir.escape_analysis import private_containers
from grshell.model import ContainerType, Type
from grshell.runtime.kernels import unboxed
from grshell.runtime.overload import Overload


def twins(in_python: str, native: str) -> str:
    return f"({in_python} if IN_PYTHON else {native})"


SIZE, ITEM = twins("len", "words_size"), twins("int_at", "array_word")
_PUT, _DEQUE_ITEM = twins("dict_put", "table_put"), twins("deque_item", "deque_word")

# By the kinds of container, the built-in's name and its number of arguments.
_TEMPLATES = {
    (kind, name, count): template
    for kinds, names, count, template in (
        ("array deque set map", ".size", 1, SIZE + "({0})"),
        ("array deque set map", ".empty", 1, SIZE + "({0}) == 0"),
        ("array deque set map", ".clear", 1, twins("clear_boxed", "clear_words") + "({0})"),
        ("array deque", "in", 2, twins("holds", "row_holds") + "({1}, {0})"),
        ("array", "[] .peek", 2, ITEM + "({0}, {1})"),
        ("array", "[]=", 3, twins("set_int_at", "set_array_word") + "({0}, {1}, {2})"),
        ("array", ".peek", 1, twins("last_item", "last_word") + "({0})"),
        ("array", ".add", 2, twins("list_append", "append_word") + "({0}, {1})"),
        ("array", ".rem", 1, twins("remove_last", "drop_last_word") + "({0})"),
        ("deque", "[] .peek", 2, _DEQUE_ITEM + "({0}, {1})"),
        ("deque", "[]=", 3, twins("set_int_at", "set_deque_word") + "({0}, {1}, {2})"),
        ("deque", ".peek", 1, _DEQUE_ITEM + "({0}, 0)"),
        ("deque", ".add", 2, twins("DEQUE_APPEND", "append_word") + "({0}, {1})"),
        ("deque", ".rem", 1, twins("remove_first", "drop_first_word") + "({0})"),
        ("set map", "in", 2, twins("holds", "table_holds") + "({1}, {0})"),
        ("set map", ".rem", 2, twins("remove_entry", "table_remove") + "({0}, {1})"),
        ("set map", ".peek", 2, twins("key_at", "table_key_at") + "({0}, {1})"),
        ("set", ".add", 2, _PUT + "({0}, {1}, 0)"),
        ("map", ".add []=", 3, _PUT + "({0}, {1}, {2})"),
        ("map", "[]", 2, twins("value_for", "table_value") + "({0}, {1})"),
    )
    for kind in kinds.split()
    for name in names.split()
}


def unboxed_variables(module: Module, root: object) -> set[ir.Variable]:
    found = module.remembered(("unboxed", root), lambda: private_containers(root, _is_understood))
    if found:
        module.store.kernel.link(unboxed)
    return found


def receiver(overload: Overload, arguments: list[ir.Expression]) -> ir.Variable | None:
    container = arguments[overload.name == "in"] if arguments else None
    return container.variable if isinstance(container, ir.Read) else None


def template(overload: Overload, type: Type) -> str:
    """The code that replaces a built-in's own for an unboxed container. A real number is kept as its bits."""
    assert isinstance(type, ContainerType)
    code = _TEMPLATES[type.kind, overload.name, len(overload.parameters)]
    if overload.parameters[-1].storage == "float":
        last = f"{{{len(overload.parameters) - 1}}}"
        return code.replace(last, f"float_bits({last})")
    return f"bits_float({code})" if overload.result and overload.result.storage == "float" else code


def _is_understood(node: ir.Node, read: ir.Read) -> bool:
    type = read.variable.type
    if not isinstance(type, ContainerType) or read.type != type or (type.value or type.item).storage == "object":
        return False
    if type.kind in ("set", "map") and type.item.storage != "int":
        return False
    match node:
        case ir.Items():
            return True
        case ir.Call(_, overload, arguments) if (type.kind, overload.name, len(arguments)) in _TEMPLATES:
            at = int(overload.name == "in")
            others = [p.storage for number, p in enumerate(overload.parameters) if number != at]
            stored = (type.value or type.item).storage
            wanted = ["int"] * len(others)
            if overload.name in (".add", "[]="):
                wanted[-1] = stored
            is_comparable = overload.name != "in" or type.item.storage == "int"
            return arguments[at] is read and overload.parameters[at] == type and others == wanted and is_comparable
    return False
