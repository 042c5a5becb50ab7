"""The syntax tree. A node's kind is the name of its grammar rule; a token's is that of its terminal."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from grshell.errors import Place


class Tree:
    """`children` holds `None` for each optional part that is left out."""

    __slots__ = ("children", "depth", "end", "kind", "start", "text", "whole")
    __match_args__ = ("kind", "children")

    def __init__(self, kind: str, children: list[Any], whole: Any, start: int, end: int, text: str = "") -> None:
        self.kind = kind
        self.children = children
        self.whole = whole
        """The `Text` that `start` and `end` are offsets into."""
        self.start = start
        self.end = end
        self.text = text
        """The first token."""
        self.depth = 0

    def __iter__(self) -> Iterator[Any]:
        return iter(self.children)

    def __getitem__(self, index: int | slice) -> Any:
        return self.children[index]

    def __repr__(self) -> str:
        return f"{self.kind}{self.children}" if self.children else repr(self.text)

    @property
    def place(self) -> Place:
        place: Place = self.whole.place(self.start)
        return place

    @property
    def end_offset(self) -> int:
        """Where it ends in the source of `place`."""
        return self.place.offset + self.end - self.start

    @property
    def spelling(self) -> str:
        return " ".join(self.whole.text[self.start : self.end].split())

    def find(self, *kinds: str) -> Iterator[Tree]:
        """All nodes of these kinds in this tree, in source order."""
        stack = [self]
        while stack:
            tree = stack.pop()
            if tree.kind in kinds:
                yield tree
            stack.extend(child for child in reversed(tree.children) if child is not None)

    def split(self, levels: Mapping[str, int]) -> tuple[list[Tree], list[Tree]]:
        """Cut a flat list of operands and operators at its loosest operators: the operands, and those operators."""
        items = self.children
        ranks = {n: levels[(items[n].children or [items[n]])[-1].text] for n in range(1, len(items), 2)}
        loosest = min(ranks.values())
        cuts = [n for n, rank in ranks.items() if rank == loosest]
        runs = [items[first + 1 : last] for first, last in zip([-1, *cuts], [*cuts, len(items)], strict=True)]
        operands = [
            Tree(self.kind, run, self.whole, run[0].start, run[-1].end, run[0].text) if len(run) > 1 else run[0]
            for run in runs
        ]
        return operands, [items[n] for n in cuts]


def ranking(*levels: str) -> dict[str, int]:
    """The ranks of operators for `Tree.split`, from the loosest level to the tightest."""
    return {operator: rank for rank, level in enumerate(levels) for operator in level.split()}
