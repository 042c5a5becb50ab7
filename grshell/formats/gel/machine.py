"""Reading GEL's commands into a term graph, and writing a term graph as commands."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator

from grshell.tuples import NamedTuple

VARYADIC = -1
MAX_UNSHARED = 50_000_000

Command = tuple[str | tuple[str, int], int]
"""A command is a sign or a symbol to build, with its number."""


class GelError(Exception):
    """A text or term breaks GEL's rules. The reader of each notation adds the place."""


class Terms(NamedTuple):
    """A term graph, whose nodes are indices into both lists. A symbol is a label with its arity."""

    symbols: list[tuple[str, int]]
    children: list[list[int]]
    root: int


class Machine:
    def __init__(self) -> None:
        self.abbreviations: dict[Hashable, tuple[str, int]] = {}
        self._symbols: list[tuple[str, int]] = []
        self._children: list[list[int]] = []
        self._stack: list[int] = []
        self._furthest = -1

    def symbol(self, abbreviation: Hashable) -> tuple[str, int]:
        if abbreviation not in self.abbreviations:
            raise GelError(f"the abbreviation '{abbreviation}' is not defined")
        return self.abbreviations[abbreviation]

    def build(self, symbol: tuple[str, int], count: int) -> None:
        stack = self._stack
        self._need(count)
        self._children.append(stack[len(stack) - count :])
        stack[len(stack) - count :] = [len(self._symbols)]
        self._symbols.append(symbol)

    def operate(self, sign: str, number: int) -> None:
        """`#` copies from the stack, `>` refers forwards, and `*` drops from below the top."""
        if sign == ">":
            self._stack.append(len(self._symbols) + number)
            self._furthest = max(self._furthest, self._stack[-1])
            return
        self._need(number + 1)
        if sign == "#":
            self._stack.append(self._stack[-1 - number])
        else:
            del self._stack[-1 - number : -1]

    def finish(self) -> Terms:
        if len(self._stack) != 1:
            raise GelError(f"the text ends with {len(self._stack)} references on the stack, not with one")
        count = len(self._symbols)
        if self._furthest >= count and any(node >= count for nodes in (self._stack, *self._children) for node in nodes):
            raise GelError("a forward reference points beyond the last node")
        terms = Terms(self._symbols, self._children, self._stack[0])
        if unreachable := count - len(postorder(terms)):
            raise GelError(f"{unreachable} of the nodes cannot be reached from the root")
        return terms

    def _need(self, count: int) -> None:
        if count > len(self._stack):
            raise GelError(f"this needs {count} references, but the stack has {len(self._stack)}")


def postorder(terms: Terms) -> list[int]:
    seen, order, stack = {terms.root}, [], [(terms.root, iter(terms.children[terms.root]))]
    while stack:
        for child in stack[-1][1]:
            if child not in seen:
                seen.add(child)
                stack.append((child, iter(terms.children[child])))
                break
        else:
            order.append(stack.pop()[0])
    return order


def compressed(terms: Terms, may_share: Callable[[int], bool] = lambda node: True) -> Terms:
    """Share equal finite subterms."""
    chosen: dict[int, int] = {}
    known: dict[Hashable, int] = {}
    for node in postorder(terms):
        if all(child in chosen for child in terms.children[node]):
            key = terms.symbols[node], *map(chosen.get, terms.children[node])
            chosen[node] = known.setdefault(key, node) if may_share(node) else node
    return Terms(
        terms.symbols,
        [[chosen.get(c, c) for c in nodes] for nodes in terms.children],
        chosen.get(terms.root, terms.root),
    )


def commands(terms: Terms, may_unshare: Callable[[int], bool]) -> Iterator[Command]:
    """Write a term graph as commands, in the three phases of Kamperman's paper.

    Only a finite subterm can be unshared.
    """
    order, parents, finite = postorder(terms), {terms.root: 1}, set[int]()
    for node in order:
        for child in terms.children[node]:
            parents[child] = parents.get(child, 0) + 1
        if finite.issuperset(terms.children[node]):
            finite.add(node)
    shared = {node: 0 for node in order if parents[node] > 1 and not (node in finite and may_unshare(node))}

    sizes: dict[int, int] = {}
    for node in order:
        sizes[node] = 1 + sum(sizes[child] for child in terms.children[node] if child not in shared)
        if sizes[node] > max(MAX_UNSHARED, len(order)):
            raise GelError(f"without sharing, the term has more than {MAX_UNSHARED:,} nodes")
    total = 0
    for node in shared:
        total += sizes[node]
        shared[node] = total - 1

    built = height = 0
    places: dict[int, int] = {}
    for top in dict.fromkeys([*shared, terms.root]):
        stack = [(top, iter(terms.children[top]))]
        while stack:
            for child in stack[-1][1]:
                if child not in shared:
                    stack.append((child, iter(terms.children[child])))
                    break
                yield ("#", height - 1 - places[child]) if child in places else (">", shared[child] - built)
                height += 1
            else:
                node = stack.pop()[0]
                yield terms.symbols[node], len(terms.children[node])
                built, height = built + 1, height + 1 - len(terms.children[node])
        places[top] = height - 1
    if height > 1:
        yield "*", height - 1
