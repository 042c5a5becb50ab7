"""An index that a pattern names gives the order of the matches, however the element is joined to the rest."""

import random

import pytest
from workbench import Bench, compiled

MODEL = """
node class Shop; node class Item { price: int; name: string; } edge class sells { price: int; }
index ByPrice { Item.price } index ByName { Item.name } index ByOffer { sells.price }
"""
STOCK = """
rule shop : (Shop) { modify { s:Shop; return (s); } }
rule stock(s: Shop, var p: int) {
    modify { s -e:sells-> i:Item; eval { i.price = p; e.price = p; i.name = "n" + (100 + p); } }
}
rule others { modify { s:Shop -e:sells-> i:Item; eval { i.price = random(50); e.price = i.price; } } }
"""


@pytest.mark.parametrize("others", [0, 300])
@pytest.mark.parametrize(
    ("pattern", "chosen"),
    [
        ("s -:sells-> i:Item{ascending(ByPrice)};", sorted),
        ("s ?--? i:Item{descending(ByPrice)};", lambda prices: sorted(prices)[::-1]),
        (
            "s --> i:Item{ascending(ByPrice > 10, ByPrice <= 30)};",
            lambda prices: sorted(p for p in prices if 10 < p <= 30),
        ),
        ('s --> i:Item{descending(ByName < "n120")};', lambda prices: sorted(p for p in prices if p < 20)[::-1]),
        ("s -:sells{ascending(ByOffer)}-> i:Item;", sorted),
        ("t:Shop -:sells-> i:Item{ascending(ByPrice)}; hom(s, t); if { s == t; }", sorted),
    ],
)
def test_the_matches_come_in_order(pattern, chosen, others):
    bench = Bench(compiled(MODEL, f'{STOCK} rule list(s: Shop) {{ {pattern} modify {{ --- emit(i.price, " "); }} }}'))
    prices = random.Random(0).sample(range(50), 12)
    bench.run(f"(::s) = shop ;> others[{others}] ;> " + " ;> ".join(f"stock(::s, {price})" for price in prices))
    for _ in range(2):
        assert list(map(int, bench.output("[list(::s)]").split())) == chosen(prices)
        bench.engine.replan()


def test_a_node_with_few_edges_does_not_walk_the_whole_index():
    bench = Bench(compiled(MODEL, STOCK + "test first(s: Shop) { s --> i:Item{ascending(ByPrice)}; }"))
    bench.run("others[500] ;> for{ s:Shop in nodes(Shop); first(s) }")
    assert bench.engine.profile()["first"].steps < 5 * 500


def test_a_bound_may_read_the_edge_that_leads_to_the_element():
    bench = Bench(compiled(MODEL, STOCK + "test t { :Shop -e:sells-> i:Item{ascending(ByPrice >= e.price)}; }"))
    assert bench.run("others[5] ;> count[?t] => ::n").matches == 10
