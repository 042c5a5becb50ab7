"""Python objects through GEL."""

import collections
import dataclasses
import datetime
import decimal
import enum
import io
import random

import pytest

import grshell
from grshell import gel


@dataclasses.dataclass(frozen=True, slots=True)
class Point:
    x: int
    y: int


class Colour(enum.Enum):
    RED = 1


class Person:
    def __init__(self, name):
        self.friends, self.name = set(), name

    def __hash__(self):
        return hash(self.name)


Pair = collections.namedtuple("Pair", "left right")
CLASSES = [Point, Colour, Person, Pair, complex, bytearray, range, datetime.date, decimal.Decimal]
CLASSES += [collections.Counter, collections.OrderedDict, collections.defaultdict, collections.deque]


@pytest.fixture(params=[False, True], ids=["binary", "text"])
def again(request):
    return lambda value, **options: gel.loads(gel.dumps(value, text=request.param, **options), classes=CLASSES)


def test_values(again):
    values = [None, True, 0, -7, -0.0, 1e300, float("inf"), "", ' a\n"é\ud800 ', "1", b"\0\xff", (), [], {}]
    values += [{(1, 2): {3}}, frozenset([Point(1, 2)]), {Point(0, 0): Colour.RED}, Pair(1, [2]), 2j, bytearray(b"a")]
    values += [range(3), datetime.date(1994, 7, 1), decimal.Decimal("1.10"), collections.Counter("aab")]
    values += [collections.OrderedDict(b=1, a=2), collections.defaultdict(list, a=[1]), collections.deque([1], 5)]
    assert repr(again(values)) == repr(values)
    assert again([-(7**6000), 2**1990, 2**1990 - 1]) == [-(7**6000), 2**1990, 2**1990 - 1]


@pytest.mark.parametrize("seed", range(10))
def test_sharing_and_cycles(again, seed):
    chance = random.Random(seed)
    open_ones = [chance.choice([list, dict, collections.deque, collections.OrderedDict])() for _ in range(5)]
    every = open_ones[:]
    for _ in range(5):
        every.append(chance.choice([tuple, Pair._make])(chance.choices(every, k=2)))
    for container in open_ones:
        children = chance.choices(every, k=2)
        container.update(enumerate(children)) if isinstance(container, dict) else container.extend(children)

    def outline(root):
        met, numbers, lines = [root], {id(root): 0}, []
        for value in met:
            children = list(value.values() if isinstance(value, dict) else value)
            met += [c for c in children if numbers.setdefault(id(c), len(numbers)) >= len(met)]
            lines.append((type(value), [numbers[id(child)] for child in children]))
        return lines

    assert outline(again(every[-1])) == outline(every[-1])


def test_a_cycle_through_sets_of_objects_with_a_hash(again):
    ann, bob = Person("Ann"), Person("Bob")
    ann.friends.add(bob), bob.friends.add(ann)
    (other,) = (first := again(ann)).friends
    assert (first.name, other.name) == ("Ann", "Bob") and first in other.friends


def test_depth_is_no_limit():
    nested = []
    for _ in range(5000):
        nested = [nested]
    data = gel.dumps(nested)
    assert len(data) < 2 * 5000 + 20 and gel.dumps(gel.loads(data)) == data


def test_unshare_and_compress(again):
    shared, pair = [1], tuple([2, 3])  # noqa: C409
    first, second = again([shared, shared], unshare=True)
    assert first == second and first is not second
    a, b, c, d = again([[1], [1], pair, (*pair,)], compress=lambda value: not isinstance(value, list))
    assert a is not b and c is d


def test_only_named_classes_are_made():
    data = gel.dumps(Person("Ann"))
    term = gel.loads(data)
    assert (term.label, term.children) == ("Person(friends,name)", [set(), "Ann"]) and gel.dumps(term) == data


def test_the_papers_functions():
    figure = "!a:0=ONE\na\n>1\n!b:1=TWO\nb\n!c:2=THREE\nc\n"
    root = gel.load(
        io.StringIO(figure), build=lambda t: [t.label, *t.children], link=lambda p, n, c: p.__setitem__(n + 1, c)
    )
    assert root[:2] == ["THREE", ["ONE"]] and root[2][1] is root
    gel.dump(root, file := io.StringIO(), describe=lambda node: gel.Term(node[0], node[1:]))
    assert file.getvalue() == figure
    with pytest.raises(grshell.FileError, match="'link'"):
        gel.loads(figure, build=lambda term: term.label)


def test_a_graph_reads_what_is_dumped(tmp_path):
    with open(tmp_path / "list.gel", "wb") as file:
        gel.dump([1, "a"], file)
    assert sorted(node.label for node in grshell.read(tmp_path / "list.gel").nodes()) == ['"a"', "1", "list"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"\x0b", "at byte 0"),
        ("!t:*=tuple\n>0\nt 1", "cannot be made without each other"),
        ("!d:*=dict\n!a:0=1\na\nd 1", "without a value"),
        ("!s:*=set\n!l:*=list\nl 0\ns 1", "unhashable"),
        ("!t:*=tuple\n!s:*=set\nt 0\n" + "#0\nt 2\n" * 60 + "s 1", "too deeply"),
    ],
    ids=range(5),
)
def test_broken_input(data, message):
    with pytest.raises(grshell.FileError, match=message):
        gel.loads(data)


def test_what_cannot_be_written():
    with pytest.raises(grshell.FileError, match="class 'function'"):
        gel.dumps([lambda: 0])
    with pytest.raises(grshell.FileError, match="cannot hold"):
        gel.dumps(gel.Term("a\nb"), text=True)
