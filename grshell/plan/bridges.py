"""Reaching one part of a pattern from another along the edges of an `independent`, in place of trying all pairs."""

from __future__ import annotations

from collections.abc import Container, Iterator

from grshell import ir
from grshell.plan.steps import Leg, Reach


def bridges(pattern: ir.Pattern, unknown: Container[ir.Variable]) -> Iterator[Reach]:
    """For each unknown node that an independent pattern connects to a known one, the shortest such way."""
    for check in (check for check in pattern.checks if not check.negative):
        inner = check.pattern
        starts = [node for node in inner.context if node.type.is_node and node not in unknown]
        ways = {start: Reach(start, start, ()) for start in starts}
        for node in starts:  # The list grows meanwhile.
            for connection in inner.connections:
                ends = (
                    (connection.source, connection.target, "outgoing"),
                    (connection.target, connection.source, "incoming"),
                )
                for near, far, direction in ends:
                    if near is node and far and far not in ways:
                        leg = Leg("both" if connection.either_way else direction, connection.edge, far)
                        ways[far] = Reach(far, ways[node].start, (*ways[node].legs, leg))
                        if far not in unknown:
                            starts.append(far)
                        elif not (far.value or far.storage):
                            yield ways[far]
