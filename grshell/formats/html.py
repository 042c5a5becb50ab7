"""The browser's view as one self-contained page, which is not read back."""

from __future__ import annotations

from collections.abc import Iterator

from grshell.formats import Document, Notes
from grshell.pictures.html import MAX_NODES, page, state_of
from grshell.pictures.scene import Scene


def write(document: Document, notes: Notes) -> Iterator[str]:
    state = state_of(document.name, Scene(document.store, document.styles, MAX_NODES))
    if state["partial"]:
        notes.add(f"the page shows at most {MAX_NODES} nodes, so only a part of this graph")
    yield page(state)
