"""When two graphs are equal: isomorphism, and a canonical text that agrees with it."""
