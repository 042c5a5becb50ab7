"""What the page's search box finds in a whole graph."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from time import perf_counter

from grshell.api.graph import Graph
from grshell.api.internals import Internals
from grshell.api.queries import elements_found
from grshell.errors import Error, LimitError
from grshell.graph.store import Store
from grshell.model import STRING, ElementType, plain
from grshell.runtime.text import text_of
from grshell.tuples import NamedTuple
from grshell.viewer.read_only import read_only

MOST_FOUND = 6_000
SECONDS = 2.0
MOST_MATCHES = 1000
_STOPPED = f"the search was stopped after {SECONDS:g} seconds"
_BLOCK = 2048


class Found(NamedTuple):
    slots: list[int]
    note: str = ""
    """The note says why there may be more results, or why there are none."""


def search(graph: Graph, text: str) -> Found:
    """A text that is found nowhere is tried as a pattern, if it looks like one."""
    internals = Internals(graph)
    if explicit := re.fullmatch(r"(?s)(?:match\s+|(?:match)?(?=\{))(.+)", text):
        found = _matched(graph, explicit[1])
        if not found.slots and (as_text := _literally(internals.store, text)).slots:
            return as_text
        return found
    found = _literally(internals.store, text)
    if not found.slots and text in internals.program.rules:
        return _matched(graph, text)
    if not found.slots and re.search(r"--|->|<-|;|^\w*\s*:\s*\w+$", text):
        return _matched(graph, "{ " + text + ("" if text.endswith((";", "}")) else ";") + " }")
    return found


def _matched(graph: Graph, pattern: str) -> Found:
    try:
        with read_only(engine := Internals(graph).engine):
            slots = elements_found(engine, pattern, MOST_MATCHES, SECONDS)
    except LimitError:
        return Found([], _STOPPED)
    except Error as error:
        return Found([], error.message)
    return Found(slots[:MOST_FOUND], f"the elements of up to {MOST_MATCHES:,} matches" if len(slots) > 50 else "")


def _literally(store: Store, text: str) -> Found:
    """Find whole names, types and values, then strings that contain the text. Other values come last."""
    wanted, deadline = text.casefold(), perf_counter() + SECONDS
    key, _, value = (part.strip() for part in wanted.partition("="))
    whole = dict.fromkeys(filter(None, [store.names.find(text)]))
    in_strings, in_others = dict[int, None](), dict[int, None]()
    note = ""
    for type in store.model.types.values():
        if type.name.casefold() == wanted:
            whole |= dict.fromkeys(islice(store.slots(type), MOST_FOUND + 1))
    for type, slots in _blocks(store):
        if perf_counter() > deadline:
            note = _STOPPED
            break
        columns = {"": store.names.of_all(slots), " ": [type.name] * len(slots)}
        for name, attribute in type.attributes.items():
            columns[name] = [text_of(value, attribute.type, store) for value in store.get_all(slots, attribute)]
        for name, texts in columns.items():
            sought = {wanted, value, value.strip("\"'")} if value and name.casefold() == key else {wanted}
            is_string = name in type.attributes and plain(type.attributes[name].type) is STRING
            partly = in_strings if is_string else in_others
            for slot, held in zip(slots, map(str.casefold, texts), strict=True):
                if held in sought:
                    whole[slot] = None
                elif wanted in held and len(partly) <= MOST_FOUND:
                    partly[slot] = None
        if len(whole) > MOST_FOUND:
            break
    found = list(whole | in_strings if whole else in_strings | in_others)
    return Found(found[:MOST_FOUND], note or ("there are more" if len(found) > MOST_FOUND else ""))


def _blocks(store: Store) -> Iterator[tuple[ElementType, list[int]]]:
    for type in store.model.types.values():
        slots = store.oldest_first(type, only=True)
        while block := list(islice(slots, _BLOCK)):
            yield type, block
