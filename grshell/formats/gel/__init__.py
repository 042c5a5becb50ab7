"""GEL, Kamperman's graph exchange language: its machine, its writer, its two notations, and our graphs as terms."""
