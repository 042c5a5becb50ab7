"""Placing nodes so that their distances in the plane are like those in the graph (stress descent).

This is for SVG, which is written without a browser. The page lays out up to 6,000 nodes by itself, for which Python
would be too slow and is not at hand in a saved page.
"""

from __future__ import annotations

import cmath
import random

_EPOCHS = 40
_PAIR_STEPS = 2_000_000


def positions(count: int, links: list[tuple[int, int]]) -> list[complex]:
    """Neighbours lie about 1 apart. The same graph always gets the same picture."""
    around: list[set[int]] = [set() for _ in range(count)]
    for one, other in links:
        around[one].add(other)
        around[other].add(one)
    distances = [_distances(start, around) for start in range(count)]
    apart = max((max(row.values()) for row in distances), default=0) * 0.6 + 1.5
    pairs = [(a, b, distances[a].get(b, apart)) for a in range(count) for b in range(a)]
    rng = random.Random(1)
    places = [complex(rng.random(), rng.random()) for _ in range(count)]
    epochs = min(_EPOCHS, max(_PAIR_STEPS // (len(pairs) + 1), 10))
    largest = max((distance for _, _, distance in pairs), default=1) ** 2
    for epoch in range(epochs):
        rate = largest * (0.05 / largest) ** (epoch / (epochs - 1))
        rng.shuffle(pairs)
        for a, b, distance in pairs:
            gap = places[a] - places[b] or 1e-6
            move = gap * (min(rate / distance**2, 1) * (1 - distance / abs(gap)) / 2)
            places[a] -= move
            places[b] += move
    return _widest_across(places)


def _distances(start: int, around: list[set[int]]) -> dict[int, int]:
    found, queue = {start: 0}, [start]
    for node in queue:
        for other in sorted(around[node] - found.keys()):
            found[other] = found[node] + 1
            queue.append(other)
    return found


def _widest_across(places: list[complex]) -> list[complex]:
    middle = sum(places) / max(len(places), 1)
    turn = cmath.rect(1, -cmath.phase(sum((place - middle) ** 2 for place in places)) / 2)
    return [(place - middle) * turn for place in places]
