"""The kernels' machine code that comes with the wheel."""

import pytest

import grshell
from grshell.graph.kernels import iteration
from grshell.native import library
from grshell.native.compiler import COMPILER
from grshell.native.layout import number_layout
from grshell.native.linker import Linker
from grshell.native.unit import Order, Piece


@pytest.fixture(scope="module")
def units():
    return {key: data for layout, key, data in library._compiled(iteration.__name__) if layout == number_layout()}


@pytest.mark.parametrize("types", [1, 70])
def test_one_unit_serves_every_model_without_a_compiler(units, types, monkeypatch):
    graph = grshell.Graph(grshell.parse_model("".join(f"node class T{n} {{ a: int; }}" for n in range(types))))
    for n in range(5):
        graph.add_node(f"T{n % types}")
    monkeypatch.setattr(library, "_units", lambda: units)
    monkeypatch.setattr(Linker, "cached", lambda *_: None)
    monkeypatch.setattr(COMPILER, "submit", None)
    count_of = Linker(graph._store.kernel).function(Order(Piece("count_of")))
    assert count_of(graph._store.model.node.id) == 5
