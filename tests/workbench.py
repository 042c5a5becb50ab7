"""Rules, a graph and an engine from text, below the shell."""

from grshell import lang
from grshell.engine import Engine
from grshell.errors import Source
from grshell.graph.store import Store

MODES = ("python", "native")


def compiled(model, rules):
    return lang.compile_rules(Source("rules.grg", rules), model=lang.compile_model(Source("model.gm", model)))


class Bench:
    def __init__(self, program, mode="python", store=None):
        self.program = program
        self.store = store or Store(program.model)
        self.engine = Engine(self.store, program, mode)
        self.emitted = []
        self.engine.runtime.write = self.emitted.append

    def run(self, text, **options):
        return self.engine.run(lang.compile_sequence(Source("sequence", text), self.program), **options)

    def output(self, text):
        self.emitted.clear()
        self.run(text)
        return "".join(self.emitted)

    def count(self, type):
        return self.store.count(self.program.model.types[type])

    def state(self):
        """Everything that can be observed: names, types, attributes, and the order of every ring."""
        store, name = self.store, self.store.names.of

        def described(slot):
            type = store.type_of(slot)
            assert store.names.find(name(slot)) == slot
            return name(slot), type.name, [repr(store.get(slot, a)) for a in type.attributes.values()]

        nodes = [
            (described(n), [*map(name, store.outgoing(n))], [*map(name, store.incoming(n))])
            for n in store.slots(store.model.node)
        ]
        edges = [
            (described(e), name(store.source[e]), name(store.target[e])) for e in store.slots(store.model.any_edge)
        ]
        assert sum(len(node[1]) for node in nodes) == sum(len(node[2]) for node in nodes) == len(edges)
        assert (len(nodes), len(edges)) == (self.count("Node"), self.count("AEdge"))
        return nodes, edges
