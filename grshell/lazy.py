"""A package's names that are imported on first use, so that the command line starts without them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any


def lazy_names(package: dict[str, Any], *modules: str) -> Callable[[str], Any]:
    """A `__getattr__` for the package with these globals. It seeks a name in the modules, in their order.

    The names are those of `__all__`. A package without that list offers all its modules' classes.
    """

    def find(name: str) -> Any:
        is_offered = name in package["__all__"] if "__all__" in package else name[0].isupper()
        for module in modules if is_offered else ():
            if name in (names := vars(__import__(f"{package['__name__']}.{module}", fromlist=["*"]))):
                return package.setdefault(name, names[name])
        raise AttributeError(f"module '{package['__name__']}' has no attribute '{name}'")

    return find
