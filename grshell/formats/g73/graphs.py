"""Between the graph-defining language of 1973 and our graphs."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Any

from grshell import ir
from grshell.errors import FileError
from grshell.files import read_source
from grshell.formats.document import Document, Notes, ReadOptions, WriteOptions
from grshell.formats.g73.parser import Arc, Reader, numbers_in
from grshell.formats.tables.element_lists import Element, ElementLists
from grshell.formats.tables.records import Records, from_records, note_dropped, to_records
from grshell.graph.kernels.columns import SERIAL
from grshell.model import DOUBLE, STRING, ContainerType, ElementKind, Model

ENCODED = "grshell"
_WORD = re.compile(r'[a-z0-9.+"-]+(?: +[a-z0-9.+"-]+)*')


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
    vertices = reader.entities["v"].members
    number = {name: n for n, name in enumerate(vertices)}
    if (header := reader.entities["iv"].lists.get(ENCODED)) and reader.title == ENCODED:
        nodes = [_decoded(reader.vertex_infos.get(name, ""), path) for name in vertices]
        edges = [(number[arc.tail], number[arc.head], _decoded(arc.info, path)) for arc in reader.arcs]
        return from_records(Records(_decoded(header[0], path), nodes, edges), path, program, notes)

    def vertex(name: str, lists: Iterable[str]) -> Element:
        return Element(name, "Vertex", values(lists, reader.vertex_infos.get(name, ""), "iv"))

    def values(lists: Iterable[str], info: str, kind: str) -> dict[str, Any]:
        info_lists = list(reader.entities[kind].members.get(info, ()))
        return {"lists": list(lists), "info": info, "numbers": numbers_in(info), "infoLists": info_lists}

    elements = ElementLists(reader.title)
    elements.nodes = [vertex(name, lists) for name, lists in vertices.items()]
    kind: ElementKind
    type, kind = ("Arc", "directed") if "directed" in reader.flags else ("Link", "undirected")
    elements.edges = [
        Element(None, type, values([a.list], a.info, "ia"), (number[a.tail], number[a.head]), kind) for a in reader.arcs
    ]
    for prefix, used in (("iv", set(reader.vertex_infos.values())), ("ia", {arc.info for arc in reader.arcs})):
        for name, members in reader.entities[prefix].lists.items():
            if unused := [member for member in members if member not in used]:
                elements.variables[f"{prefix[1]}infos_{name}"] = unused
        if any(not lists and info not in used for info, lists in reader.entities[prefix].members.items()):
            notes.add("informations that are in no list and that no vertex or arc has are left out")
    return elements.build(program or ir.Program("Network", network_model()), notes)


def write(document: Document, notes: Notes, options: WriteOptions) -> Iterator[str]:
    network = _as_network(document)
    if network:
        note_dropped(document, notes, variables=network.variables < len(dict(document.store.variables.items())))
        return network.lines(document.name)
    records, network = to_records(document, notes), _Network()
    network.lists["vinfos"] = {ENCODED: {_encoded(records.header): None}}
    network.lists["vertices"]["all"] = {f"{n}({_encoded(fields)})": None for n, fields in enumerate(records.nodes, 1)}
    network.arcs = [Arc(str(s + 1), str(t + 1), _encoded(fields), "all") for s, t, fields in records.edges]
    return network.lines(ENCODED)


def _encoded(fields: list[str]) -> str:
    """Fields end in a full stop, a capital is `-` and its small letter, and other characters are `+hex+`."""
    escaped = (
        re.sub("[^a-z0-9]", lambda c: f"-{c[0].lower()}" if "A" <= c[0] <= "Z" else f"+{ord(c[0]):x}+", f)
        for f in fields
    )
    return "".join(f"{field}." for field in escaped)


def _decoded(text: str, path: str) -> list[str]:
    try:
        return [
            re.sub(r"-([a-z])|\+([0-9a-f]+)\+", lambda c: c[1].upper() if c[1] else chr(int(c[2], 16)), f)
            for f in text.split(".")[:-1]
        ]
    except (ValueError, OverflowError):
        raise FileError(f"{path}: grshell's encoding of the graph is broken") from None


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
