"""Graph files: one module a format, and one registry. Private.

A format's module has `write(document, notes, **options)`, which yields text or bytes, and, if it reads,
`read(path, program, notes, **options)`, which gives a `Document`. Whatever either leaves out, it says in `notes`.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from grshell.collector import without_collections
from grshell.errors import Error, FileError, did_you_mean
from grshell.files import StrPath, replacing
from grshell.lang.script.misfits import Misfits
from grshell.overwriting import SOURCE_KINDS

if TYPE_CHECKING:
    from grshell import ir
    from grshell.graph.store import Store
    from grshell.pictures.styles import Styles


class Document(NamedTuple):
    store: Store
    name: str
    program: ir.Program
    styles: Styles


class Format(NamedTuple):
    module: str
    extensions: tuple[str, ...]
    options: tuple[str, ...] = ()
    """Those for writing."""
    read_options: tuple[str, ...] = ()


TABLE_OPTIONS = ("nodes", "source", "target", "id", "type", "separator", "decimal", "encoding", "header", "undirected")
_EDGE_LISTS = (".txt", ".tab", ".edges", ".edgelist", ".el")  # read as tables, but written as VCG like any other name
_SOURCES = SOURCE_KINDS | {".py": "a program", ".cs": "a program"}
_FOREIGN = (
    *(".png", ".jpg", ".jpeg", ".gif", ".bmp", ".tif", ".tiff", ".webp", ".pdf", ".ps", ".eps", ".tex", ".md"),
    *(".xml", ".gml", ".gexf", ".gdf", ".tgf", ".net", ".rdf", ".ttl", ".owl", ".cypher", ".mmd"),
    *(".yaml", ".yml", ".toml", ".jsonl", ".ipynb", ".xls", ".xlsx", ".ods", ".docx", ".parquet", ".pickle", ".pkl"),
    *(".db", ".sqlite", ".sqlite3", ".sql", ".zip", ".tar", ".bz2", ".xz", ".dll", ".exe"),
)
"""Extensions that promise a format which is not written here."""

FORMATS = {
    "vcg": Format("vcg", (".vcg", ".ci", ".gdl")),
    "grs": Format("grs", (".grs", ".grsi"), ("variables", "nonewgraph", "skip"), ("dialect",)),
    "gel": Format("gel.binary", (".gel",), ("unshare", "compress")),
    "geltext": Format("gel.text", (".gel.txt",), ("unshare", "compress")),
    "g73": Format("g73", (".g73",)),
    "gxl": Format("gxl", (".gxl",)),
    "graphml": Format("graphml", (".graphml",)),
    "xmi": Format("ecore", (".xmi",), (), ("ecore", "more", "complete")),
    "json": Format("node_link", (".json",)),
    "csv": Format("csv", (".csv",), ("nodes", "separator"), TABLE_OPTIONS),
    "tsv": Format("csv", (".tsv",), ("nodes", "separator"), TABLE_OPTIONS),
    "host": Format("host", (".host",)),
    "dot": Format("dot", (".dot", ".gv")),
    "svg": Format("svg", (".svg",)),
    "html": Format("html", (".html", ".htm")),
}


class Notes(dict[str, None]):
    """Warnings, each once. A reader of large files also tells `progress` what share it has read."""

    def __init__(self, progress: Callable[[float], None] | None = None, lenient: bool | None = None) -> None:
        self.progress = progress or (lambda share: None)
        self.misfits = Misfits()
        self._lenient = lenient
        """None where the user has no such choice."""

    def add(self, note: str) -> None:
        self[note] = None

    def settle(self, store: Store) -> None:
        """Once a graph is read, fail with all its misfits, or drop and note them."""
        misfits = self.misfits
        misfits.remove_stand_ins(store)
        if not misfits.is_fatal:
            self.update(dict.fromkeys(misfit.message for misfit in misfits.kinds.values()))
        elif self._lenient:
            self.add(f"dropped what does not fit the model:{misfits.listed()}")
        else:
            raise misfits.error(offers_lenient=self._lenient is not None)


def format_of(path: StrPath) -> str | None:
    name = os.fspath(path).lower().removesuffix(".gz")
    return next((format for format, entry in FORMATS.items() if name.endswith(entry.extensions)), None)


def source_kind(path: StrPath) -> str | None:
    """What a file of this name is, if it is one that users write by hand."""
    return _SOURCES.get(_extension(path))


def _extension(path: StrPath) -> str:
    return os.path.splitext(os.fspath(path).lower().removesuffix(".gz"))[1]


def _usual_format(path: StrPath) -> str:
    """For a name that no format claims."""
    insist = "to write it all the same, name a format, as with 'as vcg'"
    if kind := source_kind(path):
        raise FileError(f"'{os.fspath(path)}' names {kind}, not a graph file; {insist}")
    if (extension := _extension(path)) in _FOREIGN:
        known = ", ".join(entry.extensions[0] for entry in FORMATS.values())
        raise FileError(f"graphs cannot be written as '{extension}', only as {known}; {insist}")
    return "vcg"


def write(document: Document, path: StrPath, format: str | None = None, **options: Any) -> list[str]:
    """Replace a file, in VCG unless its extension or `format` say otherwise. The result says what was dropped."""
    format = format or format_of(path) or _usual_format(path)
    module, notes = _module(format), Notes()
    _check(options, format, FORMATS[format].options)
    if FORMATS[format].module in ("grs", "csv", "ecore"):
        options = {"path": os.fspath(path), **({"usual": "\t"} if format == "tsv" else {}), **options}
    with without_collections(), replacing(path) as file:
        for chunk in module.write(document, notes, **options):
            file.write(chunk.encode("utf-8", "backslashreplace") if isinstance(chunk, str) else chunk)
    return list(notes)


def read(
    path: StrPath,
    program: ir.Program | None = None,
    format: str | None = None,
    progress: Callable[[float], None] | None = None,
    lenient: bool = False,
    **options: Any,
) -> tuple[Document, list[str]]:
    """Without a program, the model is the one that the file names or describes, or is inferred.

    What the model cannot hold is an error, or with `lenient` is dropped.
    """
    is_edge_list = os.fspath(path).lower().removesuffix(".gz").endswith(_EDGE_LISTS)
    format = format or format_of(path) or ("csv" if is_edge_list else None)
    format = format or ("xmi" if "ecore" in options or _extension(path) == ".ecore" else None)
    if format is None:
        raise FileError(f"the name '{os.fspath(path)}' does not tell its format; there are {', '.join(FORMATS)}")
    module, notes = _module(format), Notes(progress, lenient)
    _check(options, format, FORMATS[format].read_options)
    if not hasattr(module, "read"):
        raise FileError(f"the format '{format}' can be written, but not read")
    try:
        with without_collections():
            return module.read(os.fspath(path), program, notes, **options), list(notes)
    except Error as error:
        if error.place or isinstance(error, FileError):
            raise
        raise FileError(f"{os.fspath(path)}: {error.message}") from None
    except RecursionError:
        raise FileError(f"{os.fspath(path)}: it nests too deeply") from None


def _check(options: dict[str, Any], format: str, known: tuple[str, ...]) -> None:
    if unknown := set(options) - set(known):
        raise FileError(f"the format '{format}' has no option '{min(unknown)}'{did_you_mean(min(unknown), known)}")


def _module(format: str) -> Any:
    if format not in FORMATS:
        raise FileError(
            f"unknown format '{format}'{did_you_mean(format, FORMATS) or '; there are ' + ', '.join(FORMATS)}"
        )
    return import_module(f"grshell.formats.{FORMATS[format].module}")
