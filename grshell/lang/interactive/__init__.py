"""Declarations and queries that are typed at the prompt. Edits to their text make them fit for the checker."""
