"""Each `.grg` file in `cases` has the plan and the code of its last rule beside it, so that a change shows in a diff.

`UPDATE_EXPECTED=1 pytest tests/codegen` writes those files anew.
"""

import os
from pathlib import Path

import pytest
from workbench import Bench, compiled

CASES = Path(__file__).with_name("cases")


@pytest.mark.parametrize("case", sorted(CASES.glob("*.grg")), ids=lambda path: path.stem)
def test_plan_and_code(case, monkeypatch):
    monkeypatch.delenv("GRSHELL_VERIFY", raising=False)
    bench = Bench(compiled((CASES / "model.gm").read_text(), case.read_text()))
    *_, rule = bench.program.rules.values()
    written = f"{bench.engine.explain(rule)}\n\n{bench.engine.generated_source(rule).rstrip()}\n"
    expected = case.with_suffix(".txt")
    if os.environ.get("UPDATE_EXPECTED"):
        expected.write_text(written)
    assert written == expected.read_text()
