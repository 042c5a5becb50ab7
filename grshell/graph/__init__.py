"""The store, persistent names, variables, the undo log, validation and isomorphism. Private."""
