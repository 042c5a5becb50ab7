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

from grshell.pictures.html import State, empty_state, page

_MAX_BODY = 4096
_POLL_SECONDS = 20


class Server(ThreadingHTTPServer):
    """`requests` handle a POST to their name, and say whether they accept its text."""

    def __init__(self, requests: Mapping[str, Callable[[str], bool]]) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.requests = requests
        self.token = secrets.token_urlsafe(24)
        self.host = f"127.0.0.1:{self.server_address[1]}"
        self.address = f"http://{self.host}/?token={self.token}"
        self.state = empty_state("")
        self._news = threading.Condition()
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def publish(self, state: State) -> None:
        with self._news:
            self.state = state | {"version": self.state["version"] + 1}
            self._news.notify_all()

    def state_after(self, version: str) -> State:
        with self._news:
            self._news.wait_for(lambda: str(self.state["version"]) != version, _POLL_SECONDS)
            return self.state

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
            self._answer(200, page(self.server.state), "text/html")
        elif path == "/state":
            self._answer(200, json.dumps(self.server.state_after(query.get("after", ""))), "application/json")
        else:
            self._answer(404 if path else 403)

    def do_POST(self) -> None:
        path, length = self._admitted()[0], self.headers.get("Content-Length", "")
        request = self.server.requests.get(path[1:])
        if request is None:
            self._answer(404 if path else 403)
        elif not (length.isdecimal() and len(length) < 6 and int(length) <= _MAX_BODY):
            self._answer(413)
        else:
            self._answer(200 if request(self.rfile.read(int(length)).decode("utf-8", "replace")) else 400)

    def _admitted(self) -> tuple[str, dict[str, str]]:
        """The path is empty if the request may come from a stranger."""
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
