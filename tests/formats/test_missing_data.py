"""Missing values and unused informations survive the formats."""

import pytest

import grshell


def test_informations_that_nothing_uses_are_kept(load, tmp_path):
    found = load("g.g73", "graph g; vinfos k = red, blue; ainfos m = far; vertices v = a(red); fini")
    assert dict(found.graph.variables) == {"vinfos_k": ["blue"], "ainfos_m": ["far"]} and not found.notes
    assert found.graph.write(tmp_path / "h.g73") == []
    assert dict(load("h.g73").graph.variables) == dict(found.graph.variables)


@pytest.mark.parametrize("extension", ["grs", "gel", "g73", "gxl", "vcg", "graphml", "json"])
def test_missing_values_stay_missing(load, extension, tmp_path):
    model = grshell.parse_model(
        "enum K { k } node class N { i: int? = 5; s: string?; d: double?; b: boolean?; k: K?; }"
    )
    graph, values = grshell.Graph(model), {"i": 0, "s": "null", "d": 0.0, "b": False, "k": "k"}
    graph.add_node("N", "full", **values)
    graph.add_node("N", "none", i=None)
    graph.write(tmp_path / f"g.{extension}")
    for given in (model, None):
        assert load(f"g.{extension}", model=given).nodes == {"full": values, "none": dict.fromkeys(values)}
