"""VCG and DOT as other tools write and read them."""

import re
import shutil
import subprocess

import pytest

import grshell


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


def test_dot_gives_a_subgraph_only_to_its_nodes(load):
    found = load("g.dot", "graph { a -- b; subgraph cluster_x { b -- c; subgraph s { d } } subgraph t { e } }")
    homes = {name: values["subgraph"] for name, values in found.nodes.items()}
    assert homes == {"a": None, "b": "cluster_x", "c": "cluster_x", "d": "cluster_x", "e": "t"}
