"""The browser's view as one self-contained page, which is not read back."""

from __future__ import annotations

from collections.abc import Iterator

from grshell.formats.document import Document, Notes, WriteOptions
from grshell.pictures.html import MOST_NODES, NEIGHBOURHOOD, page, scene_of, state_of


def write(document: Document, notes: Notes, options: WriteOptions) -> Iterator[str]:
    state = state_of(document.name, scene_of(document.store, document.styles))
    if state["partial"]:
        limits = f"{MOST_NODES:,} nodes or {4 * MOST_NODES:,} edges"
        notes.add(f"beyond {limits}, the page shows only a part of {NEIGHBOURHOOD} nodes")
    yield page(state)
