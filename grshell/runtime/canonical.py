"""A text that two graphs share exactly if they are isomorphic, by colour refinement and individualisation."""

from __future__ import annotations

from collections import Counter
from typing import Any

from grshell.graph.store import Store
from grshell.model import ContainerType, ElementType
from grshell.runtime.text import text_of
from grshell.runtime.value_names import is_linked

Links = dict[int, list[tuple[str, int]]]
"""For each node its edges: a label that includes the direction, and the far end."""


def canonical_text(store: Store) -> str:
    """Attributes that hold elements, objects or graphs do not count."""
    labels = {node: _label(store, node) for node in store.slots(store.model.node)}
    links: Links = {node: [] for node in labels}
    for edge in store.slots(store.model.any_edge):
        label, signs = _label(store, edge), "><" if store.type_of(edge).kind == "directed" else "--"
        links[store.source[edge]].append((label + signs[0], store.target[edge]))
        links[store.target[edge]].append((label + signs[1], store.source[edge]))
    texts, seen = [], set()
    for start in labels:
        if start not in seen:
            seen.add(start)
            part = [start]
            for node in part:
                fresh = list(dict.fromkeys(far for _, far in links[node] if far not in seen))
                seen.update(fresh)
                part += fresh
            texts.append(_least({node: labels[node] for node in part}, labels, links, store)[0])
    return " | ".join(sorted(texts))


def _label(store: Store, slot: int) -> str:
    type, values = store.type_of(slot), []
    for attribute in type.attributes.values():
        value, own = store.get(slot, attribute), attribute.type
        parts = (own.item, own.value) if isinstance(own, ContainerType) else (own,)
        if not is_linked(own) and not any(isinstance(part, ElementType) for part in parts):
            value = dict(sorted(value.items(), key=repr)) if isinstance(value, dict) else value
            values.append(ascii(value if isinstance(value, float) else text_of(value, own, store)))
    return f"{type}({','.join(values)})"


def _refined(colours: dict[int, Any], links: Links) -> dict[int, int]:
    classes = 0
    while True:
        ranks = {colour: rank for rank, colour in enumerate(sorted(set(colours.values())))}
        ranked = {node: ranks[colour] for node, colour in colours.items()}
        if len(ranks) in (classes, len(colours)):
            return ranked
        classes = len(ranks)
        colours = {n: (ranked[n], *sorted((label, ranked[far]) for label, far in links[n])) for n in ranked}


def _least(colours: dict[int, Any], labels: dict[int, str], links: Links, store: Store) -> tuple[str, dict[int, int]]:
    """The least text over all ways to tell alike nodes apart, with its numbering of the nodes."""
    while True:
        store.kernel.globals["pace_computation"]()
        colours = _refined(colours, links)
        shared = [colour for colour, size in Counter(colours.values()).items() if size > 1]
        if not shared:
            rows = sorted(colours, key=colours.__getitem__)
            edges = (sorted(f"{label}{colours[far]}" for label, far in links[n] if label[-1] != "<") for n in rows)
            return ";".join(" ".join([labels[n], *own]) for n, own in zip(rows, edges, strict=True)), colours
        lowest = min(shared)
        alike = [node for node, colour in colours.items() if colour == lowest]
        if len({tuple(sorted(links[node])) for node in alike}) > 1:
            break
        order = {node: number for number, node in enumerate(alike)}  # twins: any order gives the same text
        colours = {node: (colour, order.get(node, 0)) for node, colour in colours.items()}
    found: dict[str, dict[int, int]] = {}
    orbits = {node: {node} for node in colours}
    tried: set[int] = set()
    for chosen in alike:
        if orbits[chosen].isdisjoint(tried):
            tried.add(chosen)
            text, numbers = _least({n: (colour, n == chosen) for n, colour in colours.items()}, labels, links, store)
            earlier = {number: node for node, number in found.setdefault(text, numbers).items()}
            for node, number in numbers.items():  # equal texts show a symmetry, which spares trying the rest of it
                if orbits[node] is not orbits[earlier[number]]:
                    united = orbits[node] | orbits[earlier[number]]
                    orbits.update(dict.fromkeys(united, united))
    return min(found.items(), key=lambda entry: entry[0])
