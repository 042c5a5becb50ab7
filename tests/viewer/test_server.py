import sys
import time
from http.client import HTTPConnection

import pytest

from grshell.viewer.server import Server


@pytest.fixture
def server():
    made = Server({"action": lambda key: key == "s"})
    yield made
    made.shutdown()
    made.server_close()


def status(server, path, body=None, token=None, **headers):
    connection = HTTPConnection(server.host, timeout=10)
    connection.request(
        "GET" if body is None else "POST", f"{path}?token={server.token if token is None else token}", body, headers
    )
    return connection.getresponse().status


def test_the_server_admits_its_own_page_alone(server):
    assert server.server_address[0] == "127.0.0.1"
    assert [status(server, "/"), status(server, "/state"), status(server, "/action", "s")] == [200] * 3
    assert [status(server, "/", token=""), status(server, "/action", "s", token="guess")] == [403] * 2
    assert [
        status(server, "/", Host="other.example"),
        status(server, "/action", "s", Origin="http://other.example"),
    ] == [403] * 2
    assert [status(server, "/action", "!ls"), status(server, "/exec", "s"), status(server, "/../x")] == [400, 404, 404]


def test_a_script_never_waits_and_the_page_sends_no_commands(run_script):
    ran = run_script("new graph m\ndebug enable\nshow graph ycomp\nnew :A", {"m.gm": "node class A;"})
    (watcher,) = ran.session.observers
    assert "The view is at http://127.0.0.1:" in ran.out and len(watcher.server.state["elements"]) == 1
    assert not watcher.server.requests["action"]("quit")


def test_a_program_gets_a_vcg_file(run_script, tmp_path):
    files = {
        "m.gm": "node class A;",
        "copy.py": "import os, shutil, sys; shutil.copy(sys.argv[1], 'x'); os.rename('x', 'got')",
    }
    assert not run_script(f'new graph m\nnew :A\nshow graph "{sys.executable}" "-I copy.py"', files).errors
    for _ in range(300):
        time.sleep(0 if (tmp_path / "got").exists() else 0.05)
    assert 'label: "$0:A"' in (tmp_path / "got").read_text()
