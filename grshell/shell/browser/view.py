"""Keeps the browser's view in step with the session and its debugger."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from time import perf_counter

from grshell.api.graph import Graph
from grshell.api.internals import Internals
from grshell.errors import Error
from grshell.pictures.html import NEIGHBOURHOOD, Json, State, element_id, empty_state, scene_of, state_of
from grshell.shell.debug_events import Stop
from grshell.shell.session import Session
from grshell.viewer.search import search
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
_QUICK_SECONDS = 0.3
_BUTTONS = frozenset("sdinorpPa")  # These keys of the debugger ask nothing more in the terminal.


class BrowserView:
    """The view observes the debugger. Its page can press keys, search, and ask for another part of a large graph.

    The server's threads get at the session only through its lock.
    """

    def __init__(self, session: Session) -> None:
        self.describe_editor: Callable[[], Json] | None = None
        self._session = session
        self._diagram: Callable[[], State] | None = None
        self._has_shown_graph = False
        self._stop: Stop | None = None
        self._focus: list[str] = []
        self._limit = NEIGHBOURHOOD
        self._search_text = ""
        self._is_stale = False
        requests = {
            "action": self._act,
            "expand": self._under_lock(self._expand),
            "search": self._under_lock(self._search),
        }
        self.server = Server(requests, self._refresh)
        session.on_change = self._note_change

    def open(self) -> None:
        """Say where the view is, and show it if there is a user with a browser."""
        self._session.say(f"The view is at {self.server.address}")
        has_screen = sys.platform in ("darwin", "win32") or any(
            map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))
        )
        if self._session.is_interactive and has_screen:
            import webbrowser

            threading.Thread(target=webbrowser.open, args=(self.server.address,), daemon=True).start()

    def show_graph(self) -> None:
        """For a user at a terminal the graph is drawn at once, since the page may open while a long command runs."""
        self._diagram, self._has_shown_graph = None, True
        self._note_change()
        if self._session.is_interactive:
            self._draw()

    def show(self, state: State, diagram: Callable[[], State]) -> None:
        """Show a diagram. After a change, `diagram` is called to draw it again."""
        self._diagram = diagram
        self._publish(state)

    def focus(self, names: list[str], limit: int = _NEAR_A_FOCUS) -> None:
        """If the graph is too large to draw, show what lies around these elements."""
        if names:
            self._focus, self._limit = names[:NEIGHBOURHOOD], max(limit, min(2 * len(names), NEIGHBOURHOOD))
            self._note_change()

    def keep_in_sight(self, name: str) -> None:
        shown = [name, *self._shown_nodes()][:NEIGHBOURHOOD]
        self.focus(shown, len(shown))

    def changed(self, graph: Graph) -> None:
        self._diagram = None

    def stopped(self, graph: Graph, stop: Stop) -> None:
        slots = [*(slot for _, slot in stop.bindings), *(effect.slot for effect in stop.done if effect.slot)]
        self.focus(Internals(graph).store.names.of_all(slots[:NEIGHBOURHOOD]))
        self._stop, self._search_text, self._diagram = stop, "", None
        self._note_change()

    def finished(self, graph: Graph) -> None:
        self._stop = None
        self._note_change()

    def close(self) -> None:
        self.server.shutdown()
        self.server.server_close()

    def _note_change(self) -> None:
        self._is_stale = True
        self.server.nudge()

    def _refresh(self) -> None:
        def is_due() -> bool:
            return self._is_stale or self.server.published["busy"]

        if is_due() or not self._session.is_idle:
            try:
                self._session.lock.call(lambda: self._draw() if is_due() else None, timeout=_QUICK_SECONDS)
            except Error:
                if not self.server.published["busy"]:
                    self.server.publish(self.server.published | {"busy": True})

    def _draw(self) -> None:
        """A diagram that a command has not changed gives way to the graph, if the graph was shown before."""
        if self._diagram:
            with suppress(Error):  # The diagram's rule may be gone.
                state = self._diagram()
                if not self._has_shown_graph or state["elements"] != self.server.published["elements"]:
                    return self._publish(state)
        self._diagram, graph = None, self._session.workspace.current
        if graph is None:
            return self._publish(empty_state("No graph"))
        store, found = Internals(graph).store, self._found(graph)
        scene = scene_of(store, Internals(graph).styles, filter(None, map(store.names.find, self._focus)), self._limit)
        state = state_of(graph.name, scene) | {"layout": _LAYOUTS.get(self._session.layout, "organic")}
        state["editor"] = self.describe_editor() if self.describe_editor else None
        if self._stop:
            _add_stop(state, graph, self._stop)
        if found:
            state["search"], state["marks"] = found
        self._publish(state)

    def _publish(self, state: State) -> None:
        self._is_stale = False
        self.server.publish(state)

    def _found(self, graph: Graph) -> tuple[Json, list[tuple[str, str]]] | None:
        """Run the page's search. It is repeated after each change to the graph, unless it is slow."""
        if not (text := self._search_text):
            return None
        started = perf_counter()
        slots, note = search(graph, text)
        self._search_text = text if perf_counter() - started < _QUICK_SECONDS else ""
        names = Internals(graph).store.names.of_all(slots)
        if (self.server.published["search"] or {}).get("text") != text:
            self.focus(names[:_PER_CLICK])
        result = {"text": text, "count": len(names), "note": note, "names": names[:_PER_CLICK]}
        return result, [(element_id(name), "found") for name in names]

    def _act(self, key: str) -> bool:
        stop = self._stop
        is_offered = stop is not None and key in _BUTTONS and key in dict(stop.actions)
        if is_offered:
            self._session.inject(key)
        return is_offered

    def _under_lock(self, request: Callable[[str], bool]) -> Callable[[str], bool]:
        def call(text: str) -> bool:
            with suppress(Error):
                return self._session.lock.call(lambda: self._diagram is None and request(text))
            return False

        return call

    def _shown_nodes(self) -> list[str]:
        return [element["name"] for element in self.server.published["elements"] if "source" not in element]

    def _expand(self, name: str) -> bool:
        store, shown = self._session.store, self._shown_nodes()
        if name not in shown or not (node := store.names.find(name)):
            return False
        edges = [*store.outgoing(node, 4 * NEIGHBOURHOOD), *store.incoming(node, 4 * NEIGHBOURHOOD)]
        near = dict.fromkeys(store.names.of(store.source[edge] + store.target[edge] - node) for edge in edges)
        fresh = [other for other in near if other not in shown][:_PER_CLICK]
        self._focus = list(dict.fromkeys([name, *fresh, *shown]))[:NEIGHBOURHOOD]
        self._limit = len(self._focus)
        self._draw()
        return True

    def _search(self, text: str) -> bool:
        self._search_text = text.strip()
        self._draw()
        return not text.strip() or bool((self.server.published["search"] or {}).get("count"))


def _add_stop(state: State, graph: Graph, stop: Stop) -> None:
    def id_of(slot: int) -> str:
        return element_id(Internals(graph).store.names.of(slot))

    effects = stop.planned if stop.phase == "plan" else stop.done
    marks = {id_of(slot): "matched" for _, slot in stop.bindings}
    marks |= {id_of(effect.slot): effect.kind for effect in reversed(effects) if effect.slot}
    start, end = stop.span
    named = [(name, slot) for name, slot in stop.bindings if not name.rpartition(".")[2].startswith(("$", "_"))]
    state["marks"], state["roles"] = list(marks.items()), [(id_of(slot), f"‹{name}›") for name, slot in named]
    state["stop"] = {
        **{"phase": stop.phase, "step": stop.step, "title": stop.title, "reason": stop.reason},
        "text": [stop.text[:start], stop.text[start:end], stop.text[end:]],
        "effects": [(effect.kind, effect.text) for effect in effects[:100]],
        "actions": [action for action in stop.actions if action[0] in _BUTTONS],
    }
