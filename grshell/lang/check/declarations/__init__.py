"""The declarations of models, and the functions and packages that rule sets have too."""
