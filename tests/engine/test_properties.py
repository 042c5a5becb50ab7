"""Random models, graphs and rules: against a naive matcher, between the engines, and through a rollback."""

import random
from collections import Counter
from itertools import combinations, product
from typing import NamedTuple

import pytest
from workbench import Bench, compiled

from grshell import ir
from grshell.graph.copies.copying import copied
from grshell.graph.kernels.columns import SLOTS
from grshell.lang.programs import pickled, unpickled


class Shape(NamedTuple):
    nodes: dict  # name: type
    edges: dict  # name: (type, source, target, arrow)
    hom: list
    less: list  # pairs of nodes whose weights must ascend
    negative: "Shape | None"


def random_model(rng):
    lines = ["node class N0 { w: int; } edge class E0 { v: double; } undirected edge class U0;"]
    for kind, extra in (("node", 's{}: string = "x"; c{}: set<int>;'), ("edge", "k{}: long = {};")):
        for n in range(1, 4):
            supers = ", ".join(f"{kind[0].upper()}{i}" for i in rng.sample(range(n), rng.randint(1, min(n, 2))))
            lines.append(f"{kind} class {kind[0].upper()}{n} extends {supers} {{ {extra.format(n, n)} }}")
    return "\n".join(lines)


def random_shape(rng, prefix="", outer=()):
    nodes = {
        f"{prefix}n{i}": rng.choice(["N0", "N0", "N0", "N1", "N2"])
        for i in range(rng.randint(not outer, 3 - 2 * bool(outer)))
    }
    edges = {}
    for i in range(rng.randint(bool(outer), 3 - bool(outer))):
        type, arrow = rng.choice(
            [("E0", "-{}->"), ("Edge", "-{}->"), ("E1", "-{}->"), ("U0", "-{}-"), ("E0", "<-{}->"), ("AEdge", "?-{}-?")]
        )
        edges[f"{prefix}e{i}"] = (type, rng.choice([*nodes, *outer]), rng.choice([*nodes, *outer]), arrow)
    pairs = list(combinations(nodes, 2))
    hom = [pair for pair in pairs if rng.random() < 0.3 and "N0" in map(nodes.get, pair)]
    negative = random_shape(rng, "x", list(nodes)) if not outer and rng.random() < 0.5 else None
    return Shape(nodes, edges, hom, [pair for pair in pairs if rng.random() < 0.2], negative)


def text_of(shape):
    parts = [f"{name}:{type};" for name, type in shape.nodes.items()]
    parts += [f"{a} {arrow.format(f'{name}:{type}')} {b};" for name, (type, a, b, arrow) in shape.edges.items()]
    parts += [f"hom({a}, {b});" for a, b in shape.hom] + [f"if {{ {a}.w < {b}.w; }}" for a, b in shape.less]
    return " ".join(parts) + (f" negative {{ {text_of(shape.negative)} }}" if shape.negative else "")


def random_rewrite(rng, shape):
    a, b = rng.choice(list(shape.nodes)), rng.choice(list(shape.nodes))
    directed = [name for name, edge in shape.edges.items() if edge[3] == "-{}->"]
    options = [
        f"{a} -:E{rng.randint(0, 3)}-> y:N{rng.randint(0, 3)} -:U0- {b}; --- eval {{ y.w = {a}.w * 1234567 + 1; }}",
        f"y:N1<{a}>; --- eval {{ y.s1 = y.s1 + {a}.w; y.c1.add({b}.w); }}",
        f"--- eval {{ {a}.w = {b}.w - random(5); }}",
        *([f"delete({a});"] if not shape.hom else []),
        *(f"delete({edge});" for edge in shape.edges),
        *(f"-y:E2<{edge}>->; --- eval {{ y.v = {a}.w / 3.0; }}" for edge in directed),
        *(f"{a} !-{edge}->! {b};" for edge in directed),
    ]
    return rng.choice(options)


def fill(bench, rng):
    store, types = bench.store, bench.program.model.types
    nodes = [store.add_node(types[f"N{rng.randint(0, 3)}"].id) for _ in range(5)]
    for node in nodes:
        store.set(node, types["N0"].attributes["w"], rng.randint(0, 3))
    store.names.give(nodes[0], "first")
    for _ in range(11):
        store.add_edge(types[rng.choice(["E0", "E1", "E2", "E3", "U0"])].id, rng.choice(nodes), rng.choice(nodes))


def naive_matches(store, shape, outer=None):
    """Try every assignment. An edge that fits both ways between two pattern nodes counts twice."""
    outer, types = outer or {}, store.model.types
    named = [end for edge in shape.edges.values() for end in edge[1:3] if end in outer]
    for chosen in product(*(list(store.slots(types[type])) for type in shape.nodes.values())):
        nodes = outer | dict(zip(shape.nodes, chosen, strict=True))
        weight = {name: store.get(node, types["N0"].attributes["w"]) for name, node in nodes.items()}
        clashes = [(a, b) for a in shape.nodes for b in [*shape.nodes, *named] if a != b and nodes[a] == nodes[b]]
        if any(p not in shape.hom and p[::-1] not in shape.hom for p in clashes) or any(
            weight[a] >= weight[b] for a, b in shape.less
        ):
            continue
        candidates = [
            [
                edge
                for ends in ([(a, b)] if arrow == "-{}->" or a == b else [(a, b), (b, a)])
                for edge in store.slots(types[type])
                if (store.source[edge], store.target[edge]) == (nodes[ends[0]], nodes[ends[1]])
            ]
            for type, a, b, arrow in shape.edges.values()
        ]
        if shape.negative is None or next(naive_matches(store, shape.negative, nodes), None) is None:
            yield from ((*chosen, *edges) for edges in product(*candidates) if len(set(edges)) == len(edges))


