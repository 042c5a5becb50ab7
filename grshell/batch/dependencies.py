"""The files that a result depends on although grshell has not read them: those of the user's Python code."""

from __future__ import annotations

import os
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from site import getusersitepackages
from typing import Any

from grshell.cache import cache_folder
from grshell.files import collecting_dependencies, note_dependency

_READ_WHILE_LOADING: set[str] = set()


@contextmanager
def loading_externals() -> Iterator[None]:
    """Python imports a module only once, so what is read meanwhile counts for all later results of this process."""
    _note_opened_files()
    with collecting_dependencies() as read:
        yield
    _READ_WHILE_LOADING.update(users_files(read))


@cache
def _note_opened_files() -> None:
    """From now on, each file that Python opens for reading is a dependency. Such a hook cannot be removed."""

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and not isinstance(arguments[0], int) and not arguments[2] & (os.O_WRONLY | os.O_CREAT):
            note_dependency(os.fsdecode(arguments[0]))

    sys.addaudithook(hook)


def imported_files() -> set[str]:
    """The files of all loaded modules, and those that externals have read while they were loaded."""
    paths = (getattr(module, "__dict__", {}).get("__file__") for module in list(sys.modules.values()))
    return {os.path.abspath(path) for path in paths if isinstance(path, str)} | _READ_WHILE_LOADING


def users_files(paths: Iterable[str]) -> set[str]:
    """Leave out what belongs to Python, to installed packages, to the cache and to the system."""
    return {path for path in paths if not path.startswith(_foreign_folders()) and "__pycache__" not in path}


@cache
def _foreign_folders() -> tuple[str, ...]:
    libraries = map(sysconfig.get_path, ("stdlib", "platstdlib", "purelib", "platlib"))
    own = os.path.dirname(os.path.dirname(__file__))
    folders = (*libraries, getusersitepackages(), own, cache_folder(), "/dev", "/proc", "/sys")
    return tuple(os.path.join(os.path.abspath(folder), "") for folder in folders)
