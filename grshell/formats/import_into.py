"""Reading a file into the store of an existing graph, for `File::import` and `import add`."""

from __future__ import annotations

import re
from itertools import chain, count
from typing import Any

from grshell.errors import Source
from grshell.formats import registry
from grshell.formats.document import Document, Notes
from grshell.formats.grs.lines import graph_lines
from grshell.formats.grs.reader import graph_script, run_in_subgraph
from grshell.graph.subgraphs import Subgraph
from grshell.lang.script.words import quoted

_GENERATED_NAME = r"""\$\s*=\s*["']?(\$[0-9A-F]+)"""


def read_subgraph(path: str, host: Document, notes: Notes) -> Subgraph:
    """Read a file of any format into a new graph value. Variables and styles are passed over."""
    if _is_script(path):
        return run_in_subgraph(graph_script(path, notes), host)
    other, dropped = registry.read(path, host.program)
    notes.update(dict.fromkeys(dropped))
    lines = graph_lines(other.store, other.name, notes, False, ())
    return run_in_subgraph(Source(path, "".join([f'new graph "" {quoted(other.name)}\n', *lines])), host)


def add_file(path: str, host: Document, notes: Notes, **options: Any) -> None:
    """Add a file's elements to the current graph.

    As in GrShell, a script's name that is taken gets the first number behind it that neither graph uses.
    """
    store = host.store
    if registry.format_to_read(path) in registry.TABLES or options:
        return _add_rows(path, host, notes, options)
    if not _is_script(path):
        store.subgraphs.absorb(read_subgraph(path, host, notes))
        return
    source = graph_script(path, notes)
    added, written = run_in_subgraph(source, host), set(re.findall(_GENERATED_NAME, source.text))
    with store.subgraphs.inside(added, logged=False):
        slots = sorted([*store.slots(store.model.node), *store.slots(store.model.any_edge)])
        pairs = zip(slots, store.names.of_all(slots), strict=True)
        names = {slot: name for slot, name in pairs if store.names.serial(slot) < 0 or name in written}
    taken = set(names.values())
    for slot, name in names.items():
        if store.names.find(name):
            numbered = (f"{name}{number}" for number in count(1))
            names[slot] = next(each for each in numbered if each not in taken and not store.names.find(each))
            taken.add(names[slot])
    store.subgraphs.absorb(added, names)


def _add_rows(path: str, host: Document, notes: Notes, options: dict[str, Any]) -> None:
    """A table's id means the node that has it as its name. Such a node keeps its type and values."""
    (other, *_), dropped = registry.read(path, host.program, **options)
    notes.update(dict.fromkeys(dropped))
    store, slots = host.store, dict[int, int]()
    for slot in chain(other.oldest_first(other.model.node), other.oldest_first(other.model.any_edge)):
        type, name = store.model.types[other.type_of(slot).name], other.names.of(slot)
        holder = store.names.find(name)
        if type.is_node and not holder and re.fullmatch(r"[0-9]+\.0", name):
            holder = store.names.find(name[:-2])
        if type.is_node and holder and store.type_of(holder).is_node:
            slots[slot] = holder
            continue
        ends = () if type.is_node else (slots[other.source[slot]], slots[other.target[slot]])
        values = {type.attributes[key]: other.get(slot, own) for key, own in other.type_of(slot).attributes.items()}
        is_named = not holder and (type.is_node or other.names.serial(slot) < 0)
        slots[slot] = store.create(type, ends, name if is_named else None, values)


def _is_script(path: str) -> bool:
    return registry.format_to_read(path) in (None, "grs")
