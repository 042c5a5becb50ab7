"""The built-ins of objects, matches, external values and graphs as values."""

from __future__ import annotations

from collections.abc import Callable

from grshell.model import GRAPH, ElementType
from grshell.runtime.overload import Effect
from grshell.runtime.table import Bindings, Table

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
DEEP = "bool(deeply_equal({0}, {1}, {0.type}))"


def declare_objects(table: Table) -> None:
    def of(*kinds: str) -> Callable[[Bindings], bool]:
        return lambda b: getattr(b["T"], "kind", "graph" if b["T"] is GRAPH else "") in kinds

    add, instances = table.add, of("object", "transient", "match")
    for name, test in (("==", "is"), ("!=", "is not"), ("~~", "is")):
        for signature, other in (("T, null!", 0), ("null!, T", 1)):
            nullable = of("object", "transient", "match", "external", "graph")
            add(name, f"{signature} -> boolean", f"{{{other}}} {test} None", where=nullable)
        add(name, "T, T~ -> boolean", DEEP if name == "~~" else f"{{0}} {test} {{1}}", "reads", instances)
    for sign in (*COMPARISONS, "~~"):
        add(sign, "T, T~ -> boolean", f"bool(compare_external({{0}}, '{sign}', {{1}}))", "reads", of("external"))
    add("clone", "T -> T", "clone_instance({0})", "reads", instances)
    add("copy", "T -> T", "deep_copy({0}, {0.type})", "reads", of("object", "transient", "external"))
    add("uniqueof", "T -> long", "int(object_number({0}))", "reads", of("object"))
    add("Synchronization::enter", "any", "enter_lock({0}, True)", "acts")
    add("Synchronization::tryenter", "any -> boolean", "bool(enter_lock({0}, False))", "acts")
    add("Synchronization::exit", "any", "exit_lock({0})", "acts")


def declare_graphs(table: Table) -> None:
    def add(name: str, signature: str, code: str, effect: Effect = "reads") -> None:
        def fits(bindings: Bindings) -> bool:
            given = [bindings[variable] for variable in "KT" if variable in bindings and name != "graphof"]
            return all(isinstance(type, ElementType) and type.is_node != ("efined" in name) for type in given)

        table.add(name, signature, code, effect, fits)

    for name, code in (("==", "bool({}True))"), ("!=", "not {}True)"), ("~~", "bool({}False))")):
        add(name, "graph, graph -> boolean", code.format("same_graphs({0}, {1}, "))
    for suffix, attributes in (("", True), ("Structurally", False)):
        search = f"equivalent_graph({{0}}, {{1}}, {attributes}"
        add(f"equalsAny{suffix}", "graph, set<graph> -> boolean", search + ", False) is not None")
        add(f"getEquivalent{suffix}", "graph, set<graph> -> graph", search + ", False)")
        add(f"getEquivalent{suffix}OrAdd", "graph, array<graph> -> graph", search + ", True)", "acts")
    for word, are_nodes in (("induced", True), ("defined", False)):
        add(f"{word}Subgraph", "set<K> -> graph", f"subgraph_of({{0}}, {are_nodes})")
        add(
            f"insert{word.title()}",
            "set<K>, element -> T",
            f"int(insert_part({{0}}, {{1}}, {are_nodes}))",
            "acts",
        )
    add("copy", "graph! -> graph", "copy_graph({0})")
    add("insert", "graph", "store.subgraphs.absorb({0})", "acts")
    add("insertCopy", "graph, element -> T", "int(insert_copy({0}, {1}))", "acts")
    add("canonize", "graph -> string", "canonical_text({0})")
    add("graphof", "element -> graph", "store.subgraphs.of({0.slot})")
    add("nameof", "graph! -> string", "graph_name({0})")
    add("nameof=", "graph!, string", "rename_graph({0}, {1})", "acts")
    add("uniqueof", "graph! -> int", "int(graph_number({0}))")
    add("uniqueof", "-> int", "int(graph_number(store.subgraphs.current))")
    add("File::import", "string! -> graph", "runtime.import_graph({0})")
    add("File::export", "string!", "runtime.export_graph(store.subgraphs.current, {0})", "acts")
    add("File::export", "graph, string!", "runtime.export_graph({0}, {1})", "acts")
