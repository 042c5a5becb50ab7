"""The browser's view as one self-contained page, which is not read back."""

from __future__ import annotations

from collections.abc import Iterator

from grshell.formats import Document, Notes
from grshell.pictures.html import PART, WHOLE, page, scene_of, state_of


def write(document: Document, notes: Notes) -> Iterator[str]:
    state = state_of(document.name, scene_of(document.store, document.styles))
    if state["partial"]:
        notes.add(f"beyond {WHOLE:,} nodes or {4 * WHOLE:,} edges, the page shows only a part of {PART} nodes")
    yield page(state)
