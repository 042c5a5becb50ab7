"""Reading GEL's commands into a term graph, and writing a term graph as commands."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import pairwise

from grshell.formats.gel.kernels import stack_machine as kernel
from grshell.formats.gel.kernels.stack_machine import VARYADIC as VARYADIC
from grshell.formats.tables.bulk import fastest
from grshell.subset import Namespace
from grshell.tuples import NamedTuple

MAX_UNSHARED = 50_000_000
_WORTH_COMPILING = 100_000  # bytes
_PIECE = 1 << 16  # bytes
_FAULTS = {
    kernel.CUT_SHORT: "the file ends in the middle of a command",
    kernel.NO_NUMBER: "no number starts with the byte 255",
    kernel.UNDEFINED: "the abbreviation '{number}' is not defined",
    kernel.RESERVED_NUMBER: "the number {number} is reserved, and cannot be an abbreviation",
    kernel.RESERVED_TAG: "the tag {number} is reserved",
    kernel.NO_COMMAND: "this is no GEL command",
    kernel.UNDEFINED_NAME: "the abbreviation '{word}' is not defined",
    kernel.NEEDS_NUMBER: "'{word}' is varyadic, and needs a number",
    kernel.NEEDS_NO_NUMBER: "'{word}' has a fixed arity",
}

Command = tuple[str | tuple[str, int], int]
"""A command is a sign or a symbol to build, with its number."""


class GelError(Exception):
    """A text or term breaks GEL's rules. The reader of each notation makes a place of the byte, if there is one."""

    def __init__(self, message: str, byte: int | None = None) -> None:
        super().__init__(message)
        self.byte = byte


class Terms(NamedTuple):
    """A term graph, whose nodes are indices into both lists. A symbol is a label with its arity."""

    symbols: list[tuple[str, int]]
    children: list[list[int]]
    root: int


class PackedTerms(NamedTuple):
    """A term graph in a few long columns, as it is read. The children of node `n` start at `firsts[n]`."""

    labels: list[str]
    arities: Sequence[int]
    symbols: Sequence[int]
    """Each node's index into `labels` and `arities`."""
    firsts: Sequence[int]
    children: Sequence[int]
    root: int

    def children_of(self, node: int) -> Sequence[int]:
        return self.children[self.firsts[node] : self.firsts[node + 1]]

    def unpacked(self) -> Terms:
        symbols, children = list(zip(self.labels, self.arities, strict=True)), list(self.children)
        return Terms([symbols[n] for n in self.symbols], [children[a:b] for a, b in pairwise(self.firsts)], self.root)


def decoded(data: bytes, is_readable: bool) -> PackedTerms:
    """Run a text in either notation on the stack machine."""
    own, is_large = Namespace(), len(data) > _WORTH_COMPILING
    own.link(kernel)
    state, firsts = own[kernel.STATE], own[kernel.FIRST]
    decode = fastest(own, kernel.decode_lines if is_readable else kernel.decode_bytes, is_large)
    execute, reach = fastest(own, kernel.execute, is_large), fastest(own, kernel.reach, is_large)

    def reserve(original: array[int], size: int) -> None:
        own[original].frombytes(bytes(max(0, size - len(own[original])) * original.itemsize))

    own[kernel.DATA].frombytes(data)
    while size := min(_PIECE, len(data) - state[kernel.AT]):
        nodes, height = state[kernel.NODES], state[kernel.HEIGHT]
        for column, used in (kernel.OFFSETS, 0), (kernel.COMMANDS, size), (kernel.STACK, height):
            reserve(column, used + size)
        for column, used in (
            (kernel.SYMBOL, nodes),
            (kernel.FIRST, nodes + 1),
            (kernel.CHILDREN, firsts[nodes] + height),
        ):
            reserve(column, used + size)
        reserve(kernel.DEFINITIONS, 3 * (state[kernel.SYMBOLS] + size))
        done = execute(count := decode(state[kernel.AT] + size))
        if done < count:
            command, number = own[kernel.COMMANDS][2 * done : 2 * done + 2]
            message = f"this needs {number + (command < 0)} references, but the stack has {state[kernel.HEIGHT]}"
            raise GelError(message, own[kernel.OFFSETS][done])
        if state[kernel.FAULT]:
            at = own[kernel.OFFSETS][done]
            word = b"".join(data[at : at + 200].split()[:1]).decode("utf-8", "replace")
            raise GelError(_FAULTS[state[kernel.FAULT]].format(number=state[kernel.CULPRIT], word=word), at)

    if state[kernel.HEIGHT] != 1:
        raise GelError(f"the text ends with {state[kernel.HEIGHT]} references on the stack, not with one")
    root, count = own[kernel.STACK][0], state[kernel.NODES]
    reserve(kernel.STACK, count)
    reserve(kernel.REACHED, count)
    if (reached := reach(root)) < 0:
        raise GelError("a forward reference points beyond the last node")
    if reached < count:
        raise GelError(f"{count - reached} of the nodes cannot be reached from the root")
    arities, starts, ends = (own[kernel.DEFINITIONS][at : 3 * state[kernel.SYMBOLS] : 3] for at in range(3))
    columns = own[kernel.SYMBOL][:count], firsts[: count + 1], own[kernel.CHILDREN][: firsts[count]]
    own[kernel.ABBREVIATIONS].clear()
    own.globals.clear()  # The kernel's functions and their namespace form a cycle, which holds much memory.
    errors = "surrogatepass" if is_readable else "surrogateescape"
    labels = [data[start:end].decode("utf-8", errors) for start, end in zip(starts, ends, strict=True)]
    return PackedTerms(labels, arities, *columns, root)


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
