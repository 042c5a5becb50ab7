"""The store's primitives, written in the subset of Python that runs natively (see `grshell.subset`)."""
