"""What goes to another process, and copies."""

import copy
import pickle

import pytest

import grshell

MODEL = "class Box { inner: Box; } node class Town { people: int; tags: set<string>; box: Box; twin: Town; }"
MODEL += "external function bonus() : int;"
RULES = """rule grow { t:Town; modify { eval { t.people = t.people + bonus(); t.tags.add("grown"); } } }"""
WAYS = {"pickle": lambda value: pickle.loads(pickle.dumps(value)), "deepcopy": copy.deepcopy, "copy": copy.copy}


@pytest.fixture(params=WAYS)
def again(request):
    return WAYS[request.param]


def bonus():
    return 7


@pytest.fixture
def graph():
    rules = grshell.parse_rules(RULES, grshell.parse_model(MODEL))
    graph = grshell.Graph(rules, name="map", externals={"bonus": bonus}, threads=1)
    graph.remove(graph.add_node("Town"))
    ayr = graph.add_node("Town", "Ayr", people=1, tags={"coast"}, box=graph.new_object("Box"))
    ayr.twin, ayr.box.inner, graph.variables["home"] = ayr, ayr.box, ayr
    graph.add_edge(ayr, graph.add_node())
    return graph


def test_a_graph_is_whole_and_independent(graph, again):
    other = again(graph)
    assert (other.name, other.threads, other.is_isomorphic(graph, attributes=False)) == ("map", 1, True)
    ayr = other["Ayr"]
    assert other.variables["home"] == ayr.twin == ayr and ayr.box.inner == ayr.box != graph["Ayr"].box
    assert other.run("grow") and other.add_node().name == graph.add_node().name
    assert (ayr.people, ayr.tags) == (8, {"coast", "grown"})
    assert (graph["Ayr"].people, graph["Ayr"].tags) == (1, {"coast"})


def test_a_gp_graph_keeps_the_labels_that_its_run_made(again):
    graph = grshell.Graph(grshell.parse_gp('Main = r\nr(x: list) [ (a, x) | ] => [ (a, x:"more") | ] interface = {a}'))
    graph.add_node("Node", "a", label="1")
    graph.run()
    other = again(graph)
    other.run()
    assert [each["a"].label.replace(" ", "") for each in (graph, other)] == ['1:"more"', '1:"more":"more"']


def test_handles_go_with_their_graph(graph):
    other, row = WAYS["pickle"]((graph, dict(next(graph.matches("grow")))))
    assert row["t"] == other["Ayr"] != graph["Ayr"]
    assert copy.copy(graph["Ayr"]) == graph["Ayr"]
    for part in (next(graph.matches("grow")), graph["Ayr"].box):
        with pytest.raises(TypeError, match="pickled"):
            pickle.dumps(part)


def test_models_and_rules(graph, again):
    assert again(grshell.parse_model(MODEL)).attributes("Town")["tags"] == "set<string>"
    graph.use(again(graph.model))
    assert graph.model.names == ["grow"] and graph.run("grow").rewrites == 1


def test_a_long_chain_of_calls():
    again = WAYS["pickle"]
    calls = "".join(f"function f{n}() : int {{ return(f{n + 1}() + 1); }}\n" for n in range(150))
    graph = again(grshell.Graph(again(grshell.parse_rules(calls + "function f150() : int { return(0); } test t { }"))))
    graph.run("{::x = f140()}")
    assert graph.variables["x"] == 10


def test_results_and_rows(graph, again):
    result, rows = graph.run("grow"), graph.query("{ t:Town; } return t, t.people")
    assert again(result) == result and type(again(result)) is grshell.Result
    assert (again(rows), again(rows).columns) == ([{"t": "Ayr", "t.people": 8}], rows.columns)


@pytest.mark.parametrize(
    "fail",
    [
        lambda graph: grshell.parse_rules("rule r { a:Nod; b:Edg; modify { } }"),
        lambda graph: grshell.read("nowhere.gxl"),
        lambda graph: graph["nobody"],
        lambda graph: graph["Ayr"].nothing,
        lambda graph: graph.run("grow*", max_rewrites=3),
        lambda graph: graph.run("grow & {::x = 1 / (::home.people - 8)}"),
    ],
)
def test_errors(graph, again, fail):
    with pytest.raises(grshell.Error) as caught:
        fail(graph)
    error, other = caught.value, again(caught.value)
    assert (type(other), str(other), other.args, vars(other)) == (type(error), str(error), error.args, vars(error))
