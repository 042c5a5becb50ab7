"""What every reader and writer takes and gives: a graph with its rules, options, and warnings."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterable
from typing import TYPE_CHECKING

from grshell.files import StrPath
from grshell.lang.script.misfits import Misfits
from grshell.tuples import NamedTuple

if TYPE_CHECKING:
    from grshell import ir
    from grshell.graph.store import Store
    from grshell.pictures.styles import Styles


class Document(NamedTuple):
    store: Store
    name: str
    program: ir.Program
    styles: Styles


class ReadOptions(NamedTuple):
    """`docs/formats.md` describes the options, and the registry says which format takes which."""

    dialect: str | None = None
    ecore: StrPath | Iterable[StrPath] = ()
    more: StrPath | Iterable[StrPath] = ()
    """Further XMI files of the same graph."""
    complete: bool = False
    nodes: StrPath | Iterable[StrPath] | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    source: str | None = None
    target: str | None = None
    id: str | None = None
    type: str | None = None
    undirected: bool = False


class WriteOptions(NamedTuple):
    path: str
    format: str
    variables: bool = False
    """Whether a script also gets the variables and styles, and names the rules rather than the model."""
    nonewgraph: bool = False
    skip: Collection[str] = ()
    """The attributes to leave out, as `Type.attribute`."""
    unshare: bool = False
    compress: bool = False
    nodes: StrPath | None = None
    separator: str | None = None


class Notes(dict[str, None]):
    """The warnings of one read or write, each once. A reader of large files tells `progress` what share it has read."""

    def __init__(self, progress: Callable[[float], None] | None = None, lenient: bool | None = None) -> None:
        self.progress = progress or (lambda share: None)
        self.misfits = Misfits()
        self._lenient = lenient
        """This is None where the user has no such choice."""

    def add(self, note: str) -> None:
        self[note] = None

    def report_misfits(self, store: Store) -> None:
        """Once a graph is read, fail with all that its model cannot hold, or drop that with a warning."""
        misfits = self.misfits
        misfits.remove_stand_ins(store)
        if not misfits.is_fatal:
            self.update(dict.fromkeys(misfit.message for misfit in misfits.kinds.values()))
        elif self._lenient:
            self.add(f"dropped what does not fit the model:{misfits.listed()}")
        else:
            raise misfits.error(offers_lenient=self._lenient is not None)


def graph_name(path: str) -> str:
    """The name of a graph whose file has none inside."""
    return os.path.basename(path).partition(".")[0]


def path_list(paths: StrPath | Iterable[StrPath]) -> list[str]:
    return [os.fspath(paths)] if isinstance(paths, str | os.PathLike) else [os.fspath(path) for path in paths]


def first_and_more(first: str, count: int) -> str:
    """How a warning names the first of `count` things."""
    return f"{first} and {count - 1:,} more" if count > 1 else first
