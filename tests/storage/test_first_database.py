"""A database of the first version opens whole. Never change the file."""

import shutil
from collections import deque
from pathlib import Path

import grshell


def test_it_opens_whole(tmp_path):
    shutil.copy(Path(__file__).parents[1] / "formats" / "format2" / "kept.db", tmp_path)
    with grshell.Graph(persist=tmp_path / "kept.db") as graph:
        b, c, edge = graph["b"], graph["c"], graph["$1"]
        assert graph.attributes(b) == {
            "n": -3, "s": 'ü "x"\n', "x": 0.0, "size": "large", "maybe": 0, "tags": {"t"}, "row": [2, 1],
            "flag": False, "ages": {"k": float("inf")}, "line": deque(["small"]), "any": 2.5,
        }  # fmt: skip
        assert (repr(b.x), graph["$0"].s, graph["$0"].maybe) == ("-0.0", "\ud800", None)
        assert (graph.type_of(edge), graph.ends(edge), edge.n, edge.f) == ("F", (b, c), 2**40, 0.5)
        assert (graph.type_of(graph["loop"]), graph.ends(graph["loop"])) == ("U", (c, c))
        assert (c.friend, c.ways, edge.boxes) == (b, {edge}, {1: c.box})
        assert (c.box.type, c.box.word, c.box.at, c.box.row, c.box.next) == ("Crate", "w", c, [c.box], None)
        with graph.inside(c.inner):
            assert [(graph.name_of(node), node.n) for node in graph.nodes()] == [("b", -3)]
        assert (graph.number_of_nodes(), graph.name_of(graph.add_node())) == (3, "$3")
