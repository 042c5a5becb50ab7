"""The page's server. It listens on loopback, wants its token, and takes nothing but the requests that it is given."""

from __future__ import annotations

import hmac
import json
import secrets
import threading
from collections.abc import Callable, Mapping
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import parse_qs

from grshell.pictures.html import Json, State, empty_state, page

_MAX_BODY = 4096
_MAX_EDIT = 1 << 20
_POLL_ROUNDS = 40
_ROUND_SECONDS = 0.5


class Server(ThreadingHTTPServer):
    """Each of `requests` handles a POST to its name, and says whether it accepts the text.

    `refresh` publishes a new state if one is due. It is called only when someone looks, so a script of many commands
    pays for no pictures.
    """

    def __init__(
        self, requests: Mapping[str, Callable[[str], bool]], refresh: Callable[[], None] = lambda: None
    ) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.requests = requests
        self.edit: Callable[[Json], Json] | None = None
        """Answers a typed operation. Without it, the server takes none."""
        self.token = secrets.token_urlsafe(24)
        self.host = f"127.0.0.1:{self.server_address[1]}"
        self.address = f"http://{self.host}/?token={self.token}"
        self.published = empty_state("")
        self._refresh = refresh
        self._news = threading.Condition()
        self._events = 0
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    @property
    def state(self) -> State:
        self._refresh()
        return self.published

    def publish(self, state: State) -> None:
        with self._news:
            self.published = state | {"version": self.published["version"] + 1}
            self.nudge()

    def nudge(self) -> None:
        """Make the pages that wait for a new state look again."""
        with self._news:
            self._events += 1
            self._news.notify_all()

    def state_after(self, version: str) -> State:
        for _ in range(_POLL_ROUNDS):
            seen = self._events
            if str((state := self.state)["version"]) != version:
                break
            with self._news:
                if self._events == seen:
                    self._news.wait(_ROUND_SECONDS)
        return state

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A tab that closes is no concern of the shell's."""


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 30

    def log_message(self, format: str, *arguments: Any) -> None:
        pass

    def do_GET(self) -> None:
        path, query = self._admitted()
        if path == "/":
            self._answer(200, page(self.server.state, is_served=True), "text/html")
        elif path == "/state":
            self._answer(200, json.dumps(self.server.state_after(query.get("after", ""))), "application/json")
        else:
            self._answer(404 if path else 403)

    def do_POST(self) -> None:
        path, length = self._admitted()[0], self.headers.get("Content-Length", "")
        request, edit = self.server.requests.get(path[1:]), self.server.edit if path == "/edit" else None
        if not (request or edit):
            self._answer(403 if path in ("", "/edit") else 404)
        elif not (length.isdecimal() and len(length) < 9 and int(length) <= (_MAX_EDIT if edit else _MAX_BODY)):
            self._answer(413)
        elif request:
            self._answer(200 if request(self.rfile.read(int(length)).decode("utf-8", "replace")) else 400)
        elif edit:
            answer = _edited(edit, self.rfile.read(int(length)))
            self._answer(400 if "error" in answer else 200, json.dumps(answer), "application/json")

    def _admitted(self) -> tuple[str, dict[str, str]]:
        """Give the request's path and query. The path is empty unless the token, the host and the origin are right."""
        path, _, text = self.path.partition("?")
        query, host = {key: values[0] for key, values in parse_qs(text).items()}, self.server.host
        is_ours = self.headers.get("Host") == host and self.headers.get("Origin") in (None, f"http://{host}")
        has_token = hmac.compare_digest(query.get("token", "").encode("utf-8", "replace"), self.server.token.encode())
        return path if is_ours and has_token else "", query

    def _answer(self, status: int, text: str = "", kind: str = "text/plain") -> None:
        body = text.encode()
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("X-Frame-Options", "DENY")
        self.end_headers()
        self.wfile.write(body)


def _edited(edit: Callable[[Json], Json], body: bytes) -> Json:
    try:
        operation = json.loads(body)
    except (ValueError, RecursionError):
        operation = None
    return edit(operation) if isinstance(operation, dict) else {"error": "an operation is a JSON object"}
