"""The decoding of escapes, written in the subset that `grshell.subset` describes."""
