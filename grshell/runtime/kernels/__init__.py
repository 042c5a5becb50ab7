"""The built-ins that are written in the subset of Python that runs natively (see `grshell.subset`)."""