def world(seed, edit=None):
    rng = random.Random(seed)
    shapes = [random_shape(rng) for _ in range(6)]
    rules = [f"rule r{n} {{ {text_of(s)} modify {{ {random_rewrite(rng, s)} }} }}" for n, s in enumerate(shapes)]
    return shapes, compiled(edit(random_model(rng)), "") if edit else compiled(random_model(rng), "\n".join(rules))


def benches(seed, program, *modes):
    for mode in modes:
        bench = Bench(program, mode)
        fill(bench, random.Random(seed))
        yield bench


def random_sequence(rng, depth=3):
    rule = f"r{rng.randrange(6)}"
    if depth == 0:
        return rng.choice([rule, rule, f"?{rule}", f"$[{rule}]", f"{rule}[3]"])
    a, b = random_sequence(rng, depth - 1), random_sequence(rng, depth - 1)
    operator = rng.choice(["&", "|", "^", "&&", "||", "$|", ";>"])
    return rng.choice(
        [f"({a} {operator} {b})"] * 4 + [f"< {a} & !{b} >", f"if{{{a}; {b}; {rule}}}", f"<< {rule} ;; {a} >>"]
    )


@pytest.mark.parametrize("seed", range(25))
def test_matches_are_the_naive_ones_with_any_plan(seed, monkeypatch):
    shapes, program = world(seed)
    (bench,) = benches(seed, program, "python")
    monkeypatch.setattr("grshell.plan.greedy._WORTH_A_CHANGE", 1e9)
    monkeypatch.setattr("grshell.plan.greedy._HUB_DEGREE", seed % 2 * 100)
    bench.store.kernel.define(SHORT_RING=0)
    for _ in ("first plans", "planned from statistics"):
        for shape, rule in zip(shapes, program.rules.values(), strict=True):
            found = [
                tuple(bench.store.live_slot(match.bindings[name].value) for name in [*shape.nodes, *shape.edges])
                for match in bench.engine.find(rule)
            ]
            assert Counter(found) == Counter(naive_matches(bench.store, shape))
        bench.engine.replan()


@pytest.mark.parametrize("seed", range(6))
def test_engines_agree(seed):
    rng = random.Random(seed)
    sequence = f"({random_sequence(rng)} ;> [r0] ;> {random_sequence(rng)} ;> true)[2]"
    python, native = benches(seed, world(seed)[1], "python", "native")
    assert python.run(sequence)[:3] == native.run(sequence)[:3]
    assert python.state() == native.state()


@pytest.mark.parametrize(("seed", "mode"), [(seed, "native" if seed < 3 else "python") for seed in range(30)])
def test_rollback_restores_everything(seed, mode):
    (bench,) = benches(seed, world(seed)[1], mode)
    before = bench.state()
    sequence = f"< {random_sequence(random.Random(seed))} ;> [r1] ;> r2[2] ;> [r3] ;> false >"
    assert bench.run(sequence).rewrites == 0
    assert bench.state() == before
    slots = bench.store.state[SLOTS]
    bench.engine.runtime.seed(1)
    bench.run("(!< r0 ;> r1 ;> r4 ;> false >)[50]")
    assert bench.store.state[SLOTS] <= slots + 12


@pytest.mark.parametrize("seed", range(20))
def test_pauses_leave_a_sound_graph(seed):
    rng = random.Random(seed)
    (bench,) = benches(seed, world(seed)[1], "python")
    steps = [f"/ {random_sequence(rng, 1)} /" if n % 2 else random_sequence(rng, 1) for n in range(6)]
    assert not bench.run(f"< {' ;> '.join(steps)} ;> false >").success
    nodes, edges = bench.state()
    assert {end for edge in edges for end in edge[1:]} <= {node[0][0] for node in nodes}


@pytest.mark.parametrize("seed", range(8))
def test_copies_and_pickles_are_whole_and_apart(seed):
    rng, program = random.Random(seed), world(seed)[1]
    (bench,) = benches(seed, program, "python")
    sequence = f"{random_sequence(rng)} ;> r1 ;> r2 ;> r3"
    bench.run(sequence)
    wider = world(seed, lambda text: "node class First { q: int = 7; } " + text.replace("w: int", "w: int?"))[1].model
    savepoint, before = bench.store.begin(), bench.state()
    stores = [copied(bench.store), unpickled(pickled(bench.store)), copied(bench.store, wider)]
    bench.store.commit(savepoint)
    twins = [
        Bench(program if store.model is not wider else ir.Program("wider", wider), store=store) for store in stores
    ]
    assert [twin.state() for twin in twins] == [before] * 3
    assert stores[2].get(stores[2].add_node(wider.types["First"].id), wider.types["First"].attribute("q")) == 7
    for twin in twins[:2]:
        twin.run(sequence)
    assert bench.state() == before
    bench.engine.runtime.seed(0)
    bench.run(sequence)
    assert twins[0].state() == twins[1].state() == bench.state()
