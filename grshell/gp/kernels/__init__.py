"""Reading and writing GP's texts, in the subset of Python that runs natively (see `grshell.subset`)."""
