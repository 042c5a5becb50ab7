"""The browser's page, and a scene as the state that it draws."""

from __future__ import annotations

import json
import os
from typing import Any

from grshell.files import read_source
from grshell.pictures.scene import Figure, Scene
from grshell.pictures.styles import COLOURS
from grshell.runtime.text import text_of

MAX_NODES = 500
State = dict[str, Any]

_SCRIPTS = ("cytoscape.min.js", "cytoscape-dagre.min.js", "layout-base.js", "cose-base.js", "cytoscape-fcose.js")


def page(state: State) -> str:
    def text(*path: str) -> str:
        return read_source(os.path.join(os.path.dirname(__file__), "page", *path)).text

    data = json.dumps(state).replace("<", "\\u003c")
    scripts = [f"<script>{code}</script>" for code in (*(text("vendor", name) for name in _SCRIPTS), text("view.js"))]
    return text("index.html").replace(
        "SCRIPTS", "\n".join([f'<script id="state" type="application/json">{data}</script>', *scripts])
    )


def empty_state(title: str, layout: str = "organic") -> State:
    """`marks` and `roles` pair the ids of elements with what happens to them, and with their names in a pattern."""
    state: State = {"title": title, "layout": layout, "note": "", "partial": False, "stop": None, "version": 0}
    return state | {"elements": [], "legend": [], "marks": [], "roles": []}


def element_id(name: str) -> str:
    """By name, so that a retyped node stays where it is."""
    return "e" + name.encode("utf-8", "surrogatepass").hex()


def looks(style: dict[str, str]) -> dict[str, Any]:
    """Styles as the page takes them."""
    return {
        key: COLOURS[value] if key.endswith("color") else int(value) if key == "thickness" else value
        for key, value in style.items()
    }


def state_of(title: str, scene: Scene) -> State:
    store, state = scene.store, empty_state(title)
    drawn = dict.fromkeys((figure.slot for figure in scene.nodes), 0)
    for end in (ends[figure.slot] for figure in scene.edges for ends in (store.source, store.target)):
        drawn[end] += 1

    def id_of(slot: int) -> str:
        return element_id(store.names.of(slot))

    def data(figure: Figure) -> dict[str, Any]:
        slot, type = figure.slot, store.type_of(figure.slot)
        details = [
            f"{name} = {text_of(store.get(slot, a), a.type, store)[:1000]}" for name, a in type.attributes.items()
        ]
        common = {
            "id": id_of(slot),
            "name": store.names.of(slot),
            "type": type.name,
            "label": figure.label[:200],
            "details": details,
        }
        if type.is_node:
            own = {"more": scene.is_partial and store.degree(slot) > drawn[slot]} | (
                {"parent": id_of(figure.parent)} if figure.parent else {}
            )
        else:
            own = {
                "source": id_of(store.source[slot]),
                "target": id_of(store.target[slot]),
                "directed": type.kind == "directed",
            }
        return looks(figure.style) | common | own

    types = dict.fromkeys(store.type_of(figure.slot) for figure in (*scene.nodes, *scene.edges))
    state["elements"] = list(map(data, (*scene.nodes, *scene.edges)))
    state["legend"] = [
        (type.name, COLOURS[scene.style(type)["color"]], "node" if type.is_node else "edge") for type in types
    ]
    state["partial"], nodes = scene.is_partial, store.count(store.model.node)
    state["note"] = f"{nodes:,} nodes, {store.count(store.model.any_edge):,} edges"
    if scene.is_partial:
        state["note"] += (
            f". Only a neighbourhood of {len(scene.nodes)} nodes is shown; a double border has more behind it."
        )
    return state
