"""Puts the parser tables and the kernels' machine code into the wheel, so that even the first run starts at once."""

from __future__ import annotations

import sys
import tempfile
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class PreparedFilesHook(BuildHookInterface):  # type: ignore[type-arg,misc,unused-ignore]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            return
        sys.path.insert(0, self.root)
        from grshell.lang.syntax import tables
        from grshell.native import library
        from grshell.native.unit import Unavailable

        files = {f"lang/syntax/{tables.SHIPPED}": tables.packed()}
        paths = sorted(path.relative_to(self.root) for path in Path(self.root).glob("grshell/**/kernels/[a-z]*.py"))
        with suppress(Unavailable):
            kernels = [import_module(".".join(path.with_suffix("").parts)) for path in paths]
            files[f"native/{library.SHIPPED}"] = library.packed(kernels)
        self._folder = tempfile.TemporaryDirectory()
        for name, data in files.items():
            path = Path(self._folder.name, Path(name).name)
            path.write_bytes(data)
            build_data["force_include"][str(path)] = f"grshell/{name}"
