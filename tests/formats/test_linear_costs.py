"""Inputs that are small, but whose cost could grow faster than they do. A fault here shows as a test that hangs."""

import json

import pytest

import grshell

LONG = 300_000


def test_rare_keys_share_an_attribute_once_cells_would_take_too_much(load, monkeypatch):
    data = json.dumps({"nodes": [{"id": f"n{n}", "all": n, f"k{n}": n} for n in range(700)]})
    assert load("g.json", data).nodes["n699"]["k699"] == 699
    monkeypatch.setattr("grshell.formats.tables.inference._MANY_CELLS", 1000)
    found = load("g.json")
    assert (found.nodes["n5"]["k5"], found.nodes["n699"]["all"]) == (5, 699) and "rare keys" in found.notes
    assert (found.nodes["n5"]["others"], found.nodes["n699"]["others"]) == ({}, {"k699": 699})


def test_keys_that_are_respelled_alike_keep_short_names(load):
    keys = [chr(0x2800 + n) for n in range(300)]
    (values,) = load("g.json", json.dumps({"nodes": [{"id": "a", **dict.fromkeys(keys, 1)}]})).nodes.values()
    assert len(values) == 300 and max(map(len, values)) < 30 and list(values)[:2] == ["_", "__"]


def test_an_edge_list_keeps_all_its_keys(load):
    found = load("g.edgelist", "".join(f"a b{n} {{'k{n}': {n}}}\n" for n in range(250)))
    assert [values[f"k{n}"] for n, (*_, values) in enumerate(found.edges)] == list(range(250))


@pytest.mark.parametrize("cell", ["1" * LONG + "x", "a" * LONG, ":ID(" * 20_000, ":ID{" * 20_000], ids=lambda c: c[:4])
def test_a_long_first_cell(load, cell):
    assert load("g.csv", f"{cell},b\nc,d\n").pairs[-1] == ("c", "d")


def test_a_long_word_that_starts_like_a_number(load):
    word = "1" * LONG + "x"
    assert load("g.grs", f'new :A($ = "a", s = {word})', "node class A { s: string; }").nodes == {"a": {"s": word}}


@pytest.mark.parametrize("extension", ["gxl", "graphml"])
def test_a_comment_full_of_tags(load, extension):
    text = f'<{extension}><!-- {"<node " * LONG} --><graph><node id="a"/></graph></{extension}>'
    assert list(load(f"g.{extension}", text).nodes) == ["a"]


@pytest.mark.parametrize("step", ["[" * LONG, "['" * LONG, f"[{'a' * LONG}]"], ids=lambda step: step[:2])
def test_a_long_reference_in_xmi(load, tmp_path, step):
    (tmp_path / "m.ecore").write_text(
        """<ecore:EPackage xmlns:ecore="http://www.eclipse.org/emf/2002/Ecore" name="m" nsURI="m"
        xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"><eClassifiers xsi:type="ecore:EClass" name="A">
        <eStructuralFeatures xsi:type="ecore:EReference" name="r" eType="#//A"/></eClassifiers></ecore:EPackage>"""
    )
    with pytest.raises(grshell.Error, match="g.xmi:1:1"):
        load("g.xmi", f'<m:A xmlns:m="m" r="//@r{step}"/>', ecore=tmp_path / "m.ecore")
