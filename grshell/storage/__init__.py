"""Graphs that last: in a database, and in recordings. Both are told the net change that a `Ledger` finds. Private."""

EVERYTHING = "*"
ALL_BUT_TYPES = "*.*"
"""These two allow a model to lose stored data, as the key of each single loss does."""
