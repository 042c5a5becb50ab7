import random

import pytest

from grshell import lang
from grshell.errors import Source
from grshell.graph.names import Names
from grshell.graph.store import Store

MODEL = lang.compile_model(Source("m.gm", "node class A; node class B;")).model
A, B = MODEL.types["A"], MODEL.types["B"]


@pytest.mark.parametrize("seed", range(20))
def test_names_are_found_whatever_happened(seed):
    draw, store, savepoints = random.Random(seed), Store(MODEL), []
    for _ in range(200):
        named = {store.names.of(slot): slot for slot in store.slots(MODEL.node)}
        for name in (f"${draw.randrange(90):X}" for _ in range(6)):
            assert store.names.find(name) == named.get(name, 0)
        slot, action = draw.choice([*named.values()] or [0]), draw.randrange(8)
        name = name if name not in named else None
        if action < 2 or not slot:
            store.create(A, (), name if action else None, {})
        elif action == 2:
            store.add_node(A.id)
        elif action == 3:
            store.delete(slot)
        elif action == 4:
            store.retype(slot, B.id)
        elif action == 5 and name and not savepoints:
            store.names.give(slot, name)
        elif action == 6:
            savepoints.append(store.begin())
        elif savepoints:
            store.rollback(savepoints.pop())


def test_giving_generated_names_does_not_scan_again_and_again(monkeypatch):
    store, scans, search = Store(MODEL), [], Names._search
    monkeypatch.setattr(Names, "_search", lambda *arguments: scans.append(1) or search(*arguments))
    for number in range(2000, 0, -1):
        store.delete(store.create(A, (), None, {}))
        store.create(A, (), f"${number:X}", {})
        store.create(B, (), None, {})
        if number < 1000:
            store.delete(store.names.find(f"${number:X}"))
    assert len(scans) < 20
