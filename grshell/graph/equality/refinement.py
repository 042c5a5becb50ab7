"""Colour refinement: nodes get colours, such that an isomorphism can only map a node to one of the same colour."""

from __future__ import annotations

from collections import defaultdict

Links = dict[int, dict[int, tuple[int, int]]]
"""By node and by the end of an edge: a number for the edge's kind and direction, and the far node."""


def mixed(*values: int) -> int:
    """A hash that is the same on every run. Sums of Python's own hashes of tuples would agree far too often."""
    hashed = hash(values)
    return (hashed ^ hashed >> 29) * hashed >> 24 & (1 << 60) - 1


def refine(colours: dict[int, int], links: Links) -> int:
    """Split classes of nodes until those of one colour have like neighbours. The result sums up the whole graph.

    The colours are hashes, so nodes that differ can keep one colour by chance. Callers confirm what they conclude.
    The largest part of a class keeps its colour, so a node changes colour only a logarithmic number of times.
    """
    classes = defaultdict[int, set[int]](set)
    for node, colour in colours.items():
        classes[colour].add(node)
    summary, moved = sum(colours.values()), list(colours)
    while moved:
        heard = defaultdict[int, int](int)
        for node in moved:
            colour = colours[node]
            for kind, far in links[node].values():
                heard[far] += kind * colour
        splits: dict[int, dict[int, list[int]]] = {}
        for node, news in heard.items():
            splits.setdefault(colours[node], {}).setdefault(news, []).append(node)
        moved, salt = [], hash(summary)
        for colour, parts in splits.items():
            summary += sum([len(part) * mixed(salt, colour, news) for news, part in parts.items()])
            members, (size, largest) = classes[colour], max(zip(map(len, parts.values()), parts, strict=True))
            if (unreached := len(members) - sum(map(len, parts.values()))) < size:
                if unreached:
                    parts[0] = list(members.difference(*parts.values()))
                del parts[largest]
            for news, part in parts.items():
                new = mixed(salt, colour, news)
                members.difference_update(part)
                classes[new].update(part)
                colours.update(dict.fromkeys(part, new))
                moved += part
    return summary
