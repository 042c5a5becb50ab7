"""Sequences, the calls of rules in them, and the expressions that search."""
