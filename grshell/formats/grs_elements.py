"""The `new` lines of a saved graph, written and read a column at a time, which is several times faster."""

from __future__ import annotations

import re
from array import array
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import compress, islice
from typing import Any

from grshell.errors import Error, Source
from grshell.formats import Notes, grs_kernel, numbering
from grshell.formats.bulk import add_all, compiled, make_room, next_slots, shifted
from grshell.formats.records import attribute_literal
from grshell.graph.store import Store
from grshell.lang.script.creation import Creation, read_constructor
from grshell.lang.script.literals import plain_value
from grshell.lang.script.words import Words, quoted
from grshell.model import DOUBLE, INT, STRING, Attribute, ElementType, EnumType, Model, OptionalType, Primitive, plain
from grshell.runtime.value_names import is_linked, linked_in

_CHUNK = 4096
_PIECE = 1 << 17  # characters
_OTHER_LINE = re.compile(r"\n(?!new [:@]|[#\n]|\Z)")
_LINE = re.compile(
    r'\nnew (?:@\("([^"]+)"\) - |):([\w:]+)\(\$ = "([^"]*)"(,.*?|)\)(?: ->? @\("([^"]+)"\)|)(?![^\n])', re.ASCII
)
_STRING, _WORD = '"([^"\n]*+)"', r"([-+\w.:]++)"


def element_lines(store: Store, notes: Notes, later: list[str], left_out: Collection[object]) -> Iterator[str]:
    """The assignments of attributes that name elements are added to `later`. Objects and graphs are left out."""
    for root in (store.model.node, store.model.any_edge):
        for type in root.subtypes:
            attributes = [a for a in type.attributes.values() if (type, a) not in left_out]
            yield from new_lines(store, store.oldest_first(type, only=True), attributes, notes, later)


def new_lines(
    store: Store, elements: Iterable[int], attributes: list[Attribute], notes: Notes, later: list[str]
) -> Iterator[str]:
    """For elements of one type."""
    names, every = store.names, iter(elements)
    while slots := list(islice(every, _CHUNK)):
        own, type = _quoted_all(names.of_all(slots)), store.type_of(slots[0])
        columns = [_assignments(store, slots, own, a, later, notes) for a in attributes]
        insides = map("".join, zip(own, *columns, strict=True)) if columns else own
        if type.is_node:
            yield "".join([f"new :{type.name}($ = {inside})\n" for inside in insides])
            continue
        ends = (_quoted_all(names.of_all([end[e] for e in slots])) for end in (store.source, store.target))
        rows = zip(insides, *ends, strict=True)
        yield "".join([f"new @({a}) - :{type.name}($ = {inside}) -> @({b})\n" for inside, a, b in rows])


def _quoted_all(texts: list[str]) -> list[str]:
    joined = "".join(texts)
    return [f'"{text}"' for text in texts] if joined.isprintable() and '"' not in joined else list(map(quoted, texts))


def _assignments(
    store: Store, slots: list[int], names: list[str], attribute: Attribute, later: list[str], notes: Notes
) -> list[str]:
    values, start = store.get_all(slots, attribute), f", {attribute.name} = "
    if attribute.type is INT or attribute.type is STRING:
        return [f"{start}{text}" for text in (values if attribute.type is INT else _quoted_all(values))]
    default = store.type_of(slots[0]).defaults[attribute.name]
    if is_linked(attribute.type):
        return [""] * len(slots)
    if attribute.type.is_boxed:
        values = [None if linked_in(value, attribute.type) else value for value in values]
    texts = [attribute_literal(store, attribute, value, notes) for value in values]
    later += [f"@({name}).{attribute.name} = {text}\n" for name, text in zip(names, texts, strict=True) if "@(" in text]
    unsaid = "null" if default is None or not isinstance(attribute.type, OptionalType) else None
    return ["" if text == unsaid or "@(" in text else start + text for text in texts]


def read_elements(text: str, at: int, store: Store, notes: Notes) -> tuple[Store, int]:
    """Read the lines behind the line end at `at`, as far as they make elements in the form that is saved.

    `store` is empty. If anything is unusual or wrong, the result is it and `at`, for reading command by command.
    """
    lines, end = _Lines(store.model, 0 if "\0" in text else len(text)), at
    try:
        while (following := lines.take(text, end)) > end:
            end = following
            notes.progress(end / len(text))
        return (lines.store(), end) if lines.names else (store, at)
    except (Error, LookupError, ValueError):
        return store, at


