"""GP 2's host graphs. A large one is read and written by machine code."""

from __future__ import annotations

from collections.abc import Iterator

from grshell import ir
from grshell.arrays import extend
from grshell.errors import FileError, Place, Source
from grshell.files import read_source
from grshell.formats.document import Document, Notes, ReadOptions, WriteOptions, graph_name
from grshell.formats.tables.bulk import fastest
from grshell.gp.kernels import printer, scanner
from grshell.gp.model import LabelType, edge_type, label_type, new_model, taken_output, text_kernel
from grshell.graph.kernels.columns import SLOTS
from grshell.graph.store import Store
from grshell.model import Model
from grshell.pictures.styles import Styles
from grshell.runtime.text import text_of

_MANY_ELEMENTS = 2000


def read(path: str, program: ir.Program | None, notes: Notes, options: ReadOptions) -> Document:
    program = program or ir.Program("GP", new_model())
    name = graph_name(path) or "graph"
    return Document(parse_host(read_source(path), program.model), name, program, Styles())


def write(document: Document, notes: Notes, options: WriteOptions) -> Iterator[str]:
    store = document.store
    if not isinstance(store.model.enums.get("Label"), LabelType):
        store = _as_host(store, notes)
    if store.count(store.model.undirected_edge):
        notes.add("a host graph has no undirected edges; they get a direction")
    return host_lines(store)


def parse_host(source: Source, model: Model) -> Store:
    store, data = Store(model.apart()), source.text.encode("utf-8", "replace")

    def misread(message: str, offset: int) -> None:
        ending = ", but the text ends" if offset == len(data) and message.startswith("expected") else ""
        raise FileError(message + ending, Place(source, len(data[:offset].decode("utf-8", "ignore"))))

    most = data.count(b"(")
    namespace = text_kernel(store)
    namespace[scanner.misread] = misread
    namespace[scanner.TEXT].frombytes(data + b"\0")
    extend(namespace[scanner.NODE_BY_ID], 2 << most.bit_length())
    extend(namespace[scanner.ID_OF_NODE], store.state[SLOTS] + most)
    end = fastest(namespace, scanner.read_graph, most > _MANY_ELEMENTS)()
    if end < len(data):
        misread("the graph has ended before this", end)
    return store


def host_lines(store: Store) -> Iterator[str]:
    """The text of a graph of GP's model, in pieces of whole lines."""
    slots = store.state[SLOTS]
    namespace = text_kernel(store)
    put_elements = fastest(namespace, printer.put_elements, slots > _MANY_ELEMENTS)
    for opening, nodes in (("[\n", 1), ("|\n", 0)):
        yield opening
        slot = 0
        while slot < slots:
            slot = put_elements(slot, nodes)
            yield taken_output(namespace)
    yield "]\n"


def _as_host(old: Store, notes: Notes) -> Store:
    """Convert a graph of another model. Each label lists the type's name and the attributes' values."""
    new = Store(new_model())
    labels = label_type(new.model).items

    def atom(text: str, is_number: bool) -> str:
        if is_number and text in labels:
            return text
        plain = text.translate({ord('"'): "'", ord("\n"): " ", ord("\r"): " ", 0: " "})
        if plain != text:
            notes.add("a host graph's strings hold no double quotes or line ends; these are replaced")
        return f'"{plain}"'

    def add(slot: int, ends: tuple[int, ...]) -> int:
        type, kind = old.type_of(slot), edge_type(new.model, "") if ends else new.model.node
        atoms = [f'"{type}"'] if type.supers and type is not old.model.edge else []
        for attribute in type.attributes.values():
            text = text_of(old.get(slot, attribute), attribute.type, old)
            atoms.append(atom(text, attribute.type.storage == "int" and text.lstrip("-").isdecimal()))
        if atoms:
            notes.add("a host graph has no types or attributes; each label lists the type's name and the values")
        if type.kind == "undirected":
            notes.add("a host graph has no undirected edges; they get a direction")
        return new.create(kind, ends, None, {kind.attribute("label"): labels[":".join(atoms) or "empty"]})

    nodes = {slot: add(slot, ()) for slot in old.oldest_first(old.model.node)}
    for edge in old.oldest_first(old.model.any_edge):
        add(edge, (nodes[old.source[edge]], nodes[old.target[edge]]))
    return new
