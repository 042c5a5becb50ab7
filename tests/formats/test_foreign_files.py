"""GraphML, JSON, GXL, VCG, DOT and the 1973 language as other tools write them, and what those tools need of ours."""

import json
import math
import re
import shutil
import subprocess
from xml.etree import ElementTree

import networkx as nx
import pytest

import grshell


def graphml(keys, inside):
    return f'<graphml xmlns:y="y">{keys}\n<graph edgedefault="directed">\n{inside}</graph></graphml>'


def test_graphml_gaps_defaults_and_mixed_edges(load):
    keys = '<key id="h" for="node" attr.name="h" attr.type="int"/><key id="c" attr.name="c"><default>x</default></key>'
    edges = '<edge id="1" source="a" target="b"/><edge id="01" source="b" target="a" directed="false"/>'
    found = load("g.graphml", graphml(keys, f'{edges}<node id="b"/><node id="a"><data key="h">0</data></node>'))
    assert list(found.nodes.items()) == [("b", {"h": None, "c": "x"}), ("a", {"h": 0, "c": "x"})]
    assert found.edges == [("a", "b", {"c": "x"}), ("b", "a", {"c": "x"})] and not found.notes
    assert [found.graph.type_of(found.graph[name]) for name in ("1", "01")] == ["Arc", "Link"]


def test_graphml_drawn_nested_and_undeclared(load):
    looks = "".join(
        f"<y:GroupNode><y:NodeLabel>{text}<y:M> </y:M></y:NodeLabel></y:GroupNode>" for text in ("Box", "B")
    )
    inside = f"""<node id="g"><data key="d"><y:Realizers>{looks}</y:Realizers></data>
        <graph edgedefault="undirected"><node id="m"><port name="p"/><data key="n">3</data></node>
        <edge id="m" source="m" target="g" sourceport="p"/></graph></node><hyperedge/>"""
    found = load("g.graphml", graphml('<key id="d" for="node" yfiles.type="nodegraphics"/>', inside))
    assert found.nodes == {
        "g": {"n": None, "label": "Box", "parent": None},
        "m": {"n": 3, "label": None, "parent": "g"},
    }
    assert found.edges == [("m", "g", {"sourceport": "p", "id": "m"})] and found.types[-1] == "Link"
    assert "<port>" in found.notes and "<hyperedge>" in found.notes


def test_graphml_runs_read_as_single_tags_do(load, large):
    data = ['<data key="a">1 &amp; 2</data>', '<data key="b">7</data><data key="a"></data>', ""]
    edges = "".join(
        f'<edge source="n{n}"\n target="n0" directed="{n % 2}" label="l{n}">{data[n % 3]}</edge>' for n in range(40)
    )
    usual = load("g.graphml", graphml("", "".join(f'<node id="n{n}" />' for n in range(40)) + edges))
    large()
    again = load("g.graphml")
    assert (again.nodes, again.edges, again.types) == (usual.nodes, usual.edges, usual.types)
    assert ("n3", "n0", {"a": "1 & 2", "b": None, "label": "l3"}) in again.edges


@pytest.mark.parametrize("around", ["<!--{}-->", "<desc><![CDATA[{}]]></desc>", "<?tool {}?>"])
def test_graphml_tags_that_are_only_text(load, large, around):
    large()
    hidden = around.format("".join(f'<node id="x{n}"/>' for n in range(60)))
    assert list(load("g.graphml", graphml("", f'<node id="a"/>{hidden}<node id="b"/>')).nodes) == ["a", "b"]


@pytest.mark.parametrize(
    ("bad", "message"), [("many</data>", "42:1: error: n: 'many'"), ("1</date>", "42:3.: error: broken")]
)
def test_graphml_errors_have_their_place(load, large, bad, message):
    large()
    nodes = "".join(f'<node id="n{n}"><data key="n">{bad if n == 39 else "1</data>"}</node>\n' for n in range(80))
    with pytest.raises(grshell.FileError, match=message):
        load("g.graphml", graphml('<key id="n" attr.type="int"/>', nodes))


def test_our_graphml_has_ids_that_the_schema_allows(load, tmp_path):
    graph = grshell.Graph()
    nodes = [graph.add_node("Node", name) for name in ("a b", None, "n0")]
    for type in ("Edge", "Edge", "UEdge"):
        graph.add_edge(nodes[0], nodes[1], type)
    graph.write(tmp_path / "g.graphml")
    ids = [tag.get("id") for tag in ElementTree.parse(tmp_path / "g.graphml").iter() if tag.get("id")]
    assert len(set(ids)) == len(ids) and all(re.fullmatch(r"[\w.:-]+", id) for id in ids)
    assert list(load("g.graphml").nodes) == list(map(graph.name_of, nodes))
    assert nx.read_graphml(tmp_path / "g.graphml").number_of_edges() == 3


