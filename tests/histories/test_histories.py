"""Random histories that mix all features, compared after each step with a plain model in Python.

For a long run: HISTORIES=5000 pytest tests/histories
"""

import copy
import io
import os
import pickle
import shutil
import sqlite3
import tempfile
from contextlib import closing, suppress
from itertools import count
from pathlib import Path

import pytest
from histories import plain
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import grshell
from grshell import arrays
from grshell.errors import Source
from grshell.graph import journal
from grshell.shell import interpreter
from grshell.shell.history import History
from grshell.shell.session import Session

DECLARATIONS = [
    "rule NAME { modify { } }",
    "node class NAME { k: int; }",
    "node class NAME extends V { k: double; }",
    "edge class NAME extends E;",
    "enum NAME { one, two }",
]
HERE = Path(__file__).parent
LONG_RUN = int(os.environ.get("HISTORIES", 0))
NUMBERS = st.integers(0, 3)
ZEROS = st.sampled_from([0.0, -0.0, 1.5])
LOOPS = {"finish": "(finish || reopen)*", "spread": "spread*", "lonely": "lonely*", "twin": "twin*"}
REPORT = '[inOrder] ;> [byDegree] ;> { emit([?tagged].size(), " ", [?path].size(), ";") }'


def described(graph):
    """What `plain.Graph.described` gives, of a real graph."""

    def names_in(subgraph):
        with graph.inside(subgraph):
            return sorted(map(graph.name_of, graph.nodes()))

    def values(node):
        box, sub = node.box and sorted(node.box["items"]), node.sub and names_in(node.sub)
        return graph.type_of(node), node.n, node.s, node.done, sorted(node.tags), repr(node.row), box, sub

    edges = {graph.name_of(edge): tuple(map(graph.name_of, graph.ends(edge))) for edge in graph.edges()}
    return {graph.name_of(node): values(node) for node in graph.nodes()}, edges


