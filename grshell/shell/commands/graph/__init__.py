"""Commands about graphs: their elements, their files and their databases."""
