"""Graph files. Private.

`registry` knows the formats and chooses among them. Each folder holds a family of formats; they share `tables`.
"""

from typing import TYPE_CHECKING

from grshell.lazy import lazy_names

if TYPE_CHECKING:
    from grshell.formats.document import Document, Notes
    from grshell.formats.registry import (
        FORMATS,
        TABLE_OPTIONS,
        TABLES,
        format_of,
        format_to_read,
        read,
        source_kind,
        write,
    )
else:
    __getattr__ = lazy_names(globals(), "document", "registry")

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
