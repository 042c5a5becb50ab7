"""The `new` lines of a saved graph, written and read a column at a time, which is several times faster."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import compress, islice
from typing import Any

from grshell.errors import Error, Source
from grshell.formats import Notes
from grshell.formats.bulk import add_all, next_slots
from grshell.formats.records import attribute_literal
from grshell.graph.store import Store
from grshell.lang.script.creation import constructor
from grshell.lang.script.literals import plain_value
from grshell.lang.script.words import Words, quoted
from grshell.model import INT, OBJECT, STRING, Attribute, ContainerType, ElementType

_CHUNK = 4096
_OTHER_LINE = re.compile(r"\n(?!new [:@]|[#\n])")
_LINE = re.compile(r'\nnew (?:@\("([^"\n]++)"\) - )?:(\w++)\(\$ = "([^"\n]*+)"(.*?)\)(?: ->? @\("([^"\n]++)"\))?(?=\n)')


def element_lines(store: Store, notes: Notes) -> Iterator[str]:
    """Attributes that name elements are assigned at the end."""
    later: list[str] = []
    names = store.names
    for root in (store.model.node, store.model.any_edge):
        for type in root.subtypes:
            every = store.oldest_first(type, only=True)
            while slots := list(islice(every, _CHUNK)):
                own = _quoted_all(names.of_all(slots))
                columns = [_assignments(store, slots, own, a, later, notes) for a in type.attributes.values()]
                insides = map("".join, zip(own, *columns, strict=True)) if columns else own
                if type.is_node:
                    yield "".join([f"new :{type.name}($ = {inside})\n" for inside in insides])
                    continue
                ends = (_quoted_all(names.of_all([end[e] for e in slots])) for end in (store.source, store.target))
                rows = zip(insides, *ends, strict=True)
                yield "".join([f"new @({a}) - :{type.name}($ = {inside}) -> @({b})\n" for inside, a, b in rows])
    yield from later


def _quoted_all(texts: list[str]) -> list[str]:
    joined = "".join(texts)
    return [f'"{text}"' for text in texts] if joined.isprintable() and '"' not in joined else list(map(quoted, texts))


def _assignments(
    store: Store, slots: list[int], names: list[str], attribute: Attribute, later: list[str], notes: Notes
) -> list[str]:
    values, start = store.get_all(slots, attribute), f", {attribute.name} = "
    if attribute.type is INT or attribute.type is STRING:
        return [f"{start}{text}" for text in (values if attribute.type is INT else _quoted_all(values))]
    texts = [attribute_literal(store, attribute, value, notes) for value in values]
    later += [f"@({name}).{attribute.name} = {text}\n" for name, text in zip(names, texts, strict=True) if "@(" in text]
    return ["" if text == "null" or "@(" in text else start + text for text in texts]


def read_elements(text: str, at: int, store: Store) -> tuple[Store, int]:
    """Read the lines behind the line end at `at`, as far as they make elements in the form that is saved.

    `store` is empty. If anything is unusual or wrong, the result is it and `at`, for reading command by command.
    """
    other = _OTHER_LINE.search(text, at)
    end = other.end() if other else at
    rows = _LINE.findall(text, at, end)
    if not rows or len(rows) != text.count("\nnew ", at, end):
        return store, at
    try:
        return _filled(Store(store.model), *zip(*rows, strict=True)), end
    except (Error, LookupError, ValueError):
        return store, at


def _filled(store: Store, *columns: Sequence[str]) -> Store:
    sources, type_names, names, rests, targets = columns
    types = {name: store.model.types[name] for name in set(type_names)}
    slots, are_nodes = (
        next_slots(store, len(names)),
        list(map({n: t.is_node for n, t in types.items()}.get, type_names)),
    )
    nodes = dict(compress(zip(names, slots, strict=True), are_nodes)) | {"": 0}
    ends = [list(map(nodes.__getitem__, column)) for column in (sources, targets)]
    are_sound = all([not end for end in column] == are_nodes and all(map(int.__lt__, column, slots)) for column in ends)
    if not are_sound or any(type.abstract for type in types.values()):
        raise ValueError
    add_all(store, list(map({name: type.id for name, type in types.items()}.__getitem__, type_names)), *ends)
    store.names.give_all(slots, names)
    with_values: dict[str, list[int]] = {name: [] for name in types}
    for number in compress(range(len(rests)), rests):
        with_values[type_names[number]].append(number)
    for name, numbers in with_values.items():
        _assign(store, types[name], [slots[n] for n in numbers], [rests[n] for n in numbers])
    return store


def _assign(store: Store, type: ElementType, slots: list[int], rests: list[str]) -> None:
    """Each text is `, name = value` for some attributes: mostly for all, and in the same order."""
    attributes = [type.attributes.get(name) for name in re.findall(r", (\w+) = ", rests[0])] if rests else []
    plain = [
        a for a in attributes if a and a.type is not OBJECT and not isinstance(a.type, ContainerType | ElementType)
    ]
    form = "".join(f", {a.name} = " + ('"([^"\n]*+)"' if a.type is STRING else r"([-+\w.:]++)") for a in plain)
    rows = re.findall(f"(?m)^(){form}$", "\n".join(rests)) if plain else []
    if len(rows) == len(rests):
        for attribute, texts in zip(plain, islice(zip(*rows, strict=True), 1, None), strict=True):
            known = {} if attribute.type is STRING else {t: plain_value(t, attribute.type) for t in set(texts)}
            store.set_all(slots, attribute, map(known.__getitem__, texts) if known else texts)
        return
    for slot, rest in zip(slots, rests, strict=True):
        words, values = Words(Source("", f"({rest.removeprefix(',')})")), dict[Attribute, Any]()
        if constructor(words, type, store, values) is not None or not rest.startswith(",") or not words.at_end:
            raise ValueError
        for attribute, value in values.items():
            store.set(slot, attribute, value)
