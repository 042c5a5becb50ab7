"""GraphML as other tools write and read it."""

import re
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


def test_graphml_errors_have_their_place(load, large):
    def text(bad):
        nodes = "".join(f'<node id="n{n}"><data key="n">{bad if n == 39 else "1</data>"}</node>\n' for n in range(80))
        return graphml('<key id="n" attr.type="int"/>', nodes)

    large()
    with pytest.raises(grshell.FileError, match="42:3.: error: broken"):
        load("g.graphml", text("1</date>"))
    with pytest.raises(grshell.Error, match="42:1.*n: 'many'"):
        load("g.graphml", text("many</data>"), "node class N { n: int; }")
    found = load("g.graphml")
    assert found.nodes["n39"] == {"n": "many"} and "because of 'many' in line 42" in found.notes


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
