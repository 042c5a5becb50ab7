"""GEL, by the figures of Kamperman's paper."""

import pytest

import grshell
from grshell.formats.gel.binary import encoded

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def terms(graph):
    number = {node: n for n, node in enumerate(graph.nodes(), 1)}
    return [
        (node.label, [number[edge.target] for edge in sorted(graph.out_edges(node), key=lambda e: e.position)])
        for node in number
    ]


RUNNING = "! a : 0 = ONE\n! b : * = LIST\n! c : 2 = PLUS\na\nb 0\nc\n# 0\n> 1\nc\n# 1\nb 2\n* 1\n"
RUNNING_BINARY = b"\0\x0b\0\3ONE\1\x0c\4LIST\0\x0d\2\4PLUS\x0b\x0c\0\x0d\2\0\3\1\x0d\2\1\x0c\2\4\1"


def test_gel_figure_1(read):
    graph = read("gel.txt", "! a: 0 = ONE\na\n! b: 1 = TWO\n> 1\nb\n% a comment\n! c: 2 = THREE\nc\n")
    assert terms(graph) == [("ONE", []), ("TWO", [3]), ("THREE", [1, 2])]


@pytest.mark.parametrize(("extension", "data"), [("gel.txt", RUNNING), ("gel", b"\5\2hi" + RUNNING_BINARY)])
def test_gel_figures_5_to_11_and_13(read, written, extension, data):
    graph = read(extension, data)
    assert terms(graph) == [("ONE", []), ("LIST", []), ("PLUS", [1, 2]), ("PLUS", [3, 5]), ("LIST", [4, 3])]
    assert b"grshell" not in written(graph, extension)
    assert read(extension, written(graph, extension)).is_isomorphic(graph)


def test_gel_figure_12_and_composition(read, written):
    shared, unshared = read("gel.txt", "!a:0=ONE\na\n#0\n!b:2=PLUS\nb"), read("gel.txt", "!a:0=ONE\na\na\n!a:2=PLUS\na")
    assert read("gel", written(shared, "gel", unshare=True)).is_isomorphic(unshared)
    assert read("gel", written(unshared, "gel", compress=True)).is_isomorphic(shared)
    composed = read("gel", written(shared, "gel") + written(unshared, "gel") + b"\0\x0b\2\1C\x0b")
    assert terms(composed)[-1] == ("C", [2, 5])


def test_gel_numbers():
    assert [encoded(n).hex() for n in (127, 128, 16383, 16384, 2**56 - 1)] == [
        "7f",
        "8080",
        "bfff",
        "c04000",
        "fe" + "ff" * 7,
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "0 references"),
        ("a", "not defined"),
        ("!a:0=A\na\na", "2 references"),
        ("!a:1=A\na", "needs 1 references"),
        ("!a:1=A\n>5\na", "beyond the last node"),
        ("!a:0=A\na\na\n*1", "cannot be reached"),
        ("!a:0=A\na 0", "fixed arity"),
        ("!a:*=A\na", "needs a number"),
        ("!a:0=A\na\n#1", "needs 2 references"),
        ("!a:-2=A", "no GEL command"),
    ],
)
def test_gel_errors(read, text, message):
    with pytest.raises(grshell.FileError, match=rf"in.gel.txt:\d+:\d+: error: .*{message}"):
        read("gel.txt", text)


def test_gel_lengths_are_not_believed(read):
    with pytest.raises(grshell.FileError, match="at byte 2: the file ends"):
        read("gel", b"\5\0\5" + encoded(2**50))


def test_a_deep_chain_takes_a_byte_a_node(read, written):
    assert len(written(read("gel", b"\0\x0b\0\1Z\0\x0c\1\1S\x0b" + b"\x0c" * 20_000), "gel")) == 20_011
