"""The figures of GROPE's chapter II."""

import cProfile

import pytest

import grshell
from grshell import grope


@pytest.fixture(autouse=True)
def world():
    with grope.World() as made:
        yield made


def europe():
    g = grope.crgraph("EUROPE")
    x, y, z = (grope.crnode(city, g) for city in ("LONDON", "PARIS", "ROME"))
    a, b, c, d = (grope.crarc(*arc) for arc in ((z, "SOUTH", x), (x, "NORTH", y), (y, "NORTH", z), (z, "SOUTH", y)))
    assert (grope.hang(b, "CROSSED"), grope.hang(y, "VISITED")) == (b, y)
    return g, (x, y, z), (a, b, c, d)


def test_figures_2_3_to_2_5():
    g, (x, y, z), (a, b, c, d) = europe()
    assert list(map(grope.graph, (x, y, z))) == [g, g, g]
    assert list(map(grope.frnode, (a, b, c, d))) == [z, x, y, z]
    assert list(map(grope.tonode, (a, b, c, d))) == [x, y, z, y]
    assert " ".join(map(grope.object, (g, x, y, z, a, b, c, d))) == "EUROPE LONDON PARIS ROME SOUTH NORTH NORTH SOUTH"
    assert list(map(grope.value, (g, x, y, z, a, b))) == [False, False, "VISITED", False, False, "CROSSED"]
    assert list(grope.ndset(g)) == [x, y, z]
    assert [list(grope.rseto(n)) for n in (x, y, z)] == [[b], [c], [a, d]]
    assert [list(grope.rseti(n)) for n in (x, y, z)] == [[a], [b, d], [c]]


def test_figures_2_6_and_2_7():
    g, (x, y, z), _ = europe()
    paris = grope.nset("PARIS")
    h = grope.crgraph("H")
    v, w = grope.crnode("ROME", h), grope.crnode("PARIS", h)
    e = grope.crarc(v, "E", w)
    assert list(grope.grset()) == [g, h]
    assert [list(grope.nset("LONDON")), list(paris), list(grope.nset("ROME"))] == [[x], [y, w], [z, v]]
    assert list(grope.ndset(h)) == [v, w]
    assert [list(s(n)) for s in (grope.rseto, grope.rseti) for n in (v, w)] == [[e], [], [], [e]]
    grope.detgraph(h)
    assert (list(paris), list(grope.grset())) == ([y], [g])


FIGURE_2_12 = """
mapft  w   z   3   X  c   -
dmapft .   .   .   b  .   abc
lmapft www xyz 233 XX abc .
smapft w   xyz 23  X  abc .
andft  w   z   3   -  c   -
dandft .   .   .   bc .   abc
landft www xyz 233 X  abc .
sandft w   xyz 23  X  abc .
orft   w   x   2   X  a   -
dorft  bc  bc  bc  bc bc  abc
lorft  w   x   2   X  a   .
sorft  w   x   2   X  a   .
"""
FUNCTIONS = [grope.frnode, grope.tonode, grope.object, grope.value, grope.true, grope.false]


@pytest.mark.parametrize("row", FIGURE_2_12.split("\n")[1:-1])
def test_figure_2_12(row):
    name, *cells = row.split()
    for function, cell in zip(FUNCTIONS, cells, strict=True):
        g = grope.crgraph("G")
        named = {letter: grope.crnode(letter, g) for letter in "wxyz"} | {"2": 2, "3": 3, "X": "XED", "-": False}
        named |= {arc: grope.crarc(named["w"], int(n), named[end]) for arc, n, end in ("a2x", "b3y", "c3z")}
        grope.hang(named["a"], "XED"), grope.hang(named["c"], "XED")
        expected = [named[letter] for letter in cell.strip(".")]
        result = getattr(grope, name)(grope.rseto(named["w"]), function)
        assert {"d": list, "l": list, "s": set}.get(name[0], lambda v: [v])(result) == (
            set(expected) if name[0] == "s" else expected
        )


