"""The built-ins of objects, matches, external values and graphs as values."""

from __future__ import annotations

from collections.abc import Callable

from grshell.model import (
    GRAPH,
    ElementType,
)
from grshell.runtime.builtins.scalars import COMPARISONS, DEEP
from grshell.runtime.effects import (
    ACTION,
    QUERY,
    TOTAL,
    UNREPEATABLE,
    Effects,
    reading,
)
from grshell.runtime.table import Bindings, Table


def declare_objects(table: Table) -> None:
    def of(*kinds: str) -> Callable[[Bindings], bool]:
        return lambda b: getattr(b["T"], "kind", "graph" if b["T"] is GRAPH else "") in kinds

    add, instances = table.add, of("object", "transient", "match")
    for name, test in (("==", "is"), ("!=", "is not"), ("~~", "is")):
        for signature, other in (("T, null!", 0), ("null!, T", 1)):
            nullable = of("object", "transient", "match", "external", "graph")
            add(name, f"{signature} -> boolean", f"{{{other}}} {test} None", TOTAL, where=nullable)
        add(name, "T, T~ -> boolean", DEEP if name == "~~" else f"{{0}} {test} {{1}}", QUERY, instances)
    for sign in (*COMPARISONS, "~~"):
        add(sign, "T, T~ -> boolean", f"bool(compare_external({{0}}, '{sign}', {{1}}))", QUERY, of("external"))
    add("clone", "T -> T", "clone_instance({0})", UNREPEATABLE, instances)
    add("copy", "T -> T", "deep_copy({0}, {0.type})", UNREPEATABLE, of("object", "transient", "external"))
    add("clone", "T -> T", "deep_copy({0}, {0.type})", UNREPEATABLE, of("external"))
    for name in ("copy", "clone"):
        add(name, "object! -> object", "copy_object({0})", UNREPEATABLE)
    add("uniqueof", "T -> long", "int(object_number({0}))", reading("fixed", "may"), of("object"))
    add("Synchronization::enter", "any", "enter_lock({0}, True)", ACTION)
    add("Synchronization::tryenter", "any -> boolean", "bool(enter_lock({0}, False))", ACTION)
    add("Synchronization::exit", "any", "exit_lock({0})", ACTION)


def declare_graphs(table: Table) -> None:
    def add(name: str, signature: str, code: str, effects: Effects) -> None:
        def fits(bindings: Bindings) -> bool:
            given = [bindings[variable] for variable in "KT" if variable in bindings and name != "graphof"]
            return all(isinstance(type, ElementType) and type.is_node != ("defined" in name.lower()) for type in given)

        table.add(name, signature, code, effects, fits)

    for name, code in (("==", "bool({}True))"), ("!=", "not {}True)"), ("~~", "bool({}False))")):
        add(name, "graph, graph -> boolean", code.format("same_graphs({0}, {1}, "), QUERY)
    for suffix, attributes in (("", True), ("Structurally", False)):
        search = f"equivalent_graph({{0}}, {{1}}, {attributes}"
        add(f"equalsAny{suffix}", "graph, set<graph> -> boolean", search + ", False) is not None", QUERY)
        add(f"getEquivalent{suffix}", "graph, set<graph> -> graph", search + ", False)", QUERY)
        add(
            f"getEquivalent{suffix}OrAdd",
            "graph, array<graph> -> graph",
            search + ", True)",
            ACTION._replace(writes="container", changed=1),
        )
    for word, are_nodes in (("induced", True), ("defined", False)):
        add(f"{word}Subgraph", "set<K> -> graph", f"subgraph_of({{0}}, {are_nodes})", UNREPEATABLE)
        add(
            f"insert{word.title()}",
            "set<K>, element -> T",
            f"int(insert_part({{0}}, {{1}}, {are_nodes}))",
            ACTION,
        )
    add("copy", "graph! -> graph", "copy_graph({0})", UNREPEATABLE)
    add("insert", "graph", "store.subgraphs.absorb({0})", ACTION)
    add("insertCopy", "graph, element -> T", "int(insert_copy({0}, {1}))", ACTION)
    add("canonize", "graph -> string", "canonical_text({0})", QUERY)
    add("graphof", "element -> graph", "store.subgraphs.of({0.slot})", QUERY)
    add("nameof", "graph! -> string", "graph_name({0})", QUERY)
    add("nameof=", "graph!, string", "rename_graph({0}, {1})", ACTION)
    add("uniqueof", "graph! -> int", "int(graph_number({0}))", QUERY)
    add("uniqueof", "-> int", "int(graph_number(store.subgraphs.current))", QUERY)
    add("File::import", "string! -> graph", "runtime.import_graph({0})", UNREPEATABLE)
    add("File::export", "string!", "runtime.export_graph(store.subgraphs.current, {0})", ACTION)
    add("File::export", "graph, string!", "runtime.export_graph({0}, {1})", ACTION)
