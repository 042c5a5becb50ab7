"""Reading and printing host graphs, good and broken."""

import random
import re

import pytest
from gp.running import host, printed

from grshell.errors import FileError


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("»", "expected '[', but the text ends"),
        ("[(0, 1)»]", "expected a node or '|'"),
        ('[(0, "é") (»0, 1) |]', "with this identifier already"),
        ("[(0, 1) | (0, 0, »1, 1)]", "no node with this identifier"),
        ("[(0, »x) |]", "expected an integer, a string or 'empty'"),
        ("[(0, »2147483648) |]", "too large"),
        ('[(0, »"a) |]', "never closed"),
        ("[(0, 1 # »dashed) |]", "the mark of a node"),
        ("[(0, 1) | (0, 0, 0, 1 # »any)]", "the mark of an edge"),
        ("[(0, 1) | (0»(B), 0, 0, 1)]", "expected ','"),
        ("[|] »[|]", "has ended"),
    ],
)
def test_faults_of_host_graphs(text, message):
    with pytest.raises(FileError, match=re.escape(message)) as raised:
        host(text.replace("»", ""))
    assert raised.value.place.offset == text.index("»")


def test_host_graphs_keep_their_numbers():
    text = '[ <1, 2> | (7(R), - 1:"a // b":empty #red <1.5, -2e3>) // note\n (n, empty) | (e, n, 7, "" # dashed) ]'
    assert printed(host(text)) == '[\n  (7(R), -1:"a // b" # red)\n  (8, empty)\n|\n  (0, 8, 7, "" # dashed)\n]\n'


def test_a_large_host_graph_goes_through_machine_code_unchanged():
    chance = random.Random(2)
    ids = [number << 20 for number in chance.sample(range(10**6), 3000)]
    lines = [f'  ({id}, {chance.randint(-(2**31), 2**31 - 1)}:"ü{id}€")\n' for id in ids]
    lines += ["|\n", *(f"  ({n}, {chance.choice(ids)}, {chance.choice(ids)}, empty # blue)\n" for n in range(3000))]
    text = "".join(["[\n", *lines, "]\n"])
    assert printed(host(text)) == text
    with pytest.raises(FileError, match="test.host:6003:1: error: expected an edge or"):
        host(text[:-2])
