"""Elements, matches, tables and explanations as the text that the shell prints."""
