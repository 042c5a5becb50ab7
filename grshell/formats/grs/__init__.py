"""Scripts that build a graph, as GrShell exports and imports them, and recordings."""
