"""Between the graph-defining language of 1973 and our graphs."""

from __future__ import annotations

import re
import sys
from array import array
from collections.abc import Iterator, Sequence

from grshell import ir
from grshell.files import read_source
from grshell.formats.document import Document, Notes, ReadOptions, WriteOptions
from grshell.formats.g73.kernels import escapes
from grshell.formats.g73.parser import Entities, Reader, numbers_in
from grshell.formats.tables.bulk import fastest, shifted
from grshell.formats.tables.columns import Column, Table
from grshell.formats.tables.loading import load
from grshell.formats.tables.records import Records, broken, from_records, note_dropped, to_records
from grshell.graph.kernels.columns import SERIAL
from grshell.model import DOUBLE, STRING, ContainerType, ElementKind, Model
from grshell.subset import Namespace
from grshell.tuples import NamedTuple

ENCODED = "grshell"
_WORD = re.compile(r'[a-z0-9.+"-]+(?: +[a-z0-9.+"-]+)*')
_BATCH = 2048  # informations


class Arc(NamedTuple):
    tail: str
    head: str
    info: str
    list: str


def network_model() -> Model:
    model = Model("Network")
    kinds: dict[str, ElementKind] = {"Vertex": "node", "Arc": "directed", "Link": "undirected"}
    for name, kind in kinds.items():
        type = model.add_type(name, kind)
        type.add_attribute("lists", ContainerType("set", STRING))
        type.add_attribute("info", STRING)
        type.add_attribute("numbers", ContainerType("array", DOUBLE))
        type.add_attribute("infoLists", ContainerType("set", STRING))
    return model.seal()


def read(path: str, program: ir.Program | None, notes: Notes, options: ReadOptions) -> Document:
    reader = Reader(read_source(path), notes)
    vertices = reader.entities["v"].texts[1:]
    texts = {kind: reader.entities[kind].texts for kind in ("iv", "ia")}
    infos = {"iv": [reader.vertex_infos.get(n, 0) for n in range(1, len(vertices) + 1)], "ia": reader.arc_infos}
    sources, targets = (shifted(ends, -1) for ends in (reader.tails, reader.heads))
    if (header := reader.entities["iv"].lists.get(ENCODED)) and reader.title == ENCODED:
        del reader
        fields = [_decoded(texts[kind], labels, path) for kind, labels in (("iv", header[:1]), *infos.items())]
        return from_records(Records(next(fields[0]), fields[1], fields[2], sources, targets), path, program, notes)

    is_directed = "directed" in reader.flags
    nodes, edges = Table("node", len(vertices)), Table("directed" if is_directed else "undirected", len(sources))
    nodes.names, nodes.types, edges.types = (
        vertices,
        ["Vertex"] * nodes.size,
        ["Arc" if is_directed else "Link"] * edges.size,
    )
    edges.sources, edges.targets = sources, targets
    nodes.columns["lists"] = Column.of(_lists(reader.entities["v"])[1:])
    edges.columns["lists"] = Column.of([own for name, count in reader.arc_lists.items() for own in [(name,)] * count])
    variables = {}
    for table, kind in (nodes, "iv"), (edges, "ia"):
        entities, own, used = reader.entities[kind], texts[kind], set(infos[kind])
        lists, numbers = _lists(entities), {label: tuple(numbers_in(own[label])) for label in used}
        for key, by_label in ("info", own), ("numbers", numbers), ("infoLists", lists):
            table.columns[key] = Column.of(list(map(by_label.__getitem__, infos[kind])))
        for name, members in entities.lists.items():
            if unused := [own[member] for member in dict.fromkeys(members) if member not in used]:
                variables[f"{kind[1]}infos_{name}"] = unused
        if any(not lists[label] and label not in used for label in range(1, len(own))):
            notes.add("informations that are in no list and that no vertex or arc has are left out")
    return load(reader.title, nodes, edges, program or ir.Program("Network", network_model()), notes, variables)


def _lists(entities: Entities) -> list[tuple[str, ...]]:
    """The names of the lists that each entity is in, by its label. Equal tuples are one object."""
    found: list[list[str]] = [[] for _ in range(entities.size)]
    for name, members in entities.lists.items():
        for label in dict.fromkeys(members):
            found[label].append(name)
    shared: dict[tuple[str, ...], tuple[str, ...]] = {}
    return [shared.setdefault(names, names) for names in map(tuple, found)]


def write(document: Document, notes: Notes, options: WriteOptions) -> Iterator[str]:
    network = _as_network(document)
    if network:
        note_dropped(document, notes, variables=network.variables < len(dict(document.store.variables.items())))
        return network.lines(document.name)
    records, network = to_records(document, notes), _Network()
    network.lists["vinfos"] = {ENCODED: {_encoded(records.header): None}}
    network.lists["vertices"]["all"] = {f"{n}({_encoded(fields)})": None for n, fields in enumerate(records.nodes, 1)}
    linked = zip(records.sources, records.targets, records.edges, strict=True)
    network.arcs = [Arc(str(source + 1), str(target + 1), _encoded(fields), "all") for source, target, fields in linked]
    return network.lines(ENCODED)


