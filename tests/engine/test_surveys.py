"""Surveys and large patterns against the ordinary search."""

import random
from collections import Counter

import pytest
from engine.test_properties import random_model, random_shape, text_of
from workbench import Bench, compiled

from grshell import ir
from grshell.codegen import jobs
from grshell.codegen.kernels.adjacency import FARS
from grshell.engine.adaptive import surveys
from grshell.errors import LimitError

FED = "pattern Fed(n:N0) { n <-- :N0; }"
SHAPES = [
    "a:N0 --> b:N0 --> c:N0 --> a;",
    "a:N0 --> b:N0 --> d:N0; a --> c:N0 --> d;",
    "a:N0 ?--? b:N0 ?--? d:N0; a ?--? c:N1 ?--? d;",
    "a:N0 --> b:N0 --> c:N0; negative { a --> c; }",
    "a:N0 --> b:N0; a --> c:N0; a -:E1-> d:N0;",
    "a:N0 --> b:N0 --> c:N0 <--> d:N0;",
    "a:N0 -e:E0-> b:N0 -f:E0-> c:N0; a --> b; hom(a, c); if { e.v == f.v && a.w % 2 == 0; }",
    "a:N0 --> a --> ; x:N2; negative { a -:U0- :N1; }",
    'a:N0 --> b:N1 --> c:N0; if { b.s1 + a.w != "x1"; } independent { c --> :N2; }',
]


@pytest.fixture
def surveying(monkeypatch):
    """Every search for all matches becomes a survey at its first step. The result counts the surveys by rule."""
    surveyed, run = Counter(), surveys.Survey.run

    def counted(survey, *arguments):
        surveyed[survey._rule.name] += 1
        return run(survey, *arguments)

    monkeypatch.setattr(surveys.Survey, "run", counted)
    monkeypatch.setattr("grshell.codegen.matching.searches.POLL", 0)
    monkeypatch.setattr("grshell.codegen.matching.searches._FIRST_SURVEY_CHECK", 0)
    monkeypatch.setattr("grshell.engine.adaptive.replanning.Replanner.size_if_long", lambda *_: 1)
    monkeypatch.setattr("grshell.engine.adaptive.surveys._WORTH_THREADS", 0)
    monkeypatch.setattr("grshell.engine.adaptive.surveys._BATCH", 50)
    return surveyed


def network(program, seed, mode="python", nodes=9, edges=50):
    rng, bench, types = random.Random(seed), Bench(program, mode), program.model.types
    made = [bench.store.add_node(types[f"N{rng.randint(0, 3)}"].id) for _ in range(nodes)]
    for node in made:
        bench.store.set(node, types["N0"].attributes["w"], rng.randint(0, 3))
    for _ in range(edges):
        ends = rng.choice(made[: rng.choice([2, nodes])]), rng.choice(made)
        bench.store.add_edge(types[rng.choice(["E0", "E1", "E2", "U0"])].id, *rng.sample(ends, 2))
    return bench


def program_of(bodies, seed=0):
    return compiled(
        random_model(random.Random(seed)), FED + "".join(f"test t{n} {{ {b} }}" for n, b in enumerate(bodies))
    )


def found(bench, rule, **options):
    return [tuple(match.record.references) for match in bench.engine.find(rule, **options)]


@pytest.mark.parametrize("seed", range(6))
def test_a_survey_finds_and_counts_what_the_rings_give(seed, surveying):
    rng = random.Random(seed)
    program = program_of([*SHAPES[seed % 3 :: 3], *(text_of(random_shape(rng)) for _ in range(8))], seed)
    bench = network(program, seed, edges=32)
    for rule in program.rules.values():
        wanted, surveyed = found(bench, rule), found(bench, rule, in_any_order=True)
        assert Counter(surveyed) == Counter(wanted), rule.name
        assert bench.engine.count(rule) == bench.run(f"count[?{rule.name}] => ::n").matches == len(wanted), rule.name
        assert (
            found(bench, rule, limit=7, in_any_order=True) == surveyed[:7]
            or len(wanted) < 3
            or not rule.pattern.connections[1:]
        )
        rows, first = [], rule.pattern.elements[0]
        bench.engine.rows(rule, [ir.Read(first.type, first)], lambda columns, rows=rows: rows.extend(columns[0]))
        assert Counter(rows) == Counter(match[0] for match in wanted)
    assert all(surveying[f"t{number}"] >= 4 for number in range(len(SHAPES[seed % 3 :: 3])))


