"""The subset of Python (see `grshell.subset`) in, machine code out. It knows nothing of graphs. Private."""

from grshell.native.linker import Linker
from grshell.native.unit import Piece, Unavailable

__all__ = ["Linker", "Piece", "Unavailable"]
