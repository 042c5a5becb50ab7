import pytest
from shell.debugger.town import Town


@pytest.fixture
def town(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Town(tmp_path)
