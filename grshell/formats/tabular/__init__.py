"""Graphs as a table of edges and a table of nodes: CSV, TSV, edge lists and data frames."""
