"""GEL's stack machine, written in the subset that `grshell.subset` describes."""