class Histories(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.patch, self.folder = pytest.MonkeyPatch(), Path(tempfile.mkdtemp())
        self.patch.chdir(self.folder)
        for name in ("Town.gm", "Town.grg"):
            shutil.copy(HERE / name, name)
        self.session, self.world, self.past, self.future = None, plain.World(), [], []
        self.numbers, self.recording = count(), None

    def teardown(self):
        if self.session:
            self.session.close()
        self.patch.undo()
        shutil.rmtree(self.folder)

    @property
    def graph(self):
        return self.session.graph

    @property
    def host(self):
        return plain.Rules(self.world, self.world.host)

    def fresh(self, letter):
        return f"{letter}{next(self.numbers)}"

    def type(self, command):
        """Run a command as at the prompt, and give what it prints."""
        console = self.session.console
        console.out, console.errors = io.StringIO(), io.StringIO()
        interpreter.run(self.session, Source("<prompt>", command))
        assert not self.session.has_failed, f"{command}\n{console.errors.getvalue()}"
        return console.out.getvalue()

    def begin_step(self):
        """Call this before changing the model for a command that `undo` can take back."""
        self.past.append(copy.deepcopy(self.world))
        self.future.clear()

    @initialize(
        mode=st.sampled_from(["python"] * 19 + ["native"] if LONG_RUN else ["python"]),
        room=st.sampled_from([2, 512]),
        large=st.sampled_from([64, arrays._LARGE]),
        is_stored=st.booleans(),
    )
    def start(self, mode, room, large, is_stored):
        """With little room, the journal overflows in most commands. Columns of `large` bytes are mapped."""
        self.patch.setattr(arrays, "_LARGE", large)
        self.patch.setenv("GRSHELL_VERIFY", "1")
        self.patch.setattr(journal, "_LEAST_ROOM", room)
        self.is_stored = is_stored
        self.session = Session(io.StringIO(), io.StringIO(), mode)
        self.type("new graph Town.grg" + " persist to town.db" * is_stored)
        self.type('exec { ::alias = set<int>{} } ;> make("a", 1) ;> make("b", 1) ;> link("a", "b", "e")')
        self.host.make("a", 1), self.host.make("b", 1), self.host.link("a", "b", "e")
        self.session.history = History(self.session.workspace)

    # Sequences. Each of these methods applies what it draws to the model, and gives its text.

    def call(self, draw, rules):
        choices = {"make": lambda: (self.fresh("v"), draw(NUMBERS))}
        node, edge = (lambda names=names: draw(st.sampled_from(sorted(names))) for names in (rules.nodes, rules.edges))
        if rules.nodes:
            choices["link"] = lambda: (node(), node(), self.fresh("e"))
            choices["signed"] = lambda: (node(), draw(ZEROS))
            choices |= dict.fromkeys(["assign", "tag", "tagByRef", "tagByBag"], lambda: (node(), draw(NUMBERS)))
            choices |= dict.fromkeys(["drop", "widen", "untag", "pack", "aliasTags", "aliasBox"], lambda: (node(),))
            choices["share"] = lambda: (node(), node())
        if rules.edges:
            choices |= {"cut": lambda: (edge(),), "turn": lambda: (edge(), node())}
        name = draw(st.sampled_from([*choices, "make", *(["link"] * 2 if rules.nodes else [])]))
        arguments = choices[name]()
        getattr(rules, name)(*arguments)
        return f"{name}({', '.join(map(repr, arguments))})".replace("'", '"')

    def part(self, draw, graph, printed, depth):
        world, rules = self.world, plain.Rules(self.world, graph)
        kinds = ["call"] * 5 + ["loop", "alias", "report"] + (["commit", "rollback"] if depth < 2 else [])
        kinds += ["inside"] * 2 if world.other and depth < 2 else []
        kinds += ["due"] if graph is not world.host and "a" in world.host.nodes and self.has_clock else []
        match draw(st.sampled_from(kinds)):
            case "call":
                return self.call(draw, rules)
            case "loop":
                getattr(rules, name := draw(st.sampled_from(sorted(LOOPS))))()
                return LOOPS[name]
            case "alias":
                verb, item = draw(st.sampled_from(["add", "rem"])), draw(NUMBERS)
                world.alias.add(item) if verb == "add" else world.alias.discard(item)
                return f"{{ ::alias.{verb}({item}) }}"
            case "report":
                printed.append(rules.report())
                return REPORT
            case "due":
                rules.due(world.host.nodes["a"])
                return "due(::clock)*"
            case "inside":
                return f"in ::g {{ {self.sequence(draw, world.other, printed, depth + 1)} }}"
            case "commit":
                return f"< {self.sequence(draw, graph, printed, depth + 1)} ;> true >"
            case "rollback":
                return self.rolled_back(draw, graph, printed, depth)

    def rolled_back(self, draw, graph, printed, depth):
        """What an alias to something new or gone holds afterwards is not promised, so it gets a set of its own."""
        world, transaction, before = self.world, plain.Transaction(self.world), self.world.alias
        was_in_graph = self.is_in_a_graph(before)
        text = f"< {self.sequence(draw, graph, printed, depth + 1)} ;> false >"
        transaction.roll_back()
        if self.is_in_a_graph(world.alias) and (was_in_graph or world.alias is not before):
            return text
        world.alias = set()
        return f"{text} ;> {{ ::alias = set<int>{{}} }}"

    def is_in_a_graph(self, container):
        nodes = [node for graph in (self.world.host, self.world.other) if graph for node in graph.nodes.values()]
        return any(container is node.tags or (node.box and container is node.box.items) for node in nodes)

    def sequence(self, draw, graph, printed, depth=0):
        return " ;> ".join(self.part(draw, graph, printed, depth) for _ in range(draw(st.integers(1, 4))))

    def execute(self, data, by_library):
        printed, self.has_clock = [], "a" in self.world.host.nodes
        clock = '{ ::clock = nodeByName("a") } ;> ' if self.has_clock else ""
        text = clock + self.sequence(data.draw, self.world.host, printed)
        output = self.graph.run(text).output if by_library else self.type(f"exec {text}")
        assert "".join(printed) in output, text

    @rule(data=st.data())
    def exec(self, data):
        self.begin_step()
        self.execute(data, False)

    @rule(data=st.data())
    def exec_more(self, data):
        self.exec(data)

    @rule(data=st.data())
    def run(self, data):
        self.execute(data, True)

    @rule()
    def copy_the_graph(self):
        self.begin_step()
        self.world.other = self.host.copied()
        self.type("exec { ::g = copy(this) }")

    @precondition(lambda self: self.world.other and self.world.host.nodes)
    @rule(data=st.data())
    def store_the_subgraph(self, data):
        self.begin_step()
        name = data.draw(st.sampled_from(sorted(self.world.host.nodes)))
        self.world.host.nodes[name].sub = self.world.other
        self.type(f'exec keep("{name}", ::g)')

    # The shell's edits, Python's, and queries

    @precondition(lambda self: self.world.host.nodes)
    @rule(data=st.data(), number=NUMBERS, zero=ZEROS)
    def edit(self, data, number, zero):
        self.begin_step()
        a, b = (data.draw(st.sampled_from(sorted(self.world.host.nodes))) for _ in range(2))
        host, new = self.host, self.fresh("x")
        edits = {
            f'new :V($="{new}", n={number})': lambda: host.make(new, number),
            f'new @("{a}") -:E($="{new}")-> @("{b}")': lambda: host.link(a, b, new),
            f'delete node @("{a}")': lambda: host.drop(a),
            f'retype @("{a}")<W>': lambda: host.widen(a),
            f'@("{a}").n = {number}': lambda: host.assign(a, number),
            f'@("{a}").row = array<double>[{zero}]': lambda: host.signed(a, zero),
            f'@("{a}").tags.add({number})': lambda: host.tag(a, number),
            f'alias = @("{a}").tags': lambda: host.aliasTags(a),
        }
        command = data.draw(st.sampled_from(list(edits)))
        edits[command]()
        self.type(command)

    @precondition(lambda self: self.world.host.nodes)
    @rule(data=st.data(), number=NUMBERS, ending=st.sampled_from(["none", "commit", "raise"]))
    def call_the_library(self, data, number, ending):
        graph, host, new = self.graph, self.host, self.fresh("p")
        a, b = (data.draw(st.sampled_from(sorted(host.nodes))) for _ in range(2))
        calls = [
            (lambda: graph.add_node("V", new, n=number), lambda: host.make(new, number)),
            (lambda: graph.add_edge(graph[a], graph[b], "E", new), lambda: host.link(a, b, new)),
            (lambda: graph.remove(graph[a]), lambda: host.drop(a)),
            (lambda: graph.retype(graph[a], "W"), lambda: host.widen(a)),
            (lambda: setattr(graph[a], "tags", {number}), lambda: (host.untag(a), host.tag(a, number))),
        ]
        real, modelled = calls[data.draw(st.integers(0, len(calls) - 1))]
        if ending == "none":
            real()
        else:
            with suppress(KeyError), graph.transaction():
                real()
                if ending == "raise":
                    raise KeyError
        if ending != "raise":
            modelled()

    @rule()
    def query(self):
        nodes = self.world.host.nodes
        rows = self.graph.query("{ a:V; b:V; if { a.n == b.n; } } return nameof(a), nameof(b)")
        assert sorted(tuple(row.values()) for row in rows) == sorted(
            (a, b) for a in nodes for b in nodes if a != b and nodes[a].n == nodes[b].n
        )
        assert self.graph.count("path") == self.host.paths()
        self.graph.count("{ v:V; --- yield { def ref z:set<int> = v.tags; z.add(9); } }")

    @rule(pickles=st.booleans())
    def copy_and_change_the_copy(self, pickles):
        twin = pickle.loads(pickle.dumps(self.graph)) if pickles else self.graph.copy()
        assert twin.is_isomorphic(self.graph)
        world = copy.deepcopy(self.world)
        world.alias.add(7)
        twin.run("{ ::alias.add(7) }")
        assert described(twin) == world.host.described()

    # Declarations, undo, the database and recordings

    @rule(text=st.sampled_from(DECLARATIONS))
    def declare(self, text):
        self.begin_step()
        self.type(text.replace("NAME", self.fresh("Added")))

    @rule(added=st.sampled_from(["", "string", "int", "double", "set<int>"]), to=st.sampled_from(["V", "E"]))
    def reload(self, added, to):
        model = Path("Town.gm")
        if added:
            start = f"class {to} {{ "
            model.write_text(model.read_text().replace(start, f"{start}{self.fresh('more')}: {added}; "))
        self.type("reload")

    @precondition(lambda self: not Path("town.db").exists())
    @rule()
    def persist(self):
        self.type("persist to town.db")

    @precondition(lambda self: self.past)
    @rule()
    def undo(self):
        self.future.append(self.world)
        self.world = self.past.pop()
        self.type("undo")

    @precondition(lambda self: self.future)
    @rule()
    def redo(self):
        self.past.append(self.world)
        self.world = self.future.pop()
        self.type("redo")

    @rule()
    def record_and_replay(self):
        """A change of the model ends a recording."""
        persistence = self.session.internals.persistence
        if self.recording and persistence and persistence.is_recording(self.recording):
            replayed = grshell.Graph(self.graph.model)
            replayed.replay(self.recording)
            assert described(replayed) == self.world.host.described()
        else:
            self.recording = f"{self.fresh('r')}.grs"
            self.type(f"record {self.recording}")

    @rule()
    def read_the_database(self):
        """`undo` closes the database if it goes back to a graph that was copied before `persist`."""
        persistence = self.session.internals.persistence
        if not (self.is_stored or (persistence and persistence.open_path)):
            return
        with (
            closing(sqlite3.connect("town.db")) as source,
            closing(sqlite3.connect(name := self.fresh("db"))) as backup,
        ):
            source.backup(backup)
        with grshell.Graph(persist=name) as stored:
            assert described(stored) == self.world.host.described()

    @invariant()
    def agrees_with_the_model(self):
        graph = self.graph
        assert described(graph) == self.world.host.described()
        assert graph.variables["alias"] == self.world.alias
        assert ("g" in graph.variables) == bool(self.world.other)
        if self.world.other:
            with graph.inside(graph.variables["g"]):
                assert described(graph) == self.world.other.described()


TestHistories = Histories.TestCase
TestHistories.settings = settings(
    max_examples=LONG_RUN or 12,
    stateful_step_count=60 if LONG_RUN else 30,
    derandomize=not LONG_RUN,
    database=None,
    deadline=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
