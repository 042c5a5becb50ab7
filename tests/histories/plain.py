"""What the rules of Town.grg mean, in plain Python. A copy of a `World` keeps what is shared in it shared."""

import copy
from dataclasses import dataclass, field


@dataclass(eq=False)
class Box:
    items: set = field(default_factory=set)


@dataclass(eq=False)
class Node:
    type: str = "V"
    n: int = 0
    s: str = ""
    done: bool = False
    tags: set = field(default_factory=set)
    row: list = field(default_factory=list)
    box: Box | None = None
    sub: "Graph | None" = None


@dataclass(eq=False)
class Graph:
    nodes: dict = field(default_factory=dict)
    edges: dict = field(default_factory=dict)
    """By name, the names of the source and the target."""

    def degree(self, name):
        return sum(source == name for source, _ in self.edges.values())

    def described(self):
        def values(node):
            box, sub = node.box and sorted(node.box.items), node.sub and sorted(node.sub.nodes)
            return node.type, node.n, node.s, node.done, sorted(node.tags), repr(node.row), box, sub

        return {name: values(node) for name, node in self.nodes.items()}, self.edges


@dataclass(eq=False)
class World:
    host: Graph = field(default_factory=Graph)
    other: Graph | None = None
    """The variable ::g."""
    alias: set = field(default_factory=set)


class Transaction:
    """A rollback restores all that was in a graph at the start, in place. It leaves variables alone."""

    def __init__(self, world):
        graphs = [world.host, *filter(None, [world.other])]
        nodes = [node for graph in graphs for node in graph.nodes.values()]
        boxes = [node.box for node in nodes if node.box]
        self._fields = [(each, dict(vars(each))) for each in (*nodes, *boxes)]
        held = [part for each in (*graphs, *nodes, *boxes) for part in vars(each).values()]
        self._containers = [(part, part.copy()) for part in held if isinstance(part, set | dict)]

    def roll_back(self):
        for holder, fields in self._fields:
            vars(holder).update(fields)
        for container, items in self._containers:
            container.clear()
            container.update(items)


class Rules:
    """Each method changes the current graph as the rule of its name does, or as a loop of it does."""

    def __init__(self, world, graph):
        self.world, self.graph, self.nodes, self.edges = world, graph, graph.nodes, graph.edges

    def make(self, name, n):
        self.nodes[name] = Node(n=n)

    def link(self, a, b, name):
        self.edges[name] = a, b

    def drop(self, a):
        del self.nodes[a]
        for name in [name for name, ends in self.edges.items() if a in ends]:
            del self.edges[name]

    def cut(self, name):
        del self.edges[name]

    def widen(self, a):
        old = self.nodes[a]
        self.nodes[a] = Node(**vars(old) | {"type": "W", "tags": set(old.tags)})

    def turn(self, name, b):
        self.edges[name] = self.edges[name][0], b

    def assign(self, a, n):
        self.nodes[a].n = n

    def signed(self, a, z):
        self.nodes[a].row = [z]

    def tag(self, a, k):
        self.nodes[a].tags.add(k)

    tagByRef = tagByBag = tag

    def untag(self, a):
        self.nodes[a].tags = set()

    def pack(self, a):
        self.nodes[a].box = Box()

    def share(self, a, b):
        self.nodes[b].box = self.nodes[a].box

    def aliasTags(self, a):
        self.world.alias = self.nodes[a].tags

    def aliasBox(self, a):
        if box := self.nodes[a].box:
            self.world.alias = box.items

    def finish(self):
        for node in self.nodes.values():
            node.done = 1 in node.tags

    def spread(self):
        for _ in self.nodes:
            for source, target in self.edges.values():
                self.nodes[target].n = max(self.nodes[target].n, self.nodes[source].n)

    def lonely(self):
        for name, node in self.nodes.items():
            node.s = node.s if self.graph.degree(name) else "leaf"

    def twin(self):
        for node in self.nodes.values():
            node.s = "twin" if sum(other.n == node.n for other in self.nodes.values()) > 1 else node.s

    def due(self, clock):
        for node in self.nodes.values():
            node.s = "due" if node.n < clock.n else node.s

    def paths(self):
        edges = self.edges.values()
        return sum(b == c and len({a, b, d}) == 3 for a, b in edges for c, d in edges)

    def report(self):
        nodes = self.nodes.values()
        numbers = [*sorted(node.n for node in nodes), *sorted(map(self.graph.degree, self.nodes), reverse=True)]
        return " ".join(map(str, [*numbers, sum(2 in node.tags for node in nodes), self.paths()])) + ";"

    def copied(self):
        """`copy(this)` copies the objects too, but not the graphs that attributes hold."""
        graphs = {id(node.sub): node.sub for node in self.nodes.values() if node.sub}
        return Graph(copy.deepcopy(self.nodes, graphs), dict(self.edges))
