"""Between term graphs and ours."""

from __future__ import annotations

from collections.abc import Iterator

from grshell import ir
from grshell.errors import FileError
from grshell.formats.document import Document, Notes, graph_name
from grshell.formats.gel.machine import VARYADIC, Command, GelError, Terms, commands, compressed, postorder
from grshell.formats.tables.element_lists import Element, ElementLists
from grshell.formats.tables.records import Records, from_records, note_dropped, to_records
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


def document_of(terms: Terms, path: str, program: ir.Program | None, notes: Notes) -> Document:
    if _is_encoded(terms):
        return from_records(_records(terms, path), path, program, notes)
    elements = ElementLists(graph_name(path))
    for node, (label, arity) in enumerate(terms.symbols):
        elements.nodes.append(
            Element(None, "Term", {"label": label, "varyadic": arity == VARYADIC, "root": node == terms.root})
        )
        elements.edges += [
            Element(None, "Argument", {"position": n}, (node, child), "directed")
            for n, child in enumerate(terms.children[node], 1)
        ]
    return elements.build(program or ir.Program("Terms", term_model()), notes)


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


def _is_encoded(terms: Terms) -> bool:
    """Whether a term is grshell's encoding of a graph. An editor may have left spaces at the ends of lines."""
    label, arity = terms.symbols[terms.root]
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
    return terms if len(postorder(terms)) == len(number) and not _is_encoded(terms) else None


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
    edges = [term("edge", [nodes[source], nodes[target], *leaves(fields)]) for source, target, fields in records.edges]
    parts = [term("header", leaves(records.header)), term("nodes", nodes), term("edges", edges)]
    return Terms(symbols, children, term(ENCODED, parts, 3))


def _records(terms: Terms, path: str) -> Records:
    def texts(nodes: list[int]) -> list[str]:
        return [terms.symbols[node][0].rstrip() for node in nodes]

    header, nodes, edges = (terms.children[part] for part in terms.children[terms.root])
    number = {node: n for n, node in enumerate(nodes)}
    try:
        linked = [
            (number[parts[0]], number[parts[1]], texts(parts[2:])) for parts in map(terms.children.__getitem__, edges)
        ]
    except LookupError:
        raise FileError(f"{path}: grshell's encoding of the graph is broken") from None
    return Records(texts(header), [texts(terms.children[node]) for node in nodes], linked)