def test_readers_follow_their_set():
    g, (x, y, z), _ = europe()
    reader = grope.creedr(grope.ndset(g))
    assert grope.to(reader) == x
    grope.detnode(x), grope.detnode(y)
    assert grope.to(reader) == z and grope.isatnd(reader)
    fresh = grope.crnode("OSLO", g)
    assert not grope.isatnd(reader) and grope.to(reader) == fresh and grope.length(grope.ndset(g)) == 2
    with pytest.raises(grshell.GraphError):
        grope.to(reader)


def test_moving_hierarchies_and_extra_arguments():
    g, (x, y, z), (a, *_) = europe()
    inner = grope.crgraph("CITY")
    assert grope.value(grope.hang(x, inner)) == inner
    grope.movenode(y, inner), grope.movefr(a, y), grope.moveto(a, y)
    assert (list(grope.ndset(inner)), grope.frnode(a), grope.tonode(a)) == ([y], y, y)
    assert grope.lmapft(grope.ndset(g), lambda node, end: grope.object(node) + end, "!") == ["LONDON!", "ROME!"]


def test_rules_work_on_a_world(world):
    _, (x, _, _), _ = europe()
    rule = 'rule r { v:Vertex; if { (string)v.atom == "LONDON"; } modify { eval { v.atom = (object)"BATH"; } } }'
    world.use(grshell.parse_rules(rule, world.model))
    assert world.run("r*").rewrites == 1
    assert (list(grope.nset("BATH")), list(grope.nset("LONDON"))) == ([x], [])


def test_sets_of_values_that_cannot_be_hashed():
    g, (x, y, z), _ = europe()
    grope.hang(x, [1, {"a": [2]}]), grope.hang(y, [1.0, {"a": [2]}]), grope.hang(z, "ROME")
    found = grope.smapft(grope.ndset(g), grope.value)
    assert list(found) == [[1, {"a": [2]}], "ROME"] and [1, {"a": [2]}] in found and [1] not in found
    assert list(grope.sorft(grope.ndset(g), grope.value) | {3}) == [[1, {"a": [2]}], 3]


@pytest.mark.parametrize("kind", [list, set])
def test_lists_and_sets_that_shrink_meanwhile(kind):
    assert grope.dandft(kind(range(9)), lambda n: n < 6) == kind([6, 7, 8])
    assert grope.dorft(kind(range(4)), lambda n: n > 1) == kind([0, 1, 3])
    assert grope.dandft([1, 1, 1, 2], lambda n: n == 1) == [2]


def test_a_reader_meets_all_though_the_order_changes():
    g, (x, y, z), (a, _, _, d) = europe()
    e = grope.crarc(z, "E", z)
    reader = grope.creedr(grope.rseto(z))
    assert grope.to(reader) == a
    grope.movefr(a, x), grope.movefr(a, z)
    assert list(reader) == [d, e]


def test_the_index_follows_transactions_and_atoms(world):
    _, (x, y, _), _ = europe()
    with world.transaction() as roll_back:
        grope.detnode(x)
        assert not grope.nset("LONDON")
        roll_back()
    y["atom"] = "LONDON"
    assert (list(grope.nset("LONDON")), list(grope.nset("PARIS"))) == ([x, y], [])


@pytest.mark.parametrize("name", ["rseto", "rseti", "ndset", "nset", "grset", "queue"])
def test_mapping_costs_what_it_visits(name):
    def calls(size):
        with grope.World():
            g = grope.crgraph("G")
            hub = grope.crnode("HUB", g)
            for _ in range(size):
                grope.crarc(hub, 0, hub), grope.crnode("N", g), grope.crgraph("H")
            given = {"ndset": [g], "nset": ["N"], "grset": []}.get(name, [hub])
            with cProfile.Profile() as profile:
                if name == "queue":
                    fresh = grope.crnode("Q", g)
                    grope.crarc(hub, 0, fresh)
                    grope.mapft(grope.rseti(fresh), lambda a: a.atom < size and grope.crarc(hub, a.atom + 1, fresh))
                else:
                    while members := getattr(grope, name)(*given):
                        grope.dorft(members, grope.true)
        return sum(entry.callcount for entry in profile.getstats())

    assert calls(100) < 12 * calls(10)
