"""What generated code calls, written in the subset of Python that runs natively (see `grshell.subset`)."""
