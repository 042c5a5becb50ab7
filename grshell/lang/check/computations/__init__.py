"""Expressions, calls, assignments and the heads of loops, which statements and sequences share."""
