"""Ordered indices against sorting, subgraphs, and variables that follow their elements."""

import random

import pytest
from workbench import MODES, Bench, compiled

from grshell import ir
from grshell.errors import RunError
from grshell.graph.copies.copying import copied
from grshell.graph.kernels import retyping
from grshell.graph.kernels.columns import SLOTS
from grshell.lang.programs import pickled, unpickled
from grshell.model import GRAPH, INT, Boxed, ContainerType, Index

MODEL = "node class N { i: int; d: double; s: string; } node class M extends N; edge class E;"


def constant(type, value):
    return None if value is None else ir.Constant(type, value)


@pytest.mark.parametrize(("seed", "mode"), [(0, "native"), *((seed, "python") for seed in range(1, 5))])
def test_an_index_stays_in_order(seed, mode):
    rng, bench = random.Random(seed), Bench(compiled(MODEL, "test t { }"), mode)
    store, types = bench.store, bench.program.model.types
    node, draws = types["N"], {"i": range(-3, 4), "d": [-1.5, -0.0, 0.0, 2.0], "s": ["", "a", "b", "c"]}

    def edges_to_m(n):
        edges = {*store.outgoing(n), *store.incoming(n)}
        return sum(store.type_of(store.source[e] + store.target[e] - n) is types["M"] for e in edges)

    cases = []
    for name, values in [*draws.items(), ("", range(3))]:
        attribute = node.attributes.get(name)
        index = Index("x", node, attribute) if attribute else Index("x", node, None, "both", types["E"], types["M"])
        key = (lambda n, a=attribute: store.get(n, a)) if attribute else edges_to_m
        bounds = [constant(attribute.type if attribute else INT, rng.choice([None, *values])) for _ in "ab"]
        flags = [rng.random() < 0.5 for _ in "abc"]
        cases.append((ir.IndexRange(ContainerType("array", node), index, *bounds, *flags), key))

    def change():
        nodes, choice = list(store.slots(node)), rng.randrange(7)
        if choice == 0 or len(nodes) < 4:
            store.add_node(types[rng.choice("NM")].id)
        elif choice == 1:
            store.delete(rng.choice([*nodes[:1], *store.slots(types["E"])]))
        elif choice == 2:
            store.retype(rng.choice(nodes), types[rng.choice("NM")].id)
        elif choice < 5:
            edge = store.add_edge(types["E"].id, rng.choice(nodes), rng.choice(nodes))
            store.kernel[retyping.redirect_target](edge, rng.choice(nodes))
        else:
            name = rng.choice("ids")
            store.set(rng.choice(nodes), node.attributes[name], rng.choice(draws[name]))

    for _ in range(60):
        savepoint = store.begin()
        for _ in range(rng.randrange(6)):
            change()
        span, key = rng.choice(cases)
        low, high = (bound and bound.value for bound in (span.low, span.high))
        wanted = [
            n
            for n in sorted(store.slots(node), key=lambda n, key=key: (key(n), n), reverse=span.descending)
            if (low is None or key(n) > low or (key(n) == low and not span.low_is_open))
            and (high is None or key(n) < high or (key(n) == high and not span.high_is_open))
        ]
        assert list(map(store.live_slot, bench.engine.evaluate(span).value)) == wanted
        (store.rollback if rng.random() < 0.3 else store.commit)(savepoint)


def test_subgraphs_have_their_own_elements_and_names():
    bench = Bench(compiled(MODEL, "rule grow { a:N; modify { a -:E-> :M; } }"))
    store, node = bench.store, bench.program.model.types["N"]
    outer, graph = store.create(node, (), "a", {}), store.subgraphs.new("inner")
    store.variables.set("g", Boxed(GRAPH, graph))
    with store.subgraphs.inside(graph):
        inner = store.create(node, (), "a", {})
        with pytest.raises(RunError, match="another graph"):
            store.delete(outer)
    before, saved, savepoint = bench.state(), bench.engine.snapshot(), store.begin()
    with store.subgraphs.inside(graph):
        bench.run("grow[3]")
        assert (bench.count("N"), store.names.find("a")) == (4, inner)
    assert bench.state() == before
    wider = compiled("node class First; " + MODEL, "").model
    for twin in (copied(store), copied(store, wider), unpickled(pickled(store))):
        with twin.subgraphs.inside(twin.variables.get("g").value):
            assert len(list(twin.slots(twin.model.node))) == 4 and twin.size() == 7 and twin.names.find("a")
    store.rollback(savepoint)
    store.subgraphs.absorb(graph)
    assert [name for (name, *_), *_ in bench.state()[0]] == ["$0", "a"]
    bench.engine.restore(saved)
    with store.subgraphs.inside(graph):
        assert list(store.slots(node)) == [inner]


def test_dropped_subgraphs_give_their_memory_back(monkeypatch):
    monkeypatch.setattr("grshell.graph.subgraphs._WORTH_FREEING", 50)
    store = Bench(compiled(MODEL, "test t { }")).store
    for _ in range(100):
        with store.subgraphs.inside(store.subgraphs.new("g")):
            for _ in range(10):
                store.add_node(store.model.node.id)
    assert store.state[SLOTS] - store.type_limit < 110


SHAPES = """
rule start { modify { s:N -:E-> :N; eval { s.i = 4; } } }
rule turn(s:N) { modify { t:M<s>; eval { t.i = s.i + 1; } } }
rule kill(s:N) { modify { delete(s); } }
rule churn { modify { t:N; --- exec(kill(t)); } }
rule report(s:N) { modify { --- emit(s.i, " ", countOutgoing(s), ";"); } }
rule retyped { s:N --> :N; modify { --- exec((turn(s) ;> churn)[500] ;> report(s) ;> { emit(s.i) }); } }
rule deleted { s:N --> :N; modify { --- exec(kill(s) ;> churn[500] ;> report(s)); } }
"""


@pytest.mark.parametrize("mode", MODES)
def test_the_variables_of_an_exec_keep_hold_of_their_elements(mode):
    bench = Bench(compiled(MODEL, SHAPES), mode)
    assert bench.output("start ;> retyped ;> deleted") == "504 1;504504 0;"
    assert bench.store.state[SLOTS] < 150
