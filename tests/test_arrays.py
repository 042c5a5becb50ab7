import gc
import sys

import pytest
from workbench import Bench, compiled

from grshell.arrays import Column, empty, extend
from grshell.graph.kernels import attributes


def test_a_column_keeps_its_items_as_it_grows_and_starts_again_with_zeros():
    column = Column("q", [7, 8])
    for size in (100, 20_000, 300_000, 2_000_000):
        old = len(column)
        extend(column, size)
        assert (len(column), column[0], column[old - 1], column[old:].count(0)) == (size, 7, 8, size - old)
        column[-1] = 8
    empty(column)
    extend(column, 50_000)
    assert column.count(0) == 50_000
    part = column[:3]
    del column
    gc.collect()
    assert part.tolist() == [0, 0, 0]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux maps columns")
def test_large_columns_start_at_different_places_in_a_page():
    columns = [Column("i") for _ in range(12)]
    for column in columns:
        extend(column, 100_000)
    assert len({column.buffer_info()[0] % 4096 for column in columns}) == 12
    with pytest.raises(BufferError):
        columns[0].append(1)


def test_a_large_graph_goes_back_to_a_snapshot_and_grows_on():
    rules = """rule add { modify { a:A --> :A; --- eval { a.n = countNodes(); a.visited[0] = true; } } }
               test seen { a:A; if { a.visited[2] || a.visited[0] && a.n > 0; } }
               rule flag { a:A; modify { --- eval { a.visited[2] = false; } } }"""
    bench = Bench(compiled("node class A { n: int; }", rules), "auto")
    bench.run("add[12000]")
    saved = bench.engine.snapshot()
    bench.run("add[9000] & flag")
    bench.engine.restore(saved)
    assert bench.run("[?seen]").matches == 12_000
    bench.run("flag & add[3000]")
    assert (bench.count("A"), bench.run("[?seen]").matches) == (30_000, 15_000)


def test_visited_flags_outlast_a_failure_to_add_more(monkeypatch):
    store = Bench(compiled("node class A;", "")).store
    node = store.add_node(store.model.node.id)
    store.reserve_flags(1)
    store.kernel[attributes.set_visited](node, 0, True)

    def refuse(*_):
        raise MemoryError

    monkeypatch.setattr("grshell.graph.store.extend", refuse)
    with pytest.raises(MemoryError):
        store.reserve_flags(2)
    assert store.kernel[attributes.is_visited](node, 0)
