"""Drawing graphs: styles, the scene that they make of a graph, and that scene as SVG or as a page. Private."""
