"""The kernels of the readers, written in the subset that `grshell.subset` describes."""
