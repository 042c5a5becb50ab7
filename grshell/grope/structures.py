"""Making, reading, moving and detaching graphs, nodes and arcs."""

from __future__ import annotations

from typing import Any

from grshell.api.elements import Edge, Element, Node
from grshell.errors import GraphError
from grshell.grope.chains import Ring
from grshell.grope.world import current_world, world_of


def crgraph(atom: Any) -> Node:
    return current_world().add_node("Graph", atom=atom)


def crnode(atom: Any, on: Node) -> Node:
    world = world_of(on, "Graph")
    node = world.add_node("Vertex", atom=atom)
    world.add_edge(node, on, "on")
    return node


def crarc(source: Node, atom: Any, target: Node) -> Edge:
    """The two nodes may be on different graphs."""
    world_of(target, "Vertex")
    return world_of(source, "Vertex").add_edge(source, target, "Arc", atom=atom)


def detarc(arc: Edge) -> None:
    world_of(arc, "Arc").remove(arc)


def detnode(node: Node) -> None:
    """Detach a node and its arcs."""
    world_of(node, "Vertex").remove(node)


def detgraph(detached: Node) -> None:
    """Detach a graph and its nodes."""
    world = world_of(detached, "Graph")
    for node in (*world.predecessors(detached, "on"), detached):
        world.remove(node)


def hang(structure: Element, hung: Any) -> Element:
    """Give a graph, node or arc a value, which may be a graph. The result is the structure."""
    world_of(structure, "Graph", "Vertex", "Arc")
    structure["value"] = hung
    return structure


def object(structure: Element) -> Any:
    world_of(structure, "Graph", "Vertex", "Arc")
    return structure["atom"]


def value(structure: Element) -> Any:
    """The value that was hung on a structure, or False."""
    world_of(structure, "Graph", "Vertex", "Arc")
    return False if (hung := structure["value"]) is None else hung


def graph(node: Node) -> Node:
    return world_of(node, "Vertex").ends(_edge_to_graph(node))[1]


def frnode(arc: Edge) -> Node:
    return world_of(arc, "Arc").ends(arc)[0]


def tonode(arc: Edge) -> Node:
    return world_of(arc, "Arc").ends(arc)[1]


def movefr(arc: Edge, node: Node) -> Edge:
    world_of(node, "Vertex")
    world_of(arc, "Arc").redirect(arc, source=node)
    return arc


def moveto(arc: Edge, node: Node) -> Edge:
    world_of(node, "Vertex")
    world_of(arc, "Arc").redirect(arc, target=node)
    return arc


def movenode(node: Node, onto: Node) -> Node:
    """Put a node on another graph. It keeps its arcs."""
    world_of(onto, "Graph")
    world_of(node, "Vertex").redirect(_edge_to_graph(node), target=onto)
    return node


def _edge_to_graph(node: Node) -> Edge:
    """The edge to a node's graph. It was made before the arcs, so it mostly comes first."""
    world = world_of(node, "Vertex")
    ring, edge = Ring(world, node, True), None
    while (edge := ring.after(edge)) is not None:
        if world.type_of(edge) == "on":
            return edge
    raise GraphError(f"{node!r} is on no graph")
