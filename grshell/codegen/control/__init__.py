"""The generators of sequences, calls of rules, and rewrites."""
