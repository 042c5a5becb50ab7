"""Keeps the browser's view in step with the session and its debugger."""

from __future__ import annotations

import os
import sys
import threading
from itertools import islice

from grshell.api.graph import Graph
from grshell.api.internals import Internals
from grshell.pictures.html import MAX_NODES, State, element_id, state_of
from grshell.pictures.scene import Scene
from grshell.shell.debug_events import Stop
from grshell.shell.session import Session
from grshell.viewer.server import Server

_LAYOUTS = {
    "hierarchic": "hierarchic",
    "compilergraph": "hierarchic",
    "orthogonal": "hierarchic",
    "circular": "circular",
    "tree": "tree",
}
_NEAR_A_FOCUS = 120
_PER_CLICK = 25
_BUTTONS = frozenset("sdinorpPa")  # the debugger's keys that ask nothing more in the terminal


class BrowserView:
    """An observer of the debugger. The page can press its keys, and ask for another part of a large graph."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._graph: Graph | None = None
        self._stop: Stop | None = None
        self._focus: list[str] = []
        self._limit = MAX_NODES
        self._drawing = threading.RLock()
        self.server = Server({"action": self._act, "expand": self._expand, "search": self._search})

    def open(self) -> None:
        """Say where the view is, and show it if there is a user with a browser."""
        self._session.say(f"The view is at {self.server.address}")
        has_screen = sys.platform in ("darwin", "win32") or any(
            map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))
        )
        if self._session.is_interactive and has_screen:
            import webbrowser

            threading.Thread(target=webbrowser.open, args=(self.server.address,), daemon=True).start()

    def show(self, diagram: State) -> None:
        self._graph = None
        self.server.publish(diagram)

    def changed(self, graph: Graph) -> None:
        self._draw(graph, self._stop)

    def stopped(self, graph: Graph, stop: Stop) -> None:
        slots = [*(slot for _, slot in stop.bindings), *(effect.slot for effect in stop.done if effect.slot)]
        if slots and self.server.state["partial"]:
            self._focus, self._limit = (
                [Internals(graph).store.names.of(slot) for slot in slots[:MAX_NODES]],
                _NEAR_A_FOCUS,
            )
        self._draw(graph, stop)

    def finished(self, graph: Graph) -> None:
        self._draw(graph, None)

    def close(self) -> None:
        self.server.shutdown()
        self.server.server_close()

    def _draw(self, graph: Graph, stop: Stop | None) -> None:
        with self._drawing:
            store, self._graph, self._stop = Internals(graph).store, graph, stop
            is_small = store.count(store.model.node) <= MAX_NODES
            focus = filter(None, map(store.names.find, [] if is_small else self._focus))
            state = state_of(
                graph.name, Scene(store, Internals(graph).styles, MAX_NODES if is_small else self._limit, focus)
            )
            state["layout"] = _LAYOUTS.get(self._session.layout, "organic")
            self.server.publish(state | (_of_stop(graph, stop) if stop else {}))

    def _act(self, key: str) -> bool:
        is_offered = self._stop is not None and key in _BUTTONS and key in dict(self._stop.actions)
        if is_offered:
            self._session.inject(key)
        return is_offered

    def _expand(self, name: str) -> bool:
        shown = [element["name"] for element in self.server.state["elements"] if "source" not in element]
        if not (graph := self._quiet_graph()) or name not in shown or name not in graph:
            return False
        store = Internals(graph).store
        node = store.names.find(name)
        edges = [*store.outgoing(node, 4 * MAX_NODES), *store.incoming(node, 4 * MAX_NODES)]
        near = dict.fromkeys(store.names.of(store.source[edge] + store.target[edge] - node) for edge in edges)
        fresh = [other for other in near if other not in shown][:_PER_CLICK]
        self._focus = list(dict.fromkeys([name, *fresh, *shown]))[:MAX_NODES]
        self._limit = len(self._focus)
        self._draw(graph, self._stop)
        return True

    def _search(self, text: str) -> bool:
        if not (graph := self._quiet_graph()):
            return False
        store = Internals(graph).store
        slots = islice(store.slots(store.model.types[text]), _PER_CLICK) if text in store.model.types else ()
        if found := [text] if text in graph else list(map(store.names.of, slots)):
            self._focus, self._limit = found, _NEAR_A_FOCUS
            self._draw(graph, self._stop)
            self.server.publish(self.server.state | {"marks": [(element_id(name), "found") for name in found]})
        return bool(found)

    def _quiet_graph(self) -> Graph | None:
        """The server's threads read the graph only between commands, or while the debugger waits."""
        return self._graph if self._stop or self._session.is_idle else None


def _of_stop(graph: Graph, stop: Stop) -> State:
    def id_of(slot: int) -> str:
        return element_id(Internals(graph).store.names.of(slot))

    effects = stop.planned if stop.phase == "plan" else stop.done
    marks = {id_of(slot): "matched" for _, slot in stop.bindings}
    marks |= {id_of(effect.slot): effect.kind for effect in reversed(effects) if effect.slot}
    start, end = stop.span
    return {
        "marks": list(marks.items()),
        "roles": [
            (id_of(slot), f"‹{name}›")
            for name, slot in stop.bindings
            if not name.rpartition(".")[2].startswith(("$", "_"))
        ],
        "stop": {
            **{"phase": stop.phase, "step": stop.step, "title": stop.title, "reason": stop.reason},
            "text": [stop.text[:start], stop.text[start:end], stop.text[end:]],
            "effects": [(effect.kind, effect.text) for effect in effects[:100]],
            "actions": [action for action in stop.actions if action[0] in _BUTTONS],
        },
    }
