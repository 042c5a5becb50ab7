"""Graph files. Private.

`registry` knows the formats and chooses among them. Each folder holds a family of formats; they share `tables`.
"""

from grshell.formats.document import Document, Notes
from grshell.formats.registry import FORMATS, TABLE_OPTIONS, TABLES, format_of, format_to_read, read, source_kind, write

__all__ = [
    "FORMATS",
    "TABLES",
    "TABLE_OPTIONS",
    "Document",
    "Notes",
    "format_of",
    "format_to_read",
    "read",
    "source_kind",
    "write",
]
