"""Between term graphs and ours."""

from __future__ import annotations

from array import array
from collections.abc import Iterator, Sequence
from itertools import chain, repeat
from operator import sub

from grshell import ir
from grshell.errors import FileError
from grshell.formats.document import Document, Notes, graph_name
from grshell.formats.gel.machine import VARYADIC, Command, GelError, PackedTerms, Terms, commands, compressed, postorder
from grshell.formats.tables.columns import Column, Table
from grshell.formats.tables.loading import load
from grshell.formats.tables.records import Records, broken, from_records, note_dropped, to_records
from grshell.graph.kernels.columns import SERIAL
from grshell.graph.store import Store
from grshell.model import BOOLEAN, INT, STRING, Model

ENCODED = "grshell graph"


def term_model() -> Model:
    model = Model("Terms")
    term, argument = model.add_type("Term", "node"), model.add_type("Argument", "directed")
    for name, type in (("label", STRING), ("varyadic", BOOLEAN), ("root", BOOLEAN)):
        term.add_attribute(name, type)
    argument.add_attribute("position", INT)
    return model.seal()


def document_of(terms: PackedTerms, path: str, program: ir.Program | None, notes: Notes) -> Document:
    root = terms.symbols[terms.root]
    if _is_encoded(terms.labels[root], terms.arities[root]):
        return from_records(_records(terms, path), path, program, notes)
    nodes, edges = Table("node", len(terms.symbols)), Table("directed", len(terms.children))
    nodes.types, edges.types = ["Term"] * nodes.size, ["Argument"] * edges.size
    nodes.columns = {
        "label": Column.of([terms.labels[symbol] for symbol in terms.symbols]),
        "varyadic": Column.of([terms.arities[symbol] == VARYADIC for symbol in terms.symbols]),
        "root": Column.of([node == terms.root for node in range(nodes.size)]),
    }
    counts = list(map(sub, terms.firsts[1:], terms.firsts))
    edges.sources, edges.targets = (
        list(chain.from_iterable(map(repeat, range(nodes.size), counts))),
        list(terms.children),
    )
    edges.columns = {"position": Column.of([n for count in counts if count for n in range(1, count + 1)])}
    return load(graph_name(path), nodes, edges, program or ir.Program("Terms", term_model()), notes)


def commands_for(document: Document, notes: Notes, unshare: bool, compress: bool) -> Iterator[Command]:
    terms = _as_terms(document.store)
    if terms:
        note_dropped(document, notes)
    elif unshare or compress:
        notes.add("'unshare' and 'compress' apply to term graphs alone, and this is none")
        unshare = compress = False
    terms = terms or _encoded(to_records(document, notes))
    try:
        yield from commands(compressed(terms) if compress else terms, lambda node: unshare)
    except GelError as error:
        raise FileError(str(error)) from None


def _is_encoded(label: str, arity: int) -> bool:
    """Whether a root is that of grshell's encoding of a graph. An editor may have left spaces at the ends of lines."""
    return (label.rstrip(), arity) == (ENCODED, 3)


def _as_terms(store: Store) -> Terms | None:
    """The graph as terms, or None unless it is a term graph of which GEL loses only generated names."""
    model, wanted = store.model, term_model()
    for name in ("Term", "Argument"):
        found = model.types.get(name)
        signature = [(a.name, a.type) for a in wanted.types[name].attributes.values()]
        if not found or [(a.name, a.type) for a in found.attributes.values()] != signature:
            return None
        if store.count(found, only=True) != store.count(model.node if found.is_node else model.any_edge):
            return None
    label, varyadic, root = model.types["Term"].attributes.values()
    position = model.types["Argument"].attributes["position"]
    number = {slot: n for n, slot in enumerate(store.oldest_first(model.node))}
    roots = [slot for slot in number if store.get(slot, root)]
    serials = store.kernel[SERIAL]
    if len(roots) != 1 or any(serials[slot] < 0 for kind in (model.node, model.any_edge) for slot in store.slots(kind)):
        return None
    terms = Terms([], [], number[roots[0]])
    for slot in number:
        edges = sorted((store.get(edge, position), number[store.target[edge]]) for edge in store.outgoing(slot))
        if any(place != n for n, (place, _) in enumerate(edges, 1)):
            return None
        terms.symbols.append((store.get(slot, label), VARYADIC if store.get(slot, varyadic) else len(edges)))
        terms.children.append([child for _, child in edges])
    return terms if len(postorder(terms)) == len(number) and not _is_encoded(*terms.symbols[terms.root]) else None


def _encoded(records: Records) -> Terms:
    symbols: list[tuple[str, int]] = []
    children: list[list[int]] = []

    def term(label: str, parts: list[int], arity: int = VARYADIC) -> int:
        symbols.append((label, arity))
        children.append(parts)
        return len(symbols) - 1

    def leaves(texts: list[str]) -> list[int]:
        return [term(text, [], 0) for text in texts]

    nodes = [term("node", leaves(fields)) for fields in records.nodes]
    linked = zip(records.sources, records.targets, records.edges, strict=True)
    edges = [term("edge", [nodes[source], nodes[target], *leaves(fields)]) for source, target, fields in linked]
    parts = [term("header", leaves(records.header)), term("nodes", nodes), term("edges", edges)]
    return Terms(symbols, children, term(ENCODED, parts, 3))


def _records(terms: PackedTerms, path: str) -> Records:
    firsts, children = terms.firsts, terms.children
    labels = list(map(list(map(str.rstrip, terms.labels)).__getitem__, terms.symbols))
    texts = list(map(labels.__getitem__, children))

    def fields(elements: Sequence[int], skipped: int) -> Iterator[list[str]]:
        return (texts[firsts[element] + skipped : firsts[element + 1]] for element in elements)

    header, nodes, edges = terms.children_of(terms.root)
    own_nodes, own_edges = terms.children_of(nodes), terms.children_of(edges)
    number = array("i", [-1]) * len(labels)
    for n, node in enumerate(own_nodes):
        number[node] = n
    try:  # An edge with too few children has too few fields, which shows later.
        starts = list(map(firsts.__getitem__, own_edges))
        ends = (map(children[end:].__getitem__, starts) for end in (0, 1))
        sources, targets = (array("i", map(number.__getitem__, own)) for own in ends)
    except IndexError:
        raise broken(path) from None
    if min(sources, default=0) < 0 or min(targets, default=0) < 0:
        raise broken(path)
    return Records(next(fields([header], 0)), fields(own_nodes, 0), fields(own_edges, 2), sources, targets)
