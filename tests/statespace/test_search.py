"""Backtracking, and all the results of a program."""

import random
from itertools import islice

import networkx
import pytest
from gp.running import RULES, labels, results

from grshell.errors import LimitError, RunError
from grshell.runtime.text import label_text

SOME_RULES = """
mark(x:int) [(n, x) |] => [(n, x # red) |] interface = {n}
unmark(x:int) [(n, x # red) |] => [(n, x) |] interface = {n}
is_two() [(n, 2 # red) |] => [(n, 2 # red) |] interface = {n}
grow() [|] => [(n, 0) |] interface = {}
"""


def nodes(numbers):
    return "[" + "".join(f"({n}, {label})" for n, label in enumerate(numbers)) + "|]"


def marked(commands, numbers=(1, 2, 3), **limits):
    found = results(f"Main = {commands} {SOME_RULES}", nodes(numbers), **limits)
    return sorted("".join(labels(store, "Red")) for store in found)


@pytest.mark.parametrize(
    ("commands", "expected"),
    [
        ("mark", ["1", "2", "3"]),
        ("mark; is_two", ["2"]),
        ("mark; mark", ["12", "13", "23"]),
        ("mark or skip", ["", "1", "2", "3"]),
        ("mark; {mark, unmark}", ["", "12", "13", "23"]),
        ("if (mark; is_two) then skip else mark", [""]),
        ("try (mark; is_two) else mark", ["2"]),
        ("try (mark; fail) else mark", ["1", "2", "3"]),
        ("(mark; is_two)!", ["123"]),
        ("(mark; if is_two then break)!", ["12", "123", "2", "23"]),
        ("(mark; break; mark!)!; skip", ["1", "2", "3"]),
        ("P  P = is_two or (mark; P)", ["12", "123", "2", "23"]),
        ("({mark, unmark}; if is_two then break)!", ["12", "123", "2", "23"]),
        ("mark; fail", []),
    ],
)
def test_semantics(commands, expected):
    assert marked(commands) == expected


def test_isomorphic_results_count_once():
    assert marked("mark; mark", (1, 1, 1, 2)) == ["11", "12"]


def test_independent_rewrites_cost_a_state_for_each_subset():
    assert marked("mark!", range(7), max_states=2**7) == ["0123456"]
    with pytest.raises(LimitError, match="127 states"):
        marked("mark!", range(7), max_states=2**7 - 1)


def test_the_first_result_needs_only_its_own_path():
    first = next(results(f"Main = mark! {SOME_RULES}", nodes(range(60)), max_states=61))
    assert len(labels(first, "Red")) == 60


def test_limits_come_after_the_results_so_far():
    found = results(f"Main = (break or grow)! {SOME_RULES}", "[|]", max_states=5)
    assert [len(labels(store)) for store in islice(found, 4)] == [0, 1, 2, 3]
    with pytest.raises(LimitError):
        list(found)
    with pytest.raises(LimitError, match="time limit"):
        marked("grow!", timeout=0.05)


@pytest.mark.parametrize(
    "commands", ["(mark; unmark)!", "if (mark; unmark)! then skip else skip", "P  P = P", "(skip; (mark; unmark)!)!"]
)
def test_a_circle_is_no_failure(commands):
    with pytest.raises(RunError, match="never ends"):
        marked(commands)


@pytest.mark.parametrize("seed", range(8))
def test_all_minimum_spanning_trees(seed):
    chance = random.Random(seed)
    graph = networkx.connected_watts_strogatz_graph(6, 2, 0.5, seed=seed)
    graph.add_edges_from(chance.sample(range(6), 2) for _ in range(4))
    for _, _, data in graph.edges(data=True):
        data["weight"] = chance.randint(1, 3)
    edges = "".join(f"(0, {a}, {b}, {weight})" for a, b, weight in graph.edges(data="weight"))
    least, expected = networkx.minimum_spanning_tree(graph).size("weight"), []
    for tree in networkx.SpanningTreeIterator(graph):
        if tree.size("weight") > least:
            break
        expected.append(sorted(map(sorted, tree.edges)))

    def tree_of(store):
        def label(slot):
            return label_text(store, slot).split(":")

        tagged = [edge for edge in store.slots(store.model.edge) if len(label(edge)) == 2]
        return sorted(sorted(int(label(ends[edge])[0]) for ends in (store.source, store.target)) for edge in tagged)

    found = results((RULES / "spanning_tree.gp2").read_text(), nodes(range(6)).replace("|", f"|{edges}"))
    assert sorted(map(tree_of, found)) == sorted(expected)


def test_hamiltonian_cycles():
    text = (RULES / "hamilton.gp2").read_text()
    cycles = list(results(text, (RULES / "hamilton.host").read_text()))
    assert [len(labels(store, "RedEdge")) for store in cycles] == [8] * 6
    odd_grid = "".join(f"(0, {a}{b}, {c}{d}, empty)" for (a, b), (c, d) in networkx.grid_2d_graph(3, 3).edges)
    assert not list(results(text, "[" + "".join(f"({a}{b}, empty)" for a in "012" for b in "012") + f"|{odd_grid}]"))