def test_our_graphml_respells_names_that_the_schema_forbids(load, tmp_path):
    graph = grshell.from_networkx(nx.DiGraph([("a", "b", {"first met": 1, "first_met": 2})]))
    assert "'first met'" in graph.write(tmp_path / "g.graphml")[0]
    assert 'attr.name="first met"' not in (tmp_path / "g.graphml").read_text()
    assert load("g.graphml").graph.to_networkx()["a"]["b"][0] == {"first met": 1, "first_met": 2}


@pytest.mark.parametrize(("extension", "inside"), [("gxl", "gxl"), ("graphml", "graphml")])
@pytest.mark.parametrize(("encoding", "name"), [("ISO-8859-7", "Σπάρτη"), ("Shift_JIS", "京都"), ("UTF-16", "é")])
def test_xml_says_its_encoding(load, extension, inside, encoding, name):
    text = f'<?xml version="1.0" encoding="{encoding}"?><{inside}><graph><node id="{name}"/></graph></{inside}>'
    assert list(load(f"g.{extension}", text.encode(encoding)).nodes) == [name]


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


def test_gxl_spellings_flags_and_nested_graphs(load):
    inner = '<graph id="{}" edgemode="{}"><node id="x"/><edge from="x" to="a"/></graph>'
    found = load(
        "g.gxl",
        f"""<gxl><graph id="g"><node id="a"><attr name="n"><Integer>2</Integer></attr><attr name="f"><enum/></attr>
        {inner.format("p", "undirected")}</node><node id="b">{inner.format("q", "directed")}</node></graph></gxl>""",
    )
    assert found.nodes["a"] == {"n": 2, "f": True, "parent": None, "subgraph": None}
    assert found.nodes["q/x"] == {"n": None, "f": False, "parent": "b", "subgraph": "q"}
    assert dict(zip(found.pairs, found.types[4:], strict=True)) == {("x", "a"): "Link", ("q/x", "a"): "Arc"}


def test_our_gxl_schema_says_what_edges_join(tmp_path):
    grshell.Graph(grshell.parse_model("edge class E;")).write(tmp_path / "g.gxl")
    edges = ElementTree.parse(tmp_path / "g.gxl").findall("graph/edge[@from='E'][@to='Node']/type")
    assert [next(iter(edge.attrib.values())).rpartition("#")[2] for edge in edges] == ["from", "to"]


def test_vcg_defaults_nesting_and_blocks_outside(load):
    found = load(
        "g.vcg",
        """node: { title: "early" } graph: { title: "g" node.color: red edge.thickness: 2
        graph: { title: "s" node.color: blue node: { title: "in" } } node: { title: "late" w: 1.5 }
        backedge: { sourcename: "in" targetname: "early" } }""",
    )
    assert {name: (values["color"], values["parent"]) for name, values in found.nodes.items()} == {
        "early": (None, None), "s": (None, None), "in": ("blue", "s"), "late": ("red", None)
    }  # fmt: skip
    assert found.nodes["late"]["w"] == 1.5 and found.edges == [("in", "early", {"thickness": 2, "kind": "backedge"})]


def test_dot(load):
    found = load(
        "g.dot",
        r"""/* c */ strict DiGraph "my graph" { rankdir=LR; early; node [shape=box] edge [weight=2]
        subgraph cluster_x { node [shape=oval]; a [label="say \"" + "hi\""]; { b } } // c
        early:p:n -> { a b } -> 007 [color=red]
        # a line of the preprocessor
        a -> 007 [weight=3.5]; 007 [label=<<b>x</b>>]
        }""",
    )
    assert found.graph.name == "my graph" and "rankdir" in found.notes
    keys = ("shape", "label", "subgraph")
    assert {name: tuple(values[key] for key in keys) for name, values in found.nodes.items()} == {
        "early": (None, None, None), "a": ("oval", 'say "hi"', "cluster_x"), "b": ("oval", None, "cluster_x"),
        "007": ("box", "<b>x</b>", None),
    }  # fmt: skip
    assert [(a, b, values["weight"], values["tailport"]) for a, b, values in found.edges] == [
        ("early", "a", 2, "p:n"), ("early", "b", 2, "p:n"), ("a", "007", 3.5, None), ("b", "007", 2, None)
    ]  # fmt: skip
    with pytest.raises(grshell.FileError, match="2:3: error: expected '--'"):
        load("g.gv", "graph {\na -> b }")


def test_dot_has_no_string_too_long_for_graphviz(load, tmp_path):
    graph = grshell.Graph(name="木&\\" * 9000)
    graph.add_node("Node", "ab\n" * 9000)
    graph.add_node("Node", "x" * 20_000)
    graph.write(tmp_path / "g.dot")
    assert max(map(len, re.findall(rb'"(?:[^"\\]|\\.)*"', (tmp_path / "g.dot").read_bytes()))) < 16_000
    assert next(iter(load("g.dot").nodes.values()))["label"].count("ab") == 9000
    if shutil.which("dot"):
        subprocess.run(["dot", "-Tplain", tmp_path / "g.dot"], check=True, capture_output=True)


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