def _encoded(fields: list[str]) -> str:
    """Fields end in a full stop, a capital is `-` and its small letter, and other characters are `+hex+`."""
    escaped = (
        re.sub("[^a-z0-9]", lambda c: f"-{c[0].lower()}" if "A" <= c[0] <= "Z" else f"+{ord(c[0]):x}+", f)
        for f in fields
    )
    return "".join(f"{field}." for field in escaped)


def _decoded(texts: list[str], labels: Sequence[int], path: str) -> Iterator[list[str]]:
    """Give the fields of the informations with these labels. No field has a line end, so those can keep them apart."""

    kernel, encoding = Namespace(), f"utf-32-{sys.byteorder[0]}e"
    kernel.link(escapes)
    unescape, codes = fastest(kernel, escapes.unescape, len(labels) > _BATCH), kernel[escapes.TEXT]
    for at in range(0, len(labels), _BATCH):
        codes[:] = array("I", "\r".join([*map(texts.__getitem__, labels[at : at + _BATCH]), ""]).encode(encoding))
        if (size := unescape(len(codes))) < 0:
            raise broken(path)
        for text in codes[: size - 1].tobytes().decode(encoding, "surrogatepass").split("\r"):
            yield text.split("\n")[:-1]


class _Network:
    def __init__(self) -> None:
        self.lists: dict[str, dict[str, dict[str, None]]] = {"vinfos": {}, "ainfos": {}, "vertices": {}}
        self.arcs: list[Arc] = []
        self.is_directed = True
        self.open = {"vinfos", "ainfos"}
        """These kinds end in an empty list, which takes the informations that are in no other list."""
        self.variables = 0
        """How many of the graph's variables are informations that nothing uses."""

    def lines(self, title: str) -> Iterator[str]:
        for kind in self.open:
            known = self.lists[kind]
            known["rest" + "-" * max(map(len, known)) if "rest" in known else "rest"] = {}
        arcs: dict[str, dict[int, str]] = {}
        for number, (tail, head, info, name) in enumerate(self.arcs):
            arcs.setdefault(name, {})[number] = f"{tail} : {head}({info})" if info else f"{tail} : {head}"
        texts = {kind: {name: list(members) for name, members in lists.items()} for kind, lists in self.lists.items()}
        texts["arcs"] = {name: list(entries.values()) for name, entries in arcs.items()}
        every = [text for lists in texts.values() for name, members in lists.items() for text in (name, *members)]
        many, long = len(every) + 1, 2 * sum(map(len, every)) + 2
        yield "'parameters'\n"
        for kind in ("iv", "ia", "v"):
            yield f"  {kind}m = {many}, {kind}alph, {kind}in, {kind}fl = {long}, "
            yield f"{kind}lm = {many}, {kind}lfl = {long}, {kind}ll = {many},\n"
        yield f"  alm = {many}, alalph, alin, alfl = {long}, am = {many}, "
        yield f"tl = {max(len(title), 80)}, {'' if self.is_directed else 'non'}directed;\n"
        yield f"'graph' {title};\n"
        for kind, lists in texts.items():
            for name, members in lists.items():
                yield f"'{kind}' {name} = " + ",\n  ".join(members) + ";\n"
        yield "'fini'\n"


def _as_network(document: Document) -> _Network | None:
    """The graph in the language's own terms, or None if that would lose more than the generated names of edges."""
    store, network = document.store, _Network()
    if (
        store.model.fingerprint() != network_model().fingerprint()
        or not re.fullmatch(r"[\w :.,+-]+", document.name)
        or document.name == ENCODED
    ):
        return None
    slots = [*store.oldest_first(store.model.node), *store.oldest_first(store.model.any_edge)]
    kinds = {store.type_of(slot).name for slot in slots}
    network.is_directed, network.open = "Link" not in kinds, set()
    for slot in slots:
        type, name = store.type_of(slot), store.names.of
        if not type.attributes or kinds >= {"Arc", "Link"}:
            return None
        lists, info, numbers, info_lists = (store.get(slot, attribute) for attribute in type.attributes.values())
        words = [*lists, *info_lists, *([info] if info else []), *([name(slot)] if type.is_node else [])]
        is_listed = bool(lists) if type.is_node else len(lists) == 1 and store.kernel[SERIAL][slot] >= 0
        if not (
            is_listed
            and numbers == numbers_in(info)
            and bool(info) == bool(info_lists)
            and all(map(_WORD.fullmatch, words))
        ):
            return None
        for info_list in info_lists:
            network.lists["vinfos" if type.is_node else "ainfos"].setdefault(info_list, {})[info] = None
        if type.is_node:
            entry = f"{name(slot)}({info})" if info else name(slot)
            for vertex_list in lists:
                network.lists["vertices"].setdefault(vertex_list, {})[entry] = None
        else:
            network.arcs.append(Arc(name(store.source[slot]), name(store.target[slot]), info, next(iter(lists))))
    for variable, (held, value) in store.variables.items():
        kind, _, list_name = variable.partition("_")
        if (
            kind in ("vinfos", "ainfos")
            and held.name == "array<string>"
            and all(map(_WORD.fullmatch, [list_name, *value]))
        ):
            network.lists[kind].setdefault(list_name, {}).update(dict.fromkeys(value))
            network.variables += 1
    return network