def test_threads_and_machine_code_keep_the_order(surveying):
    program = program_of([SHAPES[1], SHAPES[-1]])
    python, native = network(program, 1), network(program, 1, "native")
    native.engine.threads = 3
    for rule in program.rules.values():
        assert found(python, rule, in_any_order=True) == found(native, rule, in_any_order=True) != []
    assert surveying == {"t0": 2, "t1": 2} and native.engine._runner.tiers._compilation.isolated


def test_a_survey_takes_given_nodes_and_can_be_stopped(surveying):
    rules = (
        "test t(a:N0, var k:int) { a --> b:N0 --> c:N0; if { c.w > k; } } test long { a:N0; " + "a --> :N0; " * 8 + "}"
    )
    program = compiled(random_model(random.Random(0)), rules)
    bench, rule = network(program, 2, nodes=60, edges=600), program.rules["t"]
    for arguments in ([bench.store.reference(next(bench.store.slots(program.model.node))), 1], [0, 2]):
        assert bench.engine.count(rule, arguments) == len(bench.engine.find(rule, arguments)) > 0
    with pytest.raises(LimitError):
        bench.engine.count(program.rules["long"], timeout=0.05)
    assert surveying == {"t": 2, "long": 1} and not bench.store.kernel[FARS]


@pytest.mark.parametrize("seed", range(8))
def test_a_pattern_that_is_cut_into_pieces_has_the_same_matches(seed, monkeypatch):
    rng = random.Random(seed)
    bodies = [text_of(random_shape(rng)) for _ in range(5)] + [
        "a:N0 --> b:typeof(a) --> c:N0 --> d:typeof(c); e:N1<b>;",
        "a:N0 -:E1-> x:N0; negative { a --> b:N0 --> c:N0 -:U0- a; if { b.w == x.w; } }",
        "a:N1 --> b:N0 --> c:N0; :Fed(a);",
        "a:N1; iterated { a --> b:N0 -:E1-> c:N0 --> :N0; }",
        "a:N1; b:N0; independent { a --> m:N0 <-:E1- b; }",
    ]
    counts = []
    for is_cut in (False, True):
        program = program_of(bodies, seed)
        bench = network(program, seed, nodes=7, edges=22)
        counts.append([bench.engine.count(rule) for rule in program.rules.values()])
        assert is_cut == any(isinstance(f.job, jobs.LaterSegment) for f in bench.engine._module.functions.values())
        if not is_cut:
            pairs = [
                (a, b)
                for a in bench.store.slots(program.model.types["N1"])
                for b in bench.store.slots(program.model.node)
            ]
            store, kinds = bench.store, program.model.types

            def ends(node, type, store=store, kinds=kinds):
                return {store.target[e] for e in store.outgoing(node) if store.type_of(e).is_a(kinds[type])}

            assert counts[0][-1] == sum(a != b and bool(ends(a, "Edge") & ends(b, "E1") - {a, b}) for a, b in pairs)
        for module in ("ir.analysis", "plan.segments", "codegen.matching.tasks", "plan.large"):
            monkeypatch.setattr(f"grshell.{module}.LARGE", 1)
        monkeypatch.setattr("grshell.plan.segments._LOOPS", 1)
    assert counts[0] == counts[1]


def test_a_long_path_is_found_in_a_chain():
    path = " --> ".join(f"n{n}:N0" for n in range(300))
    bench = network(program_of([path + ";"]), 0, nodes=0, edges=0)
    nodes = [bench.store.add_node(bench.program.model.types["N0"].id) for _ in range(320)]
    for pair in zip(nodes, nodes[1:], strict=False):
        bench.store.add_edge(bench.program.model.edge.id, *pair)
    assert bench.run("[t0]").matches == 21
