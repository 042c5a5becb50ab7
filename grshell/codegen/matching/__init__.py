"""The generators of searches."""
