import pytest
from storage.lasting import FILES

import grshell


@pytest.fixture
def rules(tmp_path, monkeypatch):
    """Their files are in the working directory, which is otherwise empty."""
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return grshell.load_rules("r.grg")
