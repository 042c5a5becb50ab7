"""Puts the parser tables into the wheel, so that even the first run starts at once."""

from __future__ import annotations

import os
import sys
import tempfile
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class TablesHook(BuildHookInterface):  # type: ignore[type-arg,misc,unused-ignore]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            return
        sys.path.insert(0, self.root)
        from grshell.lang.syntax import tables

        self._folder = tempfile.TemporaryDirectory()
        path = os.path.join(self._folder.name, tables.SHIPPED)
        with open(path, "wb") as file:
            file.write(tables.packed())
        build_data["force_include"][path] = f"grshell/lang/syntax/{tables.SHIPPED}"
