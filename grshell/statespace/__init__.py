"""The search through all results of a GP program, which meets each graph once up to isomorphism."""
