"""The filter `auto` on records keeps what it keeps on match values, which it gets behind a lambda."""

import random

import pytest

import grshell

RULES = grshell.parse_rules(r"""
pattern Leaf(a:Node) { a --> :Node; }
pattern Path(a:Node) { alternative { On { a --> b:Node; :Path(b); } End { negative { a --> :Node; } } } }
test flat { a:Node --> b:Node; a --> c:Node; hom(b, c); } \ auto
test used { a:Node; :Leaf(a); :Leaf(a); } \ auto
test chosen { a:Node; alternative { Out { a --> :Node; a --> :Node; } In { a <-- :Node; a <-- :Node; } } } \ auto
test repeated { a:Node; b:Node; a --> :Node <-- b; iterated { a <-- c:Node; optional { c <-- :Node; } } } \ auto
test recursive { a:Node; :Path(a); :Path(a); } \ auto
""")


@pytest.mark.parametrize("mode", ["python", "native"])
@pytest.mark.parametrize("rule", ["flat", "used", "chosen", "repeated", "recursive"])
def test_both_ways_agree(rule, mode):
    draw, graph = random.Random(5), grshell.Graph(RULES, engine=mode)
    nodes = [graph.add_node() for _ in range(9)]
    for _ in range(16):
        graph.add_edge(*(nodes[at] for at in sorted(draw.sample(range(9), 2))))
    calls = {"all": rule, "records": rf"{rule}\auto", "values": rf"{rule}\removeIf{{m:match<{rule}> -> false}}\auto"}
    for name, call in calls.items():
        graph.run(f"< {{ ::{name} = [?{call}].extract<a>() }} ;> false >")
    assert graph.variables["records"] == graph.variables["values"]
    assert 0 < len(graph.variables["records"]) < len(graph.variables["all"])
