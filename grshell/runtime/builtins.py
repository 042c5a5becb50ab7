"""Every operator, function, procedure and method; those of objects and graph values come from `value_builtins`.

`runtime.table` explains the signatures, and `runtime.overload` the code.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from itertools import product

from grshell.model import (
    BOOLEAN,
    INTEGERS,
    NULL,
    OBJECT,
    REALS,
    STRING,
    ClassType,
    ContainerType,
    ElementType,
    EnumType,
    ExternalType,
    OptionalType,
    Type,
    plain,
)
from grshell.runtime.conversions import is_ordered
from grshell.runtime.table import Bindings, Table, alike
from grshell.runtime.value_builtins import COMPARISONS, DEEP, declare_graphs, declare_objects

_WRAPPED = {"int": "wrap32({})", "long": "wrap64({})", "float": "single({})", "double": "{}"}
_CONTAINERS = ("set<T>", "map<T,V>", "array<T>", "deque<T>")
_WAYS = {"": 3, "Outgoing": 1, "Incoming": 2}
_EXTREMES = {
    **{type.name: (-(1 << type.bits - 1), (1 << type.bits - 1) - 1) for type in INTEGERS},
    **{
        "float": (-3.4028234663852886e38, 3.4028234663852886e38),
        "double": (-1.7976931348623157e308, 1.7976931348623157e308),
    },
}


@cache
def table() -> Table:
    made = Table()
    for declare in (
        _arithmetic,
        _optionals,
        declare_objects,
        declare_graphs,
        _comparisons,
        _strings,
        _mathematics,
        _containers,
        _arrays,
        _accumulations,
        _elements,
        _neighbourhoods,
        _updates,
        _environment,
    ):
        declare(made)
    return made


def _arithmetic(table: Table) -> None:
    add = table.add
    for sign in "&|^":
        add(sign, "boolean, boolean -> boolean", f"{{0}} {sign} {{1}}")
    add("!", "boolean -> boolean", "not {0}")
    for type, wrapped in _WRAPPED.items():
        binary, is_whole = f"{type}, {type} -> {type}", type in ("int", "long")
        for sign in "+-*":
            add(sign, binary, wrapped.format(f"{{0}} {sign} {{1}}"))
        add("-", f"{type} -> {type}", wrapped.format("-{0}"))
        add("/", binary, wrapped.format("int_quotient({0}, {1})" if is_whole else "divide({0}, {1})"))
        add("%", binary, "int_remainder({0}, {1})" if is_whole else "real_function(math.fmod, {0}, {1})")
        if is_whole:
            mask, shift = (31 if type == "int" else 63), f"{type}, int -> {type}"
            for sign in "&|^":
                add(sign, binary, f"{{0}} {sign} {{1}}")
            add("~", f"{type} -> {type}", "~{0}")
            add("<<", shift, wrapped.format(f"{{0}} << ({{1}} & {mask})"))
            add(">>", shift, f"{{0}} >> ({{1}} & {mask})")
            unsigned = (
                "wrap32(({0} & 0xFFFFFFFF) >> ({1} & 31))" if type == "int" else "shift_right_unsigned({0}, {1} & 63)"
            )
            add(">>>", shift, unsigned)


def _optionals(table: Table) -> None:
    def add(name: str, code: str, where: Callable[[Type, Type], bool]) -> None:
        def fits(bindings: Bindings) -> bool:
            types = bindings["K"], bindings["V"]
            return any(isinstance(type, OptionalType) for type in types) and where(*map(plain, types))

        table.add(name, "K, V -> boolean", code, where=fits)

    for name, test in (("==", "is"), ("!=", "is not")):
        add(name, f"{{0}} {test} None", lambda _, other: other is NULL)
        add(name, f"{{1}} {test} None", lambda other, _: other is NULL)
        add(name, f"present_equal({{0}}, {{1}}, {name == '=='})", lambda a, b: a == b or _are_numbers(a, b))
    for sign in COMPARISONS[2:]:
        low, high = ("{0}", "{1}") if "<" in sign else ("{1}", "{0}")
        add(sign, f"present_below({low}, {high}, {'=' in sign})", _are_numbers)
        texts = f"present_below(optional_key({low}), optional_key({high}), {'=' in sign})"
        add(sign, texts, lambda a, b: a is b is STRING)
    table.add("def", "T -> boolean", "{0} is not None", "reads", lambda b: isinstance(b["T"], OptionalType))


def _has_objects(bindings: Bindings) -> bool:
    return any(isinstance(type, ClassType | ExternalType) for type in bindings.values())


def _are_numbers(*types: Type) -> bool:
    return all(type in (*INTEGERS, *REALS) or isinstance(type, EnumType) for type in types)


def _comparisons(table: Table) -> None:
    add = table.add
    for sign in COMPARISONS:
        for type in _WRAPPED:
            add(sign, f"{type}, {type} -> boolean", f"{{0}} {sign} {{1}}")
    for name, sign in (("==", "=="), ("!=", "!="), ("~~", "==")):
        code = f"{{0}} {sign} {{1}}"
        add(name, "element, T~ -> boolean", DEEP if name == "~~" else code)
        for container in _CONTAINERS:
            pair = f"{container}, {container.replace('T', 'T~').replace('V', 'V~')} -> boolean"
            add(name, pair, DEEP if name == "~~" else code, "reads" if name == "~~" else "pure")
        add(
            name,
            "T, V -> boolean",
            "{0}" + f" {sign} " + "{1}",
            where=lambda b: b["T"] == b["V"] and b["T"] in (BOOLEAN, STRING, OBJECT),
        )
        add(name, "type<T>, type<T> -> boolean", code)
        for order, index in (("T, null!", 0), ("null!, T", 1)):
            add(
                name,
                f"{order} -> boolean",
                f"{'not ' * (sign == '!=')}not {{{index}}}",
                where=lambda b: _may_be_null(b["T"]),
            )
        add(name, "string!, string -> boolean", code)
        add(name, "string, string! -> boolean", code)
    for sign in COMPARISONS[2:]:
        low, high = ("{0}", "{1}") if "<" in sign else ("{1}", "{0}")
        for texts in ("string!, string", "string, string!"):
            add(sign, f"{texts} -> boolean", f"sort_key({{0}}) {sign} sort_key({{1}})")
        add(sign, "type<T>, type<T> -> boolean", f"is_subtype({high}, {low}, {'=' not in sign})")
        for container in _CONTAINERS:
            add(
                sign,
                f"{container}, {container.replace('T', 'T~')} -> boolean",
                f"is_within({low}, {high}, {'=' not in sign})",
            )
    add("def", "element -> boolean", "{0} != 0", "reads")
    add("def", "any -> boolean", "{0} is not None", "reads")


def _may_be_null(type: Type) -> bool:
    return type.storage == "object" or isinstance(type, ElementType)


def _strings(table: Table) -> None:
    add = table.add
    add("+", "string!, string -> string", "{0} + {1}")
    add("+", "string, string! -> string", "{0} + {1}")
    add("+", "string!, element -> string", "{0} + as_text({1}, {1.type})", "reads")
    add("+", "element, string! -> string", "as_text({0}, {0.type}) + {1}", "reads")
    add("in", "string, string! -> boolean", "{0} in {1}")
    for name, parameters, result, code in [
        ("length", "", "int", "len({0})"),
        ("startsWith", ", string!", "boolean", "bool({0}.startswith({1}))"),
        ("endsWith", ", string!", "boolean", "bool({0}.endswith({1}))"),
        ("indexOf", ", string!", "int", "find_text({0}, {1}, 0)"),
        ("indexOf", ", string!, int", "int", "find_text({0}, {1}, {2})"),
        ("lastIndexOf", ", string!", "int", "int({0}.rfind({1}))"),
        ("lastIndexOf", ", string!, int", "int", "int({0}.rfind({1}, 0, max({2} + 1, 0)))"),
        ("substring", ", int", "string", "text_from({0}, {1})"),
        ("substring", ", int, int", "string", "substring({0}, {1}, {2})"),
        ("replace", ", int, int, string!", "string", "replaced({0}, {1}, {2}, {3})"),
        ("toLower", "", "string", "{0}.lower()"),
        ("toUpper", "", "string", "{0}.upper()"),
        ("asArray", ", string!", "array<string>", "split_text({0}, {1})"),
    ]:
        add(f".{name}", f"string!{parameters} -> {result}", code)
    add("scan<>", "string -> S", "scan_text({0}, $S)", "reads")
    add("tryscan<>", "string -> boolean", "can_scan({0}, $S)", "reads")


def _mathematics(table: Table) -> None:
    add = table.add
    for type, (lowest, highest) in _EXTREMES.items():
        add(f"Math::{type}Min", f"-> {type}", repr(lowest))
        add(f"Math::{type}Max", f"-> {type}", repr(highest))
        add("Math::min", f"{type}, {type} -> {type}", "min({0}, {1})")
        add("Math::max", f"{type}, {type} -> {type}", "max({0}, {1})")
        add("Math::abs", f"{type} -> {type}", _WRAPPED.get(type, "{}").format("abs({0})"))
    own = {
        "ceil": "ceiling",
        "floor": "floor",
        "round": "round",
        "truncate": "truncate",
        "sgn": "sign",
        "sqr": "square",
    }
    for name, function in own.items():
        add(f"Math::{name}", "double -> double", f"real_{function}({{0}})")
    add("Math::sqrt", "double -> double", "square_root({0})")
    for name in ("sin", "cos", "tan", "arcsin", "arccos", "arctan", "log", "pow"):
        function = "exp" if name == "pow" else name.replace("arc", "a")
        add(f"Math::{name}", "double -> double", f"float(real_function(math.{function}, {{0}}))")
    add("Math::pow", "double, double -> double", "float(real_function(math.pow, {0}, {1}))")
    add("Math::log", "double, double -> double", "divide(real_function(math.log, {0}), real_function(math.log, {1}))")
    add("Math::pi", "-> double", repr(math.pi))
    add("Math::e", "-> double", repr(math.e))
    add("random", "-> double", "random_unit()", "reads")
    add("random", "int -> int", "random_below({0})", "reads")


def _containers(table: Table) -> None:
    add = table.add
    for container in _CONTAINERS:
        add(".size", f"{container} -> int", "len({0})")
        add(".empty", f"{container} -> boolean", "len({0}) == 0")
        add(".clear", container, "{0}.clear()", "mutates")
        add(
            "in",
            f"K, {container} -> boolean",
            "{0} in {1}",
            where=lambda b: _is_comparable(plain(b["K"]), plain(b["T"])),
        )
        add("in", f"string, {container.replace('T', 'string')} -> boolean", "{0} in {1}")
        add("in", f"null!, {container} -> boolean", "0 in {1}", where=lambda b: isinstance(b["T"], ElementType))
        add("in", f"null!, {container} -> boolean", "None in {1}", where=lambda b: b["T"].zero() is None)
        add("copy", f"{container} -> {container}", "deep_copy({0}, {0.type})", "reads", _has_objects)
        for name in ("copy", "clone"):
            add(name, f"{container} -> {container}", "{0}.copy()")
        add(".asArray", f"{container} -> array<T>", "list({0})", where=lambda b: "V" not in b)
    for keyed in _CONTAINERS[:2]:
        add(".peek", f"{keyed}, int -> T", "key_at({0}, {1})")
        add(".rem", f"{keyed}, T~", "remove_entry({0}, {1})", "mutates")
        add("|", f"{keyed}, {keyed} -> {keyed}", "{0} | {1}")
        add("&", f"{keyed}, {keyed} -> {keyed}", "intersection({0}, {1})")
        add("|=", f"{keyed}, {keyed} -> boolean", "unite({0}, {1})", "mutates")
        add("&=", f"{keyed}, {keyed} -> boolean", "retain({0}, {1}, True)", "mutates")
        for other in dict.fromkeys((keyed, "set<T>")):
            add("\\", f"{keyed}, {other} -> {keyed}", "difference({0}, {1})")
            add("\\=", f"{keyed}, {other} -> boolean", "retain({0}, {1}, False)", "mutates")
    add(".add", "set<T>, T", "dict_put({0}, {1}, None)", "mutates")
    add(".addAll", "set<T>, set<T>", "{0}.update({1})", "mutates")
    for name in (".add", "[]="):
        add(name, "map<T,V>, T, V", "dict_put({0}, {1}, {2})", "mutates")
    for key in ("T~", "T"):
        add("[]", f"map<T,V>, {key} -> V", "value_for({0}, {1})")
    add(".domain", "map<T,V> -> set<T>", "dict.fromkeys({0})")
    add(".range", "map<T,V> -> set<V>", "dict.fromkeys({0}.values())")
    add(".asArray", "map<int,V> -> array<V>", "map_as_array({0}, {0.type}.value.zero())")
    for storage in ("int", "float"):

        def is_stored_so(bindings: Bindings, storage: str = storage) -> bool:
            return bindings["T"].storage == storage and bindings["T"] is not BOOLEAN

        add("[]", "array<T>, int -> T", f"{storage}_at({{0}}, {{1}})", where=is_stored_so)
        add("[]=", "array<T>, int, T", f"set_{storage}_at({{0}}, {{1}}, {{2}})", "mutates", is_stored_so)
    for kind in ("array", "deque"):
        row, is_array = f"{kind}<T>", kind == "array"
        for name in ("[]", ".peek"):
            add(name, f"{row}, int -> T", "item_at({0}, {1})" if is_array else "deque_item({0}, {1})")
        add(".peek", f"{row} -> T", "last_item({0})" if is_array else "deque_item({0}, 0)")
        add("[]=", f"{row}, int, T", "set_item_at({0}, {1}, {2})", "mutates")
        add(".add", f"{row}, T", "list_append({0}, {1})" if is_array else "DEQUE_APPEND({0}, {1})", "mutates")
        add(".add", f"{row}, T, int", "insert_item({0}, {1}, {2})", "mutates")
        add(".addAll", f"{row}, {row}", "append_all({0}, {1})", "mutates")
        add(".rem", row, "remove_last({0})" if is_array else "remove_first({0})", "mutates")
        add(".rem", f"{row}, int", "remove_item({0}, {1})", "mutates")
        add("+", f"{row}, {row} -> {row}", "{0} + {1}")
        add("+=", f"{row}, {row} -> boolean", "append_all({0}, {1})", "mutates")
        add(f".sub{kind}", f"{row}, int, int -> {row}", "part_of({0}, {1}, {2})")
        add(".asSet", f"{row} -> set<T>", "dict.fromkeys({0})")
        _searches(table, "", f"{row}, T!", "{0}")


def _is_comparable(value: Type, item: Type) -> bool:
    """Python compares the two forms as the language does, with no conversion."""
    widens = item in (*INTEGERS, *REALS) and (
        value in INTEGERS or isinstance(value, EnumType) or value.storage == item.storage == "float"
    )
    return value == item or widens or alike(value, item)


def _searches(table: Table, suffix: str, parameters: str, keys: str) -> None:
    for name, function, start in ((".indexOf", "index_of", "0"), (".lastIndexOf", "last_index_of", "0x7FFFFFFF")):
        table.add(name + suffix, f"{parameters} -> int", f"{function}({keys}, {{1}}, {start})", "reads")
        table.add(name + suffix, f"{parameters}, int -> int", f"{function}({keys}, {{1}}, {{2}})", "reads")


def _arrays(table: Table) -> None:
    add = table.add
    add(".reverse", "array<T> -> array<T>", "{0}[::-1]")
    add(".shuffle", "array<T> -> array<T>", "shuffled({0})", "reads")
    add(".asDeque", "array<T> -> deque<T>", "deque({0})")
    add(".asMap", "array<T> -> map<int,T>", "dict(enumerate({0}))")
    add(".asString", "array<string>, string! -> string", "join_texts({0}, {1})")
    extracted = "$KEYS({0})"
    add(".extract<>", "array<T> -> array<S>", extracted, "reads")
    _searches(table, "By<>", "array<T>, S~", extracted)
    for by, key, keys, variable in (("", "list", "{0}", "T"), ("By<>", "$KEYS", extracted, "S")):

        def ordered(bindings: Bindings, variable: str = variable) -> bool:
            return is_ordered(plain(bindings[variable]))

        def single(bindings: Bindings, variable: str = variable) -> bool:
            return not isinstance(bindings[variable], ContainerType)

        add(
            f".indexOfOrdered{by}", f"array<T>, {variable} -> int", f"ordered_index_of({keys}, {{1}})", "reads", ordered
        )
        for way in ("Ascending", "Descending"):
            add(
                f".order{way}{by}",
                "array<T> -> array<T>",
                f"ordered({{0}}, {key}, {way == 'Descending'})",
                "reads",
                ordered,
            )
        add(f".group{by}", "array<T> -> array<T>", f"grouped({{0}}, {key}, False)", "reads", single)
        add(f".keepOneForEach{by[2:]}", "array<T> -> array<T>", f"grouped({{0}}, {key}, True)", "reads", single)


def _accumulations(table: Table) -> None:
    add = table.add
    for type in _EXTREMES:
        array, wide = f"array<{type}>", {"byte": "int", "short": "int"}.get(type, type)
        for name in ("sum", "prod"):
            total = f"{'real' if wide in ('float', 'double') else 'wrapped'}_total({{0}}, {name == 'prod'})"
            add(f".{name}", f"{array} -> {wide}", _WRAPPED[wide].format(total))
        for container, (name, empty) in product(
            (array, f"set<{type}>"), zip(("max", "min"), _EXTREMES[wide], strict=True)
        ):
            add(f".{name}", f"{container} -> {wide}", f"{name}({{0}}, default={empty!r})")
        for name, code in {
            **{"avg": "mean({0})", "med": "median({0})", "medUnordered": "median(sorted({0}))"},
            **{"var": "variance({0})", "dev": "square_root(variance({0}))"},
        }.items():
            add(f".{name}", f"{array} -> double", code)
    add(".and", "array<boolean> -> boolean", "all({0})")
    add(".or", "array<boolean> -> boolean", "any({0})")


def _elements(table: Table) -> None:
    def read(name: str, signature: str, code: str) -> None:
        table.add(name, signature, code, "reads")

    read("typeof", "element -> type<T>", "abs(TYPE[{0.slot}])")
    read("typename", "any -> string", "type_name({0})")
    read("nameof", "element -> string", "store.names.of({0.slot})")
    read("nameof", "-> string", "graph_name(store.subgraphs.current)")
    read("uniqueof", "element -> int", "{0.slot} - TYPE_LIMIT")
    read("@", "string -> any", "box(element_named({0}, 0), store.model.node)")
    read("visited", "element, int -> boolean", "is_visited({0.slot}, {1})")
    read("source", "AEdge -> Node", "end_of({0.slot}, True)")
    read("target", "AEdge -> Node", "end_of({0.slot}, False)")
    read("opposite", "AEdge, Node -> Node", "opposite_end({0.slot}, {1.slot})")
    read("empty", "-> boolean", "count_of(1) == 0")
    read("size", "-> int", "count_of(1) + count_of(2)")
    for word, root, id in (("node", "Node", 1), ("edge", "AEdge", 2)):
        for typed, result in (("", root), (f"type<{root}>", "R")):
            read(f"{word}s", f"{typed} -> set<{result}>", f"all_of_type({'{0}' if typed else id})")
            result_type = "T" if typed else root
            read(
                f"{word}ByUnique",
                f"int, {typed} -> {result_type}",
                f"element_numbered({{0}}, {'{1}' if typed else id})",
            )
            read(f"count{word.title()}s", f"{typed} -> int", f"count_of({'{0}' if typed else id})")
            read(
                f"{word}ByName",
                f"string!, {typed} -> {result_type}",
                f"int(element_named({{0}}, {'{1}' if typed else id}))",
            )


def _neighbourhoods(table: Table) -> None:
    """Each function takes a start, then perhaps a goal, a depth, an edge type and a node type."""

    def family(name: str, way: int, nodes: bool, depth: str, results: dict[str, str]) -> None:
        for (prefix, code), typed in product(results.items(), range(3)):
            goal = ["Node" if nodes else "AEdge"] * (prefix == "is")
            parameters = ["Node", *goal, *["int"] * (depth == "int"), *["type<AEdge>", "type<Node>"][:typed]]
            holes = (f"{{{number}}}" for number in range(1, len(parameters)))
            arguments = ["{0.slot}", *[next(holes) if goal else "0"] * bool(goal or depth)]
            arguments += [next(holes) if depth == "int" else depth] * bool(depth)
            arguments += [str(way), next(holes, "2"), next(holes, "1")]
            items = "set<Node>" if nodes else "set<R>" if typed else "set<AEdge>"
            result = "map<Node,int>" if "explore" in code else {"": items, "count": "int", "is": "boolean"}[prefix]
            full = prefix + name[0].upper() + name[1:] if prefix else name
            table.add(full, f"{', '.join(parameters)} -> {result}", code.format(", ".join(arguments), nodes), "reads")

    near = {"": "around({}, {})", "count": "count_around({}, {})", "is": "is_around({}, {})"}
    far = {"": "reach({}, {})", "count": "len(reach({}, {}))", "is": "reaches({}, {})"}
    for direction, way in _WAYS.items():
        family(f"adjacent{direction}", way, True, "", near)
        family(direction.lower() or "incident", way, False, "", near)
        for (name, depth), edges in product((("reachable", "UNBOUNDED"), ("boundedReachable", "int")), ("", "Edges")):
            family(name + edges + direction, way, not edges, depth, far)
        family(f"boundedReachableWithRemainingDepth{direction}", way, True, "int", {"": "explore({}, None)"})


def _updates(table: Table) -> None:
    def act(name: str, signature: str, code: str) -> None:
        table.add(name, signature, code, "acts")

    act("add", "type<Node> -> T", "reference(add_node(concrete({0})))")
    act("add", "type<AEdge>, Node, Node -> T", "reference(add_edge(concrete({0}), {1.slot}, {2.slot}))")
    for name, code in (("addCopy", "add_deep_copy"), ("addClone", "add_copy")):
        table.add(name, "element -> T", code + "({0.slot}, 0, 0)", "acts", lambda b: _is_node(b["T"]))
        ends = "({0.slot}, {1.slot}, {2.slot})"
        table.add(name, "element, Node, Node -> T", code + ends, "acts", lambda b: not _is_node(b["T"]))
    act("rem", "element", "delete({0.slot})")
    act("clear", "", "store.clear()")
    for root in ("Node", "AEdge"):
        act("retype", f"{root}, type<{root}> -> T", "retype_checked({0.slot}, {1})")
    for old_name in ("", ", string"):
        act("merge", f"Node, Node{old_name}", "merge({0.slot}, {1.slot})")
        act("redirectSource", f"AEdge, Node{old_name}", "redirect_source({0.slot}, {1.slot})")
        act("redirectTarget", f"AEdge, Node{old_name}", "redirect_target({0.slot}, {1.slot})")
        act(
            "redirectSourceAndTarget", f"AEdge, Node, Node{old_name * 2}", "redirect_both({0.slot}, {1.slot}, {2.slot})"
        )
    act("nameof=", "element, string", "store.names.give({0.slot}, {1})")
    act("nameof=", "string", "rename_graph(store.subgraphs.current, {0})")
    act("visited=", "element, int, boolean", "mark_visited({0.slot}, {1}, {2})")
    act("valloc", "-> int", "runtime.allocate_flag()")
    act("vreset", "int", "runtime.reset_flag({0})")
    act("vfree", "int", "runtime.free_flag({0}, True)")
    act("vfreenonreset", "int", "runtime.free_flag({0}, False)")
    act("Transaction::start", "-> int", "begin()")
    act("Transaction::pause", "", "pause()")
    act("Transaction::resume", "", "resume(1)")
    act("Transaction::commit", "int", "commit(open_savepoint({0}))")
    act("Transaction::rollback", "int", "rollback(open_savepoint({0}))")


def _is_node(type: Type) -> bool:
    return isinstance(type, ElementType) and type.is_node


def _environment(table: Table) -> None:
    add = table.add
    add("emit", "string", "runtime.write({0})", "acts")
    add("emitdebug", "string", "runtime.write_debug({0})", "acts")
    add("record", "string", "runtime.record({0})", "acts")
    add(">:<", "", "runtime.commit()", "acts")
    add("assert", "boolean, string", "runtime.assertions and ({0} or runtime.fail({1}))", "acts")
    add("assertAlways", "boolean, string", "{0} or runtime.fail({1})", "acts")
    for kind in ("add", "rem", "emit", "halt", "highlight"):
        add(f"Debug::{kind}", "string", f"runtime.on_debug('{kind}', {{0}})", "acts")
    add("Time::now", "-> long", "int(file_time())", "reads")
    add("File::exists", "string -> boolean", "bool(file_exists({0}))", "reads")
    add("File::delete", "string", "delete_file({0})", "acts")
