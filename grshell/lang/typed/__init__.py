"""Declarations and queries as they are typed at the prompt. Edits make them strict for the usual checker. Private."""
