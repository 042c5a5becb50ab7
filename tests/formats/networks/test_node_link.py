"""Node-link JSON as other libraries write and read it."""

import json
import math

import pytest

import grshell


@pytest.mark.parametrize(
    ("nodes", "ends", "pair"),
    [
        ([{"id": "a"}, {"id": "b"}], (1, 0), ("b", "a")),
        ([{"id": "a"}, {"id": "b"}], ("1", "0"), ("b", "a")),
        ([{"id": 1}, {"id": 0}], (1, 0), ("1", "0")),
        ([{"id": 1}, {"id": 2}], ("1", "2"), ("1", "2")),
        ([{"id": 1}, {"id": 2}], (0, 1), ("1", "2")),
        ([{"name": "x"}, {"name": "y"}], ("y", "x"), ("1", "0")),
        (["a", "b"], ({"id": "a"}, {"id": "b"}), ("a", "b")),
    ],
)
def test_json_links_end_at_ids_positions_or_names(load, nodes, ends, pair):
    found = load("g.json", json.dumps({"nodes": nodes, "links": [{"source": ends[0], "target": ends[1]}]}))
    assert (len(found.nodes), found.pairs) == (2, [pair])


def test_json_ends_that_fit_nothing(load):
    text = '{"nodes": [{"id": "a"}], "links": [\n{"source": 0, "target": 0},\n{"source": 0, "target": 5}]}'
    with pytest.raises(grshell.FileError, match="3:1: error: no node has the id, position or name 5"):
        load("g.json", text)
    assert "'z'" in load("g.json", '{"nodes": [{"id": "a"}], "links": [{"source": "a", "target": "z"}]}').notes


@pytest.mark.parametrize(
    "text",
    [
        '{"elements": {"nodes": [{"data": {"id": "a", "w": 1}}], "edges": [{"data": {"source": "a", "target": "a"}}]}}',
        '{"graph": {"nodes": {"a": {"metadata": {"w": 1}}}, "edges": [{"source": "a", "target": "a"}]}}',
        '{"nodes": [{"key": "a", "attributes": {"w": 1}}], "edges": [{"source": "a", "target": "a"}]}',
        '{"nodes": [{"id": "a", "w": 1}], "edges": [{"from": "a", "to": "a"}]}',
    ],
)
def test_json_of_other_libraries(load, text):
    assert ((found := load("g.json", text)).nodes, found.edges) == ({"a": {"w": 1}}, [("a", "a", {})])


def test_our_json_is_json_and_keeps_names(load, tmp_path):
    graph = grshell.Graph(grshell.parse_model("node class N { id: int; _id: int; x: double; }"))
    graph.add_node("N", "a", id=1, _id=2, x=math.inf)
    graph.add_node("N", "b", x=0.5)
    graph.write(tmp_path / "g.json")
    assert json.loads((tmp_path / "g.json").read_text(), parse_constant=pytest.fail)["nodes"][0]["_id"] == 2
    assert load("g.json").nodes["a"] == {"id": 1, "_id": 2, "x": math.inf}
    released = {"nodes": [{"id": "a", "_id": 1}], "edges": [{"source": "a", "target": "a", "_name": "$0"}]}
    assert load("g.json", json.dumps(released)).nodes == {"a": {"id": 1}}
    assert load("g.json", '{"nodes": [{"id": "a", "_id": "x"}]}').nodes == {"a": {"_id": "x"}}
