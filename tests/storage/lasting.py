"""A model with every kind of value, a graph as plain data, and random changes to one."""

import random
from collections import deque

import grshell

MODEL = """enum Size { small, large }
class Box { n: int; next: Box; row: array<Box>; at: Node; inner: graph; }
class Crate extends Box { word: string = "w"; }
node class A { n: int; s: string; x: double; size: Size; maybe: int?; tags: set<string>; row: array<int>; }
node class B extends A { flag: boolean = true; ages: map<string,double>; line: deque<Size>; any: object; }
node class C { friend: Node; ways: set<AEdge>; box: Box; inner: graph; }
edge class E { n: long; }
edge class F extends E { f: float; boxes: map<int,Box>; }
undirected edge class U;
object class unique;
"""
RULES = """#using "m.gm"
rule grow { a:A; modify { a -:E-> b:B; eval { a.n = a.n + 1; a.row.add(a.n); b.s = "b" + a.n; } } }
rule shrink { a:A; modify { delete(a); } }
rule flip { a:A\\B; modify { b:B<a>; } }
rule flop { b:B; modify { a:A<b>; } }
rule count { a:A; modify { eval { a.n = a.n + 1; } } }
rule turn { a:Node -e:E-> b:Node; modify { b !-e->! a; } }
rule pack { c:C; modify { eval { def ref b:Box = new Crate(); b.next = c.box; b.at = c; b.row.add(b); c.box = b; } } }
rule poke { c:C; if { c.box != null; } modify { eval { def ref b:Box = c.box; b.n = b.n + 1; b.row.add(new Box()); } } }
rule unpack { c:C; modify { eval { c.box = null; } } }
rule wrap { c:C; modify { eval { c.inner = inducedSubgraph(nodes(B)); } } }
rule within { c:C; if { c.inner != null; } modify { exec(in c.inner { grow | flop }); } }
rule unwrap { c:C; modify { eval { c.inner = null; } } }
"""
FILES = {"m.gm": MODEL, "r.grg": RULES}
STEPS = ("grow", "shrink", "flip", "flop", "count", "turn", "pack", "poke", "unpack", "wrap", "within", "unwrap")
TEXTS = ("", "plain", 'a "b"', 'it\'s "c" \\', "two\nlines", "\0", "ü\ud800", "12", "$A")
REALS = (0.0, -0.0, 0.1, 1e300, float("inf"), float("nan"), 5.0)


def state(graph):
    """All that can be reached, with objects and subgraphs numbered as they are met."""
    numbers, met = {}, []

    def plain(value):
        if isinstance(value, grshell.Element):
            return "element", graph.name_of(value)
        if isinstance(value, grshell.Object | grshell.Subgraph):
            met.extend([value] * (value not in numbers))
            return "value", numbers.setdefault(value, len(numbers))
        if isinstance(value, dict):
            return [(plain(key), plain(entry)) for key, entry in value.items()]
        if isinstance(value, set):
            return sorted(map(plain, value - {None}), key=repr)  # a deleted element is not stored
        return list(map(plain, value)) if isinstance(value, list | deque) else repr(value)

    def elements():
        found = {}
        for element in sorted([*graph.nodes(), *graph.edges()], key=graph.name_of):
            ends = [*map(graph.name_of, graph.ends(element))] if isinstance(element, grshell.Edge) else []
            found[graph.name_of(element)] = graph.type_of(element), ends, plain(graph.attributes(element))
        return found

    parts = [elements()]
    for value in met:
        if isinstance(value, grshell.Object):
            parts.append(plain({name: getattr(value, name) for name in dir(value)}))
        else:
            with graph.inside(value):
                parts.append(elements())
    return parts


def random_sequence(chance: random.Random, depth=2):
    if not depth or chance.random() < 0.3:
        return chance.choice(("{}", "{}", "{}[3]", "[{}]")).format(chance.choice(STEPS))
    form = chance.choice(("({} ;> {})", "<{} ;> {} ;> false>", "<{} ;> >:< ;> {} ;> false>", "<: {} | {} :>"))
    form = chance.choice((form, form, '<{} ;> {{record("# here\\n")}} ;> {} ;> false>'))
    return form.format(random_sequence(chance, depth - 1), random_sequence(chance, depth - 1))


def change(graph, chance: random.Random):
    """One call, or a few."""
    nodes, edges, pick = graph.nodes(), graph.edges(), chance.choice
    name = pick((None, None, f"n{chance.randrange(8)}", pick(TEXTS[1:])))
    name = None if name in graph else name
    match chance.randrange(10) if 2 < len(nodes) < 40 else 0 if len(nodes) < 3 else 2:
        case 0:
            graph.add_node(pick("ABC"), name)
        case 1:
            graph.add_edge(pick(nodes), pick(nodes), pick("EFU"), name)
        case 2:
            graph.remove(pick(nodes + edges))
        case 3 if edges:
            graph.redirect(pick(edges), **{pick(("source", "target")): pick(nodes)})
        case 4 if edges:
            graph.retype(pick(edges), pick("EFU"))
        case 5 | 6:
            node, some = pick(nodes), range(chance.randrange(14))
            values = {
                "s": pick(TEXTS),
                "x": pick(REALS),
                "size": pick(("small", "large")),
                "maybe": pick((None, 0, 7)),
                "tags": {f"t{chance.randrange(12)}" for _ in some},
                "row": [chance.randrange(9) // 8 for _ in some],
                "ages": {f"k{n}": pick(REALS[2:5]) if chance.random() < 0.1 else 1.0 for n in some},
                "line": deque("large" for _ in some),
                "any": pick((None, 1, "1", 2.5, True, pick(nodes))),
                "friend": pick(nodes),
                "ways": set(edges[:1]),
            }
            for attribute in sorted(values.keys() & graph.attributes(node).keys()):
                if chance.random() < 0.5:
                    node[attribute] = values[attribute]
        case _:
            graph.run(random_sequence(chance))
