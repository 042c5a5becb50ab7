import io
import json
from http.client import HTTPConnection

import pytest

from grshell.errors import Source
from grshell.shell import interpreter
from grshell.shell.history import History
from grshell.shell.session import Session


class Served:
    """A session that waits for commands, and what its page would send."""

    def __init__(self):
        self.session = Session(io.StringIO(), io.StringIO(), "python")
        self.session.history = History(self.session.workspace)

    @property
    def server(self):
        return self.session.observers[0].server

    def run(self, script):
        """What has been printed since the last call."""
        interpreter.run(self.session, Source("<prompt>", script))
        text = self.session.console.out.getvalue() + self.session.console.errors.getvalue()
        self.session.console.out, self.session.console.errors = io.StringIO(), io.StringIO()
        return text

    def post(self, route, body):
        connection = HTTPConnection(self.server.host, timeout=30)
        connection.request("POST", f"/{route}?token={self.server.token}", body.encode())
        answer = connection.getresponse()
        return answer.status, answer.read()

    def edit(self, op, **fields):
        return json.loads(self.post("edit", json.dumps({"op": op, **fields}))[1])


@pytest.fixture
def serve(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    served = Served()

    def start(script, files):
        for name, text in files.items():
            (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        assert "error" not in served.run(script)
        return served

    yield start
    served.session.close()
