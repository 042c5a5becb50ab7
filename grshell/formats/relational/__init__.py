"""Several tables that refer to each other's keys, as one graph."""
