"""A change to an attribute's container is a write to that attribute, whichever alias it goes through."""

import pytest
from workbench import MODES, Bench, compiled

import grshell

MODEL = """
class Box { items: set<int>; }
transient class Bag { held: set<int>; }
node class V { tags: set<int>; box: Box; graphs: array<graph>; any: object; }
"""
RULES = """
ref ::alias : set<int>;
function put(ref into: set<int>) : int { into.add(1); return (1); }
function tagsOf(v: V) : set<int> { return (v.tags); }
rule make { modify { :V; } }
test tagged { v:V; if { 1 in v.tags || v.graphs.size() > 0; } }
test one : (V) { v:V; return (v); }
rule byRef { v:V; modify { eval { def var n: int = put(v.tags); } } }
rule byResult { v:V; modify { eval { def ref s: set<int> = tagsOf(v); s.add(1); } } }
rule byChoice { v:V; modify { eval { def ref s: set<int> = true ? v.tags : set<int>{}; s.add(1); } } }
rule byBag { v:V; modify { --- eval { def ref b: Bag = new Bag@(held = v.tags); b.held.add(1); } } }
rule byYield { v:V; --- def ref s: set<int> = v.tags; modify { --- eval { s.add(1); } } }
rule byGraphs { v:V; modify { --- eval { (def var g: graph) = getEquivalentOrAdd(this, v.graphs); } } }
rule passed(ref s: set<int>) { modify { eval { s.add(1); } } }
rule lend { v:V; modify { eval { ::alias = v.tags; } } }
rule lendBox { v:V; modify { eval { v.box = new Box(); ::alias = v.box.items; } } }
rule replace { v:V; modify { --- eval { v.tags = set<int>{}; if (v.box != null) { v.box.items = set<int>{}; } } } }
rule drop { v:V; modify { delete(v); } }
rule assignToBag { v:V; modify { --- eval { def ref b: Bag = new Bag(); b.held = v.tags; b.held.add(1); } } }
"""
WRITES = [
    *("byRef", "byResult", "byChoice", "byBag", "byYield", "byGraphs", "lend ;> { ::alias.add(1) }"),
    *("(v:V) = one ;> passed(v.tags)", "(::v) = one ;> passed(::v.tags)", "(::v) = one ;> { ::v.tags.add(1) }"),
    "(v:V) = one ;> { v.tags.add([?tagged].size() + 1) }",
    "(v:V) = one ;> { row:array<V> = array<V>[v]; ::sets = row.extract<tags>(); ::one = ::sets[0]; ::one.add(1) }",
]


@pytest.fixture(scope="module")
def program():
    return compiled(MODEL, RULES)


@pytest.fixture
def graph(tmp_path):
    with grshell.Graph(grshell.parse_rules(RULES, grshell.parse_model(MODEL)), persist=tmp_path / "g.db") as made:
        made.add_node("V", "v")
        yield made


@pytest.mark.parametrize(
    ("write", "mode"), [*((write, "python") for write in WRITES), *((w, "native") for w in WRITES[:2])]
)
def test_an_agenda_hears_of_it(program, write, mode):
    bench = Bench(program, mode)
    assert bench.run("make[300] ;> (!tagged)[200]").success
    assert program.rules["tagged"] in bench.engine._module.agendas
    assert bench.run(f"!tagged && ({write} ;> tagged)").success


@pytest.mark.parametrize("write", WRITES)
def test_a_rollback_takes_it_back_and_a_subscriber_is_told(graph, write):
    changes = []
    graph.subscribe(changes.append)
    assert not graph.run(f"< {write} ;> false > ;> tagged") and not changes
    assert graph.run(f"{write} ;> tagged")
    assert [(change.kind, len(change.old)) for change in changes] == [("assigned", 0)]


@pytest.mark.parametrize("lend", ["lend", "lendBox"])
def test_the_database_gets_it_with_the_same_command(graph, lend, tmp_path):
    graph.run(lend)
    graph.run("{ ::alias.add(7) }")
    cells = graph._persistence.database._connection.sql.execute(
        "SELECT tags FROM node_V UNION SELECT items FROM object_Box"
    )
    assert ("[7]",) in cells.fetchall()


@pytest.mark.parametrize("lend", ["lend", "lendBox"])
@pytest.mark.parametrize("leave", ["true", "replace", "drop"])
def test_an_alias_outlasts_a_rollback(graph, lend, leave):
    graph.run(f"{lend} ;> < {leave} ;> {{ ::alias.add(1) }} ;> false > ;> {{ ::alias.add(2) }}")
    assert (graph["v"].tags if lend == "lend" else graph["v"].box["items"]) == {2}


def test_a_rule_copies_what_it_assigns_to_a_transient_object(graph):
    assert not graph.run("assignToBag ;> tagged")


def test_an_attribute_of_type_object_holds_a_container_by_value(graph):
    graph.run("(::v) = one ;> { ::s = set<int>{1}; ::v.any = ::s; ::s.add(2); ::t = ::v.any; ::t.add(3) }")
    assert graph["v"].any == {1}


def test_a_query_leaves_no_change_behind(graph):
    graph.query("{ v:V; --- yield { def ref z:set<int> = v.tags; z.add(3); } } return v")
    assert graph["v"].tags == set()


@pytest.mark.parametrize("mode", MODES)
def test_lending_keeps_no_object_alive(mode):
    body = "def ref b: Box = new Box(); def ref s: set<int> = b.items;"
    rules = f"procedure churn(var n: int) {{ for (i: int in [1:n]) {{ {body} }} return; }}"
    bench = Bench(compiled(MODEL, rules), mode)
    bench.run("{ churn(20000) }")
    assert len(bench.store.aliases.lent()) < 5000


def test_the_journal_hears_of_a_change_in_the_row_of_a_deleted_element(program, monkeypatch):
    monkeypatch.setenv("GRSHELL_VERIFY", "1")
    bench = Bench(program)
    bench.run("make ;> lend ;> drop")
    before = bench.store.journal.version()
    bench.run("{ ::alias.add(1) }")
    assert not bench.store.journal.version().is_like(before)
