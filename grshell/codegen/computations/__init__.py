"""The generators of expressions and statements."""
