"""Each case in cases/*.txt is a file to compile. A comment at the end of a line is part of the error expected there."""

import re
from pathlib import Path

import pytest

from grshell import lang
from grshell.errors import CompileError, Source

CASES = Path(__file__).parent / "cases"


def cases():
    for path in sorted(CASES.glob("*.txt")):
        for case in re.split(r"^=== ", path.read_text(encoding="utf-8"), flags=re.M)[1:]:
            title, _, text = case.partition("\n")
            yield pytest.param(path.stem, text, id=f"{path.stem}: {title}")


@pytest.mark.parametrize(("topic", "text"), list(cases()))
def test_case(topic, text):
    expected = {n: line.partition("// ")[2] for n, line in enumerate(text.splitlines(), 1) if "// " in line}
    found = []
    try:
        if topic == "models":
            lang.compile_model(Source("case.gm", text))
        else:
            lang.compile_rules(Source("case.grg", text), CASES, lang.load(CASES / "shared.gm"))
    except CompileError as error:
        found = [(diagnostic.place.line, diagnostic.message) for diagnostic in error.diagnostics]
    assert [line for line, _ in found] == list(expected), found
    for line, message in found:
        assert expected[line] in message
