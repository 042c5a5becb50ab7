"""The subset of Python (see `grshell.subset`) in, machine code out. It knows nothing of graphs. Private."""
