"""Anthonisse's graph-defining language of 1973."""
