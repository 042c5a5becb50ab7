"""Files that name each other, the cache, and dialects."""

import subprocess
import sys
from pathlib import Path

import pytest

from grshell import lang
from grshell.errors import CompileError, Source

CASES = Path(__file__).parent / "check" / "cases"


def write(folder, **files):
    for name, text in files.items():
        path = folder / ".".join(name.replace("__", "/").rsplit("_", 1))
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")


def test_files_are_found_beside_the_one_that_names_them(tmp_path):
    write(
        tmp_path,
        main_grg='#using "sub\\top.gm"\nrule r { #include "sub\\part.gri"\n modify { } }',
        sub__top_gm="using base; node class B extends A;",
        sub__base_gm="node class A;",
        sub__part_gri="a: A --> b: B;",
    )
    program = lang.load(tmp_path / "main.grg")
    assert [Path(file).name for file in program.model.files] == ["base.gm", "top.gm"]
    assert Path(program.files[0]).name == "main.grg" and len(program.files) == 4
    assert str(program.rules["r"].pattern.elements[2].place).endswith("part.gri:1:10")


def test_errors_after_an_include_keep_their_place(tmp_path):
    write(tmp_path, main_grg='#include "a.gri"\ntest t { :Nod; }', a_gri="\n\n\ntest s { }\n")
    with pytest.raises(CompileError, match=r"main.grg:2:11: error: unknown node type"):
        lang.load(tmp_path / "main.grg")


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"main_grg": '#include "a.grg"', "a_grg": '#include "main.grg"'}, "main.grg -> a.grg -> main.grg"),
        ({"main_grg": "using a;", "a_gm": "using b;", "b_gm": "using a;"}, "a.gm -> b.gm -> a.gm"),
        ({"main_grg": "using gone; test t { :A; }"}, "main.grg:1:7: error: cannot read"),
    ],
)
def test_cycles_and_missing_files(tmp_path, files, message):
    write(tmp_path, **files)
    with pytest.raises(CompileError, match=message) as caught:
        lang.load(tmp_path / "main.grg")
    assert len(caught.value.diagnostics) == 1


def test_a_changed_model_is_read_again(tmp_path):
    write(tmp_path, main_grg="using m; test t { }", m_gm="node class A;")
    assert "A" in lang.load(tmp_path / "main.grg").model.types
    write(tmp_path, m_gm="node class B;")
    assert "B" in lang.load(tmp_path / "main.grg").model.types


def test_a_warm_run_imports_neither_lark_nor_the_rule_checker(tmp_path):
    write(tmp_path, main_grg="test t { }")
    code = """if True:
        import sys
        from grshell import errors, lang
        lang.compile_sequence(errors.Source("", "t*"), lang.load(sys.argv[1]))
        print("lark" in sys.modules, "grshell.lang.compiler" in sys.modules)
        print("grshell.lang.syntax.ast.declarations" in sys.modules)
    """
    runs = [subprocess.check_output([sys.executable, "-c", code, tmp_path / "main.grg"], text=True) for _ in range(2)]
    assert runs[1].split() == ["False", "False", "False"]


def test_a_long_chain_of_calls_is_cached(tmp_path, monkeypatch):
    path = tmp_path / "chain.grg"
    path.write_text("".join(f"sequence s{n} {{ s{(n + 1) % 600} }}" for n in range(600)))
    lang.load(path)
    monkeypatch.delattr("grshell.lang.compiler.Compiler")
    sequences = lang.load(path).sequences
    assert sequences["s599"].body.definition is sequences["s0"]


@pytest.mark.parametrize(
    ("head", "inner", "dialect", "is_old", "warns"),
    [
        ("", "", None, True, True),
        ("", "hom(a, b);", None, True, False),
        ("", "", "1.4", True, False),
        ("", "", "8.1", False, False),
        ("// dialect 8.1\n", "", "1.4", False, False),
    ],
)
def test_dialects(head, inner, dialect, is_old, warns):
    text = f"{head}test t {{ a:Node; b:Node; c:Node; hom(a, b);"
    text += f"negative {{ a --> b; {inner} }} negative {{ a --> c; }} }}"
    program = lang.compile_rules(Source("t.grg", text), dialect=dialect)
    assert program.rules["t"].pattern.checks[0].compares_context == is_old
    assert [warning.place.offset for warning in program.warnings] == [text.index("negative")] * warns


def test_conditions_know_their_text():
    text = "test t { a:Node; b:Node; if { (1 + 2) * 3 > 4 && (a != b || false); } }"
    (both,) = lang.compile_rules(Source("t.grg", text)).rules["t"].pattern.conditions
    assert [text[part.place.offset : part.end] for part in (both.left, both.right)] == [
        "(1 + 2) * 3 > 4",
        "(a != b || false)",
    ]