class _Lines:
    def __init__(self, model: Model, text_size: int) -> None:
        self._store = Store(model)
        self._type_ids = {name: type.id for name, type in model.types.items() if not type.abstract}
        self._node_ids = {type.id for type in model.node.subtypes}
        self._first = next_slots(self._store, 0).start
        self._nodes = numbering.Numbering(text_size)
        self._types, self._sources, self._targets = array("i"), array("i"), array("i")
        self._native = text_size > numbering.WORTH_COMPILING and compiled(grs_kernel, "cut_edges")
        self.names: list[str | int] = []
        self._values: list[tuple[Attribute, Sequence[int], Sequence[Any]]] = []
        self._unusual: list[tuple[int, str]] = []

    def take(self, text: str, at: int) -> int:
        """Take some lines, and give the offset of the last one's end."""
        end = text.find("\n", at + _PIECE)
        piece = text[at : end if end >= 0 else text.rfind("\n")]
        if self._take_edges(piece):
            return at + len(piece)
        columns = _columns(piece)
        if columns is None:
            if other := _OTHER_LINE.search(piece):
                piece = piece[: other.start()]
            columns = _columns(re.sub(r"\n(?:#.*|(?![^\n]))", "", piece))
        if columns is None:
            raise ValueError
        sources, type_names, names, rests, targets = columns
        types = list(map(self._type_ids.__getitem__, type_names))
        distinct, nodes = set(types), 0
        if not self._node_ids.isdisjoint(distinct):  # they come before all edges
            nodes = len(types) - sum(map(types.count, distinct - self._node_ids))
            self._nodes.of(names[:nodes])
            if len(self._nodes.names) != len(self.names) + nodes or not self._node_ids.issuperset(types[:nodes]):
                raise ValueError
        known = len(self._nodes.names)
        for found, ends in ((self._sources, sources), (self._targets, targets)):
            if any(ends[:nodes]) or not all(ends[nodes:]):
                raise ValueError
            found += array("i", [0]) * nodes + shifted(self._nodes.of(ends[nodes:]), self._first)
        if len(self._nodes.names) > known:
            raise ValueError
        slots = range(self._first + len(self.names), self._first + len(self.names) + len(names))
        self._types.fromlist(types)
        self.names += names
        if len(distinct) == 1 and all(rests):
            self._read_values(self._store.types[types[0]], slots, rests)
        elif any(rests):
            numbers: dict[int, list[int]] = {}
            for number in compress(range(len(rests)), rests):
                numbers.setdefault(types[number], []).append(number)
            for type, chosen in numbers.items():
                self._read_values(self._store.types[type], [slots[n] for n in chosen], [rests[n] for n in chosen])
        return at + len(piece)

    def _take_edges(self, piece: str) -> bool:
        """Most of a large graph is edges of one type with generated names, for which no string need be made."""
        first = _LINE.match(piece)
        if not (self._native and first and first[1]) or self._type_ids[first[2]] in self._node_ids:
            return False
        (kernel, cut_edges), count, type = self._native, piece.count("\n"), self._type_ids[first[2]]
        kernel["LINES"][:] = lines = array("B", piece.encode("utf-8", "surrogatepass") + b"\n\0")
        make_room(kernel, ENDS=len(lines), RESTS=len(lines), SERIALS=count)
        if not cut_edges(count, len(first[2])):
            return False
        ends = shifted(self._nodes.of_known(kernel["ENDS"][: kernel["SIZES"][0]], 2 * count), self._first)
        self._sources += ends[::2]
        self._targets += ends[1::2]
        self._types += array("i", [type]) * count
        start = self._first + len(self.names)
        self.names += kernel["SERIALS"][:count]
        if kernel["SIZES"][1] > count:
            rests = kernel["RESTS"][: kernel["SIZES"][1] - 1].tobytes().decode("utf-8", "surrogatepass").split("\n")
            self._read_values(self._store.types[type], range(start, start + count), rests)
        return True

    def _read_values(self, type: ElementType, slots: Sequence[int], rests: list[str]) -> None:
        """Each text is `, name = value` for some attributes: mostly in the order of the first, or of the model."""
        first = [type.attributes.get(name) for name in re.findall(r", (\w+) = ", rests[0])]
        for order in (first, type.attributes.values()):
            simple = [a for a in order if a and isinstance(plain(a.type), Primitive | EnumType) and not a.type.is_boxed]
            form = "".join(f"(?:, {a.name} = {_STRING if plain(a.type) is STRING else _WORD})?" for a in simple)
            cells, step = re.split(f"\n{form}", "\n" + "\n".join(rests)), len(simple) + 1
            if not any(cells[::step]):
                break
        else:
            self._unusual += zip(slots, rests, strict=True)
            return
        for number, attribute in enumerate(simple, 1):
            texts, own = cells[number::step], slots
            if None in texts:
                there = [text is not None for text in texts]
                texts, own = list(compress(texts, there)), list(compress(slots, there))
            if plain(attribute.type) is not STRING:
                texts = _plain_values(texts, attribute)
            self._values.append((attribute, own, texts))

    def store(self) -> Store:
        store = self._store
        slots = next_slots(store, len(self.names))
        add_all(store, self._types, self._sources, self._targets)
        store.names.give_all(slots, self.names)
        for attribute, own, values in self._values:
            store.set_all(own, attribute, values)
        for slot, rest in self._unusual:
            words = Words(Source("", f"({rest.removeprefix(',')})"))
            read_constructor(words, store, new := Creation(store.type_of(slot), words.place))
            if new.name is not None or rest[:1] not in ("", ",") or not words.at_end:
                raise ValueError
            for attribute, value in new.values.items():
                store.set(slot, attribute, value)
        return store


def _columns(lines: str) -> list[list[str]] | None:
    """The sources, types, names, assignments and targets, if all lines have the usual form."""
    cells = _LINE.split(lines)
    is_usual = not any(cells[::6]) and len(cells) == 6 * lines.count("\n") + 1
    return [cells[number::6] for number in range(1, 6)] if is_usual else None


def _plain_values(texts: list[str], attribute: Attribute) -> list[Any]:
    type = plain(attribute.type)
    if type is DOUBLE:
        with suppress(ValueError):
            return list(map(float, texts))
    is_optional = type is not attribute.type
    known = {text: None if is_optional and text == "null" else plain_value(text, type) for text in set(texts)}
    return list(map(known.__getitem__, texts))
