"""Graph rewriting with GrGen.NET and GP 2 programs."""
