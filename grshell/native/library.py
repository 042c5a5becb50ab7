"""The kernels' functions as machine code that comes with the wheel, so that no first run has to compile them.

That code is *portable*: it has no constant of a model built in. A checkout has no library, and neither has a wheel that
was built on another kind of machine. There the kernels are compiled like any function.
"""

from __future__ import annotations

import marshal
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

from grshell.native import elf
from grshell.native.layout import number_layout
from grshell.native.unit import MACHINE, PORTABLE, Order, Piece, Unit

SHIPPED = "kernels.library"
_MARSHAL_VERSION = 4  # Every supported Python reads this version.
_LAYOUTS = "size", "tag"


def unit_of(code: CodeType) -> Unit | None:
    data = _units().get(_key(code))
    return Unit(*marshal.loads(data)) if data else None


@cache
def _units() -> dict[str, bytes]:
    with suppress(FileNotFoundError), open(os.path.join(os.path.dirname(__file__), SHIPPED), "rb") as file:
        units: dict[str, bytes] = marshal.loads(file.read()).get(_platform(number_layout()), {})
        return units
    return {}


def _key(code: CodeType) -> str:
    return f"{os.path.basename(code.co_filename)} {code.co_name} {code.co_firstlineno}"


def _platform(layout: str) -> str:
    return f"{sys.platform} {MACHINE} {object.__basicsize__} {layout}"


def packed(kernels: list[ModuleType]) -> bytes:
    """The library's file for some kernels. Raises Unavailable."""
    from concurrent.futures import ProcessPoolExecutor

    with ProcessPoolExecutor() as pool:
        found = [each for part in pool.map(_compiled, [kernel.__name__ for kernel in kernels]) for each in part]
    alike = {data: data for _, _, data in found}  # Most code is the same for all layouts, and is then stored once.
    library = {
        _platform(layout): {key: alike[data] for its, key, data in found if its == layout} for layout in _LAYOUTS
    }
    return marshal.dumps(library, _MARSHAL_VERSION)


def _compiled(name: str) -> list[tuple[str, str, bytes]]:
    """The layout, the key and the unit for each function of one kernel."""
    from importlib import import_module

    from grshell.native.environment import OWN_COLUMNS, environment_of
    from grshell.native.translator.translation import Translation
    from grshell.native.worker import image_of

    kernel = import_module(name)
    known = {key: value for each in _with_imported(kernel) for key, value in vars(each).items()}
    supplied = {key: ("supplied",) for key, value in known.items() if value is None and key.isupper()}
    environment = environment_of(known | OWN_COLUMNS, (), _is_in_kernel) | supplied
    functions = [each for each in vars(kernel).values() if _is_in_kernel(each) and each.__module__ == name]
    found, images = [], dict[str, Any]()
    for layout in _LAYOUTS:
        translation = Translation(environment, layout, (), PORTABLE)
        for function in functions:
            if translation.knows(function.__name__) and not translation.only_raises(function.__name__):
                text, names, *rest = translation.unit(Order(Piece(function.__name__), tier=PORTABLE))
                images[text] = images.get(text) or image_of(text, names, elf.IS_SUPPORTED, False)
                fields: Any = images[text], *rest
                found.append((layout, _key(function.__code__), marshal.dumps(fields, _MARSHAL_VERSION)))
    return found


def _is_in_kernel(value: object) -> bool:
    return isinstance(value, FunctionType) and ".kernels." in value.__module__


def _with_imported(kernel: ModuleType) -> Iterator[ModuleType]:
    modules = [kernel]
    for module in modules:  # The list grows meanwhile.
        imported = dict.fromkeys(sys.modules[each.__module__] for each in vars(module).values() if _is_in_kernel(each))
        modules += [each for each in imported if each not in modules]
    return reversed(modules)
